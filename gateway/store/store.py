"""What a running node reads from its store and writes to it."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import sqlalchemy as sa
from pydantic_core import to_json

from gateway.errors import Unusable
from gateway.store.bulk import insert_rows
from gateway.store.database import failures, open_database
from gateway.store.location import FileWatch
from gateway.store.schema import IS_LIVE, IS_UNSENT, events, journal, outbox, records
from handlers.node.step import Step
from handlers.node.tables import Row

_IDS_AT_ONCE = 10_000
_OR_REPLACE = (
    "ON CONFLICT (kind, key) DO UPDATE SET value = excluded.value, retired = excluded.retired"
)
_GET_RECORD = sa.select(records.c.value).where(
    records.c.kind == sa.bindparam("kind"), records.c.key == sa.bindparam("key")
)
_MARK_SENT = (
    sa.update(outbox).where(outbox.c.id.in_(sa.bindparam("ids", expanding=True))).values(sent=True)
)
_LAST_IDS = sa.select(
    *(
        sa.select(sa.func.coalesce(sa.func.max(table.c.id), 0)).scalar_subquery()
        for table in (journal, outbox, events)
    )
)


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
        if (found := store.owner) not in (None, owner):
            raise Unusable(f"{path}: the store belongs to ISPB {found}, not to {owner}")
        yield store


class Store:
    def __init__(self, path: Path, engine: sa.Engine) -> None:
        self.path = path
        self._engine = engine
        progress = self.retired("progress", "")
        self.owner: str | None = json.loads(progress)["owner"] if progress else None  # None if new.
        with failures(path):
            self._files = FileWatch(path)  # After a read, which makes the write-ahead log.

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
        self, entries: Sequence[Entry], changes: Iterable[Row], sent: Sequence[int] = ()
    ) -> list[Letter]:
        """Write it all or nothing, and return the new letters. `sent` are confirmed ones."""
        self._check_files()
        with self.transaction() as connection:
            # Writing first takes the lock, and waits for it; a read followed by a write would not.
            for start in range(0, len(sent), _IDS_AT_ONCE):
                connection.execute(_MARK_SENT, {"ids": sent[start : start + _IDS_AT_ONCE]})
            insert_rows(connection, records, changes, _OR_REPLACE)
            letters = _append(connection, entries) if entries else []
        self._check_files()
        return letters

    def _check_files(self) -> None:
        with failures(self.path):
            self._files.check()


def _append(connection: sa.Connection, entries: Sequence[Entry]) -> list[Letter]:
    last_entry, last_letter, last_event = connection.execute(_LAST_IDS).one()
    letters: list[Letter] = []
    inputs, replies, notes = [], [], []
    for number, (kind, step, body, queue, message_id) in enumerate(entries, last_entry + 1):
        source = (step.at.isoformat(), kind, queue, message_id and _storable(message_id))
        result = (step.code, step.nuop, step.trade, step.outcome.value, _storable(step.detail))
        inputs.append((number, *source, *result, body))
        for sent in step.sent:
            last_letter += 1
            wire = sent.wire
            letters.append(Letter(last_letter, sent.queue, sent.code, wire))
            replies.append(
                (last_letter, number, sent.queue, sent.code, sent.nuop, sent.trade, False, wire)
            )
        for name, text, trade, working, alert in step.events:
            last_event += 1
            figures = working and to_json(working.as_json()).decode()
            notes.append((last_event, number, trade, name, _storable(text), alert, figures))
    insert_rows(connection, journal, inputs)
    insert_rows(connection, outbox, replies)
    insert_rows(connection, events, notes)
    return letters


def _storable(text: str) -> str:
    """A sender's lone surrogate must not be able to fail every commit."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()
