"""Taking a restored book through the inputs that it lost, each at its own time.

The same inputs give the same replies under the same numbers. So a step counts only if the evidence
shows everything that it sends, which is then stored as sent. At the first step that would send
anything else, the evidence has a hole, and going on would give old numbers new meanings.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple, cast

from gateway.broker.topology import command_queue
from gateway.captures.capture import Damaged, Record
from gateway.messages.fields import glance
from gateway.recovery.evidence import Evidence, Known, code_of, content, content_of
from gateway.security.seals import Seals
from gateway.service.envelopes import seal_all
from gateway.service.inputs import Input
from gateway.service.writer import Writer
from gateway.store.batch import Batch
from gateway.store.store import JournalEntry
from handlers.commands import write_command
from handlers.house import House
from handlers.node.queues import SUFFIX_OF_DOMAIN, queue_name
from handlers.node.step import Outcome
from schemas import to_wire

_STEPS_A_COMMIT = 500
_INSTANT = timedelta(microseconds=1)
_RECEIPTS = ("LDL0004R2", "LDL0014R2", "usd_credit")  # Each has an id, and is booked once.
_NO_TRACE = ("tick", "await_reports", "clock_jumped", "confirm_clock", "unreadable")


class _Move(NamedTuple):
    at: datetime
    record: Record | None  # None for timers that the evidence does not mention.


class CatchUp:
    def __init__(
        self, writer: Writer, seals: Seals | None, evidence: Evidence, known: Known
    ) -> None:
        self.taken = 0
        self.stopped: str | None = None  # Where, and why.
        self.seen: set[str] = set()  # The codes of the inputs.
        self.missed: Counter[str] = Counter()
        self.first_missed: dict[str, str] = {}
        self._writer = writer
        self._seals = seals
        self._evidence = evidence
        self._known = known
        self._moves: list[_Move] = []
        self._entries: list[JournalEntry] = []

    @property
    def _house(self) -> House:
        return cast(House, self._writer.node)

    def run(self, records: Iterable[Record | Damaged], since: datetime) -> None:
        """If `stopped` is set, only money that came in is booked."""
        book_time, known = self._house.now, self._known.inputs
        for record in records:
            if isinstance(record, Damaged) or record.at < since:
                continue
            is_input = record.kind in ("in", "command")
            if is_input:
                self.seen.add(code_of(record))
                # Two deposits with no id can be alike, so only their times tell them apart.
                is_later = record.command and not record.command.command_id
                if known[key := content_of(record)] and not (is_later and record.at > book_time):
                    known[key] -= 1
                    continue
            if not self.stopped:
                self._reach(record)
            if is_input and (self.stopped or not self._try(_Move(record.at, record), record)):
                self._miss(record)
        self._commit()

    def _reach(self, record: Record) -> None:
        if record.at <= self._house.now:
            return
        if record.timers:
            self._try(_Move(record.at, record), record)
            return
        while not self.stopped and self._house.now < record.at:
            if (due := self._house.next_deadline()) > record.at:
                return
            self._try(_Move(max(due, self._house.now + _INSTANT), None), record)

    def _try(self, move: _Move, record: Record) -> bool:
        house, entries = self._house, self._decide(move)
        if self._house is not house and self._moves:
            # A handler failed, and reloading lost the steps that were not yet committed.
            self._undo()
            entries = self._decide(move)
        if why := self._objection(move, entries):
            self.stopped = f"at {move.at:%Y-%m-%d %H:%M:%S} ({record.file}:{record.line}) {why}"
            self._undo()
            return False
        self._moves.append(move)
        self._entries += entries
        self.taken += bool(move.record and not move.record.timers)
        if len(self._moves) >= _STEPS_A_COMMIT:
            self._commit()
        return True

    def _objection(self, move: _Move, entries: list[JournalEntry]) -> str | None:
        for step in (entry.step for entry in entries):
            for sent in step.sent:
                if content(sent.xml) not in self._evidence.outputs:
                    return f"the house would send {sent.code} {sent.nuop}, which is not shown"
            # A log need not have the correspondent's reports, so its silence proves nothing.
            if not move.record and any(e.name == "operational_debtor" for e in step.events):
                return "a bank would be declared late, and its payment may be missing"
        return None

    def _miss(self, record: Record) -> None:
        code = code_of(record)
        if code in _NO_TRACE or (code in _RECEIPTS and self._book_receipt(record)):
            return
        self.missed[code] += 1
        self.first_missed.setdefault(code, f"{record.file[-200:]}:{record.line}")

    def _book_receipt(self, record: Record) -> bool:
        """Only if it pays something that this book asked for."""
        self._commit()
        transfers = len(self._house.book.transfers.live)
        entries = self._decide(_Move(self._house.now, record))
        outcome = entries[-1].step.outcome if entries else None
        if (
            outcome not in (Outcome.APPLIED, Outcome.DUPLICATE)
            or len(self._house.book.transfers.live) != transfers
            or any(entry.step.sent for entry in entries)
        ):
            self._writer.forget()
            return False
        self._entries += entries
        self.taken += outcome is Outcome.APPLIED
        self._commit()
        return True

    def _decide(self, move: _Move) -> list[JournalEntry]:
        at, record = move
        if record is None:
            return self._writer.decide(at, [])
        if timers := record.timers:
            return self._writer.decide(at, [], timers=timers.ran, known_to_fail=timers.failed)
        if not record.set_aside:
            return self._writer.decide(at, [self._input(record)], timers=False)
        entries = self._writer.decide(at, [], timers=False)
        return entries + self._writer.set_aside_again(self._input(record), record.set_aside)

    def _input(self, record: Record) -> Input:
        house = self._house
        if record.command:
            body = write_command(record.command).encode()
            issuer = record.command.issuer or "reconciliation"
            return Input(command_queue(house.ispb), body, issuer=issuer, own=True)
        body = to_wire(record.body) if isinstance(record.body, str) else record.body
        if record.queue:
            return Input(record.queue, body, record.message_id)
        tags = glance(record.text)
        sender, domain = tags.get("IdentdEmissor", ""), tags.get("DomSist", "")
        sender = sender if sender in house.peers else house.central_bank
        kind = "RSP" if sender == house.central_bank else "REQ"
        domain = domain if domain in SUFFIX_OF_DOMAIN else "MES01"
        return Input(queue_name(kind, sender, house.ispb, domain), body, record.message_id)

    def _undo(self) -> None:
        """Drop the last step, and commit those before it."""
        self._writer.forget()
        self._entries = [entry for move in self._moves for entry in self._decide(move)]
        self._commit()

    def _commit(self) -> None:
        entries, self._entries, self._moves = self._entries, [], []
        if not entries:
            return
        store = self._writer.store
        keys = [content(sent.xml) for entry in entries for sent in entry.step.sent]
        sealed = seal_all(self._seals, entries, store) if self._seals else None
        batch = Batch(store.head, entries, sealed)
        batch.mark_sent(self._evidence.outputs[key].left for key in keys)
        store.write(batch, self._house.state.take_changes(), [])
        self._known.outputs.update(keys)
