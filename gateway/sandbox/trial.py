"""Playing both banks of one trade on a running test network."""

import asyncio
import time
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from yarl import URL

from gateway.broker.link import BROKER_ERRORS, Delivery, Link, address, cause_of, open_link
from gateway.broker.topology import command_queue
from gateway.errors import Unusable
from gateway.sandbox.bank import Bank
from gateway.sandbox.conversation import Narrator
from gateway.service.clock import Clock
from handlers.node.queues import queue_name
from handlers.node.step import Outbound
from handlers.settings import Agent, Settings
from schemas import Codec, InvalidMessage, to_wire
from schemas.catalogue import otc


class Trial:
    def __init__(
        self,
        settings: Settings,
        buyer: Agent,
        seller: Agent,
        clock: Clock,
        say: Callable[[str], None],
    ) -> None:
        self._house = settings.house
        self._codec = Codec()
        self._clock = clock
        self._narrator = Narrator(settings)
        self._say = say
        # Hundredths of a second into the day, so that no two runs share a NUOp.
        sequence, today = int(time.time() % 86_400 * 100), clock.now().date()
        self._buyer = Bank(buyer, self._house, self._codec, today, sequence)
        self._seller = Bank(seller, self._house, self._codec, today, sequence)
        self._inbox: asyncio.Queue[Delivery] = asyncio.Queue()

    async def run(
        self, url: URL, usd: Decimal, rate: Decimal, settles_on: date, seconds: float
    ) -> bool | None:
        """Whether the trade was contracted, or None if that is not known in time."""
        order = self._buyer.buy(self._seller.agent, usd, rate, settles_on)
        try:
            async with open_link(url, "spb-gateway try-trade") as link:
                await self._listen(link, address(url), order)
                await self._send(link, order)
                try:
                    async with asyncio.timeout(seconds):
                        return await self._follow(link, order)
                except TimeoutError:
                    return None
        except BROKER_ERRORS as error:
            raise Unusable(f"{address(url)}: {cause_of(error)}") from None

    async def _listen(self, link: Link, where: str, order: Outbound) -> None:
        house, central_bank = self._house.ispb, self._house.central_bank_ispb
        for queue, command in ((command_queue(house), "serve"), (order.queue, "central-bank")):
            if not await link.consumer_count(queue):
                raise Unusable(f"{where}: start `spb-gateway {command}` first")
        queues = [
            queue_name("RSP", sender, bank.agent.ispb, domain)
            for bank in (self._buyer, self._seller)
            for sender, domain in ((central_bank, "MES01"), (house, "SPB01"))
        ]
        for queue in queues:
            if await link.consumer_count(queue):
                raise Unusable(f"{where}: something else reads {queue}; choose other banks")
        for queue in queues:
            await link.consume(queue, self._inbox.put_nowait)

    async def _follow(self, link: Link, order: Outbound) -> bool:
        ours, numbers = {order.nuop}, set()
        notices: list[otc.CAM0008R2 | otc.BMC0005] = []
        while True:
            delivery = await self._inbox.get()
            try:
                header, message, _ = document = self._codec.decode(delivery.body)
            except InvalidMessage as fault:
                raise Unusable(f"{delivery.queue}: {fault}") from None
            self._say(self._narrator.message(self._clock.now(), document))
            await link.acknowledge(delivery.tag)
            if message.is_error and getattr(message, "NUOpOr", header.NUOp) in ours:
                return False
            if isinstance(message, otc.CAM0006R1 | otc.CAM0006R2) and header.NUOp == order.nuop:
                numbers.add(message.RegOpCaml)
                if isinstance(message, otc.CAM0006R2):
                    ours.add((confirmation := self._seller.confirm(message.RegOpCaml)).nuop)
                    await self._send(link, confirmation)
            elif isinstance(message, otc.CAM0008R2 | otc.BMC0005) and message.RegOpCaml in numbers:
                notices.append(message)
                if sum(getattr(notice, "IndrActe", "") == "N" for notice in notices) == 2:
                    return False
                if len(notices) == 4:
                    return True

    async def _send(self, link: Link, request: Outbound) -> None:
        await link.publish(request.queue, to_wire(request.xml), request.nuop)
        self._say(self._narrator.message(self._clock.now(), self._codec.decode(request.xml)))
