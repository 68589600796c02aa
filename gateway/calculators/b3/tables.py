"""The columns that several tables share."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import time
from decimal import Decimal
from typing import Any

from gateway import tables as t
from gateway.tables.columns import REQUIRED
from gateway.tables.spelling import Spelling, shown
from risk.b3.chain import Chain
from risk.money import CENTAVO

CHAIN = (t.text("member", default="").headed(), *(t.text(n, default="") for n in Chain._fields[1:]))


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
