"""The one writer: a batch of inputs is decided in memory, then committed whole."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from gateway.broker.link import Delivery
from gateway.store.database import StoreFailure
from gateway.store.store import Entry, Letter, Store
from handlers.clearing_house import ClearingHouse
from handlers.commands import InvalidCommand, read_command
from handlers.node.node import Node
from handlers.node.step import Inbound, Outcome, Step
from schemas import Document, Message
from schemas.errors import EGEN, InvalidMessage

_MAYBE_A_REPEAT = (
    "redelivered with no command_id, and the journal has one just like it; "
    "if that was another command, send this one again"
)

log = logging.getLogger(__name__)


class Writer:
    def __init__(self, store: Store, load: Callable[[Store], Node[Any]]) -> None:
        self.store = store
        self._load = load
        self._node: Node[Any] | None = load(store)

    @property
    def node(self) -> Node[Any]:
        if self._node is None:
            self._node = self._load(self.store)
        return self._node

    def forget(self) -> None:
        """Memory must never run ahead of the disk: load it again before the next input."""
        self._node = None

    def decide(
        self, now: datetime, deliveries: Sequence[Delivery], *, timers: bool = True
    ) -> list[Entry]:
        """What was due at `now`, if anything, and then one entry for each delivery."""
        broke: dict[int, str] = {}
        # Reading them all first is quicker than switching between reading and deciding.
        documents = [self._read(delivery) for delivery in deliveries]
        while True:
            due = self.node.advance(now, timers=timers)
            entries = [Entry("tick", due)] if due else []
            for index, delivery in enumerate(deliveries):
                try:
                    entries.append(
                        self._take(delivery, documents[index], broke.get(index), entries)
                    )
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

    def commit(self, entries: Sequence[Entry], sent: Sequence[int]) -> list[Letter]:
        return self.store.commit(entries, self.node.state.take_changes(), sent)

    def _read(self, delivery: Delivery) -> Document[Message] | None:
        codec = self.node.codec
        try:
            return codec.decode(delivery.body)
        except Exception:  # The node meets the same fault in its turn, and accounts for it.
            return None

    def _take(
        self,
        delivery: Delivery,
        document: Document[Message] | None,
        fault: str | None,
        batch: Sequence[Entry],
    ) -> Entry:
        node, queue, body = self.node, delivery.queue, delivery.body
        if isinstance(node, ClearingHouse) and not queue.startswith("QL."):
            step = _set_aside(node, fault) if fault else self._command(node, delivery, batch)
            return Entry("command", step, body, queue, delivery.message_id)
        inbound = Inbound(body, queue, delivery.message_id)
        if fault:
            step = node.quarantine(inbound, InvalidMessage(EGEN.PROCESSING_ERROR, fault))
        else:
            step = node.receive(inbound, document)
        return Entry("message", step, body, queue, delivery.message_id)

    def _command(self, house: ClearingHouse, delivery: Delivery, batch: Sequence[Entry]) -> Step:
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
