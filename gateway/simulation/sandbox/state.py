"""What the sandbox stores beside the house's tables, in the same file and transaction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.simulation.banks.bank import Memory
from gateway.simulation.sandbox.faults import Delayed, Fault, PendingTransfer
from gateway.store.store import Store
from handlers.node.tables import Row

_metadata = sa.MetaData()
_state = sa.Table("sandbox_state", _metadata, sa.Column("value", sa.Text, nullable=False))
_registry = sa.Table(
    "sandbox_central_bank",
    _metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Column("retired", sa.Boolean, nullable=False, index=True),
)
_waiting = sa.Table(
    "sandbox_waiting",
    _metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("queue", sa.Text, nullable=False, index=True),
    sa.Column("code", sa.Text, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
    sqlite_autoincrement=True,  # An id is a message id, so it must never come again.
)
_orders = sa.Table(
    "sandbox_dollar_orders",
    _metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("agent", sa.Text, index=True),
    sa.Column("value", sa.Text, nullable=False),
)


@dataclass
class State:
    """It is stored: new fields need defaults."""

    last_number: int = 0  # Of faults, credits and matches.
    faults: list[Fault] = field(default_factory=list)
    delayed: list[Delayed] = field(default_factory=list)
    pending: list[PendingTransfer] = field(default_factory=list)
    cues: dict[str, list[str]] = field(default_factory=dict)
    banks: dict[str, Memory] = field(default_factory=dict)
    sent_for_offline: dict[str, datetime] = field(default_factory=dict)  # By NUOp.
    # What the broker holds is from before a fresh start, a reset or a return to a snapshot.
    queues_are_stale: bool = True

    def new_number(self) -> int:
        self.last_number += 1
        return self.last_number


class Waiting(NamedTuple):
    """A message for an external bank, until the broker has it or the bank takes it."""

    id: int
    queue: str
    code: str
    body: bytes


_STATE = TypeAdapter(State)


class SandboxTables:
    def __init__(self, store: Store) -> None:
        self._store = store
        with store.transaction() as connection:
            _metadata.create_all(connection)

    def load(self) -> State:
        with self._store.transaction() as connection:
            stored = connection.scalar(sa.select(_state.c.value))
        return _STATE.validate_json(stored) if stored else State()

    def save(self, state: State) -> None:
        with self._store.transaction() as connection:
            connection.execute(sa.delete(_state))
            connection.execute(sa.insert(_state), {"value": _STATE.dump_json(state).decode()})

    # Banco Central's records

    def retired(self, kind: str, key: str) -> str | None:
        query = sa.select(_registry.c.value).where(_registry.c.kind == kind, _registry.c.key == key)
        with self._store.transaction() as connection:
            value: str | None = connection.scalar(query)
            return value

    def live(self) -> Iterator[Row]:
        with self._store.transaction() as connection:
            found = connection.execute(sa.select(_registry).where(~_registry.c.retired))
            yield from map(Row._make, found)

    def keep(self, rows: Iterable[Row]) -> None:
        if values := [row._asdict() for row in rows]:
            with self._store.transaction() as connection:
                connection.execute(sa.insert(_registry).prefix_with("OR REPLACE"), values)

    # Messages for external banks

    def add_waiting(self, queue: str, code: str, body: bytes) -> None:
        with self._store.transaction() as connection:
            connection.execute(sa.insert(_waiting), {"queue": queue, "code": code, "body": body})

    def waiting(self, most: int, queue: str | None = None) -> list[Waiting]:
        query = sa.select(_waiting).order_by(_waiting.c.id).limit(most)
        with self._store.transaction() as connection:
            found = connection.execute(query.where(_waiting.c.queue == queue) if queue else query)
            return list(map(Waiting._make, found))

    def remove_waiting(self, messages: Iterable[Waiting]) -> None:
        ids = [message.id for message in messages]
        with self._store.transaction() as connection:
            connection.execute(sa.delete(_waiting).where(_waiting.c.id.in_(ids)))

    # What the house told the correspondent to pay

    def add_order(self, agent: str | None, order: str) -> None:
        with self._store.transaction() as connection:
            connection.execute(sa.insert(_orders), {"agent": agent, "value": order})

    def orders(self, most: int, agent: str | None) -> list[str]:
        query = sa.select(_orders.c.value).order_by(_orders.c.id.desc()).limit(most)
        with self._store.transaction() as connection:
            return list(
                connection.scalars(query.where(_orders.c.agent == agent) if agent else query)
            )
