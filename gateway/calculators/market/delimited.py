"""B3's instrument list and open interest, and ANBIMA's and the Treasury's bond prices.

Their layouts are the publishers' own, with dozens of columns that no calculator needs, so they do
not go through the reader of analysts' tables, which would warn of each.
"""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from gateway.calculators.market.data import BOND_CODES, Listing, MarketData
from gateway.errors import Unusable
from gateway.tables.columns import folded
from gateway.tables.sources import Source
from gateway.tables.spelling import Spelling, shown
from risk.money import ZERO

_TITLE_ROWS = 10
_key = cache(folded)
_SHARES = {"shares", "unit", "bdr", "etfequities", "etfforeignindex", "funds"}


@dataclass(frozen=True)
class _Row:
    cells: dict[str, str]
    spelling: Spelling

    def text(self, heading: str) -> str:
        return self.cells.get(_key(heading), "").strip()

    def number(self, heading: str) -> Decimal | None:
        if (cell := self.text(heading)) in ("", "-", "--"):
            return None
        try:
            return Decimal(self.spelling.number(cell))
        except ValueError as error:
            raise ValueError(f"{heading}: {error}") from None

    def day(self, heading: str) -> date:
        try:
            return self.spelling.date(self.text(heading))
        except ValueError as error:
            raise ValueError(f"{heading}: {error}") from None


def _add_instrument(row: _Row, day: date, market: MarketData) -> None:
    category, right = folded(row.text("SctyCtgyNm")), row.text("OptnTp").lower().strip("-") or None
    name, segment = row.text("TckrSymb").upper(), folded(row.text("SgmtNm"))
    if row.text("TradgCcy") not in ("", "BRL"):
        return  # Its price is not in reais.
    if category in _SHARES and segment == "cash":
        market.add_listing(name, Listing(day, "equity"))
        return
    if folded(row.text("ValTpNm")) == "rate":
        market.rate_quoted.add(name)
    if category == "rollover":
        return  # A pair of futures, which is never held as one.
    if right in ("call", "put"):
        kind = "equity_option" if segment.startswith("equity") else "option"
    elif folded(row.text("MktNm")) == "future" or category.endswith("future"):
        kind = "future"
    else:
        return
    if row.text("XprtnDt").strip("-") and "9999" not in row.text("XprtnDt"):
        factor = row.number("PricFctr") or 1
        strike = (row.number("ExrcPric") or Decimal(0)) / factor or None
        terms = row.day("XprtnDt"), right, strike, row.number("CtrctMltplr")
        market.add_listing(name, Listing(day, kind, row.text("Asst").upper() or None, *terms))


def _add_interest(row: _Row, day: date, market: MarketData) -> None:
    # Futures and their options fill the first column, and the equity markets one of the others.
    for heading in ("OpnIntrst", "TtlPos", "CurQty"):
        if (quantity := row.number(heading)) is not None:
            market.add_interest(row.text("TckrSymb").upper(), day, quantity)
            return


def _add_bond(title: str, row: _Row, day: date, market: MarketData) -> str:
    if not title:
        raise ValueError("the bond's type is empty")
    matures = row.day("Data Vencimento")
    name = f"{title.upper()} {matures}"
    market.add_listing(name, Listing(day, "government_bond", expiry=matures))
    return name


def _add_anbima(row: _Row, day: date, market: MarketData) -> None:
    name = _add_bond(row.text("Titulo"), row, day, market)
    market.add_price(name, day, row.number("PU") or ZERO)


def _add_treasury(row: _Row, day: date, market: MarketData) -> None:
    title = row.text("Tipo Titulo")
    name = _add_bond(BOND_CODES.get(folded(title), title), row, day, market)
    market.add_price(name, day, row.number("PU Base Manha") or ZERO, reserve=True)


class Layout(NamedTuple):
    headings: tuple[str, ...]  # The first is the date's.
    add: Callable[[_Row, date, MarketData], None]


_LAYOUTS = (
    Layout(("RptDt", "TckrSymb", "SctyCtgyNm", "XprtnDt", "ExrcPric"), _add_instrument),
    Layout(("RptDt", "TckrSymb", "OpnIntrst"), _add_interest),
    Layout(("Data Referencia", "Titulo", "Data Vencimento", "PU"), _add_anbima),
    Layout(("Data Base", "Tipo Titulo", "Data Vencimento", "PU Base Manha"), _add_treasury),
)


def find_layout(head: str) -> tuple[Layout, str, int] | None:
    """The layout of a file that starts so, its separator, and how many lines precede its data."""
    for number, line in enumerate(head.splitlines()[:_TITLE_ROWS], 1):
        for separator in ";@\t,":
            keys = {folded(cell) for cell in line.split(separator)}
            for layout in _LAYOUTS:
                if keys >= set(map(folded, layout.headings)):
                    return layout, separator, number
    return None


def missing_headings(head: str) -> list[str]:
    """Of a file that has most of a layout's headings, the rest."""
    rows = [
        {folded(cell) for cell in line.split(separator)}
        for line in head.splitlines()[:_TITLE_ROWS]
        for separator in ";@\t,"
    ]
    near = [
        missing
        for keys in rows
        for layout in _LAYOUTS
        if 2 * len(missing := [h for h in layout.headings if folded(h) not in keys])
        < len(layout.headings)
    ]
    return min(near, key=len, default=[])


def read_delimited(name: str, text: str, market: MarketData) -> None:
    if not (found := find_layout(text[:20_000])):
        raise Unusable(f"{name}: no row of headings")
    layout, separator, skipped = found
    lines = text.splitlines(keepends=True)[skipped - 1 :]

    def rows() -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=separator)

    def evidence(_: str) -> Iterator[str]:
        return (cell for row in rows() for cell in row)

    # As published, these files have a decimal comma and the day first, as with semicolons.
    spelling = Spelling(Source(name, rows, separator.replace("@", ";")), evidence, None)
    reader, number = rows(), skipped
    try:
        keys = [folded(cell) for cell in next(reader)]
        for number, cells in enumerate(reader, skipped + 1):  # noqa: B007
            if not "".join(cells).strip():
                continue
            if len(cells) < len(keys) or any(cells[len(keys) :]):
                raise ValueError(f"{shown(cells[0])}: {len(cells)} cells for {len(keys)} headings")
            row = _Row(dict(zip(keys, cells, strict=False)), spelling)
            if market.admits(day := row.day(layout.headings[0])):
                layout.add(row, day, market)
    except (ValueError, csv.Error) as error:
        raise Unusable(f"{name}: row {number}: {error}") from None
