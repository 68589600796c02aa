"""How much one batch may do. Until it is committed, nobody is answered and no heartbeat is sent."""

import asyncio
from collections.abc import Callable

from gateway.store.store import JournalEntry

MOST_INPUTS = 500
MOST_SECONDS = 0.25
MOST_CHARACTERS = 1_000_000  # Of replies. A full batch of trades has less than half as many.
_FEWEST_INPUTS = 32


class BatchLimit:
    def __init__(self) -> None:
        self.size = MOST_INPUTS  # How many inputs to offer next.

    def start(self) -> Callable[[JournalEntry], bool]:
        """For one batch: shown each entry, it says whether that should be the last."""
        clock = asyncio.get_running_loop().time
        ends_at, characters = None, 0

        def enough(entry: JournalEntry) -> bool:
            nonlocal ends_at, characters
            # From the first entry, because parsing and timers come before it and are done anyway.
            ends_at = ends_at or clock() + MOST_SECONDS
            for sent in entry.step.sent:
                characters += len(sent.xml)
            return characters > MOST_CHARACTERS or clock() > ends_at

        return enough

    def adjust(self, *, offered: int, decided: int) -> None:
        """What is offered and not decided has been parsed, and perhaps decrypted, for nothing."""
        size = decided if decided < offered else 2 * self.size
        self.size = min(max(size, _FEWEST_INPUTS), MOST_INPUTS)
