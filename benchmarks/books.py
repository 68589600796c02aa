"""One day's statement and a past position, from a store of 5 days and from one of many."""

import time
from datetime import datetime
from decimal import Decimal
from functools import partial

from gateway.config.model import Configuration
from gateway.simulation.gateway import SimulatedGateway
from gateway.store.search import Period
from gateway.store.store import open_store
from gateway.views.history import standing_at
from gateway.views.statements import read_period, statement
from tests.support.world import moment, settling

FEW = 5


def books(folder, size):
    settings = Configuration.model_validate(settling(risk={"analysis_minutes": 240}))
    questions = {}
    for count in (FEW, size):
        path = folder / f"{count}.db"
        questions[count] = path, _fill(path, settings, count)[-2]
    best = {}
    for _ in range(5):
        for count, (path, day) in questions.items():
            with open_store(path, None, writer=False) as store:
                at = datetime.fromisoformat(f"{day}T15:00")
                for name, ask in (
                    ("one day's statement", partial(_statement, store, settings, day)),
                    ("a past position", partial(standing_at, store, settings, at)),
                ):
                    seconds = _cpu_seconds(ask)
                    best[name, count] = min(seconds, best.get((name, count), seconds))
    for name in dict.fromkeys(name for name, _ in best):
        few, many = best[name, FEW], best[name, size]
        figures = f"{1000 * few:.1f} ms with {FEW} days, {1000 * many:.1f} ms with {size}"
        print(f"{name}: {figures}: {many / few:.2f} times (target 2)")


def _fill(path, settings, count):
    """Each day a deposit, and a trade that is settled."""
    days = []
    with open_store(path, settings.house.ispb, writer=True) as store, store.together():
        net = SimulatedGateway(settings, store, moment("08:00"), settings.agents)
        day, banks = net.house.today, list(net.banks.values())
        for number in range(count):
            net.run_until(datetime.fromisoformat(f"{day}T09:00"))
            buyer, seller = banks[number % 2], banks[1 - number % 2]
            net.send({"type": "deposit", "agent": buyer.agent.ispb, "amount": 1_000})
            net.send(buyer.buy(seller.agent, Decimal(100_000), Decimal(5), day))
            days.append(day)
            day = net.house.calendar.settlement_day(day, 1)
        net.run_until(datetime.fromisoformat(f"{day}T09:00"))
    return days


def _statement(store, settings, day):
    return statement(read_period(store, Period(day, day)), settings, settings.agents[0])


def _cpu_seconds(ask, times=20):
    ask()
    started = time.process_time()
    for _ in range(times):
        ask()
    return (time.process_time() - started) / times


BENCHMARKS = {"books": (books, 250)}
