"""One life of the gateway: the real service on a real SQLite store, until it is killed."""

import asyncio
from contextlib import contextmanager

from yarl import URL

from gateway.broker.topology import topology
from gateway.service.service import Service
from gateway.service.writer import Writer
from gateway.store.database import StoreFailure
from gateway.store.store import open_store
from tests.support.messages import HOUSE


class Process:
    def __init__(self, path, load, broker, clock):
        self._broker, self._faults = broker, broker.faults
        self.service, self.dead, self._deciding = None, False, False
        self.task = asyncio.create_task(self._live(path, load, clock))

    def caught_up(self, now):
        """Whether it has nothing to do. The model never looks inside like this."""
        service = self.service
        if self.dead or not service or service.store_trouble or service.link_trouble:
            return False
        outbox = service.keeper.outbox
        if outbox.busy or outbox.waiting or service.keeper.gate.holding:
            return False
        return not self._uncommitted and self.node.next_deadline() > now

    @property
    def node(self):
        return self.service.writer._node

    @property
    def _uncommitted(self):
        return self.node is None or self._deciding

    def reach(self, step):
        if not self.dead and self._faults.crashes(step):
            self.kill()

    def kill(self):
        """From here on, nothing that the process still does reaches the broker or the store."""
        self.dead = True
        if self._broker.link:
            self._broker.link.cut()

    async def end(self):
        self.kill()
        if self.service:
            self.service.stop()  # Only to let its tasks go.
        await asyncio.wait([self.task])
        if not self.task.cancelled():
            self.task.result()

    def check_alive(self):
        if self.dead:
            raise asyncio.CancelledError

    async def _live(self, path, load, clock):
        with open_store(path, HOUSE, writer=True) as store:
            writer = Writer(store, load)
            queues = topology(HOUSE, writer.node.peers, commands=True)
            self.service = Service(writer, queues, URL("amqp://simulated"), clock, self._connect)
            self._make_unreliable(store)
            self._watch(writer)
            await self.service.run()

    def _connect(self, url, name):
        self.check_alive()
        return self._broker.connect(self)

    def _watch(self, writer):
        decide = writer.decide

        def deciding(*arguments, **keywords):
            entries = decide(*arguments, **keywords)
            self._deciding = bool(entries)
            return entries

        writer.decide = deciding
        self.service.observers.append(lambda _: setattr(self, "_deciding", False))

    def _make_unreliable(self, store):
        transaction = store.transaction

        def step(name, fault):
            self.reach(name)
            self.check_alive()
            if self._faults.strikes(fault):
                raise StoreFailure(f"simulated, {name}")

        @contextmanager
        def unreliable():
            step("before a transaction", "failed transaction")
            with transaction() as connection:
                yield connection
                step("inside a transaction", "failed transaction")
            step("after a transaction", "commit with no answer")

        store.transaction = unreliable
