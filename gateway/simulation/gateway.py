"""The network in memory, with the real writer and store in the house's place."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial
from typing import cast

from gateway.broker.topology import command_queue
from gateway.config.model import Configuration
from gateway.service.clock import Clock
from gateway.service.inputs import Answer, Input, Observer, answer_to
from gateway.service.supervisor import Health
from gateway.service.writer import Writer, load_house
from gateway.simulation.network import Network
from gateway.store.store import JournalEntry, Store
from handlers.clearing_house import ClearingHouse
from handlers.commands import Command, write_command
from handlers.node.step import Outbound, Step
from handlers.settings import Agent
from schemas import Codec


class SimulatedGateway(Network):
    """The console can be served over it. All that an input leads to happens at once."""

    def __init__(
        self,
        settings: Configuration,
        store: Store,
        start: datetime,
        banks: Iterable[Agent] = (),
        codec: Codec | None = None,
    ) -> None:
        self.location = store.path
        self.clock = Clock(start)
        self.observers: list[Observer] = []
        self.writer = Writer(store, partial(load_house, settings, codec := codec or Codec()))
        self._commands = command_queue(settings.house.ispb)
        super().__init__(settings, start, codec, banks, cast(ClearingHouse, self.writer.node))

    def _begin(self, start: datetime) -> None:
        for bank in self.banks.values():
            bank.confirms_otc = True
        super()._begin(start)

    def health(self) -> Health:
        return Health("active")

    async def submit(self, command: bytes, issuer: str) -> Answer:
        self.run_until(self.clock.now())
        return self.take(Input(self._commands, command, issuer=issuer))

    def take(self, given: Input) -> Answer:
        """Give the house one input, and carry all that follows from it."""
        entries = self._commit(self.house.now, given)
        self._carry(self._results([entry.step for entry in entries]))
        return answer_to(entries[-1])

    def _decide(self, given: datetime | Outbound | Command) -> list[Step]:
        if isinstance(given, datetime):
            entries = self._commit(given)
        elif isinstance(given, Outbound):
            entries = self._commit(self.house.now, Input(given.queue, given.wire))
        else:
            command = Input(self._commands, write_command(given).encode(), issuer="simulation")
            entries = self._commit(self.house.now, command)
        return [entry.step for entry in entries]

    def _commit(self, now: datetime, *inputs: Input) -> list[JournalEntry]:
        entries = self.writer.decide(now, inputs)
        self.house = cast(ClearingHouse, self.writer.node)  # A fault makes the writer reload it.
        return self._record(entries)

    def _record(self, entries: list[JournalEntry]) -> list[JournalEntry]:
        if entries:
            if messages := self.writer.commit(entries, []):
                self.writer.commit([], [message.id for message in messages])
            for observer in self.observers:
                observer(entries)
        return entries
