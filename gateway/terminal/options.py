"""Options that several sub-commands take, and reading their values."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import Unusable
from gateway.store.location import Location, store_path

if TYPE_CHECKING:
    from gateway.config.model import Configuration
    from gateway.store.store import Store

CONFIG_FILE = Path("house.toml")
_STORE_FILE = Path("spb-gateway.db")

Config = Annotated[
    Path, typer.Option("--config", envvar="SPB_CONFIG", metavar="FILE", help="The configuration.")
]


def _language(given: str) -> str:
    tags = {"en": "en", "pt": "pt-BR", "pt-br": "pt-BR"}
    if tag := tags.get(given.lower().replace("_", "-")):
        return tag
    raise Unusable(f"--lang: it must be en or pt-BR, not {given}")


Lang = Annotated[
    str,
    typer.Option("--lang", metavar="en|pt-BR", callback=_language, help="The HTML's language."),
]


def in_language(lang: str) -> AbstractContextManager[None]:
    from gateway.wording.language import Language, speaking

    return speaking(Language(lang))


def brokers_in_environment() -> list[str]:
    variable = os.environ.get("SPB_AMQP_URL", "").strip()
    return re.split(r"[\s,]+(?=amqps?://)", variable) if variable else []


def _broker_urls(given: list[str] | None) -> list[str] | None:
    """typer splits a variable at every space, even one in the path of a certificate."""
    from_variable = given and list(given) == os.environ.get("SPB_AMQP_URL", "").split()
    return brokers_in_environment() if from_variable else given


_AMQP = typer.Option(
    "--amqp",
    envvar="SPB_AMQP_URL",
    metavar="URL",
    callback=_broker_urls,
    help="The broker, like amqp://guest:guest@localhost/. Repeat it for each node of a cluster.",
)
Amqp = Annotated[list[str], _AMQP]
OptionalAmqp = Annotated[list[str] | None, _AMQP]
StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="PATH_OR_URL",
        help="An SQLite file or a postgresql:// URL. "
        "Default: house.store, or else spb-gateway.db beside --config.",
    ),
]
ClockOption = Annotated[
    str | None,
    typer.Option("--clock", metavar="ISO", help="Start the clock at this time, for tests."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def house_store(option: str | None, settings: "Configuration", config: Path) -> Location:
    if option is not None:
        return store_path(option)
    if settings.house.store:
        return store_path(settings.house.store)
    # Beside the configuration, so that a start from another folder does not begin a new house.
    folder = config.parent
    writable = config.is_file() and os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222
    return folder / _STORE_FILE if writable or (folder / _STORE_FILE).exists() else _STORE_FILE


@contextmanager
def stored_house(config: Path, store: str | None) -> Iterator[tuple["Configuration", "Store"]]:
    """The settings and their store, opened for reading."""
    from gateway.config import load_settings
    from gateway.store.store import open_store

    settings = load_settings(config)
    path = house_store(store, settings, config)
    with open_store(path, settings.house.ispb, writer=False) as opened, fitting(config):
        yield settings, opened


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
