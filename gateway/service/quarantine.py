"""An operator's two ways to take an input out of quarantine: `resubmit` and `dismiss`.

They come on the commands queue, but concern the journal and not the book, so the house never sees
them. A resubmitted input goes through every check again, as if it had just come on its own queue.
Each entry can be taken out once, which makes both safe to retry.
"""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from gateway.broker.link import Delivery
from gateway.service.writer import Writer
from gateway.store import queries
from gateway.store.store import JournalEntry, Store
from handlers.commands import MAX_COMMAND_BYTES
from handlers.node.step import Outcome, Step

Action = Literal["resubmit", "dismiss"]


def write_request(action: Action, entry: int) -> bytes:
    return json.dumps({"type": action, "entry": entry}).encode()


def is_command(delivery: Delivery) -> bool:
    return not delivery.queue.startswith("QL.")


class _Request(NamedTuple):
    """Either `original` is to be decided again, or the rest is the answer."""

    action: str
    resolves: int | None = None
    original: Delivery | None = None
    outcome: Outcome = Outcome.APPLIED
    detail: str = ""


def decide(
    writer: Writer, now: datetime, deliveries: Sequence[Delivery], *, timers: bool
) -> list[JournalEntry]:
    """`Writer.decide`, with the quarantine's requests carried out and each issuer noted."""
    if not any(map(is_command, deliveries)):
        return writer.decide(now, deliveries, timers=timers)
    taken: set[int] = set()
    pairs = [(each, _read(writer.store, each, taken)) for each in deliveries]
    inputs = [chosen for each, asked in pairs if (chosen := asked.original if asked else each)]
    decided = writer.decide(now, inputs, timers=timers)
    first = len(decided) - len(inputs)
    entries, rest = decided[:first], iter(decided[first:])
    for delivery, request in pairs:
        if request is None or request.original:
            entry = next(rest)
        else:
            step = Step(writer.node.now, request.action)
            step.end(request.outcome, request.detail)
            entry = JournalEntry(
                "command", step, delivery.body, delivery.queue, delivery.message_id
            )
        if is_command(delivery):
            entry = entry._replace(issuer=delivery.user, resolves=request and request.resolves)
        entries.append(entry)
    return entries


def _read(store: Store, delivery: Delivery, taken: set[int]) -> _Request | None:
    if not is_command(delivery) or len(delivery.body) > MAX_COMMAND_BYTES:
        return None
    try:
        fields = json.loads(delivery.body)
        action, number = fields["type"].strip().lower(), str(fields.get("entry"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None  # The writer says what is wrong with it.
    if action not in ("resubmit", "dismiss"):
        return None
    if not (number.isascii() and number.isdigit() and len(number) <= 18):
        return _Request(action, outcome=Outcome.REFUSED, detail="entry: it must be a whole number")
    entry = int(number)
    found = queries.quarantined_input(store, entry)
    if found is None:
        return _Request(
            action, outcome=Outcome.REFUSED, detail=f"entry {entry} was not quarantined"
        )
    if found["resolved_by"] or entry in taken:
        detail = f"entry {entry} has already left quarantine"
        return _Request(action, outcome=Outcome.DUPLICATE, detail=detail)
    taken.add(entry)
    if action == "dismiss":
        return _Request(action, entry, detail=f"entry {entry} is dismissed")
    original = delivery._replace(
        queue=found["queue"],
        body=found["sealed"] or found["body"],
        message_id=found["message_id"],
        redelivered=False,
    )
    return _Request(action, entry, original)
