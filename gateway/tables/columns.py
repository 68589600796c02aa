"""What a column holds. A column with a `default` may be left out, and its cells left empty."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum
from typing import Any

from gateway.tables.sources import NATIVE
from gateway.tables.spelling import Spelling, shown
from gateway.tables.vocabulary import KEYWORDS
from gateway.tables.vocabulary import folded as folded
from risk.money import EXACT

REQUIRED: Any = object()
MAX_TEXT_LENGTH = 500
_LARGEST_BARE_FRACTION = 3  # Above it, a lost per cent sign is far likelier than such a share.

_SPREADSHEET_ERRORS = {"#N/A", "#N/D", "#REF!", "#VALUE!", "#VALOR!", "#DIV/0!", "#NAME?", "#NOME?"}
# Turns every digit to 0, a comma to a point, and whatever a plain number lacks to ?.
_PLAIN = dict(zip(b"0123456789.,-\n", b"0000000000..-\n", strict=True))
_SHAPE = bytes(_PLAIN.get(byte, ord("?")) for byte in range(256))

Bound = int | Decimal | None


@dataclass(frozen=True)
class Column:
    name: str
    parse: Callable[[str, Spelling], Any]
    default: Any = REQUIRED
    family: str = "text"
    # Reads many cells at once if all are plain, or else gives None or raises ValueError.
    quick: Callable[[Sequence[str], Spelling], list[Any] | None] | None = None
    aliases: tuple[str, ...] = ()
    needs_heading: bool = False
    is_fraction: bool = False
    side: "Column | None" = None

    def also(self, *headings: str) -> "Column":
        """The same column under other headings too."""
        return replace(self, aliases=self.aliases + headings)

    def headed(self) -> "Column":
        """Its cells may be empty, but the column must be there."""
        return replace(self, needs_heading=True)

    def sided(self, **further: int) -> "Column":
        """A signed quantity, whose sign may stand in a column `side`: as these words, or others."""
        signs = {"long": 1, "short": -1, "buy": 1, "sell": -1, **further}
        return replace(self, side=choice("side", signs, default=None))

    @property
    def required(self) -> bool:
        return self.needs_heading or self.default is REQUIRED


def text(name: str, *, default: Any = REQUIRED) -> Column:
    def parse(cell: str, _: Spelling) -> str:
        if len(cell) > MAX_TEXT_LENGTH:
            raise ValueError(f"longer than the limit of {MAX_TEXT_LENGTH} characters")
        if cell in _SPREADSHEET_ERRORS:
            raise ValueError(f"holds the spreadsheet error {cell}")
        return unicodedata.normalize("NFC", cell.removeprefix(NATIVE).replace("\xa0", " "))

    def quick(cells: Sequence[str], _: Spelling) -> list[Any] | None:
        values, joined = list(map(str.strip, cells)), "\n".join(cells)
        if any(odd in joined for odd in ("#", "\xa0", NATIVE)) or not unicodedata.is_normalized(
            "NFC", joined
        ):
            return None
        if len(max(values, key=len)) > MAX_TEXT_LENGTH:
            return None
        if default == "" or all(values):
            return values
        return None if default is REQUIRED else [value or default for value in values]

    return Column(name, parse, default, quick=quick)


def party(name: str, *, default: Any = REQUIRED) -> Column:
    """Text by which rows are gathered. Two spellings that look like one name bring a warning."""
    return replace(text(name, default=default), family="party")


def choice(
    name: str, among: type[Enum] | Mapping[str, Any] | Iterable[str], *, default: Any = REQUIRED
) -> Column:
    """One of some words, a member of an enum (by its value), or a mapping's value (by its key)."""
    options: dict[str, Any]
    if isinstance(among, type):
        options = {str(member.value): member for member in among}
    else:
        options = dict(among) if isinstance(among, Mapping) else {word: word for word in among}
    lookup = {other: v for word, v in options.items() for other in KEYWORDS.get(word, ())}
    lookup |= {folded(word): value for word, value in options.items()}

    def parse(cell: str, _: Spelling) -> Any:
        if cell in options:
            return options[cell]
        if folded(cell) not in lookup or cell.removeprefix(NATIVE).startswith("-"):
            raise ValueError(f"{shown(cell)} is not one of {', '.join(options)}")
        return lookup[folded(cell)]

    return Column(name, parse, default)


