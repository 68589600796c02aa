"""Options of the calculators for safeguards, defaults and collateral."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.calculator import write_samples
from gateway.cli.options import checked
from gateway.errors import Unusable

if TYPE_CHECKING:
    from risk.b3.days import IsOpen

Folder = Annotated[Path, typer.Argument(metavar="DIR")]
Holidays = Annotated[
    list[str] | None,
    typer.Option("--holiday", metavar="DATE", help="A further day on which B3 is closed."),
]


def day_option(flag: str, text: str) -> date:
    with suppress(ValueError):
        if 1990 <= (day := date.fromisoformat(text.strip())).year <= 2099:
            return day
    raise Unusable(f"{flag}: {text[:40]!r} is not a date from 1990 to 2099, like 2026-10-20")


def time_option(flag: str, text: str) -> time:
    from gateway.b3.tables import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise Unusable(f"{flag}: {error}") from None


def money_option(flag: str, text: str) -> Decimal:
    from handlers.values import Money

    amount: Decimal = checked(flag, Money, text)
    return abs(amount)


def number_option(flag: str, text: str) -> Decimal:
    """Zero or more, with any number of decimals."""
    from handlers.values import parse_number

    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text := text.strip()):
        whole = re.sub("[.,]", "", text)
        raise Unusable(f"{flag}: {text} is ambiguous; write {whole}, or {text}0 for the fraction")
    try:
        number = parse_number(text)
    except ValueError as error:
        raise Unusable(f"{flag}: {error}") from None
    if number < 0:
        raise Unusable(f"{flag}: must be zero or more, not {text}")
    return abs(number)


def b3_days(extra: Iterable[str] | None) -> "IsOpen":
    """The exchange's calendar, which unlike the banks' closes on the eves of the year's end."""
    import holidays

    closed = holidays.financial_holidays("BVMF")
    added = {day_option("--holiday", text) for text in extra or ()}
    return lambda day: day.weekday() < 5 and day not in closed and day not in added


def write_folder(folder: Path, tables: Mapping[str, str]) -> None:
    write_samples({folder / f"{stem}.csv": text for stem, text in tables.items()})
