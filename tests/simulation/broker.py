"""RabbitMQ's promises, and no more: what is not acknowledged comes again, in any order."""

import asyncio
from collections import Counter, defaultdict, deque
from contextlib import asynccontextmanager
from functools import partial

from aiormq.exceptions import DeliveryError
from yarl import URL

from gateway.broker.link import Delivery, LinkLost


class Broker:
    def __init__(self, chance, faults, published):
        self.chance, self.faults, self.published = chance, faults, published
        self.prefetch = chance.choice([1, 3, 1_000])
        self.queues = defaultdict(deque)  # Of (body, message id, redelivered).
        self.link = None

    @property
    def drained(self):
        return not any(self.queues.values()) and self.link and self.link.idle

    def put(self, queue, body, message_id):
        self.queues[queue].append((body, message_id, False))
        if self.link:
            self.link.feed(queue)

    @asynccontextmanager
    async def connect(self, process):
        await asyncio.sleep(0.01)
        if self.faults.strikes("connection refused"):
            raise ConnectionRefusedError("simulated")
        link = self.link = SimulatedLink(self, process)
        try:
            yield link
        finally:
            link.cut()


class _Wire:
    """One direction of a connection: in order, and after a while."""

    def __init__(self, link):
        self._link, self.waiting, self._free_at = link, deque(), 0.0

    def send(self, action):
        loop = asyncio.get_running_loop()
        self._free_at = max(self._free_at, loop.time()) + 0.004 * self._link.broker.chance.random()
        self.waiting.append(action)
        loop.call_at(self._free_at, self._arrive)

    def stall(self, seconds):
        self._free_at = max(self._free_at, asyncio.get_running_loop().time() + seconds)

    def _arrive(self):
        action = self.waiting.popleft()
        if not self._link.lost.done():
            action()


class SimulatedLink:
    """What the service uses of `gateway.broker.link.BrokerLink`."""

    def __init__(self, broker, process):
        self.broker, self._faults, self._process = broker, broker.faults, process
        self.lost = asyncio.get_running_loop().create_future()
        self._up, self._down = _Wire(self), _Wire(self)
        self._consumers, self._unacknowledged, self._out = {}, {}, Counter()
        self._tag = 0
        self.url, self.hazards = URL("amqp://simulated"), {}

    @property
    def idle(self):
        return not (self._unacknowledged or self._up.waiting or self._down.waiting)

    def cut(self):
        if not self.lost.done():
            self.lost.set_result("simulated")
            self.broker.link = None
            returned = list(self._unacknowledged.values())
            self.broker.chance.shuffle(returned)
            for queue, body, message_id in returned:
                self.broker.queues[queue].appendleft((body, message_id, True))

    abandon = cut

    def stall(self, seconds):
        self._down.stall(seconds)

    def feed(self, queue):
        waiting = self.broker.queues[queue]
        while queue in self._consumers and waiting and self._out[queue] < self.broker.prefetch:
            body, message_id, again = waiting.popleft()
            self._tag += 1
            self._out[queue] += 1
            self._unacknowledged[self._tag] = queue, body, message_id
            delivery = Delivery(queue, body, message_id, None, None, again, self._tag, self)
            self._down.send(partial(self._deliver, delivery))

    async def lock(self, ispb, inbound):
        return await self._call(lambda: True)

    async def declare(self, queues):
        return await self.depths(queues)

    async def depths(self, queues):
        return await self._call(lambda: {q: len(self.broker.queues[q]) for q in queues})

    async def consume(self, queue, take):
        if self.lost.done():
            raise LinkLost("simulated")
        self._consumers[queue] = take
        self.feed(queue)

    async def acknowledge_only(self, tags):
        self._step("before acknowledging")
        self._up.send(lambda: self._acknowledged(tags))
        self._step("after acknowledging")

    async def answer(self, request, body):
        pass

    async def publish_all(self, batch):
        self._step("before publishing")
        if self.lost.done():
            raise LinkLost("simulated")
        for publication in batch:
            self._up.send(partial(self._published, publication))

    def _deliver(self, delivery):
        if self._survives("on delivery"):
            self._consumers[delivery.queue](delivery)

    def _acknowledged(self, tags):
        known = self._unacknowledged.keys() >= set(tags)
        assert known, "RabbitMQ closes the channel on an unknown tag"
        queues = [self._unacknowledged.pop(tag)[0] for tag in tags]
        self._out.subtract(queues)
        for queue in dict.fromkeys(queues):
            self.feed(queue)

    def _published(self, publication):
        if self._faults.strikes("letter refused"):
            self._down.send(lambda: self._confirm(publication, DeliveryError(None, None)))
            return
        self.broker.published(publication)
        if self._survives("after publishing") and not self._faults.strikes("confirmation lost"):
            self._down.send(lambda: self._confirm(publication, None))

    def _confirm(self, publication, error):
        confirmed = publication.confirmed
        if self._survives("on confirmation") and not confirmed.done():
            confirmed.set_exception(error) if error else confirmed.set_result(None)

    async def _call(self, ask):
        answer = asyncio.get_running_loop().create_future()
        self._up.send(lambda: self._down.send(partial(answer.set_result, ask())))
        await asyncio.wait([answer, self.lost], return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise LinkLost("simulated")
        return answer.result()

    def _step(self, step):
        self._survives(step)
        self._process.check_alive()

    def _survives(self, step):
        self._process.reach(step)
        if self._faults.strikes("link cut"):
            self.cut()
        elif self._faults.strikes("link stalled"):
            self.stall(3 * self.broker.chance.random())
        return not self.lost.done()
