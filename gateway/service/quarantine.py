"""An operator's two ways to take an input out of quarantine: `resubmit` and `dismiss`.

They come on the commands queue, but concern the journal and not the book, so the house never sees
them. A resubmitted input goes through every check again, as if it had just come on its own queue.
Each entry can be taken out once, which makes both safe to retry.
"""

import json
from typing import Literal, NamedTuple

from gateway.service.inputs import Input
from gateway.store import queries
from gateway.store.store import Store
from handlers.commands import MAX_COMMAND_BYTES
from handlers.node.step import Outcome

Action = Literal["resubmit", "dismiss"]


def write_request(action: Action, entry: int) -> bytes:
    return json.dumps({"type": action, "entry": entry}).encode()


class Request(NamedTuple):
    """Either `original` is to be decided again, or the rest is the answer."""

    action: str
    resolves: int | None = None
    original: Input | None = None
    outcome: Outcome = Outcome.APPLIED
    detail: str = ""


def read_request(store: Store, given: Input, taken: set[int]) -> Request | None:
    """None for any other input. `taken` collects the entries that this batch has taken out."""
    if not given.is_command or len(given.body) > MAX_COMMAND_BYTES:
        return None
    try:
        fields = json.loads(given.body)
        action, number = fields["type"].strip().lower(), str(fields.get("entry"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None  # The writer says what is wrong with it.
    if action not in ("resubmit", "dismiss"):
        return None
    if not (number.isascii() and number.isdigit() and len(number) <= 18):
        return Request(action, outcome=Outcome.REFUSED, detail="entry: it must be a whole number")
    entry = int(number)
    found = queries.quarantined_input(store, entry)
    if found is None:
        return Request(action, outcome=Outcome.REFUSED, detail=f"entry {entry} was not quarantined")
    if found["resolved_by"] or entry in taken:
        detail = f"entry {entry} has already left quarantine"
        return Request(action, outcome=Outcome.DUPLICATE, detail=detail)
    taken.add(entry)
    if action == "dismiss":
        return Request(action, entry, detail=f"entry {entry} is dismissed")
    original = Input(found["queue"], found["sealed"] or found["body"], found["message_id"])
    return Request(action, entry, original)
