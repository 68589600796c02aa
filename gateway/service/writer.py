"""The one writer: a batch of inputs is decided in memory, then committed whole."""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from gateway.broker.link import Delivery
from gateway.security.seals import Seals
from gateway.service.envelopes import open_all, seal_all
from gateway.store.batch import Batch
from gateway.store.database import StoreFailure
from gateway.store.store import JournalEntry, OutboxMessage, Store
from handlers.clearing_house import ClearingHouse
from handlers.commands import InvalidCommand, read_command
from handlers.node.node import Node
from handlers.node.step import Inbound, Outcome, Step
from schemas import Document, Message
from schemas.envelope import EnvelopeFault
from schemas.errors import EGEN, InvalidMessage

_ROWS_AHEAD = 5_000  # Midnight retires a whole day, which is better streamed.
_MAYBE_A_REPEAT = (
    "redelivered with no command_id, and the journal has one just like it; "
    "if that was another command, send this one again"
)

log = logging.getLogger(__name__)


class _Read(NamedTuple):
    plain: bytes | EnvelopeFault
    document: Document[Message] | None


class Writer:
    def __init__(
        self, store: Store, load: Callable[[Store], Node[Any]], seals: Seals | None = None
    ) -> None:
        self.store = store
        self.seals = seals
        self._load = load
        self._node: Node[Any] | None = load(store)
        self._ahead: dict[bytes | EnvelopeFault, _Read] = {}
        if seals:
            log.info("security is on, with the certificates in %s", seals.keyring.folder)

    @property
    def node(self) -> Node[Any]:
        if self._node is None:
            self._node = self._load(self.store)
        return self._node

    def forget(self) -> None:
        """Memory must never run ahead of the disk: load it again before the next input."""
        self._node = None

    def read_ahead(self, deliveries: Iterable[Delivery]) -> None:
        """Parse for the next `decide`. That needs no state, so a commit may be under way."""
        if not self.seals:  # Whether an envelope opens depends on the time of its turn.
            self._ahead.update((each.body, self._read(each.body)) for each in deliveries)

    def decide(
        self, now: datetime, deliveries: Sequence[Delivery], *, timers: bool = True
    ) -> list[JournalEntry]:
        """What was due at `now`, if anything, and then one entry for each delivery."""
        broke: dict[int, str] = {}
        # Reading them all first is quicker than switching between reading and deciding.
        opened, ahead, self._ahead = (
            self._open(deliveries, max(now, self.node.now)),
            self._ahead,
            {},
        )
        read = [ahead.pop(plain) if plain in ahead else self._read(plain) for plain in opened]
        while True:
            entries = self._advance(now, timers)
            for index, delivery in enumerate(deliveries):
                try:
                    entries.append(self._take(delivery, read[index], broke.get(index), entries))
                except StoreFailure:
                    raise
                except Exception as error:
                    if index in broke:
                        raise
                    # Our fault, and the handler may have stopped halfway. Start again without it.
                    log.exception("cannot process an input from %s", delivery.queue)
                    broke[index] = f"it could not be processed ({type(error).__name__})"
                    self.forget()
                    break
            else:
                return entries

    def commit(self, entries: Sequence[JournalEntry], sent: Sequence[int]) -> list[OutboxMessage]:
        sealed = seal_all(self.seals, entries, self.store) if self.seals else None
        return self.store.commit(entries, self.node.state.take_changes(), sent, sealed)

    def prepare(
        self, entries: Sequence[JournalEntry], sent: Sequence[int]
    ) -> Callable[[], list[OutboxMessage]]:
        """`commit` in two halves: Python's work now, and the rest for a thread to call.

        Only work that lets go of the interpreter, as RSA and SQL do, can run beside the event loop.
        """
        if self.seals:
            return partial(self.commit, entries, sent)
        batch, changes = Batch(self.store.head, entries, None), self.node.state.take_changes()
        changes = chain(list(islice(changes, _ROWS_AHEAD)), changes)
        return partial(self.store.write, batch, changes, sent)

    def _advance(self, now: datetime, timers: bool) -> list[JournalEntry]:
        node = self.node
        due_at, moves = node.next_deadline(), now > node.now
        step = node.advance(now, timers=timers)
        if moves and due_at <= now:
            # An export reads this, so that a replay runs each timer when this process did.
            step = step or Step(node.now, "tick")
            step.detail = f"{'ran' if timers else 'held'} what was due at {due_at.isoformat()}"
        return [JournalEntry("tick", step)] if step else []

    def _open(
        self, deliveries: Sequence[Delivery], now: datetime
    ) -> Sequence[bytes | EnvelopeFault]:
        if self.seals is None:
            return [delivery.body for delivery in deliveries]
        self.seals.keyring.refresh(now)
        return open_all(self.seals, deliveries, now)

    def _read(self, plain: bytes | EnvelopeFault) -> _Read:
        codec = self.node.codec
        try:
            return _Read(plain, codec.decode(plain) if isinstance(plain, bytes) else None)
        except Exception:  # The node meets the same fault in its turn, and accounts for it.
            return _Read(plain, None)

    def _take(
        self, delivery: Delivery, read: _Read, fault: str | None, batch: Sequence[JournalEntry]
    ) -> JournalEntry:
        node, queue, body = self.node, delivery.queue, delivery.body
        if isinstance(node, ClearingHouse) and not queue.startswith("QL."):
            step = _set_aside(node, fault) if fault else self._command(node, delivery, batch)
            return JournalEntry("command", step, body, queue, delivery.message_id)
        plain, document = read
        if isinstance(plain, EnvelopeFault):
            step = node.quarantine(Inbound(plain.readable, queue, delivery.message_id), plain)
            return JournalEntry("message", step, body, queue, delivery.message_id)
        inbound = Inbound(plain, queue, delivery.message_id)
        if fault:
            step = node.quarantine(inbound, InvalidMessage(EGEN.PROCESSING_ERROR, fault))
        else:
            step = node.receive(inbound, document)
        sealed = None if plain is body else body
        return JournalEntry("message", step, plain, queue, delivery.message_id, sealed=sealed)

    def _command(
        self, house: ClearingHouse, delivery: Delivery, batch: Sequence[JournalEntry]
    ) -> Step:
        try:
            command = read_command(delivery.body)
        except InvalidCommand as fault:
            return _set_aside(house, str(fault))
        if command.command_id:
            return house.command(command)
        if delivery.message_id:
            return house.command(command.model_copy(update={"command_id": delivery.message_id}))
        # With no id, a redelivery cannot be told from a second deposit of the same amount.
        if delivery.redelivered and (
            any(entry.body == delivery.body for entry in batch)
            or self.store.has_command(delivery.body)
        ):
            return _set_aside(house, _MAYBE_A_REPEAT)
        return house.command(command)


def _set_aside(house: ClearingHouse, reason: str) -> Step:
    return Step(house.now, outcome=Outcome.QUARANTINED, detail=reason)
