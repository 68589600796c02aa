"""The one reader of analysts' tables, in CSV or Excel. docs/calculators.md gives its rules."""

from gateway.tables.columns import (
    Column,
    boolean,
    choice,
    day,
    fraction,
    integer,
    money,
    number,
    party,
    real,
    text,
)
from gateway.tables.reader import (
    Table,
    collector_paused,
    find_table,
    need_table,
    read_chunks,
    read_table,
)

__all__ = [
    "Column",
    "Table",
    "boolean",
    "choice",
    "collector_paused",
    "day",
    "find_table",
    "fraction",
    "integer",
    "money",
    "need_table",
    "number",
    "party",
    "read_chunks",
    "read_table",
    "real",
    "text",
]
