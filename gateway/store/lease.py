"""Which of the gateways that share a PostgreSQL database is the active one.

Safety rests on the term alone. Taking over raises it in `head`, and a commit changes that row only
if it still holds the writer's own term. The rest only decides *when* to take over:

- The active gateway holds an advisory lock, which the server frees the moment its process dies.
- It also counts up `lease.beat`. If that stands still, the holder is frozen or cut off, and a
  standby ends its session. The standby times this on its own clock, so clocks need not agree.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

import sqlalchemy as sa

from gateway.errors import Unusable
from gateway.store.database import StoreFailure, begin_term, examine, failures
from gateway.store.location import PostgresDatabase
from gateway.store.schema import FORMAT, lease

SILENCE_SECONDS = 4.0
_BEAT_SECONDS = 0.5
_POLL_SECONDS = 0.2
_UNFIT_SECONDS = 30.0

_OUR_LOCKS = 0x53504247  # "SPBG". With the schema's number, it names the lock of one store.
_SCHEMA = "(SELECT oid FROM pg_namespace WHERE nspname = current_schema())"
_TRY_LOCK = sa.text(f"SELECT pg_try_advisory_lock({_OUR_LOCKS}, {_SCHEMA}::int)")
_END_SESSIONS = """
    SELECT pg_terminate_backend(pid) FROM pg_locks
    WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND pid <> pg_backend_pid() AND
"""
_END_HOLDER = sa.text(
    f"{_END_SESSIONS} locktype = 'advisory' AND classid = {_OUR_LOCKS} AND objid = {_SCHEMA}"
)
_END_COMMITS = sa.text(
    f"{_END_SESSIONS} mode = 'RowExclusiveLock'"
    " AND relation IN (to_regclass('head'), to_regclass('lease'))"
)

# Called over and over while we wait, with the holder's name or the reason why we cannot tell.
# It gives up by raising.
Waiting = Callable[[str | StoreFailure], None]

log = logging.getLogger(__name__)


class Lease:
    def __init__(self, engine: sa.Engine, server: PostgresDatabase) -> None:
        self.term = 0
        self.predecessor: str | None = None  # One that did not leave in good order.
        self.lost = False
        self._engine = engine
        self._server = server
        self._session: sa.Connection | None = None
        self._locked = False
        self._vouched_at: float | None = None
        self._renewed_at = 0.0
        self._leaving = threading.Event()

    @property
    def current(self) -> bool:
        """False once we have been out of touch for so long that a standby may have taken over."""
        return not self.lost and time.monotonic() - self._renewed_at < SILENCE_SECONDS

    def vouch(self) -> None:
        """The gateway is doing its job. Once this stops being said, a standby may take over."""
        self._vouched_at = time.monotonic()

    @contextmanager
    def held(self, owner: str | None, waiting: Waiting | None) -> Iterator[None]:
        try:
            self._acquire(owner, waiting)
            beating = threading.Thread(target=self._keep, name="lease", daemon=True)
            beating.start()
            try:
                yield
            finally:
                self._leaving.set()
                beating.join()
                with suppress(StoreFailure), self._transaction() as connection:
                    connection.execute(self._ours().values(holder=None))
        finally:
            self._disconnect()

    def _acquire(self, owner: str | None, waiting: Waiting | None) -> None:
        with self._transaction() as connection:
            examine(connection, self._server, owner)  # Before anybody is disturbed.
        seen, seen_at = None, time.monotonic()
        while True:
            try:
                if self._take(owner):
                    return
                with self._transaction() as connection:
                    row = None
                    if examine(connection, self._server, owner) == FORMAT:
                        row = connection.execute(sa.select(lease)).one()
                    if row is None or row != seen:
                        seen, seen_at = row, time.monotonic()
                    elif time.monotonic() - seen_at > SILENCE_SECONDS:
                        log.warning("%s has fallen silent, so its session is ended", row.holder)
                        connection.execute(_END_HOLDER)
                        seen = None
                holder = (row and row.holder) or "another process"
                if waiting is None:
                    raise Unusable(f"{self._server}: the store is in use by {holder}")
                waiting(holder)
            except StoreFailure as failure:
                if waiting is None or not _passing(failure):
                    raise
                seen = None
                waiting(failure)
            time.sleep(_POLL_SECONDS)

    def _take(self, owner: str | None) -> bool:
        with self._transaction() as connection:
            if not self._lock(connection):
                return False
            # A frozen writer in the middle of a commit would keep us waiting for ever.
            connection.execute(_END_COMMITS)
            self.term = begin_term(connection, self._server, owner)
            self.predecessor = connection.scalar(sa.select(lease.c.holder))
            name = f"{socket.gethostname()} (process {os.getpid()})"
            connection.execute(sa.update(lease).values(term=self.term, holder=name))
        self._renewed_at = time.monotonic()
        return True

    def _keep(self) -> None:
        while not self.lost and not self._leaving.wait(_BEAT_SECONDS):
            fit = self._vouched_at is None or time.monotonic() - self._vouched_at < _UNFIT_SECONDS
            with suppress(StoreFailure), self._transaction() as connection:
                connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
                beat = self._ours().values(beat=lease.c.beat + int(fit))
                self.lost = not connection.execute(beat).rowcount
                if fit and not self.lost:
                    self._lock(connection)  # Again, if the server has restarted.
                self._renewed_at = time.monotonic()
        if self.lost:
            self._disconnect()

    def _lock(self, connection: sa.Connection) -> bool:
        if not self._locked:
            locked = connection.scalar(_TRY_LOCK)
            if locked is None:
                raise Unusable(f"{self._server}: no schema of the search path exists")
            self._locked = locked
        return self._locked

    def _ours(self) -> sa.Update:
        return sa.update(lease).where(lease.c.term == self.term)

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        """On the one session that holds the lock, or waits for it."""
        try:
            with failures(self._server):
                if self._session is None:
                    self._session = self._engine.connect()
                    self._session.execution_options(isolation_level="READ COMMITTED")
                with self._session.begin():
                    yield self._session
        except StoreFailure:
            self._disconnect()
            raise

    def _disconnect(self) -> None:
        if self._session is not None:
            with closing(self._session):
                self._session.invalidate()  # Back in the pool, it would keep the lock.
        self._session, self._locked = None, False


def _passing(failure: StoreFailure) -> bool:
    """A lost connection or a lock's time-out may pass. A missing privilege will not."""
    return not isinstance(failure.__cause__, sa.exc.ProgrammingError)
