"""How a phrase's values are written: each format's function, in English and as in Brazil."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from gateway.wording.language import Language, current, term
from risk.money import grouped

Style = Mapping[str, Callable[[str], str]]

_SWAP = str.maketrans(",.", ".,")

_NUMBERS: Style = {
    "amount": lambda value: grouped(Decimal(value)),
    "brl": lambda value: f"R$ {grouped(Decimal(value))}",
    "usd": lambda value: f"US$ {grouped(Decimal(value))}",
    "rate": str,
    "count": lambda value: f"{int(value):,}",
    "percent": lambda value: f"{Decimal(value):%}",
    "share": lambda value: f"{Decimal(value):.2%}",
}

ENGLISH: Style = {
    **_NUMBERS,
    "date": lambda iso: iso[:10],
    "time": lambda iso: iso[11:16],
    "seconds": lambda iso: iso[11:19],
    "minute": lambda iso: f"{iso[:10]} {iso[11:16]}",
    "moment": lambda iso: f"{iso[:10]} {iso[11:19]}",
    "term": str,  # A status, a stage or the like, by its name in JSON.
    "words": lambda value: value.replace("_", " "),
}


def _brazilian(write: Callable[[str], str]) -> Callable[[str], str]:
    return lambda value: write(value).translate(_SWAP).replace(" ", "\xa0")


def _day_first(iso: str) -> str:
    return f"{iso[8:10]}/{iso[5:7]}/{iso[:4]}"


BRAZILIAN: Style = {
    **ENGLISH,
    **{name: _brazilian(write) for name, write in _NUMBERS.items()},
    "date": _day_first,
    "minute": lambda iso: f"{_day_first(iso)} {iso[11:16]}",
    "moment": lambda iso: f"{_day_first(iso)} {iso[11:19]}",
}

PORTUGUESE: Style = {**BRAZILIAN, "term": term, "words": term}


def current_style() -> Style:
    return ENGLISH if current() is Language.ENGLISH else PORTUGUESE
