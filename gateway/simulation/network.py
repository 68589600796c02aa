"""The house, the stand-in and any simulated banks, joined by the bytes that a queue carries."""

from collections import deque
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank, Reaction
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import Command, parse_command
from handlers.node.queues import receiver_of
from handlers.node.step import Event, Inbound, Outbound, Step
from schemas import Codec

Happening = Outbound | Event  # A message as it is delivered, or a decision of the house.


class _NothingRetired:
    """No changes are ever taken here, so retired records never leave their tables."""

    def retired(self, kind: str, key: str) -> str | None:
        return None


class Network:
    def __init__(
        self, settings: Configuration, start: datetime, codec: Codec | None = None
    ) -> None:
        self.codec = codec or Codec()
        self.house = ClearingHouse(settings, Book(_NothingRetired()), self.codec)
        self.central_bank = CentralBank(settings, Registry(_NothingRetired()), self.codec)
        self.banks: dict[str, Bank] = {}  # Those here answer what they are sent.
        # Hears of everything as it happens, commands included.
        self.listener: Callable[[Happening | Command], object] = lambda _: None
        self.advance(start)

    def add_banks(self) -> list[Bank]:
        settings = self.house.settings
        for agent in settings.agents:
            self.banks[agent.ispb] = Bank(agent, settings.house, self.codec, self.house.today)
        return list(self.banks.values())

    def advance(self, at: datetime) -> list[Happening]:
        """Jump to a time, as after downtime."""
        ours, theirs = self.house.advance(at), self.central_bank.advance(at)
        for bank in self.banks.values():
            bank.today = self.house.today
        return self._carry([*(_told(ours) if ours else ()), *(theirs.sent if theirs else ())])

    def run_until(self, at: datetime) -> list[Happening]:
        """Let time pass, with each timer running at its own moment."""
        happened = []
        while (due := min(self.house.next_deadline(), self.central_bank.next_deadline())) < at:
            # A deadline can be already past, and only a clock that moves looks at it.
            happened += self.advance(max(due, self.house.now + timedelta(microseconds=1)))
        return happened + self.advance(at)

    def send(self, *messages: Reaction) -> list[Happening]:
        return self._carry(messages)

    def command(
        self, command: Command, tell: Callable[[str], object] | None = None
    ) -> tuple[Step, list[Happening]]:
        """`tell` gets the answer, ahead of all that follows from it."""
        self.listener(command)
        step = self.house.command(command)
        if tell:
            tell(step.detail)
        return step, self._carry(_told(step))

    def _carry(self, first: Iterable[Happening | Reaction]) -> list[Happening]:
        """Deliver messages, and what they lead to, until the network is quiet."""
        waiting, happened = deque(first), []
        while waiting:
            item = waiting.popleft()
            if isinstance(item, dict):
                self.listener(command := parse_command(item))
                waiting += _told(self.house.command(command))
                continue
            happened.append(item)
            self.listener(item)
            if isinstance(item, Outbound) and item.is_message:
                waiting += self._deliver(item)
        return happened

    def _deliver(self, message: Outbound) -> Iterable[Happening | Reaction]:
        receiver, inbound = receiver_of(message.queue), Inbound(message.wire, message.queue)
        if receiver == self.house.ispb:
            return _told(self.house.receive(inbound))
        if receiver == self.central_bank.ispb:
            return self.central_bank.receive(inbound).sent
        bank = self.banks.get(receiver)
        return bank.react(self.codec.decode(inbound.body)) if bank else ()


def _told(step: Step) -> list[Happening]:
    return [*step.events, *step.sent]
