"""Closing positions that settle in cash (7.4.2.1, 7.4.2.4(a), 7.10.1.1)."""

from collections.abc import Mapping, Sequence

from risk.core.instruments import OVER_THE_COUNTER, Instrument, Kind
from risk.core.options import Barriers
from risk.core.plan import DUST, Plan, Trade, schedule


def close_future(plan: Plan, future: Instrument, quantity: float) -> None:
    steps = schedule(future, quantity, plan.horizon)
    for day, closed in steps:
        plan.trades.append(Trade(day, future, -closed, _reason(future, day)))
    add_variation(plan, future, quantity, steps)


def add_variation(
    plan: Plan, future: Instrument, held: float, closings: Sequence[tuple[int, float]]
) -> None:
    """What is held at the start of a day pays that day's change in price on the next."""
    terms, start = plan.terms, 1
    for end, closed in closings:
        if abs(held) > DUST:
            size = held * future.multiplier
            for day in range(start, end + 1):
                terms.append((day + 1, size, future, day))
                if day > 1:
                    terms.append((day + 1, -size, future, day - 1))
                else:
                    terms.append((2, -size * (future.price or 0), None, 0))
        held -= closed
        start = end + 1


def close_at_value(plan: Plan, instrument: Instrument, quantity: float) -> None:
    """Options, swaps and cash forwards: reversed or transferred at their value, unless expired."""
    steps = schedule(instrument, quantity, plan.horizon)
    for day, closed in steps:
        plan.trades.append(Trade(day, instrument, -closed, _reason(instrument, day)))
    add_values(plan, instrument, steps)


def add_values(plan: Plan, instrument: Instrument, closings: Sequence[tuple[int, float]]) -> None:
    kind = instrument.kind
    for day, closed in closings:
        size, expired = closed * instrument.multiplier, day == instrument.expiry
        if kind == Kind.FLEXIBLE_OPTION and instrument.has_barrier:
            payoff = Barriers(instrument, day)
            plan.terms += [(paid, size, payoff, paid) for paid in range(1, day + 2)]
            continue
        if kind in OVER_THE_COUNTER:
            lag = int(expired and kind == Kind.FLEXIBLE_OPTION)
        else:
            lag = 2 if expired and kind == Kind.EQUITY_OPTION else 1
        plan.terms.append((day + lag, size, instrument, day))


def close_copom(plan: Plan, held: Mapping[Instrument, float]) -> None:
    """Only one strike of an expiry can pay, so only the largest short is charged."""
    largest: dict[int | None, Instrument] = {}
    for option in sorted(held, key=lambda o: (held[o], -o.multiplier, o.name)):
        charged = held[option] < 0 and largest.setdefault(option.expiry, option) is option
        for day, closed in schedule(option, held[option], plan.horizon):
            plan.trades.append(Trade(day, option, -closed, _reason(option, day)))
            if charged:
                plan.terms.append((day + 1, closed * option.multiplier, None, 0))


def _reason(instrument: Instrument, day: int) -> str:
    return "expiry" if day == instrument.expiry else "close"
