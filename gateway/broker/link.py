"""One connection to the broker, used until anything at all goes wrong with it.

aio-pika's robust connection can come back without its consumers, and says nothing when a queue
is deleted under one. So a link never mends itself: its owner drops it and opens another.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, cast

import aio_pika
import aiormq
from aio_pika.abc import AbstractConnection
from aiormq import exceptions, spec
from aiormq.abc import DeliveredMessage
from yarl import URL

from gateway.broker.burst import Publication, publish_burst
from gateway.broker.properties import tolerate_odd_properties
from gateway.broker.topology import OUR_PREFIXES, exchange_of
from gateway.errors import Unusable
from handlers.node.queues import sender_of

CALL_SECONDS = 20.0
HEARTBEAT_SECONDS = 10
PREFETCH = 1_000  # Two batches: one arrives while the other is committed.

# What aio-pika raises when a connection or a channel is gone. TimeoutError is an OSError.
BROKER_ERRORS = (exceptions.AMQPError, exceptions.ChannelInvalidStateError, OSError, EOFError)

log = logging.getLogger(__name__)


class LinkLost(ConnectionError):
    pass


class VirtualHostRefused(ConnectionError):
    pass


class Delivery(NamedTuple):
    queue: str
    body: bytes
    message_id: str | None
    reply_to: str | None
    correlation_id: str | None
    redelivered: bool
    tag: int
    link: "Link"


def parse_url(text: str) -> URL:
    try:
        url = URL(text)
        usable = url.scheme in ("amqp", "amqps") and url.host and url.port != 0
    except ValueError:
        usable = False
    if not usable:
        # The text may hold a password, so it is not repeated.
        raise Unusable("--amqp: expected a URL like amqp://guest:guest@localhost:5672/")
    return url if "heartbeat" in url.query else url.update_query(heartbeat=HEARTBEAT_SECONDS)


def address(url: URL) -> str:
    """The URL without its credentials."""
    return str(url.with_user(None).with_query(None))


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "the broker did not answer in time"
    return str(error) or type(error).__name__


@asynccontextmanager
async def open_link(url: URL, name: str) -> AsyncIterator["Link"]:
    tolerate_odd_properties()
    try:
        connection = await aio_pika.connect(
            url, timeout=CALL_SECONDS, client_properties={"connection_name": name}
        )
    except exceptions.InvalidFrameError as error:
        if "Connection.OpenOk" not in str(error):
            raise
        # aiormq drops the broker's own reason.
        raise VirtualHostRefused(
            "the virtual host is missing, down or closed to this user"
        ) from None
    try:
        link = Link(connection)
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


class Link:
    _reading: aiormq.Channel
    _writing: aiormq.Channel

    def __init__(self, connection: AbstractConnection) -> None:
        self._connection = connection
        self._exchanges: set[str] = set()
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

        A queue that someone else made is used as it is.
        """
        channel = await self._channel(publisher_confirms=False)
        depths = {}
        for queue in queues:
            async with _in_time(f"declaring {queue}"):
                try:
                    found = await channel.queue_declare(
                        queue, durable=True, arguments=self._arguments()
                    )
                except exceptions.ChannelPreconditionFailed as error:
                    log.warning("%s exists with other settings, which stay: %s", queue, error)
                    channel = await self._channel(publisher_confirms=False)
                    found = await channel.queue_declare(queue, passive=True)
                depths[queue] = found.message_count or 0
                if queue.startswith("QL."):
                    await self._bind(channel, queue)
        async with asyncio.timeout(CALL_SECONDS):
            await channel.close()
        return depths

    async def claim(self, queue: str) -> str:
        """Hold a queue for as long as this link lives. With no name, the broker picks one."""
        async with asyncio.timeout(CALL_SECONDS):
            return (await self._reading.queue_declare(queue, exclusive=True)).queue or queue

    async def consumer_count(self, queue: str) -> int:
        async with asyncio.timeout(CALL_SECONDS):
            channel = await self._channel(publisher_confirms=False)
            try:
                found = await channel.queue_declare(queue, passive=True)
            except exceptions.ChannelNotFoundEntity:
                return 0
            await channel.close()
            return found.consumer_count or 0

    async def consume(self, queue: str, take: Callable[[Delivery], None]) -> None:
        async def on_message(message: DeliveredMessage) -> None:
            if self.lost.done():
                return  # It cannot be acknowledged, so it will come again.
            properties = message.header.properties
            take(
                Delivery(
                    queue,
                    message.body,
                    properties.message_id,
                    properties.reply_to,
                    properties.correlation_id,
                    bool(message.redelivered),
                    message.delivery_tag or 0,
                    self,
                )
            )

        async with _in_time(f"consuming from {queue}"):
            await self._reading.basic_consume(queue, on_message, consumer_tag=queue)

    async def acknowledge(self, tag: int) -> None:
        """Acknowledge every delivery up to `tag`. On a dead link they will come again instead."""
        await self._try(self._reading.basic_ack(tag, multiple=True, wait=False))

    async def answer(self, request: Delivery, body: bytes) -> None:
        """Reply to a caller, who may have gone."""
        correlation_id = request.correlation_id or request.message_id or ""
        # What was not text grew when it was read, and may no longer fit in a frame.
        if (
            request.reply_to
            and not request.reply_to.startswith(OUR_PREFIXES)
            and max(len(request.reply_to.encode()), len(correlation_id.encode())) < 256
        ):
            properties = spec.Basic.Properties(
                content_type="application/json", correlation_id=correlation_id
            )
            await self._try(
                self._reading.basic_publish(
                    body, routing_key=request.reply_to, properties=properties, wait=False
                )
            )

    async def publish(self, queue: str, body: bytes, message_id: str, **properties: Any) -> None:
        """Returns once the message is safe in its queue. Raises DeliveryError if it is refused."""
        await self._writing.basic_publish(
            body,
            exchange=exchange_of(sender_of(queue)) if queue.startswith("QL.") else "",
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

    async def _bind(self, channel: aiormq.Channel, queue: str) -> None:
        exchange = exchange_of(sender_of(queue))
        if exchange not in self._exchanges:
            await channel.exchange_declare(exchange, exchange_type="direct", durable=True)
            self._exchanges.add(exchange)
        await channel.queue_bind(queue, exchange, routing_key=queue)

    def _arguments(self) -> dict[str, Any]:
        version = str(self._reading.connection.server_properties.get("version", ""))
        if version.startswith("3."):
            return {"x-queue-type": "quorum"}
        # From 4.0 a quorum queue drops a message after 20 deliveries, unless told otherwise.
        return {"x-queue-type": "quorum", "x-delivery-limit": 2**31 - 1}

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
