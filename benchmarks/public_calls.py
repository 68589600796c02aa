"""`spb-gateway`, publishing through aiormq's public call instead of `gateway.broker.burst`."""

import asyncio
from functools import partial

from aiormq import spec

from gateway.broker import link
from gateway.broker.topology import exchange_for
from gateway.cli import main


async def _publish_each(channel, batch):
    for queue, body, message_id, code, confirmed in batch:
        properties = spec.Basic.Properties(
            delivery_mode=2, message_id=message_id, message_type=code
        )
        route = {"exchange": exchange_for(queue), "routing_key": queue, "mandatory": True}
        call = channel.basic_publish(body, **route, properties=properties, wait=False)
        asyncio.create_task(call).add_done_callback(partial(_pass_on, confirmed))


def _pass_on(confirmed, task):
    if task.cancelled() or confirmed.done():
        confirmed.cancel()
    elif error := task.exception():
        confirmed.set_exception(error)
    else:
        confirmed.set_result(None)


if __name__ == "__main__":
    link.publish_burst = _publish_each
    main()
