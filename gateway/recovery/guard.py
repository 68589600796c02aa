"""What `serve` checks before it decides anything, and the watch that it keeps on the clock."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import cast

from gateway.errors import Unusable
from gateway.recovery import evidence
from gateway.recovery.witness import Position, Standing, Witness
from gateway.service.clock import PLAUSIBLE_STEP, Clock
from gateway.service.journal_log import log_entries
from gateway.service.service import Service, Unavailable
from gateway.service.writer import Writer
from gateway.store import notes
from gateway.store.location import Location
from gateway.store.store import JournalEntry, OutboxMessage
from handlers import commands
from handlers.continuity.downtime import has_banks_to_judge
from handlers.house import House
from handlers.node.step import Outcome

LONGEST_DOWNTIME = timedelta(days=5)  # From the Friday before Carnival to Ash Wednesday.
_MOST_AHEAD = timedelta(hours=1)
_WATCH_SECONDS = 0.5
# With no record of the numbers used, they go on from a figure that grows with the time, so that
# one backup can be restored twice. An ordinary day never reaches half of its ten million NUOps.
_FIRST_SEQUENCE, _SEQUENCES_A_SECOND = 5_000_000, 50
_REFERENCES_FROM, _REFERENCES_A_SECOND = datetime(2000, 1, 1), 10
_MARGIN = 10_000  # For what was committed just after the last record of it.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assurances:
    """What the operator has said on the command line."""

    test_clock: bool = False
    accept_store: bool = False
    today: date | None = None


class HouseGuard:
    def __init__(self, witness: Witness, said: Assurances) -> None:
        self._witness = witness
        self._said = said
        self._accept_store = said.accept_store
        self._jump_told = timedelta()

    def before_opening(self, location: Location) -> None:
        if isinstance(location, Path) and not location.exists() and (last := self._witness.read()):
            self._refuse_unless_meant(location, last)

    def before_serving(self, writer: Writer, clock: Clock) -> None:
        store, house, last = writer.store, cast(House, writer.node), self._witness.read()
        standing = last.standing_of(store) if last else Standing.CURRENT
        if last and standing is Standing.OTHER:
            self._refuse_unless_meant(store.path, last)
        now = clock.now()
        if not self._said.test_clock and house.book.progress.now:
            self._check_clock(house, now)
        self._jump_told = timedelta(seconds=house.book.totals.clock_jump_seconds)
        copy = notes.read_note(store, notes.COPY)
        if copy is not None or standing is Standing.BEHIND or self._accept_store:
            reason = "behind" if standing is Standing.BEHIND else "accepted"
            self._hold(writer, now, "backup" if copy is not None else reason, last, copy or {})
        elif not self._said.test_clock and has_banks_to_judge(house, now):
            log_entries(writer.interject([commands.AwaitReports(since=now)]))
        self._accept_store = False
        writer.committed = partial(self._committed, writer)
        writer.committed([])

    async def watch(self, service: Service) -> None:
        clock = service.clock
        service.observers.append(partial(self._follow_confirmation, clock))
        while True:
            clock.now()
            if abs((jump := clock.jump) - self._jump_told) > PLAUSIBLE_STEP / 2:
                report = commands.ClockJumped(seconds=round(jump.total_seconds()))
                with suppress(Unavailable):
                    await service.submit(commands.write_command(report).encode(), Writer.ISSUER)
                    self._jump_told = jump
            await asyncio.sleep(_WATCH_SECONDS)

    def _follow_confirmation(self, clock: Clock, entries: Sequence[JournalEntry]) -> None:
        if clock.jump and any(
            (entry.step.code, entry.step.outcome) == ("confirm_clock", Outcome.APPLIED)
            for entry in entries
        ):
            clock.accept_jump()
            self._jump_told = timedelta()

    def _committed(self, writer: Writer, messages: Sequence[OutboxMessage]) -> None:
        pays = any(message.code in evidence.PAYMENT_CODES for message in messages)
        self._witness.record(writer.store, cast(House, writer.node), durably=pays)

    def _refuse_unless_meant(self, location: Location, last: Position) -> None:
        if not (self._said.test_clock or self._accept_store):
            raise Unusable(
                f"{location}: this is not the store that this configuration last used, which is "
                f"{last.store}, with {last.entry:,} entries by {last.at:%Y-%m-%d %H:%M}. "
                "If that one is lost, add --accept-store, which starts with money held. "
                f"To begin a test house afresh, delete {self._witness.path}"
            )

    def _check_clock(self, house: House, now: datetime) -> None:
        passed = now - house.now
        jump = timedelta(seconds=house.book.totals.clock_jump_seconds)
        if passed > LONGEST_DOWNTIME:
            doubt = f"{passed.days:,} days after"
        elif passed < -_MOST_AHEAD or (jump < timedelta() and passed < -PLAUSIBLE_STEP):
            doubt = "before"
        elif jump > timedelta() and passed > jump - PLAUSIBLE_STEP:
            doubt = "as far as its unconfirmed jump took it from"
        else:
            return
        if self._said.today != now.date():
            raise Unusable(
                f"the host's clock says {now:%Y-%m-%d %H:%M} in Brasília, which is {doubt} the "
                f"store's last time, {house.now:%Y-%m-%d %H:%M}; nothing was decided. Put the "
                "clock right or, if it is right, add --confirm-clock with today's date"
            )
        log.warning("the clock is confirmed at %s; the store's last time was %s", now, house.now)

    def _hold(
        self,
        writer: Writer,
        now: datetime,
        reason: str,
        last: Position | None,
        copy: dict[str, str],
    ) -> None:
        if writer.node.state.progress.now is None:  # A new book has no date to number from.
            opening = writer.decide(now, [], timers=False)
        else:
            opening = []
        if last and self._said.test_clock:
            now = max(now, last.at)
        midnight = datetime.combine(now, datetime.min.time())
        sequence = _FIRST_SEQUENCE + _SEQUENCES_A_SECOND * (now - midnight).seconds
        reference = _REFERENCES_A_SECOND * int((now - _REFERENCES_FROM).total_seconds())
        if last:
            reference = max(reference, last.reference + _MARGIN)
            if last.at.date() == now.date():
                sequence = max(sequence, last.sequence + _MARGIN)
        if copy.get("control", "").startswith(f"{now:%Y%m%d}"):
            sequence = max(sequence, int(copy["control"][8:]) + _MARGIN)
        fields = {"reason": reason, "until": now, "sequence": sequence, "reference": reference}
        said: list[commands.Command] = [commands.Restored.model_validate(fields)]
        # The correspondent may have paid these, or never have seen them.
        orders = evidence.unsent_orders(writer.store)
        said += orders.values()
        writer.notes.append(notes.note(notes.COPY, None))
        log_entries(writer.interject(said, after=opening, sent=list(orders)))
