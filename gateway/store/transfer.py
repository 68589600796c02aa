"""Backing up, restoring and moving a store. Every copy is checked against its hash chain."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from gateway.errors import Unusable
from gateway.store.audit import Audit, verify_rows
from gateway.store.bulk import read_rows, write_rows
from gateway.store.chain import Fields
from gateway.store.database import examine, failures, migrate
from gateway.store.location import Location
from gateway.store.notes import COPY, note
from gateway.store.schema import FORMAT, events, head, journal, metadata, outbox, records
from gateway.store.store import Store, open_store

_TABLES = (records, journal, outbox, events)


def back_up(source: Location, target: Path) -> Audit:
    """The store as it was at one moment, in one SQLite file. Its gateway may be running."""
    if target.exists():
        raise Unusable(f"{target}: it exists, and a backup overwrites nothing")
    with open_store(source, None, writer=False) as store, _scratch(target.parent) as partial:
        with (
            _up_to_date(store, target.parent) as current,
            open_store(partial, None, writer=True) as copy,
        ):
            # A broken chain is a finding, and no reason to go without a backup.
            audit = _copy(current, copy, whole_only=False, may_be_behind=True)
        with failures(target):
            with closing(sqlite3.connect(partial)) as database:
                database.execute("PRAGMA journal_mode = DELETE")  # It opens on read-only media.
            partial.rename(target)
            _sync(target.parent)
    return audit


def restore(backup: Location, target: Location) -> Audit:
    with open_store(backup, None, writer=False) as store, _up_to_date(store, None) as current:
        _check_apart(backup, target)
        with open_store(target, None, writer=True) as copy:
            return _copy(current, copy, whole_only=True, may_be_behind=True)


def move(source: Location, target: Location) -> Audit:
    """Afterwards no gateway starts on `source`: two stores would repeat each other's NUOps."""
    with open_store(source, None, writer=False):
        _check_apart(source, target)  # Opening as the writer would create a missing source.
    with (
        open_store(source, None, writer=True) as store,
        open_store(target, None, writer=True) as copy,
    ):
        audit = _copy(store, copy, whole_only=True, may_be_behind=False)
        name = str(_absolute(target))
        with store.transaction() as connection:
            ours = sa.update(head).where(head.c.hash == audit.last_hash)
            if not connection.execute(ours.values(term=head.c.term + 1, moved_to=name)).rowcount:
                raise Unusable(f"{source}: a gateway wrote to it meanwhile, so discard {target}")
    return audit


def _copy(source: Store, target: Store, *, whole_only: bool, may_be_behind: bool) -> Audit:
    """In one transaction on each side, so that an interrupted copy leaves the target empty."""
    if target.owner is not None or target.head.entry:
        raise Unusable(f"{target.path}: it already holds a store, which is never overwritten")
    with source.transaction() as reading, target.transaction() as writing:
        for table in _TABLES:
            write_rows(writing, table, _rows(source, reading, table))
        if may_be_behind:
            write_rows(writing, records, [note(COPY, {})])
        for entry, last in reading.execute(sa.select(head.c.entry, head.c.hash)):
            writing.execute(sa.update(head).values(entry=entry, hash=last))
        audit = verify_rows(writing, {})
        if audit.findings and whole_only:
            raise Unusable(f"{source.path}: {audit.findings[0]}; nothing was copied")
    return audit


def _rows(source: Store, reading: sa.Connection, table: sa.Table) -> Iterator[Fields]:
    with failures(source.path):  # Or else the target would get the blame.
        yield from read_rows(reading, *table.columns)


@contextmanager
def _up_to_date(store: Store, folder: Path | None) -> Iterator[Store]:
    """The store itself or, if its format is an older one, a migrated copy."""
    with store.transaction() as connection:
        found = examine(connection, store.path, None)
    if found in (FORMAT, None):
        yield store
        return
    with _scratch(folder) as path:
        if isinstance(store.path, Path):
            _copy_file(store, path)
        else:
            _copy_database(store, path, str(found))
        with open_store(path, None, writer=True) as migrated:
            yield migrated


def _copy_file(store: Store, path: Path) -> None:
    with (
        failures(store.path),
        closing(sqlite3.connect(str(store.path))) as original,
        closing(sqlite3.connect(path)) as copy,
    ):
        original.backup(copy)


def _copy_database(store: Store, path: Path, version: str) -> None:
    """Into a file of the same older format."""
    engine, tables = sa.create_engine(sa.URL.create("sqlite", database=str(path))), sa.MetaData()
    with ExitStack() as stack, failures(path), store.transaction() as reading:
        stack.callback(engine.dispose)
        with engine.begin() as writing:
            migrate(writing, version)
            tables.reflect(writing, only=[table.name for table in (*_TABLES, head)])
            for name, table in tables.tables.items():
                writing.execute(sa.delete(table))
                columns = [metadata.tables[name].c[column.name] for column in table.columns]
                rows = reading.execute(sa.select(*columns)) if name == head.name else None
                write_rows(writing, table, rows or read_rows(reading, *columns))


@contextmanager
def _scratch(folder: Path | None) -> Iterator[Path]:
    with failures(folder or Path(tempfile.gettempdir())):
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".spb-gateway-", dir=folder)
    with scratch as name:
        yield Path(name) / "partial.db"


def _check_apart(source: Location, target: Location) -> None:
    if _absolute(source) == _absolute(target):
        raise Unusable(f"{target}: the source and the target are the same store")


def _absolute(location: Location) -> Location:
    return location.resolve() if isinstance(location, Path) else location


def _sync(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
