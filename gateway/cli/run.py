"""`serve` and `central-bank`."""

import tempfile
import time
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.store.location import store_path
from gateway.terminal.options import (
    CONFIG_FILE,
    Amqp,
    ClockOption,
    Config,
    StoreOption,
    fitting,
    house_store,
    start_time,
)

_YEAR_2020 = 1_577_836_800


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def serve(
    amqp: Amqp,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    clock: ClockOption = None,
    http: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Also serve the console, the API and metrics. A PORT alone is on loopback.",
        ),
    ] = None,
    log_format: Annotated[
        LogFormat,
        typer.Option(
            envvar="SPB_LOG_FORMAT", case_sensitive=False, help="json: one object a line."
        ),
    ] = LogFormat.TEXT,
) -> None:
    """Run the clearing house on RabbitMQ."""
    from gateway.config import load_codec, load_settings
    from gateway.launch.process import broker_url, run_until_signal
    from gateway.security import load_seals
    from gateway.service.supervisor import Supervisor
    from gateway.service.writer import Writer
    from gateway.store.store import Store
    from handlers.book.book import Book
    from handlers.clearing_house import ClearingHouse

    if log_format is LogFormat.JSON:
        from gateway.service.journal_log import log_as_json

        log_as_json()
    start, settings = start_time(clock), load_settings(config)
    codec = load_codec(settings, config)
    ispb, location = settings.house.ispb, house_store(store, settings, config)
    url, seals = broker_url(amqp, location), load_seals(settings, ispb)

    def load(opened: Store) -> ClearingHouse:
        book = Book(opened)
        book.load(opened.live())
        return ClearingHouse(settings, book, codec)

    station = Supervisor(lambda opened: Writer(opened, load, seals), ispb, location, url, start)
    console = None
    if http is not None:
        from gateway.web.server import listen, serving

        console = serving(station, settings, listen(http))
    with fitting(config):
        run_until_signal(station, console)


def central_bank(
    amqp: Amqp,
    config: Config = CONFIG_FILE,
    store: Annotated[
        str | None,
        typer.Option(
            metavar="PATH_OR_URL",
            help="Its own store. Default: central_bank.store, or else a temporary one.",
        ),
    ] = None,
    clock: ClockOption = None,
) -> None:
    """Run the stand-in for Banco Central on RabbitMQ."""
    from gateway.config import load_codec, load_settings
    from gateway.launch.process import broker_url, run_until_signal
    from gateway.security import load_seals
    from gateway.service.supervisor import Supervisor
    from gateway.service.writer import Writer
    from gateway.simulation.central_bank.registry import Registry
    from gateway.simulation.central_bank.stand_in import CentralBank
    from gateway.store.store import Store

    start, settings = start_time(clock), load_settings(config)
    codec = load_codec(settings, config)
    named = settings.central_bank.store if store is None else store
    path = None if named is None else store_path(named)
    ispb = settings.house.central_bank_ispb
    url, seals = broker_url(amqp, path), load_seals(settings, ispb)
    numbering: dict[str, Any] = {}

    def load(opened: Store) -> CentralBank:
        registry = Registry(opened)
        registry.load(opened.live())
        return CentralBank(settings, registry, codec, **numbering)

    with ExitStack() as stack:
        if path is None:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "central-bank.db"
            # The house remembers the numbers of earlier runs, so these start from the time.
            numbering["first_number"] = int(time.time() - _YEAR_2020) * 1_000
            numbering["first_sequence"] = int(time.time() % 86_400 * 100)
        run_until_signal(
            Supervisor(lambda opened: Writer(opened, load, seals), ispb, path, url, start)
        )
