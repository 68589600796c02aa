"""Amounts and dates as they are written in Brazil."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from gateway.wording import translated
from gateway.wording.styles import BRAZILIAN
from risk.money import CENTAVO, EXACT

_SWAP = str.maketrans(",.", ".,")
_SYMBOLS = {"BRL": "R$", "USD": "US$"}
_BRAZILIAN_DATE = re.compile(r"(\d{1,2})/(\d{1,2})/(\d{4}|\d{2})")


def amount(value: str | Decimal) -> str:
    """1.234.567,89. Only a figure in a working has fractions of a centavo."""
    return f"{Decimal(value).quantize(CENTAVO, ROUND_HALF_UP, EXACT):z,f}".translate(_SWAP)


def money(value: str | Decimal, currency: str = "BRL") -> str:
    text = amount(value)
    return f"{'-' * text.startswith('-')}{_SYMBOLS[currency]}\xa0{text.lstrip('-')}"


def rate(value: str) -> str:
    whole, _, fraction = f"{Decimal(value):f}".partition(".")
    return f"{whole},{fraction.rstrip('0').ljust(4, '0')}"


def count(value: int) -> str:
    return f"{value:,}".translate(_SWAP)


def percent(fraction: str | float, places: int = 0) -> str:
    return f"{Decimal(fraction):z,.{places}%}".translate(_SWAP)


def day(iso: str) -> str:
    return f"{iso[8:10]}/{iso[5:7]}/{iso[:4]}"


def moment(iso: str) -> str:
    return f"{day(iso)} {iso[11:19]}"


def prose(text: str) -> str:
    """What the house said, in the reader's language, with figures and dates as in Brazil."""
    return translated(text, BRAZILIAN)


def read_day(text: str) -> date:
    """22/10/2026 or 22/10/26, day first as the console writes it, or ISO 8601."""
    if parts := _BRAZILIAN_DATE.fullmatch(text.strip()):
        return date(int(f"20{parts[3]}"[-4:]), int(parts[2]), int(parts[1]))
    return date.fromisoformat(text.strip())


def share(part: str | Decimal, whole: str | Decimal) -> float:
    """For drawing. Something out of nothing is all of it."""
    return abs(float(part) / float(whole)) if float(whole) else float(bool(float(part)))
