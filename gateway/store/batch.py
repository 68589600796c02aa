"""A batch of entries, laid out as the rows that one commit appends."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from pydantic_core import to_json

from gateway.store.chain import Fields, chained
from gateway.store.text import storable
from gateway.wording import keep
from handlers.node.phrases import phrase
from handlers.node.step import Event, Outbound, Step

_TRADING_SYSTEM = ("place_order", "cancel_order", "fill_order", "electronic_trade")


class JournalEntry(NamedTuple):
    """One input as it came, and what the node made of it."""

    kind: Literal["message", "command", "tick"]
    step: Step
    body: bytes = b""
    queue: str | None = None
    message_id: str | None = None
    sealed: bytes | None = None  # The envelope that `body` came in.
    issuer: str | None = None
    resolves: int | None = None  # The quarantined entry that this one resubmits or dismisses.


class OutboxMessage(NamedTuple):
    """A row of the outbox, with the bytes that go on the wire."""

    id: int
    queue: str
    code: str
    body: bytes


class StoreHead(NamedTuple):
    """The last id in each table, and the last entry's hash."""

    entry: int
    message: int
    event: int
    hash: bytes


class Batch:
    def __init__(
        self,
        start: StoreHead,
        entries: Iterable[JournalEntry],
        sealed: Mapping[Outbound, bytes] | None,
    ) -> None:
        self.journal: list[Fields] = []
        self.outbox: list[Fields] = []
        self.events: list[Fields] = []
        self.messages: list[OutboxMessage] = []
        number, reply_id, event, last = start
        for entry in entries:
            number, step = number + 1, entry.step
            replies: list[Fields] = []
            notes: list[Fields] = []
            for sent in step.sent:
                reply_id += 1
                wire, envelope = sent.wire, sealed.get(sent) if sealed else None
                self.messages.append(
                    OutboxMessage(reply_id, sent.queue, sent.code, envelope or wire)
                )
                reply = (
                    reply_id,
                    number,
                    sent.queue,
                    sent.code,
                    sent.nuop,
                    sent.trade,
                    wire,
                    envelope,
                )
                replies.append(reply)
                self.outbox.append((*reply, False))
            for name, text, trade, working, alert in _events(entry):
                event += 1
                figures = to_json(working.as_json()).decode() if working else None
                sentence, coded = keep(text)
                notes.append((event, number, trade, name, storable(sentence), bool(alert), figures))
                self.events.append((*notes[-1], coded))
            detail, coded = keep(step.detail)
            row = _journal_row(number, entry, detail)
            last = chained(last, row, replies, notes)
            self.journal.append((*row, last, coded))
        self.end = StoreHead(number, reply_id, event, last)

    def mark_sent(self, flags: Iterable[bool]) -> None:
        """One flag for each message, in order: whether it is known to have left already."""
        self.outbox = [(*row[:-1], flag) for row, flag in zip(self.outbox, flags, strict=True)]


def _journal_row(number: int, entry: JournalEntry, detail: str) -> Fields:
    kind, step, body, queue, message_id, sealed, issuer, resolves = entry
    source = (step.at.isoformat(), kind, queue, message_id and storable(message_id))
    result = (step.code, step.nuop, step.trade, step.outcome.value, storable(detail))
    return (number, *source, *result, issuer and storable(issuer), resolves, body, sealed)


def _events(entry: JournalEntry) -> Sequence[Event]:
    """A command is an event too, ahead of what it led to. The trading system is no operator."""
    step = entry.step
    if entry.kind != "command" or not step.code:
        return step.events
    if step.code in _TRADING_SYSTEM and not entry.issuer:
        return step.events
    text = phrase(
        "command_given",
        issuer=storable(entry.issuer) if entry.issuer else phrase("commands_queue"),
        command=step.code,
        outcome=step.outcome,
        result=storable(step.detail) if isinstance(step.detail, str) else step.detail,
    )
    return [Event("command", text), *step.events]
