"""Feeding a capture's inputs to a house."""

import gc
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Any

from gateway.captures.capture import Damaged, Record, Timers, sent_line
from gateway.errors import Unusable
from gateway.replay.comparison import Comparison
from gateway.replay.decoding import ReplayCodec, renumbered
from gateway.replay.mapper import Mapper
from gateway.replay.pairing import subject_of
from gateway.store.scratch import ScratchArchive
from gateway.views.standing import summarise
from gateway.wording import words
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.node.step import Inbound, Outcome, Step
from handlers.settings import Settings
from schemas import Document, InvalidMessage, Message, SchemaSetError

if TYPE_CHECKING:
    from gateway.replay.rebuilding import Rebuilder

_INPUTS_BETWEEN_SWEEPS = 10_000
_MESSAGES_BEFORE_A_SWEEP = 20  # From one move of the clock, as with the closing lists.
_INSTANT = timedelta(microseconds=1)
_FAR_BEHIND = timedelta(minutes=30)  # More than clocks drift: a time zone, or a mistyped date.

Report = Callable[[str, int, str], object]  # A file, a line, and what is wrong there.


@dataclass(frozen=True)
class Options:
    write: Callable[[str], object] | None = None  # Gets each of our replies as a capture's line.
    comparison: Comparison | None = None
    start: Callable[[Book, ScratchArchive], None] | None = None  # Fills the book and its archive.
    until: datetime | time | None = None  # A bare time is on the first day replayed.
    rebuilder: "Rebuilder | None" = None  # Supplies what the log lacks.


def replay(
    records: Iterator[Record | Damaged],
    settings: Settings,
    report: Report,
    options: Options,
) -> dict[str, Any]:
    """The closing summary."""
    thresholds = gc.get_threshold()
    # The book only grows and has no cycles; walking it again and again would cost a third more.
    gc.set_threshold(50_000, 50, 1_000)
    try:
        with closing(ScratchArchive()) as archive, closing(ReplayCodec(settings.house)) as codec:
            book = Book(archive)
            if options.start:
                options.start(book, archive)
            run = _Run(ClearingHouse(settings, book, codec), codec, archive, report, options)
            with closing(run.mapper):
                run.feed(records)
            counts = {"inputs": dict(run.outcomes), "sent": dict(run.sent)}
            summary = summarise(run.house) | counts | {"flagged": run.flagged()}
            if run.strangers:
                rejected = {"cnpjs": sorted(run.strangers), "rejected": run.rejected_as_strangers}
                summary["unknown_banks"] = rejected
            return summary
    except SchemaSetError as error:
        raise Unusable(f"the replay cannot go on: {error}") from None
    finally:
        gc.set_threshold(*thresholds)


