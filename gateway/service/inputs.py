"""What the writer is given and what a command's sender is told, whatever the transport."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gateway.store.store import JournalEntry
from gateway.wording import said

Answer = dict[str, Any]  # {"outcome", "detail", "events"}
Observer = Callable[[Sequence[JournalEntry]], None]  # Is told of every committed batch.


class Input(NamedTuple):
    """A message or a command, from the broker, from HTTP or from a network in memory."""

    queue: str  # A command that came another way is filed under the commands queue.
    body: bytes
    message_id: str | None = None
    redelivered: bool = False
    issuer: str | None = None  # Who sent it, if the transport has checked that.
    own: bool = False  # A command from our own file or journal, which may be `configure`.

    @property
    def is_command(self) -> bool:
        return not self.queue.startswith("QL.")


def answer_to(entry: JournalEntry) -> Answer:
    step = entry.step
    events = [{"name": e.name, "trade": e.trade, **said("text", e.text, "")} for e in step.events]
    return {"outcome": step.outcome.value, **said("detail", step.detail), "events": events}
