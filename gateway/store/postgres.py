"""A store in PostgreSQL: connecting, and writing in bulk. `lease` decides who may write."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from typing import Any, cast

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from gateway.errors import Unusable
from gateway.store.bulk import OR_REPLACE
from gateway.store.database import current_views, examine, failures, no_store
from gateway.store.location import PostgresDatabase
from gateway.store.schema import FORMAT, records
from gateway.store.text import without_nul

# Without these, a server that vanished is waited for until TCP gives up, a quarter of an hour on.
_DEFAULTS = {
    "application_name": "spb-gateway",
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 15_000,
}
_WRITER_SETTINGS = """
    SET lock_timeout = '5s';
    -- Frees our own lock, if the network cut us off in the middle of a commit.
    SET idle_in_transaction_session_timeout = '60s';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'
"""
_RECORDS_AT_ONCE = 2_000
_PUT_RECORDS = f"""
    INSERT INTO records (kind, key, value, retired)
    SELECT * FROM unnest(%b::text[], %b::text[], %b::text[], %b::boolean[]) {OR_REPLACE}
"""
_TYPE_NAMES = {int: "int8", str: "text", bytes: "bytea", bool: "bool"}


@contextmanager
def connect(server: PostgresDatabase, *, writer: bool) -> Iterator[sa.Engine]:
    try:
        options: dict[str, Any] = {**_DEFAULTS, **conninfo_to_dict(server.url)}
    except (psycopg.Error, UnicodeError):
        # The driver's message may quote the password.
        raise Unusable(f"{server}: the URL has an unknown parameter or a stray % sign") from None
    options["client_encoding"] = "utf8"

    def open_connection() -> psycopg.Connection[Any]:
        connection = psycopg.connect(**options, autocommit=True)
        encoding = connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            connection.close()
            raise Unusable(f"{server}: the database's encoding is {encoding}; it must be UTF8")
        if writer:
            connection.execute(_WRITER_SETTINGS)
        connection.autocommit = False
        return connection

    # Like SQLite's, a transaction sees one moment.
    engine = sa.create_engine(
        "postgresql+psycopg://",
        creator=open_connection,
        isolation_level="REPEATABLE READ",
        use_native_hstore=False,
    )
    try:
        yield engine
    finally:
        engine.dispose()


@contextmanager
def read_database(server: PostgresDatabase, owner: str | None) -> Iterator[sa.Engine]:
    with connect(server, writer=False) as engine:
        with failures(server), engine.begin() as connection:
            found = examine(connection, server, owner)
        if found is None:
            raise no_store(server)
        if found != FORMAT:
            engine.dispose()  # Each new connection gets the views.
            sa.event.listen(engine, "connect", _show_as_current)
        yield engine


def _show_as_current(connection: psycopg.Connection[Any], _: object) -> None:
    def columns(table: str) -> set[str]:
        query = "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(%s)"
        return {name for [name] in connection.execute(query, [table])}

    [[schema]] = connection.execute("SELECT quote_ident(current_schema())")
    for view in list(current_views(schema, columns)):
        connection.execute(view.encode())
    connection.commit()


def write_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    safe = ([without_nul(v) if type(v) is str else v for v in row] for row in rows)
    if table is records:
        while chunk := list(islice(safe, _RECORDS_AT_ONCE)):
            connection.exec_driver_sql(_PUT_RECORDS, tuple(map(list, zip(*chunk, strict=True))))
    elif first := next(safe, None):
        statement, types = _copying(table)
        driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
        try:
            with driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
                copy.set_types(types)
                for row in chain([first], safe):
                    copy.write_row(row)
        except psycopg.Error as error:
            raise sa.exc.DBAPIError(statement, None, error) from error


@cache
def _copying(table: sa.Table) -> tuple[str, list[str]]:
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    types = [_TYPE_NAMES[column.type.python_type] for column in table.columns]
    return f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)", types
