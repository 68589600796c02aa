"""The house and the Banco Central stand-in, joined in memory by the bytes that a queue carries."""

from collections import deque
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from gateway.central_bank.registry import Registry
from gateway.central_bank.stand_in import CentralBank
from handlers.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import Command
from handlers.node.node import Node
from handlers.node.queues import receiver_of
from handlers.node.step import Event, Inbound, Outbound, Step
from handlers.settings import Settings
from schemas import Codec, to_wire

Happening = Outbound | Event  # A message as it is delivered, or a decision of the house.


class _NothingRetired:
    """No changes are ever taken here, so retired records never leave their tables."""

    def retired(self, kind: str, key: str) -> str | None:
        return None


class Network:
    def __init__(self, settings: Settings, start: datetime) -> None:
        self.codec = Codec()
        self.house = ClearingHouse(settings, Book(_NothingRetired()), self.codec)
        self.central_bank = CentralBank(settings, Registry(_NothingRetired()), self.codec)
        self._nodes: dict[str, Node[Any]] = {n.ispb: n for n in (self.house, self.central_bank)}
        self.advance(start)

    def advance(self, at: datetime) -> list[Happening]:
        ours, theirs = self.house.advance(at), self.central_bank.advance(at)
        return self._carry([*(_told(ours) if ours else ()), *(theirs.sent if theirs else ())])

    def send(self, message: Outbound) -> list[Happening]:
        return self._carry([message])

    def command(self, command: Command) -> tuple[Step, list[Happening]]:
        step = self.house.command(command)
        return step, self._carry(_told(step))

    def _carry(self, first: Iterable[Happening]) -> list[Happening]:
        """Deliver messages, and what they lead to, until the network is quiet."""
        waiting, happened = deque(first), []
        while waiting:
            happened.append(item := waiting.popleft())
            if isinstance(item, Outbound) and (node := self._nodes.get(receiver_of(item.queue))):
                step = node.receive(Inbound(to_wire(item.xml), item.queue))
                waiting += _told(step) if node is self.house else step.sent
        return happened


def _told(step: Step) -> list[Happening]:
    return [*step.events, *step.sent]
