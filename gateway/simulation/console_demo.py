"""The day that `demo --http` shows, and the trades that go on while it is shown."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

from gateway.config import parse_settings
from gateway.config.model import Configuration
from gateway.service.clock import Clock
from gateway.simulation.banks.bank import Bank
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.location import Location
from gateway.store.store import open_store
from handlers.book.lifecycle import Status
from handlers.node.step import Outbound

TUESDAY, THURSDAY, FRIDAY, MONDAY = (date(2026, 10, day) for day in (20, 22, 23, 26))


def demo_settings() -> Configuration:
    text = files("gateway.simulation").joinpath("console_demo.toml").read_text(encoding="utf-8")
    return parse_settings(text, Path("demo.toml"))


@contextmanager
def simulated_day(settings: Configuration, location: Location) -> Iterator[SimulatedGateway]:
    """Thursday at 13:07: a bank has missed its payment, and three trades wait for a cure."""
    with open_store(location, settings.house.ispb, writer=True) as store:
        day = SimulatedGateway(settings, store, datetime.combine(TUESDAY, time(9)), settings.agents)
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
        day.clock = Clock(day.house.now)
        yield day


def keep_trading(day: SimulatedGateway, chance: random.Random) -> None:
    """Small trades between the two large banks, and now and then one that is held."""
    house, (alfa, beta, gama, *_) = day.house, day.banks.values()
    if not house.settlement_days or house.now.time() >= day.settings.central_bank.closes:
        return
    (buyer, seller), usd = chance.sample([alfa, beta], 2), chance.randrange(1, 20) * 50_000
    if not house.book.totals.trades.get(Status.HELD) and chance.random() < 0.1:
        buyer, usd = gama, 3_000_000
    rate = house.market.rate + Decimal(chance.randrange(-30, 30)).scaleb(-4)
    day.send(buyer.buy(seller.agent, Decimal(usd), rate, max(house.settlement_days)))
