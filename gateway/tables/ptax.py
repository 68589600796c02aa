"""The dollar's PTAX rates, from Banco Central's daily file, period file or OData export."""

import csv
import json
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice, pairwise
from pathlib import Path

from gateway.errors import Unusable
from gateway.tables.columns import folded
from gateway.tables.sources import NATIVE, Source, sources
from gateway.tables.spelling import Spelling, shown
from schemas.encoding import from_any

MAX_ROWS = 2_000_000
MAX_JSON_BYTES = 32 * 2**20
# From the Friday before Carnival to Ash Wednesday.
LONGEST_CLOSURE_DAYS = 5
_LARGEST_MOVE = Decimal("1.25")  # Far beyond any day's move of the real.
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

log = logging.getLogger(__name__)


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
        for place, quote in _quotes(path, *_layout(path)):
            found = True
            if quotes.setdefault(quote.day, quote) != quote:
                raise Unusable(f"{place}: a second, different rate for {quote.day}")
        if not found:
            raise Unusable(f"{path}: holds no closing rate for the dollar")
    ordered = [quotes[day] for day in sorted(quotes)]
    _warn_of_jumps(ordered)
    return ordered


def _warn_of_jumps(quotes: Sequence[Quote]) -> None:
    jumps = [
        f"from {before.sell} to {after.sell} on {after.day}"
        for run in unbroken_runs(quotes)
        for before, after in pairwise(run)
        if not 1 / _LARGEST_MOVE < after.sell / before.sell < _LARGEST_MOVE
    ]
    if jumps:
        log.warning("PTAX jumps %s; is a rate mistyped?", ", and ".join(jumps[:4]))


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
    for source in _odata_json(path) or sources(path):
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


def _odata_json(path: Path) -> list[Source]:
    """The OData service's JSON, as the rows of its CSV; nothing if the file is not JSON."""
    try:
        if not path.is_file():
            return []
        with path.open("rb") as stream:
            data = stream.read(MAX_JSON_BYTES + 1)
    except OSError:
        return []  # The table reader names the cause.
    if not re.match(r'\s*(\[\s*)?\{\s*"', from_any(data[:200])):
        return []
    if len(data) > MAX_JSON_BYTES:
        raise Unusable(f"{path}: larger than the limit of {MAX_JSON_BYTES >> 20} MB for JSON")
    try:
        content = json.loads(from_any(data), parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise Unusable(f"{path}: the JSON is damaged, or the download broke off: {error}") from None
    entries = content.get("value", [content]) if isinstance(content, dict) else content
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Unusable(f"{path}: not a PTAX file; expected a list of quotes under value")
    if not entries:
        raise Unusable(f"{path}: holds no closing rate for the dollar")
    keys = list(entries[0])
    rows = [keys, *([str(entry.get(key) or "") for key in keys] for entry in entries)]
    return [Source(str(path), lambda: iter(rows))]


def _check_last_row(path: Path, rows: list[tuple[str, dict[str, str]]]) -> None:
    """A download that broke off leaves a last cell that is shorter, yet can still be read."""
    place, last = rows[-1]
    cut = f"{place}: the download broke off in"
    dates = [fields["date"] for _, fields in rows[-2:]]
    has_lost_time = _TIME.search(dates[0]) and not _TIME.search(dates[-1])
    is_short_iso = re.fullmatch(r"\d{4}-\d\d-\d", last["date"]) is not None
    if _ends_with(path, last["date"]) and (has_lost_time or is_short_iso):
        raise Unusable(f"{cut} {shown(last['date'])}; download it again")
    for name in ("date", "buy", "sell"):
        widths = {len(fields[name]) for _, fields in rows[:-1]}
        if name != "date":
            # A spreadsheet drops final zeros, so only a column of even width shows a cut.
            widths.add(len(last["sell" if name == "buy" else "buy"]))
        is_short = len(widths) == 1 and len(last[name]) < min(widths)
        if is_short and not _TIME.search(last[name]) and _ends_with(path, last[name]):
            raise Unusable(f"{cut} {shown(last[name])}, or its line has no end; download it again")


def _ends_with(path: Path, cell: str) -> bool:
    """Whether the file's very last characters are this cell, with no end of line."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 200))
        return stream.read().replace(b"\0", b"").rstrip(b" ").endswith(cell.encode())


def _quotes(
    path: Path, source: Source, skipped: int, places: dict[str, int]
) -> Iterator[tuple[str, Quote]]:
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
    if rows and rows[-1][0].endswith(f" {number}"):
        _check_last_row(path, rows)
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
