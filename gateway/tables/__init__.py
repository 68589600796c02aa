"""The one reader of analysts' tables, in CSV or Excel. See docs/calculators/README.md."""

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
from gateway.tables.folder import Folder
from gateway.tables.reader import Table, collector_paused, read_chunks, read_table

__all__ = [
    "Column",
    "Folder",
    "Table",
    "boolean",
    "choice",
    "collector_paused",
    "day",
    "fraction",
    "integer",
    "money",
    "number",
    "party",
    "read_chunks",
    "read_table",
    "real",
    "text",
]
