"""Whether the service has caught up with its queues.

Timers wait until it has: the reply or the deposit that one is about to give up on may have come
in time, while nobody was reading.
"""

import time
from collections import Counter
from collections.abc import Mapping, Sequence

from gateway.broker.link import Delivery

_QUIET_SECONDS = 5.0  # What was counted may never come, if someone purges the queue.


class Backlog:
    def __init__(self) -> None:
        self.cleared = False
        self._left: Counter[str] = Counter()
        self._heard_at = time.monotonic()

    def expect(self, depths: Mapping[str, int]) -> None:
        """A new link found so many messages in each queue."""
        self._left = Counter(depths)
        self.reopen()

    def reopen(self) -> None:
        """Messages may have piled up, in numbers that we do not know."""
        self.cleared, self._heard_at = False, time.monotonic()

    def note(self, committed: Sequence[Delivery], *, more_in_hand: bool) -> None:
        if self.cleared:
            return
        if committed:
            self._left -= Counter(delivery.queue for delivery in committed)
            self._heard_at = time.monotonic()
        quiet = time.monotonic() - self._heard_at > _QUIET_SECONDS
        self.cleared = not more_in_hand and (quiet or not self._left.total())
