"""A node's whole memory: its tables, its clock and counter, and its deadlines."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple, Protocol, TypeVar

from handlers.node.activations import Activation
from handlers.node.allowance import Allowances, Drawn
from handlers.node.copies import Copies
from handlers.node.joining import Joiner
from handlers.node.step import Outbound
from handlers.node.tables import Archive, Row, Table

V = TypeVar("V")


class Timed(Protocol):
    deadline: datetime | None


T = TypeVar("T", bound=Timed)


@dataclass(slots=True)
class Stall:
    """A timer that raised an exception, and is waiting for another try."""

    error: str
    attempts: int
    retry_at: datetime


@dataclass(slots=True)
class Progress:
    owner: str = ""  # The ISPB whose state this is.
    now: datetime | None = None
    last_sequence: int = 0  # Of today's NUOps.
    highest_retired: dict[str, str] = field(default_factory=dict)
    stalls: dict[str, Stall] = field(default_factory=dict)  # By the timer's name.
    skipped: tuple[date, int] | None = None  # A coming day's NUOps that may have been used.
    # Queues that the broker may drop messages from: why, and what to do about it.
    unsafe_queues: dict[str, tuple[str, str]] = field(default_factory=dict)


@dataclass(slots=True)
class Arrival:
    nuop: str
    at: datetime


class Deadline(NamedTuple):
    at: datetime
    table: Table[Any]
    key: str
    record: Any


class State:
    def __init__(self, archive: Archive) -> None:
        self.progress = Progress()
        self._archive = archive
        self._tables: dict[str, Table[Any]] = {}
        self._timed: list[Table[Any]] = []
        # Stale entries stay in the heap; a record's own deadline is the truth.
        self._deadlines: list[tuple[datetime, str, str]] = []
        self._singleton = self.table("progress", Progress)
        self.receipts = self.table("receipt", int)  # A message's identity: its content's digest.
        self.answers = self.table("answer", Outbound)  # What a repeat of it gets again.
        self.last_received = self.table("last_received", Arrival)  # By sender and domain.
        self.allowances = Allowances(self.table("allowance", Drawn))
        self.activations = self.table("activation", Activation)
        self.joiner = Joiner(self)
        self.copies = Copies(archive)

    def table(self, kind: str, record: type[V]) -> Table[V]:
        table = Table(kind, record, self._archive, self.progress.highest_retired)
        self._tables[kind] = table
        return table

    def timed_table(self, kind: str, record: type[T]) -> Table[T]:
        self._timed.append(table := self.table(kind, record))
        return table

    def load(self, rows: Iterable[Row]) -> None:
        """Take up a store's live records."""
        for kind, key, value, _ in rows:
            table = self._tables[kind]
            table.live[key] = table.parse(value)
        if stored := self._singleton.live.get(""):
            # The tables hold on to this dictionary.
            self.progress.highest_retired.update(stored.highest_retired)
            stored.highest_retired = self.progress.highest_retired
            self.progress = stored
        self._deadlines = sorted(
            (record.deadline, table.kind, key)
            for table in self._timed
            for key, record in table.live.items()
            if record.deadline
        )

    def take_changes(self, *, retired_only: bool = False) -> Iterator[Row]:
        """What changed since the last call. The archive must have it before the next input."""
        self._singleton.put("", self.progress)
        for table in self._tables.values():
            yield from table.take_changes(retired_only=retired_only)
        yield from self.copies.take_changes()

    def keep_answer(self, key: str, parts: Iterable[Outbound]) -> None:
        """An answer can be long and is seldom wanted again, so it goes straight to the archive."""
        for number, part in enumerate(parts):
            self.answers.put(place := f"{key}#{number}" if number else key, part)
            self.answers.retire(place)

    def answer_to(self, key: str) -> list[Outbound]:
        parts: list[Outbound] = []
        while part := self.answers.get(f"{key}#{len(parts)}" if parts else key):
            parts.append(part)
        return parts

    def answer_is_long(self, key: str) -> bool:
        return self.answers.get(f"{key}#1") is not None

    def schedule(self, table: Table[T], key: str, record: T, deadline: datetime) -> None:
        record.deadline = deadline
        table.put(key, record)
        heapq.heappush(self._deadlines, (deadline, table.kind, key))

    def next_deadline(self) -> datetime | None:
        while self._deadlines:
            deadline, kind, key = self._deadlines[0]
            record = self._tables[kind].live.get(key)
            if record is not None and record.deadline == deadline:
                return deadline
            heapq.heappop(self._deadlines)
        return None

    def take_deadline(self, now: datetime) -> Deadline | None:
        """The earliest deadline that has come, now cleared from its record."""
        deadline = self.next_deadline()
        if deadline is None or deadline > now:
            return None
        _, kind, key = heapq.heappop(self._deadlines)
        table = self._tables[kind]
        record = table.live[key]
        record.deadline = None
        table.put(key, record)
        return Deadline(deadline, table, key, record)

    def deadline_of(self, kind: str, key: str) -> datetime | None:
        record = self._tables[kind].live.get(key)
        return record.deadline if record else None
