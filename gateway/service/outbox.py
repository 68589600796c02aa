"""Publishing committed messages. One counts as sent only once the broker confirms it.

A queue that refuses a message is parked: its messages wait in the store, in order, while every
other queue carries on. So is a bank's queue whose messages take too much memory. Parked queues
take turns, so a long answer to one bank delays nobody else's.
"""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from aiormq.exceptions import DeliveryError, PublishError

from gateway.broker.burst import Publication
from gateway.broker.link import BrokerLink, LinkLost
from gateway.store.database import StoreFailure
from gateway.store.store import OutboxMessage, Store
from handlers.node.queues import receiver_of

CONFIRM_SECONDS = 20.0
_BATCH = 500
_PARKED_BATCH = 100  # Read back at once, sizes unknown.
_MAX_IN_MEMORY = 20_000
_BANK_BYTES = 2 * 2**20  # In memory for one bank's queue, and so ahead of anyone else's message.
_MAX_PAUSE_SECONDS = 30.0

log = logging.getLogger(__name__)


@dataclass
class _Parked:
    ids: deque[int] = field(default_factory=deque)
    failures: int = 0
    retry_at: float = 0.0


class Outbox:
    def __init__(self, store: Store, ispb: str, hubs: Collection[str]) -> None:
        """`hubs` are the peers that are no banks. Their messages and dollar orders go first."""
        self._hubs = hubs
        self._ready_bytes: Counter[str] = Counter()
        self._store = store
        self._ispb = ispb
        self._ready: deque[OutboxMessage] = deque()
        self._parked: dict[str, _Parked] = {}
        self._wake = asyncio.Event()
        self._publishing = False
        self.confirmed: list[int] = []  # For the next commit to mark.
        for number, queue in store.unsent():
            self._park(queue).ids.append(number)

    @property
    def busy(self) -> bool:
        """Whether messages that could leave now are still here."""
        healthy = any(not parked.failures for parked in self._parked.values())
        return bool(self._ready) or self._publishing or healthy

    @property
    def waiting(self) -> int:
        """How many messages have yet to be handed to the broker."""
        return len(self._ready) + sum(len(parked.ids) for parked in self._parked.values())

    def add(self, messages: Iterable[OutboxMessage]) -> None:
        for message in messages:
            queue = message.queue
            heavy = self._ready_bytes[queue] > _BANK_BYTES and self._is_banks(queue)
            if heavy or queue in self._parked or len(self._ready) >= _MAX_IN_MEMORY:
                self._park(queue).ids.append(message.id)
            else:
                self._ready.append(message)
                self._ready_bytes[queue] += len(message.body)
        self._wake.set()

    async def run(self, link: BrokerLink) -> None:
        """Publish until the link fails."""
        while True:
            self._wake.clear()
            batch = [self._ready.popleft() for _ in range(min(len(self._ready), _BATCH))]
            for message in batch:
                self._ready_bytes[message.queue] -= len(message.body)
            if batch:
                await self._publish(link, sorted(batch, key=lambda x: self._is_banks(x.queue)))
            now = asyncio.get_running_loop().time()
            due = [queue for queue, parked in self._parked.items() if parked.retry_at <= now]
            for queue in sorted(due, key=self._is_banks):
                await self._retry(link, queue)
            if not batch and not due:
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.25 if self._parked else None):
                        await self._wake.wait()

    async def _retry(self, link: BrokerLink, queue: str) -> None:
        parked = self._parked[queue]
        if parked.failures:
            await link.declare([queue])
        count = _PARKED_BATCH if self._is_banks(queue) else _BATCH
        try:
            # One message is enough to learn whether the queue is back.
            batch = self._store.outbox_messages(
                list(islice(parked.ids, 1 if parked.failures else count))
            )
        except StoreFailure as failure:
            self._pause(queue, str(failure))
            return
        for _ in batch:
            parked.ids.popleft()
        if await self._publish(link, batch):
            if parked.failures:
                log.info("%s takes messages again", queue)
            parked.failures = 0
            if not parked.ids:
                del self._parked[queue]

    async def _publish(self, link: BrokerLink, batch: list[OutboxMessage]) -> bool:
        self._publishing = True
        loop = asyncio.get_running_loop()
        confirms: list[asyncio.Future[object]] = [loop.create_future() for _ in batch]
        try:
            await link.publish_all(
                [
                    Publication(queue, body, f"{self._ispb}-{number}", code, confirm)
                    for (number, queue, code, body), confirm in zip(batch, confirms, strict=True)
                ]
            )
            await asyncio.wait(confirms, timeout=CONFIRM_SECONDS)
            silent = {
                x.queue for x, confirm in zip(batch, confirms, strict=True) if not confirm.done()
            }
        finally:
            refused, unconfirmed = self._settle(batch, confirms)
            self._publishing = False
        for queue, cause in (refused | dict.fromkeys(silent, "no confirmation came")).items():
            self._pause(queue, cause)
        if unconfirmed:
            # A late confirm on this link could be taken for the repeat's, so the link goes.
            raise LinkLost("the broker did not confirm every message")
        return not refused

    def _settle(
        self, batch: list[OutboxMessage], confirms: list[asyncio.Future[object]]
    ) -> tuple[dict[str, str], bool]:
        refused: dict[str, str] = {}
        again: list[OutboxMessage] = []
        unconfirmed = False
        for message, confirm in zip(batch, confirms, strict=True):
            error = LinkLost() if confirm.cancel() or confirm.cancelled() else confirm.exception()
            if error is None:
                self.confirmed.append(message.id)
                continue
            again.append(message)
            if isinstance(error, DeliveryError):
                missing = isinstance(error, PublishError)
                refused[message.queue] = "there is no such queue" if missing else "it was refused"
            else:
                unconfirmed = True
        for message in reversed(again):
            self._park(message.queue).ids.appendleft(message.id)
        return refused, unconfirmed

    def _is_banks(self, queue: str) -> bool:
        return queue.startswith("QL.") and receiver_of(queue) not in self._hubs

    def _park(self, queue: str) -> _Parked:
        if queue not in self._parked:
            self._parked[queue] = _Parked(deque(x.id for x in self._ready if x.queue == queue))
            self._ready = deque(message for message in self._ready if message.queue != queue)
            del self._ready_bytes[queue]
        return self._parked[queue]

    def _pause(self, queue: str, cause: str) -> None:
        parked = self._parked[queue]
        pause_seconds = min(0.25 * 2 ** min(parked.failures, 10), _MAX_PAUSE_SECONDS)
        parked.failures += 1
        parked.retry_at = asyncio.get_running_loop().time() + pause_seconds
        log.warning("cannot send to %s: %s; %d wait in the outbox", queue, cause, len(parked.ids))
