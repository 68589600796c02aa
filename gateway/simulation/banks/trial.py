"""Playing both banks of one trade on a running test network."""

import asyncio
import secrets
from collections.abc import Callable, Coroutine
from datetime import date
from decimal import Decimal
from typing import Any

from yarl import URL

from gateway.config.model import Configuration
from gateway.service.client import send_command
from gateway.service.clock import Clock
from gateway.simulation.banks.client import BanksClient
from handlers.commands import parse_command
from handlers.settings import Agent
from schemas import Document, Message
from schemas.catalogue import otc
from schemas.catalogue.electronic import BMC0015

Terms = tuple[Decimal, Decimal, date]  # The dollars, the rate and the settlement date.


class TrialTrade:
    def __init__(
        self,
        settings: Configuration,
        buyer: Agent,
        seller: Agent,
        clock: Clock,
        say: Callable[[str], None],
    ) -> None:
        self._client = BanksClient(settings, (buyer, seller), clock, say)
        self._buyer, self._seller = self._client.banks.values()
        self._ours: set[str] = set()  # The NUOps of this trade's requests.

    async def run(
        self, url: URL, terms: Terms, seconds: float, *, electronic: bool = False
    ) -> bool | None:
        """Whether the trade was contracted, or None if that is not known in time."""
        client, house = self._client, self._client.house
        queues = client.queues("RSP", house.central_bank_ispb, "MES01")
        queues += client.queues("RSP", house.ispb, "SPB01")
        queues += client.queues("REQ", house.ispb, "SPB01") if electronic else []
        async with client.open(url, "try-trade", queues):
            if not electronic:
                return await _within(seconds, self._over_the_counter(terms))
            reference = f"T{secrets.token_hex(5).upper()}"  # It fits IdentdNegBMC.
            matched = await self._match(url, reference, terms, seconds)
            return matched and await _within(seconds, self._formalize(reference))

    async def _over_the_counter(self, terms: Terms) -> bool:
        order, numbers = self._buyer.buy(self._seller.agent, *terms), set()
        self._ours.add(order.nuop)
        await self._client.send(order)
        notices: list[otc.CAM0008R2 | otc.BMC0005] = []
        while document := await self._next():
            header, message, _ = document
            if isinstance(message, otc.CAM0006R1 | otc.CAM0006R2) and header.NUOp == order.nuop:
                numbers.add(message.RegOpCaml)
                if isinstance(message, otc.CAM0006R2):
                    self._ours.add((confirmation := self._seller.confirm(message.RegOpCaml)).nuop)
                    await self._client.send(confirmation)
            elif isinstance(message, otc.CAM0008R2 | otc.BMC0005) and message.RegOpCaml in numbers:
                notices.append(message)
                if sum(getattr(notice, "IndrActe", "") == "N" for notice in notices) == 2:
                    return False
                if len(notices) == 4:
                    return True
        return False

    async def _match(self, url: URL, reference: str, terms: Terms, seconds: float) -> bool:
        client = self._client
        fields = dict(zip(("usd", "rate", "settles_on"), map(str, terms), strict=True))
        fields |= {"buyer": self._buyer.agent.ispb, "seller": self._seller.agent.ispb}
        fields |= {"type": "electronic_trade", "id": reference, "command_id": reference}
        answer = await send_command(url, client.house.ispb, parse_command(fields), seconds)
        client.tell(f"Trading system: match {reference} {answer['outcome']}: {answer['detail']}")
        return bool(answer["outcome"] == "applied")

    async def _formalize(self, reference: str) -> bool:
        client, keys, contracted = self._client, set(), set()
        while document := await self._next():
            message = document.message
            if isinstance(message, BMC0015) and message.IdentdNegBMC == reference:
                keys.add(message.ChACAM)
                confirmation = client.banks[message.ISPBIF].confirm_side(message)
                self._ours.add(confirmation.nuop)
                await client.send(confirmation)
            elif isinstance(message, otc.BMC0005) and message.ChACAM in keys:
                contracted.add(message.ISPBIF)
                if len(contracted) == 2:
                    return True
        return False

    async def _next(self) -> Document[Message] | None:
        """The next message for either bank, or None if it refuses one of this trade's."""
        while True:
            document = self._client.read(delivery := await self._client.take())
            await self._client.done(delivery)
            if document:
                header, message, _ = document
                refused = message.is_error and getattr(message, "NUOpOr", header.NUOp) in self._ours
                return None if refused else document


async def _within(seconds: float, flow: Coroutine[Any, Any, bool]) -> bool | None:
    try:
        async with asyncio.timeout(seconds):
            return await flow
    except TimeoutError:
        return None