def boolean(name: str, *, default: Any = REQUIRED) -> Column:
    yes = dict.fromkeys(("yes", "y", "true", "sim", "s", "verdadeiro", "1"), True)
    no = dict.fromkeys(("no", "n", "false", "não", "falso", "0"), False)
    return choice(name, yes | no, default=default)


def day(name: str, *, default: Any = REQUIRED) -> Column:
    return Column(name, lambda cell, spelling: spelling.date(cell), default, "date")


def number(
    name: str, *, default: Any = REQUIRED, minimum: Bound = None, maximum: Bound = None
) -> Column:
    """A Decimal, such as a price or a rate."""
    return _numeric(name, Decimal, default, minimum, maximum)


def money(
    name: str, *, default: Any = REQUIRED, minimum: Bound = None, maximum: Bound = None
) -> Column:
    """A Decimal amount or quantity, for which 500.000 is never taken to mean 500."""
    return _numeric(name, Decimal, default, minimum, maximum, coarse=True)


def integer(
    name: str, *, default: Any = REQUIRED, minimum: Bound = None, maximum: Bound = None
) -> Column:
    return _numeric(name, int, default, minimum, maximum, coarse=True)


def real(
    name: str, *, default: Any = REQUIRED, minimum: Bound = None, maximum: Bound = None
) -> Column:
    """A finite float, for scenario grids."""
    return _numeric(name, float, default, minimum, maximum)


def fraction(
    name: str, *, default: Any = REQUIRED, minimum: Bound = 0, maximum: Bound = 1
) -> Column:
    """A Decimal written as 0.35 or 35%."""

    def parse(cell: str, spelling: Spelling) -> Decimal:
        value = _decimal(spelling.number(cell.removesuffix("%").rstrip()))
        value = value.scaleb(-2, EXACT) if cell.endswith("%") else value
        _check_range(value, minimum, maximum, " (write 0.35 or 35%)")
        if abs(value) > 1 and not cell.endswith("%"):
            doubt = f"{shown(cell)} is {value.scaleb(2):f}%; write that, or {value}%"
            if abs(value) > _LARGEST_BARE_FRACTION:
                raise ValueError(doubt)
            spelling.warn(f"column {name}", doubt)
        return value

    return Column(name, parse, default, "number", is_fraction=True)


def _decimal(plain: str) -> Decimal:
    value = Decimal(plain)
    if not value.is_finite() or not -40 < value.adjusted() < 18:
        raise ValueError(f"{plain} is out of range")
    return value


def _check_range(value: Any, minimum: Bound, maximum: Bound, hint: str = "") -> None:
    if minimum is not None and value < minimum:
        raise ValueError(f"must be {minimum} or more, not {value}{hint}")
    if maximum is not None and value > maximum:
        raise ValueError(f"must be {maximum} or less, not {value}{hint}")


def _numeric(
    name: str, kind: type, default: Any, minimum: Bound, maximum: Bound, *, coarse: bool = False
) -> Column:
    def parse(cell: str, spelling: Spelling) -> Any:
        if "usd" in name.split("_"):
            cell = cell.replace("US$", "R$", 1)  # Its own sign, wherever that of reais may stand.
        # The accounting format's zero. Where an empty cell is not zero, a dash could be either.
        dash = cell in ("-", "\u2013") and coarse and (default is REQUIRED or default == 0)
        plain = "0" if dash else spelling.number(cell, coarse=coarse)
        value = float(plain) if kind is float else _decimal(plain)
        if not math.fabs(value) < 1e18:
            raise ValueError(f"{plain} is out of range")
        if kind is int and value != int(value):
            raise ValueError(f"{shown(cell)} is not a whole number")
        _check_range(value, minimum, maximum)
        return kind(value)

    def quick(cells: Sequence[str], spelling: Spelling) -> list[Any] | None:
        joined = "\n".join(cells)
        shape = joined.encode().translate(_SHAPE)
        if b"?" in shape or b"0" * 25 in shape:
            return None
        mark = spelling.plain_mark(joined)
        if mark is None or (coarse and b".000\n" in shape + b"\n"):
            return None
        if mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        given = list(map(kind, filter(None, cells)))
        in_range = maximum is None and not minimum and b"-" not in shape and b"0" * 19 not in shape
        for extreme in (min(given), max(given)) if given and not in_range else ():
            _check_range(extreme, minimum, maximum)
            _check_range(extreme, 1 - 10**18, 10**18 - 1)
        if len(given) == len(cells):
            return given
        values = iter(given)
        return None if default is REQUIRED else [next(values) if c else default for c in cells]

    return Column(name, parse, default, "number", quick)
