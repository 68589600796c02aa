"""Simulated banks and the correspondent bank, running on a real broker."""

import asyncio
import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal

from yarl import URL

from gateway.simulation.banks.bank import Bank
from gateway.simulation.banks.client import BanksClient
from handlers.codes import Codes
from handlers.node.queues import correspondent_queue, queue_names, receiver_of
from risk.money import grouped

CUES: dict[str, dict[str, object]] = {
    "no-confirm": {"confirms": False, "confirms_otc": False},
    "miss-once": {"misses": 1},
    "no-acknowledge": {"acknowledges": False},
    "dispute": {"disputes": True},
    "no-brl": {"pays_brl": False},
    "no-usd": {"pays_usd": False},
    "no-deposit": {"pays_deposits": False},
    "half": {"share": Decimal("0.5")},
    "twice": {"times": 2},
}

_LONG_AGO = date(2000, 1, 1)


def prepare(bank: Bank, codes: Codes, cues: Iterable[str]) -> None:
    bank.today = _LONG_AGO  # It only ever answers, so it takes the date from the house.
    bank.confirms_otc, bank.codes = True, codes
    bank.house_sells = (codes.repo_sale, codes.outright_sale, codes.resale)
    bank.house_buys = (codes.repo_purchase, codes.outright_purchase, codes.repurchase)
    for cue in cues:
        vars(bank).update(CUES[cue])


class BanksRunner:
    def __init__(self, client: BanksClient, catch_up_seconds: float | None = None) -> None:
        self._client = client
        self._catch_up_seconds = catch_up_seconds
        self._catching_up: dict[str, float] = {}  # When each bank that is behind will pay.

    async def run(self, url: URL, seconds: float | None, *, correspondent: bool = True) -> None:
        client, house = self._client, self._client.house
        queues = queue_names(("REQ", "RSP"), (house.ispb, house.central_bank_ispb), client.banks)
        queues += [correspondent_queue(house.ispb)] if correspondent else []
        async with client.open(url, "banks", queues):
            names = [bank.agent.name for bank in client.banks.values()]
            client.tell("ready: " + ", ".join(names + ["the correspondent"] * correspondent))
            now = asyncio.get_running_loop().time
            end = [] if seconds is None else [now() + seconds]
            while not end or now() < end[0]:
                await self._take_one(min([*end, *self._catching_up.values()], default=None))
                await self._catch_up(now())

    async def _take_one(self, until: float | None) -> None:
        client, delivery = self._client, None
        with suppress(TimeoutError):
            async with asyncio.timeout_at(until):
                delivery = await client.take()
        if delivery is None:
            return
        if not delivery.queue.startswith("QL."):
            client.tell(f"Correspondent: {self._order(delivery.body)}")
        elif document := client.read(delivery):
            for reaction in client.banks[receiver_of(delivery.queue)].react(document):
                await client.send(reaction)
        await client.done(delivery)

    async def _catch_up(self, now: float) -> None:
        if self._catch_up_seconds is None:
            return
        for ispb, bank in self._client.banks.items():
            if (
                bank.unpaid
                and self._catching_up.setdefault(ispb, now + self._catch_up_seconds) <= now
            ):
                del self._catching_up[ispb]
                for payment in bank.catch_up():
                    await self._client.send(payment)

    def _order(self, body: bytes) -> str:
        try:
            order = json.loads(body)
            usd = grouped(Decimal(order["amount"]))
            if order["type"] == "usd_return":
                return f"order {order['id']} returns US$ {usd} of {order['credit']}"
            payee = self._client.narrator.name(order["agent"])
            return f"order {order['id']} pays US$ {usd} to {payee}"
        except (ArithmeticError, ValueError, KeyError, TypeError):
            return f"this is no order: {body[:80]!r}"
