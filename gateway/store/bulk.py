"""Reading and writing many rows at a time.

SQLite's executemany takes the interpreter's lock back after every row, so a commit and the
event loop would take turns. One long statement runs beside the loop, on another core.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

import sqlalchemy as sa

from gateway.store.schema import records

_MOST_ROWS = 512
_PAGE_ROWS = 200
OR_REPLACE = (
    "ON CONFLICT (kind, key) DO UPDATE SET value = excluded.value, retired = excluded.retired"
)


def read_rows(connection: sa.Connection, *columns: sa.Column[Any]) -> Iterator[Sequence[Any]]:
    """A whole table in the order of its key, which `columns` must start with.

    No cursor stays open between pages, so the connection is free for other statements.
    """
    key = list(columns[0].table.primary_key)
    first = query = sa.select(*columns).order_by(*key).limit(_PAGE_ROWS)
    while page := connection.execute(query).all():
        yield from page
        query = first.where(sa.tuple_(*key) > tuple(page[-1][: len(key)]))


def write_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    """Each row has a value for every column, in the table's order. A record replaces its like."""
    if connection.dialect.name == "postgresql":
        from gateway.store import postgres

        postgres.write_rows(connection, table, rows)
        return
    rows = iter(rows)
    while chunk := list(islice(rows, _MOST_ROWS)):
        while chunk:
            # Powers of two, so that a handful of prepared statements serve every batch.
            count = 1 << (len(chunk).bit_length() - 1)
            values = tuple(chain.from_iterable(chunk[:count]))
            connection.exec_driver_sql(_statement(table, count), values)
            del chunk[:count]


@cache
def _statement(table: sa.Table, count: int) -> str:
    tail = OR_REPLACE if table is records else ""
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    row = f"({', '.join('?' * len(table.columns))})"
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([row] * count)} {tail}"
