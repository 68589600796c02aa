"""`demo --http`: the real writer, store and console, among simulated banks and with no broker."""

import asyncio
import json
import random
import signal
import socket
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import cast

from gateway.broker.link import BrokerLink, Delivery
from gateway.broker.topology import command_queue
from gateway.config import parse_settings
from gateway.config.model import Configuration
from gateway.service import quarantine
from gateway.service.clock import Clock
from gateway.service.journal_log import log_entries
from gateway.service.service import Answer, Observer, _answer
from gateway.service.supervisor import Health
from gateway.service.writer import Writer
from gateway.simulation.banks.bank import Bank, Reaction
from gateway.simulation.network import Network
from gateway.store.location import Location
from gateway.store.store import JournalEntry, Store, open_store
from gateway.web.server import serving
from handlers.book.book import Book
from handlers.book.lifecycle import Status
from handlers.clearing_house import ClearingHouse
from handlers.node.queues import receiver_of
from handlers.node.step import Inbound, Outbound

TUESDAY, THURSDAY, FRIDAY, MONDAY = (date(2026, 10, day) for day in (20, 22, 23, 26))
_SECONDS_BETWEEN_TRADES = 15


class Simulation:
    """A gateway whose network is in memory. All that an input leads to happens at once."""

    def __init__(self, settings: Configuration, store: Store, start: datetime) -> None:
        self.settings = settings
        self.location = store.path
        self.clock = Clock(start)
        self.observers: list[Observer] = []
        others = Network(settings, start)  # Its own house, which has no store, is not used.
        self._codec, self._central_bank = others.codec, others.central_bank
        self._now = start
        self.writer = Writer(store, self._load)
        self.banks = {bank.agent.ispb: bank for bank in others.add_banks()}
        for bank in self.banks.values():
            bank.confirms_otc = True
        self._step()

    def health(self) -> Health:
        return Health("active")

    async def submit(self, command: bytes, issuer: str) -> Answer:
        self.run_until(self.clock.now())
        return _answer(self._step(self._delivery(None, command, issuer))[-1])

    def run_until(self, at: datetime) -> None:
        """Let time pass, with each timer running at its own moment."""
        nodes = self.writer.node, self._central_bank
        while (due := min(node.next_deadline() for node in nodes)) < at:
            self._now = max(due, self._now + timedelta.resolution)
            self._step()
        self._now = max(at, self._now)
        self._step()

    def send(self, *reactions: Reaction) -> None:
        if deliveries := self._route(reactions):
            self._step(*deliveries)

    def _load(self, store: Store) -> ClearingHouse:
        book = Book(store)
        book.load(store.live())
        return ClearingHouse(self.settings, book, self._codec)

    def _step(self, *deliveries: Delivery) -> list[JournalEntry]:
        for bank in self.banks.values():
            bank.today = self._now.date()
        theirs = self._central_bank.advance(self._now)
        entries = quarantine.decide(self.writer, self._now, deliveries, timers=True)
        if entries:
            if letters := self.writer.commit(entries, []):
                self.writer.commit([], [letter.id for letter in letters])
            for observer in self.observers:
                observer(entries)
        self.send(*(theirs.sent if theirs else ()), *(x for e in entries for x in e.step.sent))
        return entries

    def _route(self, reactions: Iterable[Reaction]) -> list[Delivery]:
        """What reaches the house, once the others have answered each other."""
        deliveries, waiting = [], deque(reactions)
        while waiting:
            if isinstance(item := waiting.popleft(), dict):
                deliveries.append(self._delivery(None, json.dumps(item).encode(), "simulation"))
            elif not item.is_message:
                continue
            elif (receiver := receiver_of(item.queue)) == self.settings.house.ispb:
                deliveries.append(self._delivery(item.queue, item.wire))
            elif receiver == self._central_bank.ispb:
                waiting += self._central_bank.receive(Inbound(item.wire, item.queue)).sent
            else:
                waiting += self.banks[receiver].react(self._codec.decode(item.xml))
        return deliveries

    def _delivery(self, queue: str | None, body: bytes, issuer: str | None = None) -> Delivery:
        queue = queue or command_queue(self.settings.house.ispb)
        return Delivery(queue, body, None, None, None, False, 0, cast(BrokerLink, None), issuer)


