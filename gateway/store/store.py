"""What a running node reads from its store and writes to it."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects.sqlite import insert

from gateway.errors import Unusable
from gateway.store.database import failures, open_database
from gateway.store.schema import IS_LIVE, IS_UNSENT, events, journal, outbox, records
from handlers.node.step import Step
from handlers.node.tables import Row
from schemas import to_wire

_ROWS_AT_ONCE = 5_000  # A day's end retires all its records in one commit.

_PUT_RECORD = insert(records).on_conflict_do_update(
    index_elements=["kind", "key"],
    set_={name: insert(records).excluded[name] for name in ("value", "retired")},
)
_GET_RECORD = sa.select(records.c.value).where(
    records.c.kind == sa.bindparam("kind"), records.c.key == sa.bindparam("key")
)
_MARK_SENT = sa.update(outbox).where(outbox.c.id == sa.bindparam("letter")).values(sent=True)


class Entry(NamedTuple):
    """One input as it came, and what the node made of it."""

    kind: Literal["message", "command", "tick"]
    step: Step
    body: bytes = b""
    queue: str | None = None
    message_id: str | None = None


class Letter(NamedTuple):
    """A row of the outbox."""

    id: int
    queue: str
    code: str
    body: bytes


@contextmanager
def open_store(path: Path, owner: str, *, writer: bool) -> Iterator["Store"]:
    with open_database(path, writer=writer) as engine:
        store = Store(path, engine)
        progress = store.retired("progress", "")
        if progress and (found := json.loads(progress)["owner"]) != owner:
            raise Unusable(f"{path}: the store belongs to ISPB {found}, not to {owner}")
        yield store


class Store:
    def __init__(self, path: Path, engine: sa.Engine) -> None:
        self.path = path
        self._engine = engine

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with failures(self.path), self._engine.begin() as connection:
            yield connection

    def retired(self, kind: str, key: str) -> str | None:
        """One record, live or not. A node asks only for those that it does not hold."""
        with self.transaction() as connection:
            value: str | None = connection.scalar(_GET_RECORD, {"kind": kind, "key": key})
            return value

    def live(self, kinds: Collection[str] = ()) -> Iterator[Row]:
        query = sa.select(records.c.kind, records.c.key, records.c.value).where(IS_LIVE)
        if kinds:
            query = query.where(records.c.kind.in_(kinds))
        with self.transaction() as connection:
            for kind, key, value in connection.execute(query):
                yield Row(kind, key, value)

    def unsent(self) -> list[tuple[int, str]]:
        """The id and queue of each letter that no broker has confirmed, oldest first."""
        query = sa.select(outbox.c.id, outbox.c.queue).where(IS_UNSENT).order_by(outbox.c.id)
        with self.transaction() as connection:
            return [(number, queue) for number, queue in connection.execute(query)]

    def letters(self, ids: Collection[int]) -> list[Letter]:
        columns = (outbox.c[name] for name in Letter._fields)
        query = sa.select(*columns).where(outbox.c.id.in_(ids)).order_by(outbox.c.id)
        with self.transaction() as connection:
            return [Letter(*row) for row in connection.execute(query)]

    def has_command(self, body: bytes) -> bool:
        query = sa.select(journal.c.id).where(journal.c.kind == "command", journal.c.body == body)
        with self.transaction() as connection:
            return connection.scalar(query.order_by(journal.c.id.desc()).limit(1)) is not None

    def commit(
        self, entries: Sequence[Entry], changes: Iterable[Row], sent: Collection[int] = ()
    ) -> list[Letter]:
        """Write it all or nothing, and return the new letters. `sent` are confirmed ones."""
        with self.transaction() as connection:
            # Writing first takes the lock, and waits for it; a read followed by a write would not.
            if sent:
                connection.execute(_MARK_SENT, [{"letter": number} for number in sent])
            changes = iter(changes)
            while rows := [row._asdict() for row in islice(changes, _ROWS_AT_ONCE)]:
                connection.execute(_PUT_RECORD, rows)
            return _append(connection, entries) if entries else []


_LAST_IDS = sa.select(
    *(
        sa.select(sa.func.coalesce(sa.func.max(table.c.id), 0)).scalar_subquery()
        for table in (journal, outbox)
    )
)


def _append(connection: sa.Connection, entries: Sequence[Entry]) -> list[Letter]:
    last_entry, last_letter = connection.execute(_LAST_IDS).one()
    letters: list[Letter] = []
    rows: dict[sa.Table, list[dict[str, Any]]] = {journal: [], outbox: [], events: []}
    for number, entry in enumerate(entries, last_entry + 1):
        step = entry.step
        rows[journal].append(
            {
                "id": number,
                "at": step.at.isoformat(),
                "kind": entry.kind,
                "queue": entry.queue,
                "message_id": entry.message_id and _storable(entry.message_id),
                "code": step.code,
                "nuop": step.nuop,
                "trade": step.trade,
                "outcome": step.outcome.value,
                "detail": _storable(step.detail),
                "body": entry.body,
            }
        )
        for sent in step.sent:
            last_letter += 1
            letters.append(letter := Letter(last_letter, sent.queue, sent.code, to_wire(sent.xml)))
            links = {"journal_id": number, "nuop": sent.nuop, "trade": sent.trade, "sent": False}
            rows[outbox].append(letter._asdict() | links)
        rows[events] += (
            {
                "journal_id": number,
                "trade": event.trade,
                "name": event.name,
                "text": _storable(event.text),
                "alert": event.alert,
                "working": event.working and json.dumps(event.working.as_json()),
            }
            for event in step.events
        )
    for table, values in rows.items():
        if values:
            connection.execute(table.insert(), values)
    return letters


def _storable(text: str) -> str:
    """A sender's lone surrogate must not be able to fail every commit."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()
