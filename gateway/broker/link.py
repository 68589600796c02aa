"""One connection to the broker, used until anything at all goes wrong with it.

aio-pika's robust connection can come back without its consumers, and says nothing when a queue
is deleted under one. So a link never mends itself: its owner drops it and opens another.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, cast

import aiormq
from aio_pika.abc import AbstractConnection
from aiormq import exceptions, spec
from aiormq.abc import DeliveredMessage
from yarl import URL

from gateway.broker.burst import Publication, publish_burst
from gateway.broker.connecting import BROKER_ERRORS as BROKER_ERRORS
from gateway.broker.connecting import CALL_SECONDS as CALL_SECONDS
from gateway.broker.connecting import LinkLost as LinkLost
from gateway.broker.connecting import cause_of as cause_of
from gateway.broker.connecting import connect
from gateway.broker.hazards import Hazard, hazard_of, learn_argument
from gateway.broker.lock import take_lock
from gateway.broker.prefetch import PREFETCH, Unacknowledged, prefetch_of
from gateway.broker.topology import DELIVERY_LIMIT, exchange_for, may_answer, outcome_exchange
from gateway.broker.urls import address as address
from gateway.broker.urls import nodes
from gateway.broker.urls import parse_url as parse_url

_RECOUNT_SECONDS = 0.05
_MOST_ARGUMENTS = 20


log = logging.getLogger(__name__)


class Delivery(NamedTuple):
    queue: str
    body: bytes
    message_id: str | None
    reply_to: str | None
    correlation_id: str | None
    redelivered: bool
    tag: int
    link: "BrokerLink"
    user: str | None = None  # If the sender gave it, the broker checked it against the login.


@asynccontextmanager
async def open_link(url: URL, name: str) -> AsyncIterator["BrokerLink"]:
    connection, node = await connect(nodes(url), name)
    try:
        link = BrokerLink(connection, node)
        async with asyncio.timeout(CALL_SECONDS):
            await link.open_channels()
        yield link
    except asyncio.CancelledError:
        # A closing channel cancels the calls that wait on it. That is not a request to stop.
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise LinkLost("the connection closed") from None
    finally:
        await asyncio.wait([closing := asyncio.create_task(_close(connection))], timeout=3)
        closing.cancel()


@asynccontextmanager
async def _in_time(doing: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(CALL_SECONDS):
            yield
    except TimeoutError:
        raise LinkLost(f"the broker did not answer in time when {doing}") from None


async def _close(connection: AbstractConnection) -> None:
    with suppress(*BROKER_ERRORS):
        await connection.close()


class BrokerLink:
    _reading: aiormq.Channel
    _writing: aiormq.Channel

    def __init__(self, connection: AbstractConnection, url: URL) -> None:
        self.url = url  # Of the node that it reached.
        self._connection = connection
        self._exchanges: set[str] = set()
        self._may_declare = True
        self.missing: set[str] = set()  # Queues that we needed, and may not make.
        self._consuming: set[str] = set()
        self.hazards: dict[str, Hazard] = {}  # Of the queues that `declare` has met.
        self._answering: dict[str, aiormq.Channel] = {}
        self._unacknowledged = Unacknowledged()
        self._prefetch = PREFETCH
        self.lost: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    async def open_channels(self) -> None:
        self._reading = await self._channel(watched=True, publisher_confirms=False)
        self._writing = await self._channel(watched=True, on_return_raises=True)
        await self._reading.basic_qos(prefetch_count=PREFETCH)
        self._reading.on_consumer_cancel_callbacks.add(
            lambda frame: self._lose(f"the broker cancelled the consumer of {frame.consumer_tag}")
        )

    async def declare(self, queues: Iterable[str]) -> dict[str, int]:
        """Create what is missing, and return how many messages wait in each.

        A queue that someone else made is used as it is, and so is every queue if we may make none.
        """
        channel = await self._channel(publisher_confirms=False)
        depths = {}
        for queue in queues:
            async with _in_time(f"declaring {queue}"):
                self.missing.discard(queue)
                if self._may_declare:
                    try:
                        channel, depths[queue] = await self._make(channel, queue)
                        continue
                    except exceptions.ChannelAccessRefused:
                        self._may_declare = False
                        channel = await self._channel(publisher_confirms=False)
                try:
                    found = await channel.queue_declare(queue, passive=True)
                    depths[queue] = found.message_count or 0
                except exceptions.ChannelNotFoundEntity:
                    log.warning("%s is missing, and we may not make it: import definitions", queue)
                    self.missing.add(queue)
                    channel, depths[queue] = await self._channel(publisher_confirms=False), 0
        async with asyncio.timeout(CALL_SECONDS):
            await channel.close()
        return depths

    async def claim(self, queue: str) -> str:
        """Hold a queue for as long as this link lives. With no name, the broker picks one."""
        async with asyncio.timeout(CALL_SECONDS):
            queue = (await self._reading.queue_declare(queue, exclusive=True)).queue or queue
            if exchange := exchange_for(queue):
                await self._reading.queue_bind(queue, exchange, routing_key=queue)
            return queue

    async def lock(self, ispb: str, inbound: str) -> bool:
        """Become the one process that runs as `ispb`, and reads `inbound`, if no other is."""
        read = bool(await self.consumer_count(inbound))
        async with _in_time("taking the lock"):
            return await take_lock(self._channel, ispb, self._lose, queues_are_read=read)

    async def consumer_count(self, queue: str) -> int:
        async with asyncio.timeout(CALL_SECONDS):
            channel = await self._channel(publisher_confirms=False)
            try:
                found = await channel.queue_declare(queue, passive=True)
            except exceptions.ChannelNotFoundEntity:
                return 0
            await channel.close()
            return found.consumer_count or 0

    async def depths(self, queues: Sequence[str]) -> dict[str, int]:
        """How many messages wait undelivered in each. What was delivered before is in hand."""
        depths = {}
        # The last question is for the deliveries on their way: they arrive before its answer.
        for queue in (*queues, queues[0]):
            depths[queue] = (await self._count(queue)).message_count or 0
        return depths

    async def purge(self, queue: str) -> None:
        """Discard what waits. What a consumer already holds stays with it."""
        async with _in_time(f"emptying {queue}"):
            await self._writing.queue_purge(queue)

    async def fetch(self, queue: str, most: int) -> list[bytes]:
        """Take what waits in a queue that we do not consume."""
        bodies: list[bytes] = []
        async with _in_time(f"reading {queue}"):
            while len(bodies) < most:
                message = await self._writing.basic_get(queue, no_ack=True)
                if message.delivery_tag is None:
                    break
                bodies.append(message.body)
        return bodies

    async def consume(self, queue: str, take: Callable[[Delivery], None]) -> None:
        async def on_message(message: DeliveredMessage) -> None:
            if self.lost.done():
                return  # It cannot be acknowledged, so it will come again.
            properties, tag = message.header.properties, message.delivery_tag or 0
            if cause := self._unacknowledged.take(tag, queue, len(message.body)):
                self._lose(cause)
                return
            take(
                Delivery(
                    queue,
                    message.body,
                    properties.message_id,
                    properties.reply_to,
                    properties.correlation_id,
                    bool(message.redelivered),
                    tag,
                    self,
                    properties.user_id,
                )
            )

        async with _in_time(f"consuming from {queue}"):
            if (prefetch := prefetch_of(queue)) != self._prefetch:
                self._prefetch = prefetch
                await self._reading.basic_qos(prefetch_count=prefetch)
            await self._reading.basic_consume(queue, on_message, consumer_tag=queue)
        self._consuming.add(queue)

    async def acknowledge(self, tag: int) -> None:
        """Acknowledge every delivery up to `tag`. On a dead link they will come again instead."""
        self._unacknowledged.release(tag)
        await self._try(self._reading.basic_ack(tag, multiple=True, wait=False))

    async def acknowledge_only(self, tags: Iterable[int]) -> None:
        """Acknowledge these, and leave any earlier ones in hand."""
        up_to, others = self._unacknowledged.release_only(tags)
        await self._try(self._acknowledge(up_to, others))

    async def answer(self, request: Delivery, body: bytes) -> None:
        """Reply to a caller, who may have gone."""
        correlation_id = request.correlation_id or request.message_id or ""
        # What was not text grew when it was read, and may no longer fit in a frame.
        if (
            request.reply_to
            and may_answer(request.reply_to, request.queue)
            and max(len(request.reply_to.encode()), len(correlation_id.encode())) < 256
        ):
            properties = spec.Basic.Properties(
                content_type="application/json", correlation_id=correlation_id
            )
            await self._try(self._answer(request.reply_to, body, properties))

    async def publish(self, queue: str, body: bytes, message_id: str, **properties: Any) -> None:
        """Returns once the message is safe in its queue. Raises DeliveryError if it is refused."""
        await self._writing.basic_publish(
            body,
            exchange=exchange_for(queue),
            routing_key=queue,
            properties=spec.Basic.Properties(delivery_mode=2, message_id=message_id, **properties),
            mandatory=True,
        )

    async def publish_all(self, batch: Sequence[Publication]) -> None:
        """Returns once they are on their way. Each has its own confirmation to wait for."""
        async with _in_time("publishing"):
            await publish_burst(self._writing, batch)

    def abandon(self) -> None:
        """Take no more deliveries."""
        self._lose("the link was closed")

    async def _channel(self, *, watched: bool = False, **options: bool) -> aiormq.Channel:
        try:
            channel = await self._connection.channel(**options)
        except RuntimeError as error:
            raise LinkLost(str(error)) from None
        if watched:
            channel.close_callbacks.add(
                lambda _, error: self._lose(cause_of(error) if error else "the channel closed")
            )
        # aio-pika's wrappers would parse every property, and drop a message with an odd one.
        return cast(aiormq.Channel, await channel.get_underlay_channel())

    async def _count(self, queue: str) -> spec.Queue.DeclareOk:
        async with _in_time(f"counting {queue}"):
            while True:
                found = await self._reading.queue_declare(queue, passive=True)
                # A quorum queue whose leader is busy or gone claims to be empty and unread.
                if found.consumer_count or queue not in self._consuming:
                    return found
                await asyncio.sleep(_RECOUNT_SECONDS)

    async def _acknowledge(self, up_to: int, others: Sequence[int]) -> None:
        if up_to:
            await self._reading.basic_ack(up_to, multiple=True, wait=False)
        for tag in others:
            await self._reading.basic_ack(tag, wait=False)

    async def _answer(self, queue: str, body: bytes, properties: spec.Basic.Properties) -> None:
        # An exchange that we may not write to closes the channel, so each has one of its own.
        exchange = exchange_for(queue)
        if exchange not in self._answering or self._answering[exchange].is_closed:
            self._answering[exchange] = await self._channel(publisher_confirms=False)
        await self._answering[exchange].basic_publish(
            body, exchange=exchange, routing_key=queue, properties=properties, wait=False
        )

    async def _make(self, channel: aiormq.Channel, queue: str) -> tuple[aiormq.Channel, int]:
        """A channel that is still open, and the queue's depth."""
        arguments = self._arguments()
        for _ in range(_MOST_ARGUMENTS):
            try:
                found = await channel.queue_declare(queue, durable=True, arguments=dict(arguments))
                break
            except exceptions.ChannelPreconditionFailed as error:
                channel = await self._channel(publisher_confirms=False)
                if not learn_argument(arguments, str(error)):
                    found = await channel.queue_declare(queue, passive=True)
                    break
        else:
            found = await channel.queue_declare(queue, passive=True)
        if arguments != self._arguments():
            log.info("%s was made with other arguments, which stay: %s", queue, arguments)
        if hazard := hazard_of(queue, arguments, self.url, limited=self._limits_deliveries):
            self.hazards[queue] = hazard
        if exchange := exchange_for(queue):
            needed = {exchange}
            if queue.endswith(".commands"):
                needed.add(outcome_exchange(queue.split(".")[1]))
            for name in needed - self._exchanges:
                await channel.exchange_declare(name, exchange_type="direct", durable=True)
                self._exchanges.add(name)
            await channel.queue_bind(queue, exchange, routing_key=queue)
        return channel, found.message_count or 0

    @property
    def _limits_deliveries(self) -> bool:
        """Whether a quorum queue has a delivery limit unless it is told otherwise."""
        version = str(self._reading.connection.server_properties.get("version", ""))
        return not version.startswith("3.")

    def _arguments(self) -> dict[str, Any]:
        if not self._limits_deliveries:
            return {"x-queue-type": "quorum"}
        return {"x-queue-type": "quorum", "x-delivery-limit": DELIVERY_LIMIT}

    async def _try(self, call: Awaitable[object]) -> None:
        try:
            async with asyncio.timeout(CALL_SECONDS):
                await call
        except BROKER_ERRORS as error:
            self._lose(cause_of(error))
        except asyncio.CancelledError:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            self._lose("the channel closed")

    def _lose(self, cause: str) -> None:
        if not self.lost.done():
            self.lost.set_result(cause)