def demo_settings() -> Configuration:
    text = files("gateway.simulation").joinpath("console_demo.toml").read_text(encoding="utf-8")
    return parse_settings(text, Path("demo.toml"))


@contextmanager
def simulated_day(settings: Configuration, location: Location) -> Iterator[Simulation]:
    """Thursday at 13:07: a bank has missed its payment, and three trades wait for a cure."""
    with open_store(location, settings.house.ispb, writer=True) as store:
        day = Simulation(settings, store, datetime.combine(TUESDAY, time(9)))
        alfa, beta, gama, delta, epsilon, zeta = day.banks.values()

        def at(on: date, clock: str) -> None:
            day.run_until(datetime.combine(on, time.fromisoformat(clock)))

        def trade(buyer: Bank, seller: Bank, usd: int, rate: str, settles_on: date) -> None:
            day.send(buyer.buy(seller.agent, Decimal(usd), Decimal(rate), settles_on))

        def match(name: str, buyer: Bank, seller: Bank, usd: int, rate: str) -> None:
            terms = {"id": name, "usd": usd, "rate": rate, "settles_on": MONDAY.isoformat()}
            parties = {"buyer": buyer.agent.ispb, "seller": seller.agent.ispb}
            day.send({"type": "electronic_trade", **terms, **parties})

        trade(alfa, beta, 18_000_000, "5.4100", THURSDAY)
        trade(delta, epsilon, 6_500_000, "5.4125", THURSDAY)
        trade(gama, zeta, 1_200_000, "5.4080", THURSDAY)
        delta.pays_brl = zeta.pays_deposits = False
        at(THURSDAY, "09:12:40")
        day.send({"type": "market_rate", "rate": "5.4210"})
        trade(beta, alfa, 27_000_000, "5.4195", MONDAY)
        at(THURSDAY, "10:02:13")
        trade(epsilon, beta, 9_400_000, "5.4230", FRIDAY)
        match("7001", alfa, zeta, 4_000_000, "5.4205")
        at(THURSDAY, "11:37:05")
        trade(zeta, epsilon, 2_750_000, "5.4260", FRIDAY)
        echo = zeta.echo("bom dia")
        day.send(Outbound(echo.queue, echo.code, echo.nuop, echo.xml.replace("MsgECO", "Msg")))
        at(THURSDAY, "12:54:20")
        trade(gama, beta, 3_000_000, "5.4250", MONDAY)
        at(THURSDAY, "13:01:45")
        trade(epsilon, alfa, 22_000_000, "5.4240", MONDAY)
        at(THURSDAY, "13:04:10")
        match("7002", beta, zeta, 5_000_000, "5.4270")
        at(THURSDAY, "13:07")
        day.clock = Clock(day.writer.node.now)
        yield day


def run_console_demo(listener: socket.socket) -> None:
    """Until it is interrupted."""
    settings = demo_settings()
    with (
        tempfile.TemporaryDirectory() as folder,
        simulated_day(settings, Path(folder, "demo.db")) as day,
    ):
        day.observers.append(log_entries)
        asyncio.run(_run(day, listener))


async def _run(day: Simulation, listener: socket.socket) -> None:
    stopped, chance, turns = asyncio.Event(), random.Random(1), 0
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    async with serving(day, day.settings, listener, simulated=True):
        while not stopped.is_set():
            await asyncio.sleep(0.5)
            day.run_until(day.clock.now())
            if (turns := turns + 1) % (2 * _SECONDS_BETWEEN_TRADES) == 0:
                _keep_trading(day, chance)


def _keep_trading(day: Simulation, chance: random.Random) -> None:
    """Small trades between the two large banks, and now and then one for the desk to act on."""
    house, (alfa, beta, gama, *_) = cast(ClearingHouse, day.writer.node), day.banks.values()
    if not house.settlement_days or house.now.time() >= day.settings.central_bank.closes:
        return
    (buyer, seller), usd = chance.sample([alfa, beta], 2), chance.randrange(1, 20) * 50_000
    if not house.book.totals.trades.get(Status.HELD) and chance.random() < 0.1:
        buyer, usd = gama, 3_000_000
    rate = house.market.rate + Decimal(chance.randrange(-30, 30)).scaleb(-4)
    day.send(buyer.buy(seller.agent, Decimal(usd), rate, max(house.settlement_days)))
