"""What became of operators' commands, and which were given lately."""

from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.store.schema import IS_COMMAND, journal
from gateway.store.store import Store
from gateway.wording import recall
from handlers.book.book import CommandReceipt

_MOST = 500
_COLUMNS = [journal.c[key] for key in ("id", "at", "code", "outcome", "detail", "phrase", "issuer")]


def receipt(store: Store, command_id: str) -> CommandReceipt | None:
    stored = store.retired("command", command_id)
    return TypeAdapter(CommandReceipt).validate_json(stored) if stored else None


def resolver(store: Store, entry: int) -> dict[str, Any] | None:
    """The entry that took this one out of quarantine."""
    found = _read(store, sa.select(*_COLUMNS).where(journal.c.resolves == entry))
    return found[0] if found else None


def latest(store: Store, day: date, after: int) -> list[dict[str, Any]]:
    """The newest commands that took effect, or wait to: that day's, and those after an entry."""
    query = sa.select(*_COLUMNS, journal.c.body).where(IS_COMMAND)
    return [
        row
        for row in _read(store, query.order_by(journal.c.id.desc()).limit(_MOST))
        if row["outcome"] in ("applied", "waiting") and (row["id"] > after or row["at"] >= str(day))
    ]


def _read(store: Store, query: sa.Executable) -> list[dict[str, Any]]:
    with store.transaction() as connection:
        rows = [row._asdict() for row in connection.execute(query)]
    return [row | {"detail": recall(row["detail"], row["phrase"])} for row in rows]
