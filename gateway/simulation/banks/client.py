"""Simulated banks' end of a real broker: what they send and receive, told as it happens."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from decimal import Decimal

from yarl import URL

from gateway.broker.link import (
    BROKER_ERRORS,
    BrokerLink,
    Delivery,
    LinkLost,
    address,
    cause_of,
    open_link,
)
from gateway.broker.topology import command_queue
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.security import load_seals
from gateway.service.clock import Clock
from gateway.service.clock_watch import ClockWatch
from gateway.simulation.banks.bank import Bank, Reaction
from gateway.views.narration import Narrator
from handlers.node.queues import queue_name, receiver_of, sender_of
from handlers.node.step import Outbound
from handlers.settings import Agent
from risk.money import grouped
from schemas import Codec, Document, InvalidMessage, Message


class BanksClient:
    _link: BrokerLink
    _url: URL

    def __init__(
        self,
        settings: Configuration,
        agents: Iterable[Agent],
        clock: Clock,
        say: Callable[[str], None],
    ) -> None:
        self.house = settings.house
        self.clock = clock
        self.say = say
        self.narrator = Narrator(settings)
        self._codec = Codec(any_encoding=settings.house.accept_any_encoding)
        # Hundredths of a second into the day, so that no two runs share a NUOp.
        sequence, today = int(time.time() % 86_400 * 100), clock.now().date()
        self.banks = {a.ispb: Bank(a, self.house, self._codec, today, sequence) for a in agents}
        self._seals = {ispb: load_seals(settings, ispb) for ispb in self.banks}
        self._watch = ClockWatch(self.house.ispb, "the house")
        self._inbox: asyncio.Queue[Delivery | str] = asyncio.Queue()  # Or why the link was lost.

    def queues(self, kind: str, sender: str, domain: str) -> list[str]:
        return [queue_name(kind, sender, ispb, domain) for ispb in self.banks]

    @asynccontextmanager
    async def open(self, url: URL, name: str, queues: list[str]) -> AsyncIterator[None]:
        """Consume these queues, provided that the network is up and nobody else reads them."""
        house, where = self.house.ispb, address(url)
        to_central_bank = queue_name("REQ", house, self.house.central_bank_ispb, "MES01")
        try:
            async with open_link(url, f"spb-gateway {name}") as link:
                self._link, self._url = link, url
                for queue, who in (
                    (command_queue(house), "serve"),
                    (to_central_bank, "central-bank"),
                ):
                    if not await link.consumer_count(queue):
                        raise Unusable(f"{where}: start `spb-gateway {who}` first")
                for queue in queues:
                    if await link.consumer_count(queue):
                        raise Unusable(f"{where}: something else reads {queue}; choose other banks")
                link.lost.add_done_callback(self._on_lost)
                for queue in queues:
                    await link.consume(queue, self._inbox.put_nowait)
                yield
        except BROKER_ERRORS as error:
            raise Unusable(f"{where}: {cause_of(error)}") from None

    async def take(self) -> Delivery:
        delivery = await self._inbox.get()
        if isinstance(delivery, str):
            raise LinkLost(delivery)
        return delivery

    def read(self, delivery: Delivery) -> Document[Message] | None:
        """The message, once it has been told. One that cannot be read is told as that."""
        body, now, ispb = delivery.body, self.clock.now(), receiver_of(delivery.queue)
        try:
            if seals := self._seals[ispb]:
                body = seals.open(body, now, delivery.queue)
            document = self._codec.decode(body)
        except InvalidMessage as fault:
            self.tell(
                f"{self.narrator.name(ispb)} cannot read a message in {delivery.queue}: {fault}"
            )
            return None
        if sender_of(delivery.queue) == self.house.ispb:
            self._watch.compare(body, now)
        self._keep_up_with(document.message)
        self.say(self.narrator.message(self.clock.now(), document))
        return document

    async def send(self, reaction: Reaction) -> None:
        now = self.clock.now()
        if isinstance(reaction, Outbound):
            seals = self._seals[sender_of(reaction.queue)]
            body = seals.seal(reaction, now) if seals else reaction.wire
            await self._link.publish(reaction.queue, body, reaction.nuop)
            self.say(self.narrator.message(now, self._codec.decode(reaction.xml)))
            return
        queue, body = command_queue(self.house.ispb), json.dumps(reaction).encode()
        key = reaction.get("id") or reaction["command_id"]
        await self._link.publish(queue, body, key, user_id=self._url.user)
        payer = self.narrator.name(reaction["agent"])
        if reaction["type"] == "deposit_bond":
            self.tell(f"Selic: {reaction['quantity']} {reaction['bond']} came from {payer}")
            return
        usd, reference = grouped(Decimal(reaction["amount"])), reaction["reference"]
        self.tell(f"Correspondent: US$ {usd} came from {payer}, for {reference}")

    async def done(self, delivery: Delivery) -> None:
        await self._link.acknowledge(delivery.tag)

    def tell(self, text: str) -> None:
        self.say(f"{self.clock.now():%H:%M}  {text}")

    def _keep_up_with(self, message: Message) -> None:
        """The house's clock jumps when it is started again with a later `--clock`."""
        stamp = getattr(message, "DtHrLDL", None) or getattr(message, "DtHrBMC", None)
        if stamp and not stamp.tzinfo and stamp > self.clock.now():
            self.clock = Clock(stamp)

    def _on_lost(self, lost: asyncio.Future[str]) -> None:
        self._inbox.put_nowait("the link was closed" if lost.cancelled() else lost.result())
