"""The baseline: a bare, batched aio-pika relay. It reads nothing, decides nothing, stores nothing.

For each message it publishes, with confirms, the replies that the gateway would, then acknowledges.
"""

import asyncio
import pickle
import sys
from pathlib import Path

import aio_pika

BATCH, PREFETCH = 500, 1_000  # The gateway's own.


async def relay(url, inbound, replies):
    connection = await aio_pika.connect(url)
    channel = await connection.channel(on_return_raises=True)
    await channel.set_qos(prefetch_count=PREFETCH)
    inbox = asyncio.Queue()
    await (await channel.get_queue(inbound)).consume(inbox.put)
    while True:
        batch = [await inbox.get()]
        while len(batch) < BATCH and not inbox.empty():
            batch.append(inbox.get_nowait())
        await asyncio.gather(
            *(
                channel.default_exchange.publish(aio_pika.Message(body, delivery_mode=2), queue)
                for message in batch
                for queue, body in replies.get(message.message_id, ())
            )
        )
        await batch[-1].ack(multiple=True)


if __name__ == "__main__":
    asyncio.run(relay(sys.argv[1], sys.argv[2], pickle.loads(Path(sys.argv[3]).read_bytes())))
