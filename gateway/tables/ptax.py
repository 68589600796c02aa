"""The dollar's PTAX rates, from Banco Central's daily file, period file or OData export."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from pathlib import Path

from gateway.errors import Unusable
from gateway.tables.columns import folded
from gateway.tables.sources import NATIVE, Source, sources
from gateway.tables.spelling import Spelling, shown

MAX_ROWS = 2_000_000
# From the Friday before Carnival to Ash Wednesday.
LONGEST_CLOSURE_DAYS = 5
_SEARCHED_ROWS = 500
_UNHEADED = {"date": 0, "currency": 3, "buy": 4, "sell": 5}
_HEADINGS = {
    heading: field
    for field, headings in {
        "date": "data date datahoracotacao",
        "currency": "moeda currency",
        "buy": "compra buy cotacaocompra taxacompra",
        "sell": "venda sell cotacaovenda taxavenda",
        "parity": "paridadecompra",
        "bulletin": "tipoboletim",
    }.items()
    for heading in headings.split()
}
_RATE = re.compile(r"\d{1,2}([.,]\d{1,15})?", re.A)
_TIME = re.compile(r"[ T]\d\d?:\d\d.*")


@dataclass(frozen=True, slots=True)
class Quote:
    day: date
    buy: Decimal
    sell: Decimal


def read_ptax(*paths: Path) -> list[Quote]:
    """One quote a day, oldest first. Other currencies and intraday bulletins are passed over."""
    quotes: dict[date, Quote] = {}
    for path in paths:
        found = False
        for place, quote in _quotes(*_layout(path)):
            found = True
            if quotes.setdefault(quote.day, quote) != quote:
                raise Unusable(f"{place}: a second, different rate for {quote.day}")
        if not found:
            raise Unusable(f"{path}: holds no closing rate for the dollar")
    return [quotes[day] for day in sorted(quotes)]


def unbroken_runs(quotes: Iterable[Quote]) -> list[list[Quote]]:
    """Split where days are missing, so that a month's move is never taken for a day's."""
    runs: list[list[Quote]] = []
    for quote in quotes:
        if not runs or (quote.day - runs[-1][-1].day).days > LONGEST_CLOSURE_DAYS:
            runs.append([])
        runs[-1].append(quote)
    return runs


def _layout(path: Path) -> tuple[Source, int, dict[str, int]]:
    """How to read the file, how many rows precede its data, and where each field is."""
    for source in sources(path):
        with suppress(csv.Error):
            for number, row in enumerate(islice(source.rows(), _SEARCHED_ROWS)):
                keys = [folded(cell) for cell in row[:100]]
                places = {_HEADINGS[key]: n for n, key in enumerate(keys) if key in _HEADINGS}
                if places.keys() >= {"date", "buy", "sell"}:
                    return source, number + 1, places
                if sum(map(bool, keys)) > 5 and any(key.isdigit() for key in keys[:2]):
                    return source, number, _UNHEADED
    raise Unusable(
        f"{path}: not a PTAX file; expected rows like 20/10/2026;220;A;USD;5,4101;5,4107, or the "
        "columns cotacaoCompra, cotacaoVenda and dataHoraCotacao"
    )


def _quotes(source: Source, skipped: int, places: dict[str, int]) -> Iterator[tuple[str, Quote]]:
    if source.line_count > MAX_ROWS:
        raise Unusable(f"{source.name}: more than the limit of {MAX_ROWS:,} rows")
    rows, number, width = [], skipped, 0
    try:
        for number, row in enumerate(islice(source.rows(), skipped, None), skipped + 1):
            cells = [cell.strip().removeprefix(NATIVE) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            fields = {name: cells[n] if n < len(cells) else "" for name, n in places.items()}
            if cells and not re.fullmatch("[A-Za-z]{3}", symbol := fields.get("currency", "USD")):
                raise Unusable(f"{source.name}: row {number}: {shown(symbol)} is not a currency")
            if cells and _is_dollar_close(fields):
                # A download that broke off, or a decimal comma taken for a separator.
                if len(cells) != (width := width or len(cells)) or _is_split(cells, places):
                    raise Unusable(f"{source.name}: row {number}: cells are missing or split")
                rows.append((f"{source.name}: row {number}", fields))
    except csv.Error as error:
        raise Unusable(f"{source.name}: row {number + 1}: {error}") from None
    spelling = Spelling(source, lambda _: (fields["date"] for _, fields in rows), None)
    for place, fields in rows:
        try:
            buy, sell = _rate(fields["buy"]), _rate(fields["sell"])
            if not buy <= sell <= buy * Decimal("1.02"):
                raise ValueError(f"{buy} and {sell} are not a buying and a selling rate")
            yield place, Quote(_day(fields["date"], spelling), buy, sell)
        except ValueError as error:
            raise Unusable(f"{place}: {error}") from None


def _is_dollar_close(fields: dict[str, str]) -> bool:
    return (
        fields.get("currency", "USD").upper() == "USD"
        and re.fullmatch(r"1([.,]0*)?", fields.get("parity", "1")) is not None
        and folded(fields.get("bulletin", "fechamento")) in ("fechamento", "fechamentoptax")
    )


def _is_split(cells: Sequence[str], places: dict[str, int]) -> bool:
    return places is _UNHEADED and len(cells) > 8


def _rate(cell: str) -> Decimal:
    """Never in the thousands, so a point and a comma both mark decimals."""
    if not _RATE.fullmatch(cell) or not (rate := Decimal(cell.replace(",", "."))):
        raise ValueError(f"{shown(cell)} is not a rate, like 5,4107")
    four = rate.quantize(Decimal("0.0001"))
    return four if four == rate else rate


def _day(cell: str, spelling: Spelling) -> date:
    # DDMMYYYY, from which a spreadsheet drops the leading zero.
    if digits := re.fullmatch(r"(\d?\d)(\d\d)((?:19|20)\d\d)(?:[.,]0+)?", cell, re.A):
        with suppress(ValueError):
            return date(*map(int, reversed(digits.groups())))
    return spelling.date(_TIME.sub("", cell))
