"""What the gateway writes down about the store itself. No decision depends on a note.

They are retired records, so no node loads them and every copy of the store carries them.
"""

import json
from typing import TYPE_CHECKING, Any

from handlers.node.tables import Row

if TYPE_CHECKING:
    from gateway.store.store import Store

KIND = "note"
COPY = "copy"  # This store is a backup, or came from one, and no gateway has started on it yet.


def note(key: str, value: object) -> Row:
    """None takes the note back."""
    return Row(KIND, key, json.dumps(value, sort_keys=True), retired=True)


def read_note(store: "Store", key: str) -> Any:
    return json.loads(store.retired(KIND, key) or "null")
