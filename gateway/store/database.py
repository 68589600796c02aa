"""What both kinds of database share: their failures, the store's format and its migrations."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from gateway.errors import Unusable
from gateway.store.location import Location
from gateway.store.schema import FORMAT, head, metadata, records


class StoreFailure(Unusable):
    """The store could not be read or written. A running service waits and tries again."""


class Deposed(Unusable):
    """The store has another writer now. Nothing that this one decides can be committed."""


@contextmanager
def failures(location: Location) -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error, OSError) as error:
        cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
        # PostgreSQL's further lines quote the statement, or guess at the reason.
        first_line = str(cause).partition("\n")[0]
        raise StoreFailure(f"{location}: cannot use the store: {first_line}") from error


def no_store(location: Location) -> Unusable:
    return Unusable(f"{location}: there is no store here; `spb-gateway serve` creates it")


def examine(connection: sa.Connection, location: Location, owner: str | None) -> str | None:
    """The store's format, or None if the database is empty. What is not ours is refused."""
    inspector = sa.inspect(connection)
    if not inspector.get_table_names():
        return None
    found: str | None = None
    if all(map(inspector.has_table, ("alembic_version", "journal", "records"))):
        found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if found is None:
        raise Unusable(f"{location}: this is not an spb-gateway store")
    if found > FORMAT:
        raise Unusable(f"{location}: the store's format is {found}, from a newer release than this")
    if owner is not None and (other := owner_of(connection)) not in (None, owner):
        raise Unusable(f"{location}: the store belongs to ISPB {other}, not to {owner}")
    return found


def current_views(schema: str, columns: Callable[[str], set[str]]) -> Iterator[str]:
    """SQL that gives an older store the current columns, empty, for one connection alone."""
    for table in metadata.tables.values():
        present = columns(table.name)
        if not present >= set(table.columns.keys()):
            names = (c.name if c.name in present else _empty(c) for c in table.columns)
            source = f"FROM {schema}.{table.name}" if present else "WHERE 1 = 0"
            yield f"CREATE TEMP VIEW {table.name} AS SELECT {', '.join(names)} {source}"


def _empty(column: sa.Column[Any]) -> str:
    kind = {int: "BIGINT", bool: "BOOLEAN", bytes: "BYTEA"}.get(column.type.python_type, "TEXT")
    return f"CAST(NULL AS {kind}) AS {column.name}"


def owner_of(connection: sa.Connection) -> str | None:
    """None until the first commit."""
    progress = connection.scalar(sa.select(records.c.value).where(records.c.kind == "progress"))
    return json.loads(progress)["owner"] if progress else None


def begin_term(connection: sa.Connection, location: Location, owner: str | None) -> int:
    """Bring the store up to date and shut out every earlier writer."""
    if examine(connection, location, owner) != FORMAT:
        migrate(connection)
    connection.execute(sa.update(head).values(term=head.c.term + 1))
    term, moved_to = connection.execute(sa.select(head.c.term, head.c.moved_to)).one()
    if moved_to:
        raise Unusable(
            f"{location}: the store was moved to {moved_to}, and is now only for reading"
        )
    return int(term)


def migrate(connection: sa.Connection, version: str = FORMAT) -> None:
    # Slow to import, and seldom needed.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    scripts = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    command.upgrade(config, version)
