"""`demo --http`: the console over a simulated day."""

import asyncio
import random
import signal
import socket
import tempfile
from pathlib import Path

from gateway.service.journal_log import log_entries
from gateway.simulation.console_demo import demo_settings, keep_trading, simulated_day
from gateway.simulation.gateway import SimulatedGateway
from gateway.web.server import listen, serving

_SECONDS_BETWEEN_TRADES = 15


def run_console_demo(address: str) -> None:
    """Until it is interrupted."""
    listener = listen(address)
    with (
        tempfile.TemporaryDirectory() as folder,
        simulated_day(demo_settings(), Path(folder, "demo.db")) as day,
    ):
        day.observers.append(log_entries)
        asyncio.run(_run(day, listener))


async def _run(day: SimulatedGateway, listener: socket.socket) -> None:
    stopped, chance, turns = asyncio.Event(), random.Random(1), 0
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    async with serving(day, day.settings, listener, simulated=True):
        while not stopped.is_set():
            await asyncio.sleep(0.5)
            day.run_until(day.clock.now())
            if (turns := turns + 1) % (2 * _SECONDS_BETWEEN_TRADES) == 0:
                keep_trading(day, chance)
