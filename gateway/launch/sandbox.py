"""`sandbox` as a process, which runs until a signal stops it."""

import asyncio
import signal
import socket
from contextlib import closing, suppress

from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.service.journal_log import log_entries
from gateway.simulation.sandbox.sandbox import Options, Sandbox
from gateway.web.server import listen, serving
from schemas import Codec


def run_sandbox(settings: Configuration, codec: Codec, options: Options, address: str) -> None:
    with listen(address) as listener:
        asyncio.run(_run(settings, codec, options, listener))


async def _run(
    settings: Configuration, codec: Codec, options: Options, listener: socket.socket
) -> None:
    loop, sandbox = asyncio.get_running_loop(), Sandbox(settings, codec, options)
    sandbox.observers.append(log_entries)
    with closing(sandbox.folder):
        async with serving(sandbox, sandbox.settings, listener, simulated=True):
            running = asyncio.create_task(sandbox.run())

            def stop(number: int, _: object) -> None:
                signal.signal(number, signal.SIG_DFL)  # A second one ends the process at once.
                if not loop.is_closed():
                    loop.call_soon_threadsafe(running.cancel)

            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, stop)
            try:
                with suppress(asyncio.CancelledError):
                    await running
            except* Unusable as errors:
                raise errors.exceptions[0] from None
