"""Feeding a capture's inputs to a new, empty house."""

import gc
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from gateway.errors import Unusable
from gateway.replay.capture import Damaged, Record, message_line
from gateway.replay.decoding import read_decoded
from gateway.replay.numbering import Numbering, Reply
from gateway.store.scratch import ScratchArchive
from handlers.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.node.step import Inbound, Outcome, Step
from handlers.settings import Settings
from handlers.summary import summarise
from schemas import Codec, Document, Message

_HOPELESS_AFTER = 20  # Damaged lines with no good one before them.
_INPUTS_BETWEEN_SWEEPS = 10_000
_FAR_BEHIND = timedelta(minutes=30)  # More than clocks drift: a time zone, or a mistyped date.

Report = Callable[[int, str], None]  # A line's number, and what is wrong with it.


def replay(
    capture: Path,
    settings: Settings,
    codec: Codec,
    report: Report,
    write: Callable[[str], object] | None = None,
) -> dict[str, Any]:
    """The closing summary. `write` gets each of our replies as a capture's line."""
    thresholds = gc.get_threshold()
    # The book only grows and has no cycles; walking it again and again would cost a third more.
    gc.set_threshold(50_000, 50, 1_000)
    try:
        with closing(ScratchArchive()) as archive:
            run = _Run(ClearingHouse(settings, Book(archive), codec), archive, report, write)
            run.feed(capture)
            counts = {"inputs": dict(run.outcomes), "sent": dict(run.sent)}
            return summarise(run.house) | counts | {"flagged": run.flagged()}
    finally:
        gc.set_threshold(*thresholds)


class _Run:
    def __init__(
        self,
        house: ClearingHouse,
        archive: ScratchArchive,
        report: Report,
        write: Callable[[str], object] | None,
    ) -> None:
        self.house = house
        self.outcomes: Counter[str] = Counter()
        self.sent: Counter[str] = Counter()
        self._archive = archive
        self._report = report
        self._write = write
        self._numbering = Numbering(house.book)
        self._ever_flagged: dict[str, None] = {}
        self._clock_line = 0  # The one that last moved the clock.
        self._behind = False
        self._released: list[Reply] = []

    def feed(self, capture: Path) -> None:
        good = 0
        for line, record, document in read_decoded(capture, self.house.codec):
            if isinstance(record, Damaged):
                self._report(line, record.reason)
                self.outcomes["damaged"] += 1
                if not good and self.outcomes["damaged"] >= _HOPELESS_AFTER:
                    break
                continue
            good += 1
            self._take(line, record, document)
            if good % _INPUTS_BETWEEN_SWEEPS == 0:
                self._sweep()
        if not good:
            raise Unusable(f"{capture}: no usable line; a capture has one JSON object a line")
        for reply, what in self._numbering.still_waiting():
            self.outcomes["unmatched"] += 1
            self._report(reply.line, f"{reply.document.message.code} answers {what}")

    def flagged(self) -> dict[str, list[str]]:
        """The flags that still stand, by trade."""
        trades = map(self.house.book.trades.get, self._ever_flagged)
        return {trade.id: list(trade.flags) for trade in trades if trade and trade.flags}

    def _take(self, line: int, record: Record, document: Document[Message] | None) -> None:
        house = self.house
        if record.at > house.now:
            # Each timer runs at its own time, as it would have in a gateway that stayed up.
            while house.book.next_deadline() and (due_at := house.next_deadline()) < record.at:
                self._advance(due_at)
            self._advance(record.at)
            self._clock_line, self._behind = line, False
        elif not self._behind and house.now - record.at > _FAR_BEHIND:
            self._behind = True
            self._report(
                line,
                f"at: {record.at} is before line {self._clock_line}'s {house.now}; "
                "the clock stays there until a later time comes",
            )
        if record.direction == "out":
            self._released += self._numbering.recorded(record.body)
        elif record.command:
            self._account(line, house.command(record.command))
        else:
            self._receive(line, Inbound(record.body, record.queue, record.message_id), document)
        if self._released:
            self._feed_released()

    def _receive(self, line: int, inbound: Inbound, document: Document[Message] | None) -> None:
        if document is None:  # The house finds the fault again, and answers it.
            self._account(line, self.house.receive(inbound))
        elif translated := self._numbering.translate(line, inbound, document):
            self._account(line, self.house.receive(inbound, translated))

    def _advance(self, at: datetime) -> None:
        today = self.house.today
        if due := self.house.advance(at):
            self._publish(due)
            self._feed_released()
        if self.house.today != today:
            self._sweep()

    def _feed_released(self) -> None:
        while self._released:
            reply = self._released.pop(0)
            self._account(reply.line, self.house.receive(reply.inbound, reply.document))

    def _account(self, line: int, step: Step) -> None:
        self.outcomes[step.outcome.value] += 1
        if step.outcome is Outcome.QUARANTINED or step.outcome is Outcome.REFUSED:
            self._report(line, f"{step.code or 'message'} {step.outcome}: {step.detail}")
        if step.sent or step.events:
            self._publish(step)

    def _publish(self, step: Step) -> None:
        for event in step.events:
            if event.name == "flagged" and event.trade:
                self._ever_flagged[event.trade] = None
            elif event.name == "reactivated":
                self._numbering.reactivated(self.house.book.trades.live[event.trade or ""].numbers)
        for message in step.sent:
            self.sent[message.code] += 1
            if self._write:
                self._write(message_line(step.at, "out", message.xml))
            if message.code == "CAM0008":
                self._released += self._numbering.sent(message)

    def _sweep(self) -> None:
        self._archive.keep(self.house.book.take_changes(retired_only=True))
