"""The house, the stand-in and any simulated banks, joined by the bytes that a queue carries."""

from collections import deque
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank, Reaction
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from gateway.wording import words
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.commands import Command, parse_command
from handlers.node.queues import receiver_of
from handlers.node.step import Event, Inbound, Outbound, Step
from handlers.settings import Agent
from schemas import Codec

Happening = Outbound | Event  # A message as it is delivered, or a decision of the house.


class _NothingRetired:
    """No changes are ever taken here, so retired records never leave their tables."""

    def retired(self, kind: str, key: str) -> str | None:
        return None


class Network:
    """`banks` answer what they are sent. For any other party, only the listener hears of it."""

    def __init__(
        self,
        settings: Configuration,
        start: datetime,
        codec: Codec | None = None,
        banks: Iterable[Agent] = (),
        house: ClearingHouse | None = None,
    ) -> None:
        self.settings = settings
        self.codec = codec or Codec()
        self.house = house or ClearingHouse(settings, Book(_NothingRetired()), self.codec)
        self.central_bank = CentralBank(settings, Registry(_NothingRetired()), self.codec)
        self.banks = {a.ispb: Bank(a, settings.house, self.codec, start.date()) for a in banks}
        # Hears of everything as it happens, commands included.
        self.listener: Callable[[Happening | Command], object] = lambda _: None
        self._begin(start)

    def _begin(self, start: datetime) -> None:
        self.advance(start)

    def next_deadline(self) -> datetime:
        return min(self.house.next_deadline(), self.central_bank.next_deadline())

    def advance(self, at: datetime) -> list[Happening]:
        """Jump to a time, as after downtime."""
        ours, theirs = self._decide(at), self.central_bank.advance(at)
        for bank in self.banks.values():
            bank.today = self.house.today
        return self._carry([*self._results(ours), *(theirs.sent if theirs else ())])

    def run_until(self, at: datetime) -> list[Happening]:
        """Let time pass, with each timer running at its own moment."""
        happened = []
        while (due := self.next_deadline()) < at:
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
        steps = self._decide(command)
        if tell:
            tell(words(steps[-1].detail))
        return steps[-1], self._carry(self._results(steps))

    def _decide(self, given: datetime | Outbound | Command) -> list[Step]:
        """The only way into the house: a move of its clock, a message or a command."""
        if isinstance(given, datetime):
            return [step] if (step := self.house.advance(given)) else []
        if isinstance(given, Outbound):
            return [self.house.receive(Inbound(given.wire, given.queue))]
        return [self.house.command(given)]

    @staticmethod
    def _results(steps: list[Step]) -> list[Happening]:
        results: list[Happening] = []
        for step in steps:
            results += [*step.events, *step.sent]
        return results

    def _carry(self, first: Iterable[Happening | Reaction]) -> list[Happening]:
        """Deliver messages, and what they lead to, until the network is quiet."""
        waiting, happened = deque(first), []
        while waiting:
            item = waiting.popleft()
            if isinstance(item, dict):
                self.listener(command := parse_command(item))
                waiting += self._results(self._decide(command))
                continue
            happened.append(item)
            self.listener(item)
            if isinstance(item, Outbound) and item.is_message:
                waiting += self._deliver(item)
        return happened

    def _deliver(self, message: Outbound) -> Iterable[Happening | Reaction]:
        receiver = receiver_of(message.queue)
        if receiver == self.house.ispb:
            return self._results(self._decide(message))
        if receiver == self.central_bank.ispb:
            return self.central_bank.receive(Inbound(message.wire, message.queue)).sent
        bank = self.banks.get(receiver)
        return bank.react(self.codec.decode(message.wire)) if bank else ()
