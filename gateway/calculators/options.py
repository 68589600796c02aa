"""Options that several calculators take, and reading their values."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import Unusable
from gateway.terminal.options import checked

if TYPE_CHECKING:
    from risk.b3.days import IsOpen

Day = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="Default: today, in Brasília.")
]
InUse = Annotated[
    bool, typer.Option("--in-use", help="A default is drawing on the safeguards today.")
]
Holidays = Annotated[
    list[str] | None,
    typer.Option("--holiday", metavar="DATE", help="A further day on which B3 is closed."),
]


def day_option(flag: str, text: str) -> date:
    with suppress(ValueError):
        if 1990 <= (day := date.fromisoformat(text.strip())).year <= 2099:
            return day
    raise Unusable(f"{flag}: {text[:40]!r} is not a date from 1990 to 2099, like 2026-10-20")


def today_option(text: str | None) -> date:
    from handlers.values import brasilia_time

    return brasilia_time(datetime.now(UTC)).date() if text is None else day_option("--date", text)


def time_option(flag: str, text: str) -> time:
    from gateway.calculators.b3.tables import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise Unusable(f"{flag}: {error}") from None


def money_option(flag: str, text: str) -> Decimal:
    from handlers.values import Money

    amount: Decimal = checked(flag, Money, text)
    return abs(amount)


def number_option(flag: str, text: str, *, count: bool = False) -> Decimal:
    """Zero or more. As in a file, 1.234 is a price or a rate, but is in doubt as a `count`."""
    from handlers.values import parse_number

    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text := text.strip()) and (count or "," in text):
        whole = re.sub("[.,]", "", text)
        raise Unusable(f"{flag}: {text} is ambiguous; write {whole}, or {text}0 for the fraction")
    try:
        number = parse_number(text)
    except ValueError as error:
        raise Unusable(f"{flag}: {error}") from None
    if number < 0:
        raise Unusable(f"{flag}: must be zero or more, not {text}")
    return abs(number)


def fraction_option(flag: str, text: str, kind: Any = None) -> Decimal:
    """0.10 or 10%, within the range of `kind`: by default, from 0 to 1."""
    from handlers.values import Fraction

    if (text := text.strip()).endswith("%"):
        text = f"{number_option(flag, text[:-1]).scaleb(-2):f}"
    fraction: Decimal = checked(flag, kind or Fraction, text)
    return fraction


def b3_days(extra: Iterable[str] | None) -> "IsOpen":
    """The exchange's calendar, which unlike the banks' closes on the eves of the year's end."""
    import holidays

    closed = holidays.financial_holidays("BVMF")
    added = {day_option("--holiday", text) for text in extra or ()}
    return lambda day: day.weekday() < 5 and day not in closed and day not in added
