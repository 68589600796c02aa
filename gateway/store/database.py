"""Opening a store's file: the writer's lock, SQLite's settings and the migrations."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from gateway.errors import Unusable
from gateway.store.schema import FORMAT

_WRITER_PRAGMAS = (
    "synchronous = FULL",
    "page_size = 8192",  # A 4 kB page would hold a single R3.
    "cache_size = -16000",  # In kB. A whole batch fits, so no page is written twice.
    "temp_store = MEMORY",
)


class StoreFailure(Unusable):
    """The store could not be read or written. A running service waits and tries again."""


@contextmanager
def failures(path: Path) -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error, OSError) as error:
        cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
        raise StoreFailure(f"{path}: cannot use the store: {cause}") from error


@contextmanager
def open_database(path: Path, *, writer: bool) -> Iterator[sa.Engine]:
    """Only a writer creates or migrates the file. Readers may come and go beside it."""
    if not writer and not path.exists():
        raise Unusable(f"{path}: there is no store here; `spb-gateway serve` creates it")
    if path.is_dir():
        raise Unusable(f"{path}: the store must be a file, and this is a folder")
    with ExitStack() as stack:
        with failures(path):
            if writer:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(_sole_writer(path))
            engine = _engine(path, writer)
            stack.callback(engine.dispose)
            with engine.begin() as connection:
                _bring_up_to_date(connection, path, writer)
            if writer:
                # Only now, so that a file that is not ours is left as it was.
                with closing(engine.raw_connection()) as raw:
                    raw.cursor().execute("PRAGMA journal_mode = WAL")
        yield engine


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    # SQLite's own lock works on every system, and dies with the process.
    lock_file = f"{path.resolve()}.lock"
    with closing(sqlite3.connect(lock_file, timeout=0.5, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise Unusable(f"{path}: the store is in use by another process") from None
        yield


def _engine(path: Path, writer: bool) -> sa.Engine:
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)))

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: sqlite3.Connection, _: Any) -> None:
        # The driver's own transactions leave out DDL, so a killed migration would stop halfway.
        connection.isolation_level = None
        for pragma in _WRITER_PRAGMAS if writer else ("query_only = ON",):
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def _begin(connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    return engine


def _bring_up_to_date(connection: sa.Connection, path: Path, writer: bool) -> None:
    tables = sa.inspect(connection).get_table_names()
    found = None
    if {"alembic_version", "journal", "records"} <= set(tables):
        found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if found == FORMAT:
        return
    if found is None and (tables or not writer):
        raise Unusable(f"{path}: this is not an spb-gateway store")
    if found and found > FORMAT:
        raise Unusable(f"{path}: the store's format is {found}, from a newer release than this")
    if not writer:
        raise Unusable(f"{path}: the store's format is {found}; `spb-gateway serve` upgrades it")
    # Slow to import, and seldom needed.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    scripts = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    command.upgrade(config, FORMAT)
