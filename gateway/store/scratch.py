"""An archive for runs that keep nothing, such as a replay."""

import sqlite3
from collections.abc import Iterable

from handlers.node.tables import Row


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
