"""Temporary storage for runs that keep nothing, such as a replay."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Generic, TypeVar

from handlers.node.tables import Row

V = TypeVar("V")

_SPOOLED_AT_ONCE = 1_000


class ScratchArchive:
    def __init__(self) -> None:
        # With no name, SQLite spills to a temporary file and deletes it on closing.
        self._database = sqlite3.connect("")
        self._database.execute(
            "CREATE TABLE records (kind, key, value, PRIMARY KEY (kind, key)) WITHOUT ROWID"
        )

    def retired(self, kind: str, key: str) -> str | None:
        query = "SELECT value FROM records WHERE kind = ? AND key = ?"
        found = self._database.execute(query, (kind, key)).fetchone()
        return found[0] if found else None

    def keep(self, rows: Iterable[Row]) -> None:
        with self._database:
            statement = "INSERT OR REPLACE INTO records VALUES (?, ?, ?)"
            self._database.executemany(statement, (row[:3] for row in rows))

    def close(self) -> None:
        self._database.close()


class Spill(Generic[V]):
    """A dictionary that moves to a temporary file whenever it has more than `most` entries.

    After changing a value, `put` it.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._recent: dict[str, V] = {}
        self._database: sqlite3.Connection | None = None

    def get(self, key: str) -> V | None:
        value = self._recent.get(key)
        if value is None and self._database:
            query = "SELECT value FROM entries WHERE key = ?"
            if found := self._database.execute(query, (_bytes(key),)).fetchone():
                value = pickle.loads(found[0])
        return value

    def put(self, key: str, value: V) -> None:
        self._recent[key] = value
        if len(self._recent) > self._most:
            self._move()

    def remove(self, key: str) -> None:
        self._recent.pop(key, None)
        if self._database:
            self._database.execute("DELETE FROM entries WHERE key = ?", (_bytes(key),))

    def values(self) -> Iterator[V]:
        """In the order of their keys."""
        if self._database is None:
            return (self._recent[key] for key in sorted(self._recent))
        rows = self._move().execute("SELECT value FROM entries ORDER BY key")
        return (pickle.loads(row[0]) for row in rows)

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _move(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = sqlite3.connect("")
            self._database.execute("CREATE TABLE entries (key PRIMARY KEY, value)")
        rows = ((_bytes(key), pickle.dumps(value)) for key, value in self._recent.items())
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?)", rows)
        self._recent = {}
        return self._database


class Spool(Generic[V]):
    """A list that moves to a temporary file as it grows."""

    def __init__(self) -> None:
        self._full: Spill[list[V]] = Spill(0)
        self._count = 0
        self._last: list[V] = []

    def add(self, value: V) -> None:
        self._last.append(value)
        if len(self._last) >= _SPOOLED_AT_ONCE:
            self._count += 1
            self._full.put(f"{self._count:012}", self._last)
            self._last = []

    def __iter__(self) -> Iterator[V]:
        return chain(chain.from_iterable(self._full.values()), self._last)

    def close(self) -> None:
        self._full.close()


def _bytes(key: str) -> bytes:
    return key.encode("utf-8", "surrogatepass")
