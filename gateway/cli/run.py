"""`serve` and `central-bank`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.store.location import store_path
from gateway.terminal.options import (
    CONFIG_FILE,
    Amqp,
    ClockOption,
    Config,
    StoreOption,
    checked,
    fitting,
    house_store,
    start_time,
)

WitnessOption = Annotated[
    Path | None,
    typer.Option(
        envvar="SPB_WITNESS",
        metavar="FILE",
        help="Where to note which store was last used. Default: beside --config.",
    ),
]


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
    accept_store: Annotated[
        bool,
        typer.Option(
            "--accept-store",
            help="Start on a store that is not the last one used, or is behind. Money is held.",
        ),
    ] = False,
    confirm_clock: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Today's date, if the host's clock is in doubt."),
    ] = None,
    witness: WitnessOption = None,
) -> None:
    """Run the clearing house on RabbitMQ."""
    from gateway.config import load_codec, load_settings
    from gateway.launch.process import run_house
    from gateway.recovery.guard import Assurances, HouseGuard
    from gateway.recovery.witness import Witness, witness_path
    from handlers.commands import Day

    if log_format is LogFormat.JSON:
        from gateway.service.journal_log import log_as_json

        log_as_json()
    start, settings = start_time(clock), load_settings(config)
    codec = load_codec(settings, config)
    today = None if confirm_clock is None else checked("--confirm-clock", Day, confirm_clock)
    guard = HouseGuard(
        Witness(witness or witness_path(config), settings.house.ispb),
        Assurances(start is not None, accept_store, today),
    )
    with fitting(config):
        location = house_store(store, settings, config)
        run_house(settings, codec, location, amqp, start, http, guard, config)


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
    from gateway.launch.process import run_central_bank

    start, settings = start_time(clock), load_settings(config)
    codec = load_codec(settings, config)
    named = settings.central_bank.store if store is None else store
    run_central_bank(settings, codec, None if named is None else store_path(named), amqp, start)
