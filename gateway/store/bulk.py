"""Writing many rows with one statement.

The driver's executemany takes the interpreter's lock back after every row, so a commit and the
event loop would take turns. One long statement runs beside the loop, on another core.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, islice

import sqlalchemy as sa

_MOST_ROWS = 512


def insert_rows(
    connection: sa.Connection, table: sa.Table, rows: Iterable[Sequence[object]], tail: str = ""
) -> None:
    """Each row has a value for every column, in the table's order. `tail` follows the values."""
    rows = iter(rows)
    while chunk := list(islice(rows, _MOST_ROWS)):
        while chunk:
            # Powers of two, so that a handful of prepared statements serve every batch.
            count = 1 << (len(chunk).bit_length() - 1)
            values = tuple(chain.from_iterable(chunk[:count]))
            connection.exec_driver_sql(_statement(table, count, tail), values)
            del chunk[:count]


@cache
def _statement(table: sa.Table, count: int, tail: str) -> str:
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    row = f"({', '.join('?' * len(table.columns))})"
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([row] * count)} {tail}"
