"""A store in a file: the writer's lock, SQLite's settings, and reading an older format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from gateway.errors import Unusable
from gateway.store.bulk import write_rows
from gateway.store.database import begin_term, current_views, examine, failures, no_store, owner_of
from gateway.store.notes import COPY, note
from gateway.store.schema import records

_WRITER_PRAGMAS = (
    "synchronous = FULL",
    "page_size = 8192",  # A 4 kB page would hold a single R3.
    "cache_size = -16000",  # In kB. A whole batch fits, so no page is written twice.
    "temp_store = MEMORY",
)


@contextmanager
def read_file(path: Path, owner: str | None) -> Iterator[sa.Engine]:
    """Readers may come and go beside the writer, and change nothing."""
    if not path.exists():
        raise no_store(path)
    with _engine(path, writer=False) as engine:
        with failures(path), engine.begin() as connection:
            if examine(connection, path, owner) is None:
                raise Unusable(f"{path}: this is not an spb-gateway store")
        yield engine


@contextmanager
def write_file(path: Path, owner: str | None) -> Iterator[tuple[sa.Engine, int]]:
    """Creates or migrates the file. Gives the writer's term too."""
    with ExitStack() as stack:
        with failures(path):
            engine = stack.enter_context(_engine(path, writer=True))
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_sole_writer(path))
            stack.callback(engine.dispose)  # Before the lock goes.
            with engine.begin() as connection:
                term = begin_term(connection, path, owner)
                _note_if_copy(connection)
            # Only now, so that a file that is not ours is left as it was.
            with closing(engine.raw_connection()) as raw:
                raw.cursor().execute("PRAGMA journal_mode = WAL")
        yield engine, term


def _note_if_copy(connection: sa.Connection) -> None:
    """A store in use is in WAL mode. One that is not is a backup, of any release, or a dump."""
    mode = connection.exec_driver_sql("PRAGMA journal_mode").scalar()
    if mode != "wal" and owner_of(connection):
        write_rows(connection, records, [note(COPY, {})])


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    # SQLite's own lock works on every system, and dies with the process.
    name = f"{path.resolve()}.lock"
    lock = sqlite3.connect(name, timeout=0.5, isolation_level=None, check_same_thread=False)
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise Unusable(f"{path}: the store is in use by another process") from None
        yield


@contextmanager
def _engine(path: Path, writer: bool) -> Iterator[sa.Engine]:
    if path.is_dir():
        raise Unusable(f"{path}: the store must be a file, and this is a folder")
    url = sa.URL.create("sqlite", database=str(path))
    if not writer and _is_at_rest(path):
        url = url.set(database=path.resolve().as_uri(), query={"immutable": "1", "uri": "true"})
    engine = sa.create_engine(url)

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: sqlite3.Connection, _: Any) -> None:
        # The driver's own transactions leave out DDL, so a killed migration would stop halfway.
        connection.isolation_level = None
        if not writer:
            _show_as_current(connection)
        for pragma in _WRITER_PRAGMAS if writer else ("query_only = ON",):
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def _begin(connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    try:
        yield engine
    finally:
        engine.dispose()


def _is_at_rest(path: Path) -> bool:
    """A reader makes a -wal file if there is none, which a read-only folder does not allow."""
    real = path.resolve()
    return not os.access(real.parent, os.W_OK) and not Path(f"{real}-wal").exists()


def _show_as_current(connection: sqlite3.Connection) -> None:
    def columns(table: str) -> set[str]:
        return {row[1] for row in connection.execute(f"PRAGMA table_info({table})")}

    for view in current_views("main", columns):
        connection.execute(view)
