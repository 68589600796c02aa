"""Two days' business among three banks, made up from a seed."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from random import Random
from typing import NamedTuple

from gateway.config.model import Configuration
from tests.support.house import configuration
from tests.support.messages import A, B, C, D

TRADERS, CORRESPONDENT = (A, B, C), D
LIMIT_USD, FIRST_LIMIT_USD, COLLATERAL_BRL = 4_000_000, 2_000_000, 100_000_000
HOLD = timedelta(minutes=5)
# The second pair has a weekend and a holiday between its days.
_DATES = ((date(2026, 10, 20), date(2026, 10, 21)), (date(2026, 10, 9), date(2026, 10, 13)))

# How a day's payments and the gateway's absence fall.
PLAIN = "no trouble"
LATE = "a bank pays late"
TWICE = "a bank pays twice"
DEFAULT = "a bank never pays"
STALLED = "the payments wait on a stalled link"
DOWN_AFTER_REQUESTS = "the payments wait while the gateway is down"
DOWN_OVERNIGHT = "the payments wait overnight"
DOWN_BEFORE_REQUESTS = "the gateway is down before it has asked for payment"
LOST_DAY = "the gateway is down for the rest of the day"
PLOTS = (
    *(PLAIN, LATE, TWICE, DEFAULT, STALLED),
    *(DOWN_AFTER_REQUESTS, DOWN_OVERNIGHT, DOWN_BEFORE_REQUESTS, LOST_DAY),
)


class Trade(NamedTuple):
    buyer: str
    seller: str
    usd: Decimal  # No two are alike, so that an amount names its trade.
    rate: Decimal
    settles_on: date


class Squeeze(NamedTuple):
    """The rate moves, a bank withdraws all that is free, and its next trade is held."""

    rate: Decimal
    bank: str
    other: str
    cured: bool  # Whether it deposits again before the hold is over.


@dataclass
class Day:
    day: date
    plot: str
    culprit: str
    trades: list[Trade] = field(default_factory=list)
    electronic: list[Trade] = field(default_factory=list)
    deposits: list[tuple[str, Decimal]] = field(default_factory=list)

    squeeze: Squeeze | None = None

    def at(self, clock):
        return datetime.combine(self.day, time.fromisoformat(clock))

    def between(self, chance, first, last):
        seconds = (self.at(last) - self.at(first)).total_seconds()
        return self.at(first) + timedelta(seconds=chance.randrange(int(seconds)))


def settings(chance):
    def account(ispb):
        return {"correspondent_bic": "BANKUS33", "correspondent_account": ispb}

    terms = {"limit_usd": LIMIT_USD, "first_limit_usd": FIRST_LIMIT_USD}
    terms["collateral_brl"] = COLLATERAL_BRL
    agents = {bank: terms | account(bank) for bank in (*TRADERS, CORRESPONDENT)}
    risk = {"hold_minutes": HOLD.seconds // 60, "analysis_minutes": 1440}
    values = configuration(agents, risk, **account("1"))
    lines = {"line_brl": 10**9, "line_usd": 10**9}
    correspondents = [{"name": "Delta", "ispb": CORRESPONDENT, **lines}] * chance.randrange(2)
    values["settlement"] = {"correspondents": correspondents}
    return Configuration.model_validate(values)


def days(chance, plots=None):
    dates, amounts = chance.choice(_DATES), iter(chance.sample(range(10**7, 3 * 10**8), 20))
    if plots is None:
        # A default would stop the next day's trades, and a lost day would move their dates.
        first = [plot for plot in PLOTS if plot not in (DEFAULT, LOST_DAY)]
        plots = chance.choice(first), chance.choice(PLOTS)

    def trade(settles_on, scale=1):
        usd, rate = Decimal(next(amounts) // scale), Decimal(chance.randrange(49_000, 51_000))
        return Trade(*chance.sample(TRADERS, 2), usd.scaleb(-2), rate.scaleb(-4), settles_on)

    script = []
    for place, (day, plot) in enumerate(zip(dates, plots, strict=True)):
        script.append(today := Day(day, plot, chance.choice(TRADERS)))
        open_dates = dates[place:]
        today.trades = [trade(day), *(trade(chance.choice(open_dates)) for _ in range(3))]
        today.electronic = [trade(chance.choice(open_dates), 100)][: chance.randrange(2)]
        today.deposits = [(chance.choice(TRADERS), Decimal(next(amounts)).scaleb(-2)) for _ in "12"]
        own = Random(int(today.trades[0].usd))
        # A late bank pays costs out of its collateral, which the model does not follow.
        banks = own.sample([bank for bank in TRADERS if bank != script[0].culprit], 2)
        rate = Decimal(own.randrange(490, 511)).scaleb(-2)
        today.squeeze = Squeeze(rate, *banks, own.random() < 0.6)
    return script
