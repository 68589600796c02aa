"""Options that several sub-commands take, and reading their values."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import Unusable

if TYPE_CHECKING:
    from handlers.settings import Settings

CONFIG_FILE = Path("house.toml")

Config = Annotated[
    Path, typer.Option("--config", envvar="SPB_CONFIG", metavar="FILE", help="The configuration.")
]
Amqp = Annotated[
    str,
    typer.Option(
        "--amqp",
        envvar="SPB_AMQP_URL",
        metavar="URL",
        help="The broker, like amqp://guest:guest@localhost/.",
    ),
]
StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="PATH_OR_URL",
        help="The SQLite store. Default: house.store, or else spb-gateway.db in this folder.",
    ),
]
ClockOption = Annotated[
    str | None,
    typer.Option("--clock", metavar="ISO", help="Start the clock at this time, for tests."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def house_store(option: str | None, settings: "Settings") -> Path:
    from gateway.store.database import store_path

    return store_path(option) if option else settings.house.store or Path("spb-gateway.db")


def start_time(option: str | None) -> datetime | None:
    from handlers.values import parse_moment

    try:
        return None if option is None else parse_moment(option)
    except ValueError as error:
        raise Unusable(f"--clock: {error}") from None


def checked(flag: str, kind: Any, text: str) -> Any:
    """An option's value, under the same rules as in the configuration."""
    from pydantic import TypeAdapter, ValidationError

    from handlers.values import explain

    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        raise Unusable(f"{flag}: {explain(error)[0]}") from None


@contextmanager
def fitting(config: Path) -> Iterator[None]:
    """Name the configuration when it does not fit a stored book."""
    from handlers.house import SettingsMismatch

    try:
        yield
    except SettingsMismatch as error:
        raise Unusable(f"{config}: {error}") from None
