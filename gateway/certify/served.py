"""Our real service on a real broker: a new store for each case, and a clock that the case moves.

The house and Banco Central get ISPBs for the run. One of the two is in every queue's name, so no
other network on the broker is touched. The queues serve every case, and are deleted at the end.
"""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from typing import Any

import aio_pika
from yarl import URL

from gateway.broker.link import BROKER_ERRORS, CALL_SECONDS, address
from gateway.broker.tls import tls_context
from gateway.broker.topology import exchange_for, outcome_exchange, topology
from gateway.certify.broker import BrokerClient
from gateway.certify.scenarios import SUBJECTS, Case
from gateway.certify.target import OwnTarget, QueuedBodies, Transport, new_node
from gateway.certify.world import START, World
from gateway.errors import Unusable
from gateway.service.client import send_request
from gateway.service.clock import Clock
from gateway.service.inputs import Input
from gateway.service.service import Service
from gateway.service.writer import Writer
from gateway.store.store import JournalEntry, Store, open_store
from handlers.clearing_house import ClearingHouse
from handlers.node.node import Node

_PATIENCE_SECONDS = 120

log = logging.getLogger(__name__)


class _SetClock(Clock):
    def __init__(self, at: datetime) -> None:
        self.at = at
        self.readings = 0  # The service takes one at the start of each round.

    def now(self) -> datetime:
        self.readings += 1
        return self.at


class _OnTheSecond(Writer):
    """Runs timers at the very moment that the clock is set to.

    The service waits for its queues and then for a further microsecond. Here the queues are empty
    when the clock moves, and that microsecond would never come, or would miss a 10:15:00 cut-off.
    """

    def decide(self, now: datetime, inputs: Sequence[Input], **_: object) -> list[JournalEntry]:
        return super().decide(now.replace(microsecond=0), inputs)


class Served(OwnTarget):
    def __init__(self, world: World, stack: ExitStack, url: URL, *, secure: bool) -> None:
        ispbs = {k: f"T{secrets.token_hex(4).upper()[:7]}" for k in ("ispb", "central_bank_ispb")}
        house = world.settings.house.model_copy(update=ispbs)
        settings = world.settings.model_copy(update={"house": house})
        super().__init__(World(settings, world.codec), stack, secure=secure)
        self.description = f"our gateway, on RabbitMQ at {address(url)}"
        self.queues: set[str] = set()
        self._url = url
        stack.callback(lambda: asyncio.run(self._delete_queues()) if self.queues else None)

    @contextmanager
    def open(self, case: Case) -> Iterator[Transport]:
        settings, start = self.prepare(case), case.starts or START
        ispb = self.world.parties[SUBJECTS[case.subject]]["ispb"]

        def load(store: Store) -> Node[Any]:
            return new_node(case.subject, settings, self.world.codec, store, store.live())

        self._clock = _SetClock(start)
        self._undecided = self._undelivered = 0
        with ExitStack() as stack:
            path = self.folder / f"{secrets.token_hex(8)}.db"
            store = stack.enter_context(open_store(path, ispb, writer=True))
            writer = _OnTheSecond(store, load, self.world.seals(ispb))
            queues = topology(ispb, writer.node.peers, commands=case.subject == "house")
            broker = self._broker = BrokerClient(self._url, stack)
            new = [queue for queue in queues.outbound if queue not in self.queues]
            self.queues.update(queues.inbound, queues.outbound)
            broker.run(broker.link.declare(new))
            broker.run(broker.listen(queues.outbound))
            self._service = Service(writer, queues, self._url, self._clock)
            self._service.observers.append(self._count)
            broker.run(self._start())
            stack.callback(lambda: broker.run(self._stop()))
            broker.run(self._catch_up())
            yield self

    def now(self) -> datetime:
        return self._clock.at

    def set_clock(self, at: datetime) -> None:
        self._clock.at = at
        self._broker.run(self._catch_up())

    def send(self, queue: str, body: bytes) -> None:
        self._undecided += 1
        self._broker.run(self._broker.link.publish(queue, body, ""))
        self._broker.run(self._until(lambda: not self._undecided))

    def command(self, body: bytes) -> dict[str, Any]:
        house = self.world.settings.house.ispb
        answer = self._broker.run(send_request(self._url, house, body, _PATIENCE_SECONDS, ""))
        self._broker.run(self._catch_up())
        return answer

    def receive(self, *, patient: bool) -> QueuedBodies:
        broker = self._broker
        broker.run(self._until(lambda: len(broker.deliveries) >= self._undelivered))
        self._undelivered = 0
        return broker.run(broker.take())

    def _count(self, entries: Sequence[JournalEntry]) -> None:
        """The journal only says how many messages to wait for. They come through the broker."""
        self._undecided -= sum(entry.kind == "message" for entry in entries)
        self._undelivered += sum(len(entry.step.sent) for entry in entries)
        self._broker.stir()

    async def _start(self) -> None:
        self._running = asyncio.create_task(self._service.run())
        self._running.add_done_callback(lambda _: self._broker.stir())

    async def _until(self, condition: Callable[[], object]) -> None:
        met = await self._broker.until(
            lambda: condition() or self._running.done(), _PATIENCE_SECONDS
        )
        if self._running.done():
            self._running.result()
        if self._running.done() or not met:
            raise Unusable(f"{self._broker.where}: the gateway has stalled")

    async def _catch_up(self) -> None:
        """Until every timer that is due has run, and is committed."""
        service, caught_up_at = self._service, None
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while True:
                if self._running.done():
                    await self._until(bool)
                if gate := service.keeper.gate:
                    node = service.writer.node
                    if caught_up_at is None and not gate.holding and node.now >= self._clock.at:
                        caught_up_at = self._clock.readings
                    # A command wakes the service, which would otherwise sleep out its idle time.
                    if isinstance(node, ClearingHouse):
                        await service.submit(b'{"type": "tick"}', "certify")
                    if caught_up_at is not None and self._clock.readings > caught_up_at:
                        return
                await asyncio.sleep(0.01)

    async def _stop(self) -> None:
        """Leave the queues empty for the next case, however this one ended."""
        broker = self._broker
        self._service.stop()
        await asyncio.wait([self._running])
        if not (broker.link.lost.done() or self._running.exception()):
            await broker.until(lambda: len(broker.deliveries) >= self._undelivered, CALL_SECONDS)
            await broker.take()

    async def _delete_queues(self) -> None:
        exchanges = {
            *map(exchange_for, self.queues),
            outcome_exchange(self.world.settings.house.ispb),
        }
        banks = {f"spb.{agent.ispb}" for agent in self.world.settings.agents}  # Others use these.
        with suppress(*BROKER_ERRORS):
            options: dict[str, Any] = {
                "timeout": CALL_SECONDS,
                "ssl_context": tls_context(self._url),
            }
            async with await aio_pika.connect(self._url, **options) as connection:
                channel = await connection.channel()
                for queue in sorted(self.queues):
                    await channel.queue_delete(queue, timeout=CALL_SECONDS)
                for exchange in exchanges - banks:
                    await channel.exchange_delete(exchange, timeout=CALL_SECONDS)
                return
        log.warning("queues named for %s are left on the broker", self.world.settings.house.ispb)
