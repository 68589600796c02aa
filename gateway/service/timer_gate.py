"""Timers wait until everything that was in our queues at their deadline has been decided.

The payment or the reply that a timer is about to give up on may have come in time: while the
gateway was down, behind other messages, or on a link that has stalled without our knowing yet.
So when a deadline comes we ask the broker what waits, and decide that much first.

Meanwhile the node's clock stands still, or a later deadline would slip through with this one. If
the backlog takes long, the clock runs on, and one more count follows for what came since.
"""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from gateway.broker.link import BrokerLink, Delivery

_LONG = timedelta(seconds=1)
_RECOUNT_SECONDS = 0.2


@dataclass
class _Count:
    """One look at the queues' depths, taken because a deadline had come."""

    at: datetime
    last: bool = False  # The clock waits for this one however long it takes.
    outrun: bool = False  # It took so long that the clock ran on, and another count must follow.
    decided: bool = False


class TimerGate:
    """One for each link, since it counts that link's deliveries."""

    def __init__(self, link: BrokerLink, queues: Sequence[str], wake: Callable[[], None]) -> None:
        self._link = link
        self._queues = queues
        self._wake = wake
        self._received: Counter[str] = Counter()
        self._decided: Counter[str] = Counter()
        self._count: _Count | None = None
        self._asked = asyncio.Event()
        self._progress = asyncio.Event()

    @property
    def holding(self) -> bool:
        return self._count is not None

    def watch(self, queue: str) -> None:
        self._queues = [*self._queues, queue]

    def received(self, delivery: Delivery) -> None:
        self._received[delivery.queue] += 1

    def decided(self, deliveries: Iterable[Delivery]) -> None:
        self._decided.update(each.queue for each in deliveries if each.link is self._link)
        self._progress.set()

    def start_over(self) -> None:
        self._count = None

    def moment(self, now: datetime, *, overdue: bool) -> tuple[datetime, bool]:
        """The time at which to decide the next batch, and whether timers may run before it."""
        count = self._count
        if count is None or (count.decided and count.outrun):
            self._count = None
            if overdue:
                self._count = _Count(now, last=count is not None)
                self._asked.set()
        elif count.decided:
            self._count = None
            return count.at + timedelta.resolution, True  # A node acts only if its clock moves.
        elif count.last or (not count.outrun and now - count.at < _LONG):
            return count.at, False
        else:
            count.outrun = True
        return now, False

    async def run(self) -> None:
        while True:
            await self._asked.wait()
            self._asked.clear()
            if count := self._count:
                await self._until_decided()
                count.decided = True
                self._wake()

    async def _until_decided(self) -> None:
        goal = await self._goal()
        while goal - self._decided:
            self._progress.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_RECOUNT_SECONDS):
                    await self._progress.wait()
            if self._received == self._decided and goal - self._decided:
                # What was delivered during the count was counted twice, or a queue was purged.
                goal &= await self._goal()

    async def _goal(self) -> Counter[str]:
        return Counter(await self._link.depths(self._queues)) + self._received