class _Run:
    def __init__(
        self,
        house: ClearingHouse,
        codec: ReplayCodec,
        archive: ScratchArchive,
        report: Report,
        options: Options,
    ) -> None:
        self.house = house
        self.outcomes: Counter[str] = Counter()
        self.sent: Counter[str] = Counter()
        self.mapper = Mapper(house.ispb, lambda n: bool(self._trade_of(n)), options.comparison)
        self.strangers: set[str] = set()  # CNPJs that trades name and no agent has.
        self.rejected_as_strangers = 0
        self._rebuilder = options.rebuilder
        self._codec = codec
        self._archive = archive
        self._report = report
        self._write, self._comparison, self._until = (
            options.write,
            options.comparison,
            options.until,
        )
        self._released = self.mapper.numbering.released
        self._ever_flagged = {key: None for key, t in house.book.trades.live.items() if t.flags}
        self._clock_set_by: Record | None = None
        self._behind = False
        if comparison := options.comparison:
            comparison.numbering, comparison.trade_of = self.mapper.numbering, self._trade_of
            comparison.damaged = self._damaged

    def feed(self, records: Iterator[Record | Damaged]) -> None:
        numbering, stored_at, until = self.mapper.numbering, self.house.now, self._until
        taken, take = 0, self.take
        if self._rebuilder:
            self._rebuilder.begin(self)
            take = self._rebuilder.take
        for record, document in self._codec.decoded(records):
            if isinstance(record, Damaged):
                self._damaged(record)
            elif record.at <= stored_at:
                self.outcomes["earlier"] += record.kind in ("in", "command")
            else:
                if until:
                    if isinstance(until, time):
                        until = datetime.combine(record.at, until)
                    if record.at > until:
                        break
                take(record, document)
                taken += 1
                if taken % _INPUTS_BETWEEN_SWEEPS == 0:
                    self._sweep()
        if isinstance(until, time):
            until = datetime.combine(stored_at, until)
        if until and until > self.house.now:
            self._run_timers(before=until)
            self._advance(until)
        self._codec.check_replies()
        for waiting, why in numbering.still_waiting():
            self.outcomes["unmatched"] += 1
            self._report(waiting.file, waiting.line, why)
        self.mapper.pairing.finish()

    def flagged(self) -> dict[str, list[str]]:
        """The flags that still stand, by trade."""
        trades = map(self.house.book.trades.get, self._ever_flagged)
        return {
            trade.id: list(map(words, trade.flags)) for trade in trades if trade and trade.flags
        }

    def move_to(self, at: datetime) -> None:
        if at > self.house.now:
            self._run_timers(before=at)
            self._advance(at)

    def give(self, record: Record) -> None:
        if record.command:
            self._account(record, self.house.command(record.command))
        else:
            self._account(record, self.house.receive(Inbound(record.body)))
        self._feed_released()

    def act(self, record: Record, change: Callable[[], object]) -> None:
        step = self.house.step = Step(self.house.now, "decision")
        change()
        self.house.follow_up()
        self._account(record, step)

    def complain(self, record: Record, reason: str) -> None:
        self._damaged(Damaged(record.file, record.line, reason))

    def take(self, record: Record, document: Document[Message] | None) -> None:
        if record.at != self.house.now:
            self._move_clock(record)
        kind = record.kind
        if kind == "out" or kind == "order":
            try:
                self.mapper.recorded(
                    record, self._comparison.last_input if self._comparison else None
                )
            except ValueError as error:
                self._damaged(Damaged(record.file, record.line, str(error)))
        elif kind == "other":
            self.outcomes["not_ours"] += 1
        elif kind != "timers":
            self._input(record, document)
        if self._released:
            self._feed_released()

    def _move_clock(self, record: Record) -> None:
        now, timers, setter = self.house.now, record.timers, self._clock_set_by
        if record.at > now:
            # Each timer runs at its own time, unless a live gateway noted that it did not.
            self._run_timers(before=min(timers.due, record.at) if timers else record.at)
            self._advance(record.at, timers)
            self._clock_set_by, self._behind = record, False
        elif setter and not (self._behind or record.estimated) and now - record.at > _FAR_BEHIND:
            self._behind = True
            where = "" if setter.file == record.file else f"{setter.file}, "
            self._report(
                record.file,
                record.line,
                f"at: {record.at} is before {where}line {setter.line}'s {now}; "
                "the clock stays there until a later time comes",
            )

    def _input(self, record: Record, document: Document[Message] | None = None) -> None:
        house = self.house
        if record.set_aside:
            self._account(record, self._set_aside(record, record.set_aside))
        elif ours := self.mapper.translate(record):
            if ours.command:
                self._account(record, house.command(ours.command))
            else:
                if document and ours.changes:
                    document = renumbered(document, ours.changes)
                inbound = Inbound(ours.body, ours.queue, ours.message_id)
                self._account(record, house.receive(inbound, document or self._codec.read(ours)))

    def _set_aside(self, record: Record, reason: str) -> Step:
        if not re.match("EGEN[0-9]{4}: ", reason):
            step = self.house.set_aside(record.body, reason)
            step.code = "command"
            return step
        fault = InvalidMessage(reason[:8], reason[10:])
        return self.house.quarantine(Inbound(record.body, record.queue, record.message_id), fault)

    def _run_timers(self, before: datetime) -> None:
        house = self.house
        while house.now > datetime.min:  # A new house has no past to catch up on.
            due = house.next_deadline()
            # A deadline can be already past, and only a clock that moves looks at it.
            if due >= before or (at := max(due, house.now + _INSTANT)) >= before:
                return
            self._advance(at)

    def _advance(self, at: datetime, noted: Timers | None = None) -> None:
        today, (ran, _, failed) = self.house.today, noted or Timers(True, at, {})
        if due := self.house.advance(at, timers=ran, failing=failed):
            self._publish(None, due)
            self._feed_released()
        if self.house.today != today or (due and len(due.sent) > _MESSAGES_BEFORE_A_SWEEP):
            self._sweep()

    def _feed_released(self) -> None:
        while self._released:
            self._input(self._released.pop(0))

    def _account(self, record: Record, step: Step) -> None:
        self.outcomes[step.outcome.value] += 1
        if step.outcome is Outcome.QUARANTINED or step.outcome is Outcome.REFUSED:
            text = f"{step.code or 'message'} {step.outcome}: {words(step.detail)}"
            self._report(record.file, record.line, text)
        if step.sent or step.events or self._comparison:
            self._publish(record, step)

    def _publish(self, record: Record | None, step: Step) -> None:
        house, rebuilder = self.house, self._rebuilder
        for event in step.events:
            if event.name == "flagged" and event.trade:
                self._ever_flagged[event.trade] = None
            elif event.name == "rejected":
                self._count_strangers(event.trade or "")
            elif event.name == "reactivated":
                for number in house.book.trades.live[event.trade or ""].numbers:
                    tags = {"IdentdDestinatario": house.central_bank, "RegOpCaml": str(number)}
                    self.mapper.pairing.restart(subject_of("CAM0008", tags, house.ispb))
        causes = self._comparison.causes(record, step) if self._comparison else None
        for message in step.sent:
            compared = not rebuilder or rebuilder.is_compared(step.at, message)
            if rebuilder and not compared and rebuilder.is_scaffolding(step.at, message):
                continue
            self.sent[message.code] += 1
            if self._write:
                self._write(sent_line(step.at, message))
            if compared:
                self.mapper.sent(step.at, message, causes(message) if causes else None)

    def _count_strangers(self, key: str) -> None:
        if (trade := self.house.book.trades.get(key)) and (terms := trade.terms):
            unknown = {terms.buyer_cnpj, terms.seller_cnpj}.difference(self.house.agents_by_cnpj)
            self.strangers |= unknown
            self.rejected_as_strangers += bool(unknown)

    def _damaged(self, damaged: Damaged) -> None:
        self._report(damaged.file, damaged.line, damaged.reason)
        if not damaged.harmless:
            self.outcomes["damaged"] += 1

    def _trade_of(self, number: str) -> str | None:
        trade = self.house.book.look_up(number) if number.isdecimal() else None
        return trade.id if trade else None

    def _sweep(self) -> None:
        self._archive.keep(self.house.book.take_changes(retired_only=True))
