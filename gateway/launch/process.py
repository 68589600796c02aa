"""Running a supervisor as a process, until a signal stops it."""

import asyncio
import gc
import signal
import sys
from contextlib import AbstractAsyncContextManager, nullcontext

from yarl import URL

from gateway.broker.link import parse_url
from gateway.service.supervisor import Supervisor
from gateway.store.location import Location, PostgresDatabase

# The broker frees a frozen gateway's queues after two or three of these.
_PAIR_HEARTBEAT_SECONDS = 2


def broker_url(text: str, location: Location | None) -> URL:
    url = parse_url(text)
    if isinstance(location, PostgresDatabase) and "heartbeat" not in URL(text).query:
        return url.update_query(heartbeat=_PAIR_HEARTBEAT_SECONDS)
    return url


def run_until_signal(
    supervisor: Supervisor, beside: AbstractAsyncContextManager[object] | None = None
) -> None:
    """`beside` is open, on the same event loop, for as long as the supervisor runs."""
    gc.set_threshold(20_000, 20, 1_000)
    # The commit thread needs the interpreter only for moments; it should not queue for them.
    sys.setswitchinterval(0.0005)
    asyncio.run(_run(supervisor, beside or nullcontext()))


async def _run(supervisor: Supervisor, beside: AbstractAsyncContextManager[object]) -> None:
    loop = asyncio.get_running_loop()

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one ends the process, which is safe too.
        if not loop.is_closed():
            loop.call_soon_threadsafe(supervisor.stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    async with beside:
        await supervisor.run()
