"""A folder of tables, and the columns that several of them share."""

import re
import unicodedata
from array import array
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import time
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway import tables as t
from gateway.tables.columns import REQUIRED
from gateway.tables.spelling import Spelling, shown
from risk.b3.chain import Chain
from risk.money import CENTAVO

_TOTALS = ("total", "totals", "totais", "total geral", "grand total", "sum", "soma")
CHAIN = (t.text("member", default="").headed(), *(t.text(n, default="") for n in Chain._fields[1:]))


@dataclass(frozen=True)
class Tables:
    folder: Path
    decimal_mark: str | None = None

    def path(self, stem: str) -> Path:
        return t.need_table(self.folder, stem)

    def read(self, stem: str, *columns: t.Column) -> t.Table:
        table = t.read_table(self.path(stem), columns, decimal_mark=self.decimal_mark)
        # It would pass for one more party, and double the resources.
        name = columns[0].name
        if len(table) > 1 and str(table[name][-1]).lower().rstrip(":") in _TOTALS:
            raise table.error(len(table) - 1, name, "looks like a row of totals; remove it")
        return table

    def optional(self, stem: str, *columns: t.Column) -> t.Table:
        if t.find_table(self.folder, stem):
            return self.read(stem, *columns)
        empty: dict[str, list[Any]] = {column.name: [] for column in columns}
        return t.Table(str(self.folder / f"{stem}.csv"), empty, array("I"), frozenset())


def amount(name: str, default: Any = REQUIRED, *, signed: bool = False) -> t.Column:
    """Money in whole centavos."""
    column = t.money(name, default=default, minimum=None if signed else 0)

    def parse(cell: str, spelling: Spelling) -> Decimal:
        value: Decimal = column.parse(cell, spelling)
        if value % CENTAVO:
            raise ValueError(f"{value} has more than two decimals")
        return value

    return replace(column, parse=parse, quick=None)


def parse_time(text: str) -> time:
    if parts := re.fullmatch(r"(\d\d?)[:hH](\d\d)(?::(\d\d)(?:\.\d+)?)?", text.strip(), re.A):
        with suppress(ValueError):
            return time(int(parts[1]), int(parts[2]), int(parts[3] or 0))
    raise ValueError(f"{shown(text)} is not a time, like 13:20")


def chain_of(row: dict[str, Any]) -> Chain:
    """Take the chain's names out of a row."""
    return Chain(*(row.pop(name, "") for name in Chain._fields))


def check_known(table: t.Table, column: str, known: Collection[str], where: str) -> None:
    names = {"", *known}
    for index, name in enumerate(table[column]):
        if name not in names:
            raise table.error(index, column, f"{shown(name)} is not in {where}")


def check_spelling(columns: Iterable[tuple[t.Table, Iterable[str]]]) -> None:
    """Names link the tables. One that is spelt in two ways would silently become two parties."""
    seen: dict[str, tuple[str, str]] = {}
    for table, names in columns:
        for column in names:
            for name in dict.fromkeys(table[column]):
                letters = unicodedata.normalize("NFKD", name.casefold())
                key = " ".join(re.sub("[\u0300-\u036f]", "", letters).split())
                first, where = seen.setdefault(key, (name, table.name))
                if first != name:
                    cause = f"{shown(name)} is spelt {shown(first)} in {where}"
                    raise table.error(table[column].index(name), column, cause)
