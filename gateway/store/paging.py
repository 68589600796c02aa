"""What the searches share: a period's ids, a page of rows, and SQL that an index must match."""

from bisect import bisect_left
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa

from gateway.store.schema import journal
from gateway.wording import recall, said

Json = dict[str, Any]
Query: TypeAlias = "sa.Select[*tuple[Any, ...]]"

END = 2**62  # Beyond every id.


class Period(NamedTuple):
    """Whole days, both ends included. None leaves an end open."""

    first: date | None = None
    last: date | None = None


ALWAYS = Period()


def within(connection: sa.Connection, query: Query, table: sa.Table, period: Period) -> Query:
    if period.first:
        query = query.where(table.c.id >= _first_id_on(connection, table, period.first))
    if period.last and period.last < date.max:
        next_day = period.last + timedelta(days=1)
        query = query.where(table.c.id < _first_id_on(connection, table, next_day))
    return query


def page(
    connection: sa.Connection, query: Query, table: sa.Table, before: int, limit: int
) -> list[Json]:
    query = query.where(table.c.id < before).order_by(table.c.id.desc()).limit(limit)
    return list(map(as_json, connection.execute(query)))


def newest(rows: list[Json], limit: int) -> list[Json]:
    """One page out of several queries' pages of one table."""
    return sorted({row["id"]: row for row in rows}.values(), key=lambda row: -row["id"])[:limit]


def id_after(connection: sa.Connection, query: Query, table: sa.Table, count: int) -> int:
    """The id of the row that follows a query's `count` newest, or 0 if it has no more."""
    ids = query.with_only_columns(table.c.id).order_by(table.c.id.desc())
    return connection.scalar(ids.offset(count).limit(1)) or 0


def as_json(row: sa.Row[Any]) -> Json:
    found = row._asdict()
    if stored := found.pop("phrase", None):
        key, prefix = ("text", "") if "text" in found else ("detail", None)
        found |= said(key, recall(found[key], stored), prefix)
    return found


def sql(text: str) -> sa.ColumnElement[Any]:
    return sa.literal_column(text)


def field(text: str, *, indexed: bool) -> sa.ColumnElement[Any]:
    """Its index can be hidden from the planner, where another leaves fewer rows to read."""
    return sql(text if indexed else f"{text} || ''")


def _first_id_on(connection: sa.Connection, table: sa.Table, day: date) -> int:
    """Or after that day. Time never goes back, so halving finds it, and no index is paid for."""
    query = sa.select(journal.c.at).where(table.c.id >= sa.bindparam("id"))
    if table is not journal:
        query = query.select_from(table).join(journal, journal.c.id == table.c.journal_id)
    query = query.order_by(table.c.id).limit(1)
    ids = range((connection.scalar(sa.select(sa.func.max(table.c.id))) or 0) + 1)
    return bisect_left(ids, str(day), key=lambda n: connection.scalar(query, {"id": n}) or "")
