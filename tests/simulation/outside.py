"""Banco Central and the banks, on a network that delays, reorders and repeats."""

import asyncio
import json

from gateway.broker.topology import command_queue
from gateway.simulation.banks.bank import Bank
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from handlers.node.queues import receiver_of
from handlers.node.step import Inbound
from tests.support.house import DictStore, _codec
from tests.support.messages import BC, HOUSE


class Outside:
    def __init__(self, settings, chance, faults, clock, record):
        self._chance, self._faults, self._clock, self._record = chance, faults, clock, record
        self.broker = None
        self.in_flight, self.stragglers, self._numbers = 0, [], 0
        self._bc = CentralBank(settings, Registry(DictStore()), _codec())
        today = clock.now().date()
        self.banks = {a.ispb: Bank(a, settings.house, _codec(), today) for a in settings.agents}
        for bank in self.banks.values():
            bank.confirms_otc = True

    def published(self, publication):
        queue, body, message_id, code, _ = publication
        self._record.sent(self._clock.now(), queue, body, message_id, code)
        if queue.startswith("QL."):
            self._carry(queue, body)

    def send(self, *items):
        """Messages, or commands as dictionaries."""
        for item in items:
            if isinstance(item, dict):
                self._carry(command_queue(HOUSE), json.dumps(item).encode())
            else:
                self._carry(item.queue, item.wire)

    def release_stragglers(self):
        while self.stragglers and self._chance.random() < 0.3:
            self.broker.put(*self.stragglers.pop(self._chance.randrange(len(self.stragglers))))

    def _carry(self, queue, body):
        self._numbers += 1
        for _ in range(1 + self._faults.strikes("duplicate")):
            seconds = 2 * self._chance.random() if self._faults.strikes("delay") else 0.001
            self.in_flight += 1
            asyncio.get_running_loop().call_later(
                seconds, self._arrive, queue, body, f"m{self._numbers}"
            )

    def _arrive(self, queue, body, message_id):
        self.in_flight -= 1
        now, receiver = self._clock.now(), receiver_of(queue) if queue[:3] == "QL." else HOUSE
        if receiver == HOUSE:
            self._record.queued(now, queue, body, message_id)
            self.broker.put(queue, body, message_id)
            if self._faults.strikes("duplicate hours later"):
                self.stragglers.append((queue, body, message_id))
        elif receiver == BC:
            self._bc.advance(now, timers=False)  # Nothing expires, so every trade is decided.
            self.send(*self._bc.receive(Inbound(body, queue)).sent)
        else:
            self.banks[receiver].today = now.date()
            self.send(*self.banks[receiver].react(_codec().decode(body)))
