"""Making sure that two processes with two stores never share one participant's messages.

An exclusive queue is not enough. In a RabbitMQ 4 cluster it stays locked after its holder's node
has died, and the dead holder is still counted among the consumers. So the lock is a replicated
queue that delivers to a single active consumer, whom the broker replaces when its node goes.
AMQP does not tell a consumer whether it is that one, so it sends the queue a probe and listens.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

import aiormq
from aiormq import exceptions
from aiormq.abc import DeliveredMessage

from gateway.broker.topology import LOCK_ARGUMENTS, exchange_for, lock_queue, presence_queue

OpenChannel = Callable[[], Awaitable[aiormq.Channel]]

_PROBES, _PROBE_SECONDS = 5, 0.2
_UNUSED_MS = 86_400_000  # After which the broker removes the lock of a participant that is gone.


async def take_lock(
    open_channel: OpenChannel, ispb: str, lose: Callable[[str], None], *, queues_are_read: bool
) -> bool:
    """Held until the connection ends or `lose` is called. False if another process holds it."""
    # Releases that had no lock queue hold only this one, and wait only for this one.
    claimed = await _claim(await open_channel(), presence_queue(ispb))
    queue = lock_queue(ispb)
    if not await _exists(await open_channel(), queue):
        if not claimed and queues_are_read:
            return False
        if not await _make(await open_channel(), queue):
            return claimed  # The broker's definitions are from such a release.
    await _bind(await open_channel(), queue)
    return await _is_active_consumer(await open_channel(), queue, lose)


async def _claim(channel: aiormq.Channel, queue: str) -> bool:
    try:
        await channel.queue_declare(queue, exclusive=True)
    except (exceptions.ChannelLockedResource, exceptions.ChannelNotFoundEntity):
        return False
    await channel.close()
    return True


async def _exists(channel: aiormq.Channel, queue: str) -> bool:
    try:
        await channel.queue_declare(queue, passive=True)
    except (exceptions.ChannelNotFoundEntity, exceptions.ChannelAccessRefused):
        return False
    await channel.close()
    return True


async def _make(channel: aiormq.Channel, queue: str) -> bool:
    try:
        arguments = {**LOCK_ARGUMENTS, "x-expires": _UNUSED_MS}
        await channel.queue_declare(queue, durable=True, arguments=arguments)
    except exceptions.ChannelAccessRefused:
        return False
    await channel.close()
    return True


async def _bind(channel: aiormq.Channel, queue: str) -> None:
    """Every time, since a crash may have come after the making. Definitions bring their own."""
    with suppress(exceptions.ChannelAccessRefused):
        await channel.exchange_declare(exchange_for(queue), exchange_type="direct", durable=True)
        await channel.queue_bind(queue, exchange_for(queue), routing_key=queue)
        await channel.close()


async def _is_active_consumer(
    channel: aiormq.Channel, queue: str, lose: Callable[[str], None]
) -> bool:
    heard = asyncio.Event()

    async def on_probe(_: DeliveredMessage) -> None:
        heard.set()  # Anyone's probe will do: only the active consumer is given any.

    channel.on_consumer_cancel_callbacks.add(lambda _: lose(f"{queue} was deleted"))
    await channel.basic_consume(queue, on_probe, no_ack=True, consumer_tag=queue)
    for _ in range(_PROBES):
        await channel.basic_publish(b"", exchange=exchange_for(queue), routing_key=queue)
        with suppress(TimeoutError):
            async with asyncio.timeout(_PROBE_SECONDS):
                return await heard.wait()
    return False
