"""`serve` and `central-bank` as processes, which run until a signal stops them."""

import asyncio
import gc
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, ExitStack, nullcontext
from datetime import datetime
from pathlib import Path

from yarl import URL

from gateway.books.pack import PackWriter
from gateway.broker.urls import TAKE_OVER_HEARTBEAT_SECONDS, parse_url
from gateway.config.model import Configuration
from gateway.launch.configuration import ConfigurationFile
from gateway.security import load_seals
from gateway.service.clock_watch import ClockWatch
from gateway.service.supervisor import Guard, Supervisor
from gateway.service.writer import Writer
from gateway.store.location import Location, PostgresDatabase
from gateway.store.store import Store
from schemas import Codec

_YEAR_2020 = 1_577_836_800


def broker_url(given: str | Sequence[str], location: Location) -> URL:
    # The broker frees a frozen gateway's queues for its standby after two or three heartbeats.
    paired = isinstance(location, PostgresDatabase)
    return parse_url(given, TAKE_OVER_HEARTBEAT_SECONDS if paired else None)


def run_house(
    settings: Configuration,
    codec: Codec,
    location: Location,
    amqp: str | Sequence[str],
    start: datetime | None,
    http: str | None,
    guard: Guard | None = None,
    config: Path | None = None,
) -> None:
    """`config` is the file that `settings` came from, which a reload reads again."""
    url, file = broker_url(amqp, location), ConfigurationFile(settings, codec, config)
    supervisor, console = (
        Supervisor(file.writer, settings.house.ispb, location, url, start, guard),
        None,
    )
    file.serve_with(supervisor)
    watch = ClockWatch(settings.house.central_bank_ispb, "Banco Central")
    supervisor.observers.append(watch.observe)
    supervisor.observers.append(PackWriter(location, lambda: file.settings).observe)
    if http is not None:
        from gateway.web.server import listen, serving  # FastAPI is slow to import.

        console = serving(supervisor, settings, listen(http), reloads=file.listeners)
    _run_until_signal(supervisor, console, file)


def run_central_bank(
    settings: Configuration,
    codec: Codec,
    location: Location | None,
    amqp: str | Sequence[str],
    start: datetime | None,
) -> None:
    """With no `location`, its store is a temporary one."""
    from gateway.simulation.central_bank.registry import Registry
    from gateway.simulation.central_bank.stand_in import CentralBank

    numbering: dict[str, int] = {}

    def load(store: Store) -> CentralBank:
        registry = Registry(store)
        registry.load(store.live())
        return CentralBank(settings, registry, codec, **numbering)

    with ExitStack() as stack:
        if location is None:
            location = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "central-bank.db"
            # The house remembers the numbers of earlier runs, so these start from the time.
            numbering["first_number"] = int(time.time() - _YEAR_2020) * 1_000
            numbering["first_sequence"] = int(time.time() % 86_400 * 100)
        ispb = settings.house.central_bank_ispb
        url, seals = broker_url(amqp, location), load_seals(settings, ispb)
        supervisor = Supervisor(lambda x: Writer(x, load, seals), ispb, location, url, start)
        supervisor.observers.append(ClockWatch(settings.house.ispb, "the house").observe)
        _run_until_signal(supervisor)


def _run_until_signal(
    supervisor: Supervisor,
    beside: AbstractAsyncContextManager[object] | None = None,
    file: ConfigurationFile | None = None,
) -> None:
    """`beside` is open, on the same event loop, for as long as the supervisor runs."""
    gc.set_threshold(20_000, 20, 1_000)
    # The commit thread needs the interpreter only for moments; it should not queue for them.
    sys.setswitchinterval(0.0005)
    asyncio.run(_run(supervisor, beside or nullcontext(), file))


async def _run(
    supervisor: Supervisor,
    beside: AbstractAsyncContextManager[object],
    file: ConfigurationFile | None,
) -> None:
    loop = asyncio.get_running_loop()

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # A second one ends the process, which is safe too.
        if not loop.is_closed():
            loop.call_soon_threadsafe(supervisor.stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    reloads: list[asyncio.Task[None]] = []  # The loop alone would let them be collected.
    if file and hasattr(signal, "SIGHUP"):
        loop.add_signal_handler(
            signal.SIGHUP, lambda: reloads.append(loop.create_task(file.reload(supervisor)))
        )
    async with beside:
        await supervisor.run()
