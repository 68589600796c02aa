"""Publishing a batch in one write.

aiormq's own call costs a task and a system call for each message, as much as deciding a trade
does. This fills in the same two tables as that call, so aiormq still matches every confirm and
return. They are not its documented surface, which is why its version is held to one series,
and a test fails when the code that reads them changes. The benchmark `public-calls` shows the gain.
"""

import asyncio
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import aiormq
from aiormq import spec
from aiormq.abc import ChannelFrame
from pamqp.body import ContentBody
from pamqp.frame import marshal
from pamqp.header import ContentHeader

from gateway.broker.topology import exchange_for


class Publication(NamedTuple):
    queue: str
    body: bytes
    message_id: str  # No other unconfirmed message on the channel may have it.
    code: str
    confirmed: asyncio.Future[Any]  # Gets a DeliveryError if the message is refused.


async def publish_burst(channel: aiormq.Channel, batch: Sequence[Publication]) -> None:
    """Persistent and mandatory. If this raises or is cancelled, the channel must not be reused."""
    number, size, frames = channel.number, channel.max_content_size, []
    tags = channel.message_id_delivery_tag
    async with channel.lock:
        for message_id in [key for key, tag in tags.items() if tag not in channel.confirmations]:
            del tags[message_id]
        for queue, body, message_id, code, confirmed in batch:
            channel.delivery_tag += 1
            channel.confirmations[channel.delivery_tag] = confirmed
            tags[message_id] = channel.delivery_tag
            properties = spec.Basic.Properties(
                delivery_mode=2, message_id=message_id, message_type=code
            )
            frames.append(_method(queue, number))
            frames.append(
                marshal(ContentHeader(body_size=len(body), properties=properties), number)
            )
            for start in range(0, len(body), size):
                frames.append(marshal(ContentBody(body[start : start + size]), number))
        await channel.write_queue.put(ChannelFrame(b"".join(frames), should_close=False))


@lru_cache(maxsize=4096)
def _method(queue: str, channel_number: int) -> bytes:
    publish = spec.Basic.Publish(exchange=exchange_for(queue), routing_key=queue, mandatory=True)
    return marshal(publish, channel_number)
