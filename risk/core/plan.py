"""A close-out plan: its trades, and its cash as a sum of terms that hold in every scenario.

A term is an amount times a source's value on a day. The source is an instrument's price, a payoff
that is not linear in any price, or nothing for fixed cash. So valuing any number of plans is one
sparse matrix product, and a source that many plans share is priced once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from risk.core.instruments import Instrument
from risk.core.scenarios import Array, Market

DUST = 1e-9  # What is left of a fractional quantity after float subtraction.


class Payoff(Protocol):
    def cash(self, market: Market) -> Mapping[int, Array]:
        """One unit's value, by day."""


class Trade(NamedTuple):
    day: int
    instrument: Instrument
    quantity: float  # Positive to buy.
    reason: str


class Failure(NamedTuple):
    day: int
    instrument: Instrument
    quantity: float
    delivered: int


Source = Instrument | Payoff | None
# Payment day, amount, source, the source's day. Plain tuples: a large book has millions.
Term = tuple[int, float, Source, int]


@dataclass(slots=True)
class Plan:
    """A term that is due after the horizon counts on the horizon."""

    horizon: int
    trades: list[Trade] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)  # Positions outside any liquidity group.
    groups: dict[str, list[Term]] = field(default_factory=dict)
    liquid: list[Term] = field(default_factory=list)
    illiquid: list[Term] = field(default_factory=list)

    def terms_of(self, asset: Instrument) -> list[Term]:
        group = asset.liquidity_group
        return self.groups.setdefault(group, []) if group else self.terms


def schedule(
    instrument: Instrument, quantity: float, horizon: int, used: Mapping[int, float] | None = None
) -> list[tuple[int, float]]:
    """How much of a position ends on each day: the daily limit, less what is `used` of it, and
    all the rest at expiry or on the horizon."""
    expiry = instrument.expiry
    last = expiry if expiry is not None and expiry < horizon else horizon
    left, sign = abs(quantity), 1 if quantity > 0 else -1
    steps = []
    for day in range(instrument.opens(horizon), last):
        room = instrument.daily_limit - used.get(day, 0) if used else instrument.daily_limit
        if left <= room + DUST:
            last = day
            break
        if room > DUST:
            steps.append((day, sign * room))
            left -= room
    if left > DUST:
        steps.append((last, sign * left))
    return steps
