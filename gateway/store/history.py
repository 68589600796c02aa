"""The book as it stood at any past commit.

A commit adds one record with what it changed of the few records that positions depend on. Each day,
each start and every so many commits add a checkpoint with all of them. So the past is read from one
checkpoint and the changes after it, however old the store is, and nothing is decided again.

Both are lines of kind, key and value, parted by tabs, which JSON never holds bare.
"""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from gateway.store.bulk import write_rows
from gateway.store.indexes import IS_TRADE, TradeFields
from gateway.store.schema import IS_LIVE, records
from handlers.book.lifecycle import UNFORMALIZED
from handlers.node.tables import Row

CHECKPOINT, CHANGES = "checkpoint", "changes"
AS_IT_IS = "="  # For an ordinary pending trade, whose terms never change.

_KINDS = frozenset(("totals", "account", "session", "bill", "balance", "newcomer"))
_PENDING = tuple(f'"status":"{status}"' for status in UNFORMALIZED)
_COMMITS_PER_CHECKPOINT = 2_000
_NOW = re.compile('"now":"([^"]+)"')


class Past(NamedTuple):
    at: datetime  # Of the last commit that it takes in.
    records: dict[tuple[str, str], str]  # By kind and key.


class Start(NamedTuple):
    """The first checkpoint. `entry` is the last one of the journal before it."""

    at: datetime
    entry: int


class Recorder:
    """Writes a store's records, and their history with them."""

    def __init__(self, term: int) -> None:
        self._term = term
        self._commits = 0
        self._key = ""  # Of the commit under way, if it has changed any of them.
        self._checkpoint_day: str | None = None

    def write(self, connection: sa.Connection, changes: Iterable[Row], entry: int) -> None:
        write_rows(connection, records, self._with_changes(changes, entry))
        if self._key and (
            self._key[:10] != self._checkpoint_day or not self._commits % _COMMITS_PER_CHECKPOINT
        ):
            lines = "\n".join(_whole(connection))
            write_rows(connection, records, [Row(CHECKPOINT, self._key, lines, retired=True)])
            self._checkpoint_day = self._key[:10]

    def start_over(self) -> None:
        """After a failed commit, which may have taken a checkpoint with it."""
        self._checkpoint_day = None

    def _with_changes(self, changes: Iterable[Row], entry: int) -> Iterator[Row]:
        lines: list[str] = []
        now, self._key = None, ""
        for row in changes:
            yield row
            kind = row.kind
            if kind == "trade":
                lines.append(f"trade\t{row.key}\t{_if_pending(row.value)}")
            elif kind in _KINDS:
                lines.append(f"{kind}\t{row.key}\t{'' if row.retired else row.value}")
            elif kind == "progress":
                found = _NOW.search(row.value)
                now = datetime.fromisoformat(found[1]) if found else datetime.min
        if lines and now:
            self._commits += 1
            self._key = f"{_stamp(now)} {entry:012} {self._term:06} {self._commits:012}"
            yield Row(CHANGES, self._key, "\n".join(lines), retired=True)


def start(connection: sa.Connection) -> Start | None:
    query = sa.select(records.c.key).where(records.c.kind == CHECKPOINT).order_by(records.c.key)
    key = connection.scalar(query.limit(1))
    return Start(_time_of(key), int(key.split()[1])) if key else None


def checkpoint(connection: sa.Connection, before: datetime) -> Past | None:
    found = _last_checkpoint(connection, _stamp(before))
    return Past(_time_of(found[0]), _applied({}, found[1])) if found else None


def as_at(connection: sa.Connection, moment: datetime) -> Past | None:
    """With all that was committed at that very moment."""
    end = f"{_stamp(moment)} {'9' * 13}"
    if (found := _last_checkpoint(connection, end)) is None:
        return None
    last, state = found[0], _applied({}, found[1])
    query = sa.select(records.c.key, records.c.value).order_by(records.c.key)
    query = query.where(records.c.kind == CHANGES, records.c.key > last, records.c.key < end)
    for key, lines in connection.execute(query):
        last, state = key, _applied(state, lines)
    return Past(_time_of(last), state)


def totals_of(past: Past | None) -> dict[str, int]:
    totals = json.loads(past.records.get(("totals", ""), "{}")) if past else {}
    return {name: totals.get(name, 0) for name in ("last_entry", "last_order")}


def _last_checkpoint(connection: sa.Connection, end: str) -> tuple[str, str] | None:
    query = sa.select(records.c.key, records.c.value).order_by(records.c.key.desc()).limit(1)
    row = connection.execute(query.where(records.c.kind == CHECKPOINT, records.c.key < end)).first()
    return (row.key, row.value) if row else None


def _applied(state: dict[tuple[str, str], str], lines: str) -> dict[tuple[str, str], str]:
    for line in filter(None, lines.split("\n")):
        kind, _, rest = line.partition("\t")
        key, _, value = rest.rpartition("\t")
        if value:
            state[kind, key] = value
        else:
            state.pop((kind, key), None)
    return state


def _whole(connection: sa.Connection) -> Iterator[str]:
    rows = sa.select(records.c.kind, records.c.key, records.c.value)
    for row in connection.execute(rows.where(IS_LIVE, records.c.kind.in_(sorted(_KINDS)))):
        yield "\t".join(row)
    fields = TradeFields.of(connection.dialect.name)
    unusual = rows.where(*map(sa.literal_column, (IS_TRADE, fields.is_unusual)))
    for status in sorted(UNFORMALIZED):
        query = unusual.where(sa.literal_column(fields.status) == status[:4])
        for _, key, value in connection.execute(query):
            yield f"trade\t{key}\t{_if_pending(value)}"


def _if_pending(trade: str) -> str:
    if not trade.startswith(_PENDING, trade.find('"status":"')):
        return ""
    return trade if '"match":' in trade or '"postponed_to":' in trade else AS_IT_IS


def _stamp(moment: datetime) -> str:
    return moment.isoformat(timespec="microseconds")


def _time_of(key: str) -> datetime:
    return datetime.fromisoformat(key.partition(" ")[0])
