"""Running a node as a process, until a signal stops it."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from yarl import URL

from gateway.broker.topology import topology
from gateway.service.clock import Clock
from gateway.service.service import Service
from gateway.service.writer import Writer
from gateway.store.location import Location
from gateway.store.store import Store, open_store
from handlers.clearing_house import ClearingHouse
from handlers.node.node import Node

log = logging.getLogger(__name__)


def run_node(
    load: Callable[[Store], Node[Any]], ispb: str, path: Location, url: URL, start: datetime | None
) -> None:
    with open_store(path, ispb, writer=True) as store:
        if store.owner:
            log.info("opened the store %s", path)
        else:
            log.warning("%s is a new store: it knows no earlier trade or NUOp", path)
        writer = Writer(store, load)
        # The book is large and has no cycles, so frequent collections only add pauses.
        gc.freeze()
        gc.set_threshold(20_000, 20, 1_000)
        # The commit thread needs the interpreter only for moments; it should not queue for them.
        sys.setswitchinterval(0.0005)
        asyncio.run(_serve(writer, url, _clock(writer.node.now, start)))


def _clock(stored: datetime, start: datetime | None) -> Clock:
    clock = Clock(start and max(start, stored))
    if clock.now() + timedelta(seconds=1) < stored:
        log.warning("the store's time, %s, is ahead of the clock; it waits for it", stored)
    return clock


async def _serve(writer: Writer, url: URL, clock: Clock) -> None:
    commands = isinstance(writer.node, ClearingHouse)
    queues = topology(writer.node.ispb, writer.node.peers, commands=commands)
    service, loop = Service(writer, queues, url, clock), asyncio.get_running_loop()

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one ends the process, which is safe too.
        if not loop.is_closed():
            loop.call_soon_threadsafe(service.stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    await service.run()
