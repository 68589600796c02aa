"""What a running node reads from its store and writes to it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from gateway.store.batch import Batch, JournalEntry, OutboxMessage, StoreHead
from gateway.store.bulk import write_rows
from gateway.store.database import Deposed, failures, owner_of
from gateway.store.history import Recorder
from gateway.store.location import FileWatch, Location
from gateway.store.schema import (
    IS_COMMAND,
    IS_LIVE,
    IS_UNSENT,
    events,
    head,
    journal,
    outbox,
    records,
)
from gateway.store.sqlite import read_file, write_file
from handlers.node.step import Outbound
from handlers.node.tables import Row

if TYPE_CHECKING:
    from gateway.store.lease import Lease, Waiting

__all__ = ["JournalEntry", "OutboxMessage", "Store", "open_store"]

_IDS_AT_ONCE = 10_000
_GET_RECORD = sa.select(records.c.value).where(
    records.c.kind == sa.bindparam("kind"), records.c.key == sa.bindparam("key")
)
_MARK_SENT = (
    sa.update(outbox).where(outbox.c.id.in_(sa.bindparam("ids", expanding=True))).values(sent=True)
)
_MOVE_HEAD = sa.update(head).where(
    head.c.term == sa.bindparam("our_term"), head.c.hash == sa.bindparam("our_hash")
)
_READ_HEAD = sa.select(
    head.c.entry,
    *(
        sa.select(sa.func.coalesce(sa.func.max(table.c.id), 0)).scalar_subquery()
        for table in (outbox, events)
    ),
    head.c.hash,
)


@contextmanager
def open_store(
    location: Location, owner: str | None, *, writer: bool, waiting: "Waiting | None" = None
) -> Iterator["Store"]:
    """With no `owner`, anybody's store opens.

    A second writer is refused. On PostgreSQL, given `waiting`, it stands by until its turn comes.
    """
    with ExitStack() as stack:
        term = lease = None
        if isinstance(location, Path) and writer:
            engine, term = stack.enter_context(write_file(location, owner))
        elif isinstance(location, Path):
            engine = stack.enter_context(read_file(location, owner))
        else:
            # The driver is slow to import.
            from gateway.store.lease import Lease
            from gateway.store.postgres import connect, read_database

            if writer:
                engine = stack.enter_context(connect(location, writer=True))
                lease = Lease(engine, location)
                stack.enter_context(lease.held(owner, waiting))
                term = lease.term
            else:
                engine = stack.enter_context(read_database(location, owner))
        yield Store(location, engine, term, lease)


class Store:
    def __init__(
        self, path: Location, engine: sa.Engine, term: int | None, lease: "Lease | None"
    ) -> None:
        self.path = path
        self.lease = lease
        self._engine = engine
        self._term = term  # A reader has none.
        self._in_doubt: Batch | None = None
        self._recorder = Recorder(term or 0)
        self._joined: sa.Connection | None = None
        with self.transaction() as connection:
            self.owner = owner_of(connection)
            if term is not None:
                self.head = StoreHead._make(connection.execute(_READ_HEAD).one())
        with failures(path):
            # After a read, which makes the write-ahead log.
            self._files = FileWatch(path) if isinstance(path, Path) else None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """Its reads all see the store as it was at one moment."""
        opening = nullcontext(self._joined) if self._joined else self._engine.begin()
        with failures(self.path), opening as connection:
            yield connection

    @contextmanager
    def together(self) -> Iterator[sa.Connection]:
        """Make the commits inside it one, on one thread. If it fails, open the store again."""
        with self.transaction() as connection:
            self._joined = connection
            try:
                yield connection
            finally:
                self._joined = None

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
            for kind, key, value in connection.execute(query.execution_options(yield_per=2_000)):
                yield Row(kind, key, value)

    def unsent(self) -> list[tuple[int, str]]:
        """The id and queue of each message that no broker has confirmed, oldest first."""
        query = sa.select(outbox.c.id, outbox.c.queue).where(IS_UNSENT).order_by(outbox.c.id)
        with self.transaction() as connection:
            return [(number, queue) for number, queue in connection.execute(query)]

    def outbox_messages(self, ids: Collection[int]) -> list[OutboxMessage]:
        wire = sa.func.coalesce(outbox.c.sealed, outbox.c.body)
        query = sa.select(outbox.c.id, outbox.c.queue, outbox.c.code, wire)
        with self.transaction() as connection:
            found = connection.execute(query.where(outbox.c.id.in_(ids)).order_by(outbox.c.id))
            return [OutboxMessage(*row) for row in found]

    def bodies_sent(self, queues: Sequence[str], nuop: str) -> list[bytes]:
        """What went to these queues under a NUOp, oldest first, and without envelopes."""
        query = sa.select(outbox.c.body).where(outbox.c.nuop == nuop, outbox.c.queue.in_(queues))
        with self.transaction() as connection:
            return list(connection.scalars(query.order_by(outbox.c.id)))

    def sealed_before(self, nuops: Collection[str]) -> list[tuple[str, bytes, bytes]]:
        """The queue, body and envelope of each sealed message with one of these NUOps, in order."""
        query = sa.select(outbox.c.id, outbox.c.queue, outbox.c.body, outbox.c.sealed)
        query, wanted = query.where(outbox.c.sealed.is_not(None)), list(set(nuops))
        found: list[tuple[int, str, bytes, bytes]] = []
        with self.transaction() as connection:
            for start in range(0, len(wanted), _IDS_AT_ONCE):
                some = outbox.c.nuop.in_(wanted[start : start + _IDS_AT_ONCE])
                found += map(tuple, connection.execute(query.where(some)))
        return [row[1:] for row in sorted(found)]

    def entry_hash(self, entry: int) -> bytes | None:
        query = sa.select(journal.c.hash).where(journal.c.id == entry)
        with self.transaction() as connection:
            found: bytes | None = connection.scalar(query)
            return found

    def has_command(self, body: bytes) -> bool:
        query = sa.select(journal.c.id).where(IS_COMMAND, journal.c.body == body)
        with self.transaction() as connection:
            return connection.scalar(query.order_by(journal.c.id.desc()).limit(1)) is not None

    def commit(
        self,
        entries: Sequence[JournalEntry],
        changes: Iterable[Row],
        sent: Sequence[int] = (),
        sealed: Mapping[Outbound, bytes] | None = None,
    ) -> list[OutboxMessage]:
        """Write it all or nothing, and return the new messages. `sent` are confirmed ones.

        After a StoreFailure, ask `recover` which of the two it was.
        """
        return self.write(Batch(self.head, entries, sealed), changes, sent)

    def write(
        self, batch: Batch, changes: Iterable[Row], sent: Sequence[int]
    ) -> list[OutboxMessage]:
        """`commit`, for a batch already laid out from the current position."""
        self._check_files()
        if self._in_doubt:
            self._recorder.start_over()
        self._in_doubt = batch
        with self.transaction() as connection:
            # Writing first takes the lock, and waits for it; a read followed by a write would not.
            if not self._move_head(connection, self.head, batch.end):
                raise self._deposed()
            for start in range(0, len(sent), _IDS_AT_ONCE):
                connection.execute(_MARK_SENT, {"ids": sent[start : start + _IDS_AT_ONCE]})
            self._recorder.write(connection, changes, self.head.entry)
            write_rows(connection, journal, batch.journal)
            write_rows(connection, outbox, batch.outbox)
            write_rows(connection, events, batch.events)
        self._check_files()
        self.head, self._in_doubt = batch.end, None
        return batch.messages

    def recover(self) -> list[OutboxMessage] | None:
        """The messages of the last failed commit, if it happened and only its answer was lost."""
        if (batch := self._in_doubt) is None:
            return None
        self._recorder.start_over()
        with self.transaction() as connection:
            # Unlike a read, this waits for a commit that the server is still working on.
            if self._move_head(connection, self.head, self.head):
                landed = False
            elif not (landed := self._move_head(connection, batch.end, batch.end)):
                raise self._deposed()
        self.head, self._in_doubt = batch.end if landed else self.head, None
        return batch.messages if landed else None

    def check_term(self) -> None:
        """Find out without a commit whether a standby has taken over."""
        if self.lease and self.lease.lost:
            raise self._deposed()

    def _move_head(self, connection: sa.Connection, start: StoreHead, end: StoreHead) -> bool:
        ours = {"our_term": self._term, "our_hash": start.hash}
        moved = connection.execute(_MOVE_HEAD, {**ours, "entry": end.entry, "hash": end.hash})
        return moved.rowcount == 1

    def _deposed(self) -> Deposed:
        return Deposed(f"{self.path}: another gateway has taken over, or the store was replaced")

    def _check_files(self) -> None:
        if self._files:
            with failures(self.path):
                self._files.check()
