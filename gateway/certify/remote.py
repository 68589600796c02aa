"""A system that someone else runs: a clearing house, or a bank's back office.

Its clock is its own and its book is not empty. We can only wait for it, and call a pause silence.
"""

import json
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

from yarl import URL

from gateway.broker.topology import command_queue
from gateway.certify.broker import BrokerClient
from gateway.certify.play import Unreachable
from gateway.certify.scenarios import SUBJECTS, Case
from gateway.certify.target import QueuedBodies, Transport
from gateway.certify.world import World
from gateway.errors import Unusable
from gateway.security.keyring import Keyring
from gateway.service.client import send_request
from gateway.service.clock import Clock
from handlers.node.queues import ALL_KINDS, BUSINESS_KINDS, correspondent_queue, queue_names

_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?")

log = logging.getLogger(__name__)


class Patience(NamedTuple):
    reply_seconds: float
    quiet_seconds: float


class Remote:
    exact = False

    def __init__(
        self,
        world: World,
        stack: ExitStack,
        url: URL,
        subject: str,
        patience: Patience,
        *,
        start: datetime | None = None,
        tell: Callable[[str], None] = log.info,
        instructions: str = "",
    ) -> None:
        self.world = world
        # Hundredths of a second into the day, so that no two runs share a number.
        self.serials: Iterator[int] = count(int(time.time() % 86_400 * 100))
        self._patience, self._tell, self._instructions = patience, tell, instructions
        self._ispb = world.parties[SUBJECTS[subject]]["ispb"]
        self._peers = [p["ispb"] for p in world.parties.values() if p["ispb"] != self._ispb]
        if subject == "bank":
            self._peers = [world.parties[name]["ispb"] for name in ("house", "bc")]
        self._check_keys()
        self._broker = broker = BrokerClient(url, stack)
        self._takes_commands = False
        broker.run(self._attach(subject))
        self._clock = Clock(start or self._its_time())
        what = "back office of" if subject == "bank" else "clearing house"
        whose = world.name(self._ispb) + ", " if subject == "bank" else ""
        self.description = f"the {what} {whose}{self._ispb}, on RabbitMQ at {broker.where}"

    def why_not(self, case: Case) -> str:
        lacks = {
            "clock": "it moves the clock, which is not ours to move",
            "fresh": "it needs a new house with the suite's own settings",
            "commands": "" if self._takes_commands else "nothing reads operators' commands",
            "security": "" if self.world.secure else "the configuration has no [security]",
        }
        return next((why for need, why in lacks.items() if why and need in case.needs), "")

    @contextmanager
    def open(self, case: Case) -> Iterator[Transport]:
        if stale := self.receive(patient=False):
            log.warning("%d messages from before %s were set aside", len(stale), case.name)
        yield self

    def now(self) -> datetime:
        return self._clock.now()

    def set_clock(self, at: datetime) -> None:
        raise Unusable("another's clock cannot be moved")

    def send(self, queue: str, body: bytes) -> None:
        self._broker.run(self._broker.link.publish(queue, body, ""))

    def command(self, body: bytes) -> dict[str, Any]:
        seconds = self._patience.reply_seconds
        return self._broker.run(send_request(self._broker.url, self._ispb, body, seconds, ""))

    def ask(self, text: str, action: dict[str, str]) -> None:
        self._tell(text)
        if action and self._instructions:
            self.send(self._instructions, json.dumps(action).encode())

    def receive(self, *, patient: bool) -> QueuedBodies:
        broker, (reply_seconds, quiet_seconds) = self._broker, self._patience
        if patient:
            broker.run(broker.until(lambda: broker.deliveries, reply_seconds))
            return broker.run(broker.take())
        received: QueuedBodies = []
        deadline = time.monotonic() + reply_seconds  # It may never fall silent.
        while broker.run(broker.until(lambda: broker.deliveries, quiet_seconds)):
            received += broker.run(broker.take())
            if time.monotonic() > deadline:
                break
        return received

    def _check_keys(self) -> None:
        """We sign for everyone whom we play."""
        security = self.world.settings.security
        if folder := security.certificates:
            for ispb in self._peers:
                Keyring(folder, security, ispb, [self._ispb])

    async def _attach(self, subject: str) -> None:
        link, where, ispb = self._broker.link, self._broker.where, self._ispb
        ours = queue_names((*BUSINESS_KINDS, "SUP"), [ispb], self._peers)
        theirs = queue_names(
            ALL_KINDS if subject == "house" else BUSINESS_KINDS, self._peers, [ispb]
        )
        if subject == "house":
            ours.append(correspondent_queue(ispb))
            self._takes_commands = bool(await link.consumer_count(command_queue(ispb)))
            if not (self._takes_commands or any([await link.consumer_count(q) for q in theirs])):
                raise Unreachable(f"{where}: no clearing house is running as {ispb}")
        for queue in ours:
            if await link.consumer_count(queue):
                raise Unreachable(
                    f"{where}: something else reads {queue}; stop it, as we play its part"
                )
        await link.declare([*ours, *theirs, *filter(None, [self._instructions])])
        await self._broker.listen(ours)

    def _its_time(self) -> datetime | None:
        """One of our gateways may have been started with --clock, and says so when asked."""
        answer = self.command(b'{"type": "tick"}') if self._takes_commands else {}
        found = _MOMENT.search(str(answer.get("detail")))
        return datetime.fromisoformat(found[0]) if found else None
