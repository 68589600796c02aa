"""The minimum margin for options (7.6.9): far out-of-the-money shorts cost at least what they
would at the minimum delta."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from risk.core.instruments import OPTIONS, CoreError, Instrument, Kind
from risk.core.options import Barriers, spot, terms
from risk.core.plan import DUST, Plan, Trade
from risk.core.pricing import delta, option_price, spot_at_delta
from risk.core.scenarios import Array, Market


def extra_flows(plan: Plan, market: Market, minimum: float) -> list[float]:
    """What the repricing adds to each day's cash, in a market of one scenario."""
    groups: dict[object, list[Trade]] = defaultdict(list)
    for trade in plan.trades:
        option = trade.instrument
        if option.kind in OPTIONS:
            key = (option.underlying, option.expiry, option.right) if option.has_terms else option
            groups[key].append(trade)
    extra = np.zeros(plan.horizon)
    for trades in groups.values():
        if sum(trade.quantity for trade in trades) > DUST:  # The plan buys: the group is short.
            changes = _reprice(trades, market, minimum, plan.horizon)
            if changes.sum() < 0:  # 7.12
                extra += changes
    return [float(amount) for amount in extra]


def _reprice(trades: list[Trade], market: Market, minimum: float, horizon: int) -> Array:
    changes = np.zeros(horizon)
    shorts = list(dict.fromkeys(trade.instrument for trade in trades if trade.quantity > 0))
    targets: dict[int, Mapping[Instrument, Array]] = {}
    for day, option, bought, _ in trades:
        if day == option.expiry:
            continue
        if day not in targets:
            targets[day] = _targets(shorts, market, day, minimum)
        if bought > 0:
            moved = targets[day].get(option)
        else:
            far = _size_of_delta(option, market, day) < minimum
            moved = next(iter(targets[day].values()), None) if far else None
        if moved is not None:
            paid = day if option.kind == Kind.FLEXIBLE_OPTION else min(day + 1, horizon)
            changes[paid - 1] -= bought * option.multiplier * _rise(option, market, day, moved)
    return changes


def _size_of_delta(option: Instrument, market: Market, day: int) -> float:
    if not option.has_volatility:
        raise CoreError(f"{option.name}: minimum_delta needs the option's terms and volatility")
    return abs(delta(option.sign, spot(option, market, day), *terms(option, market, day)).item())


def _targets(
    shorts: list[Instrument], market: Market, day: int, minimum: float
) -> dict[Instrument, Array]:
    """For each short below the minimum, smallest delta first, the price that brings it there."""
    sizes = {option: _size_of_delta(option, market, day) for option in shorts}
    targets = {}
    # Deltas far enough out all round to zero, and there the strike tells them apart.
    for option in sorted(shorts, key=lambda o: (sizes[o], -o.sign * (o.strike or 0))):
        if sizes[option] < minimum:
            price = spot_at_delta(option.sign, minimum, *terms(option, market, day))
            if not np.isfinite(price).all():
                raise CoreError(f"{option.name}: no price gives it a delta of {minimum}")
            targets[option] = np.atleast_1d(price)
    return targets


def _rise(option: Instrument, market: Market, day: int, moved: Array) -> float:
    if option.has_barrier:
        payoff = Barriers(option, day)
        return (payoff.cash(market, moved)[day] - payoff.cash(market)[day]).item()
    given = terms(option, market, day)
    if market.supplies(option):
        before = market.price(option, day)
    else:
        before = option_price(option.sign, spot(option, market, day), *given)
    return (option_price(option.sign, moved, *given) - before).item()
