"""How much the broker may hand over before it is acknowledged.

RabbitMQ limits the count and not the bytes, and a count fit for trades would be gigabytes of the
largest messages. A queue that passes its share of memory is read a few messages at a time, until
its messages are small again. A consumer's count cannot change, so each switch takes a new link.
"""

from collections import Counter, OrderedDict
from collections.abc import Iterable

PREFETCH = 1_000  # Two batches: one arrives while the other is committed.
HEAVY_PREFETCH = 4
MAX_BYTES_IN_HAND = 32 * 2**20  # For each queue.

_SMALL_BYTES = MAX_BYTES_IN_HAND // PREFETCH
_SMALL_IN_A_ROW = 100

_heavy: dict[str, int] = {}  # Small messages in a row, by queue. It outlives each link.


def prefetch_of(queue: str) -> int:
    return HEAVY_PREFETCH if queue in _heavy else PREFETCH


class Unacknowledged:
    """One link's unacknowledged deliveries."""

    def __init__(self) -> None:
        self._deliveries: OrderedDict[int, tuple[str, int]] = OrderedDict()  # By tag.
        self._bytes: Counter[str] = Counter()

    def take(self, tag: int, queue: str, size: int) -> str | None:
        """Why the link must be opened again, if it must."""
        self._deliveries[tag] = queue, size
        self._bytes[queue] += size
        if queue in _heavy:
            _heavy[queue] = _heavy[queue] + 1 if size <= _SMALL_BYTES else 0
            if _heavy[queue] > _SMALL_IN_A_ROW:
                del _heavy[queue]
                return f"{queue} can be read at full speed again"
            return None
        if self._bytes[queue] > MAX_BYTES_IN_HAND:
            _heavy[queue] = 0
            return f"{queue} holds large messages, which will be read {HEAVY_PREFETCH} at a time"
        return None

    def release(self, up_to: int) -> None:
        while self._deliveries and (tag := next(iter(self._deliveries))) <= up_to:
            self._drop(tag)

    def release_only(self, tags: Iterable[int]) -> tuple[int, list[int]]:
        """The tag up to which one acknowledgement will do, or 0, and those that need their own."""
        up_to, others = 0, []
        for tag in sorted(tags):
            if tag == next(iter(self._deliveries)):
                up_to = tag
            else:
                others.append(tag)
            self._drop(tag)
        return up_to, others

    def _drop(self, tag: int) -> None:
        queue, size = self._deliveries.pop(tag)
        self._bytes[queue] -= size
