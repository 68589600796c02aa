"""Input that is well formed, yet would give a confident and wrong margin."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np

from gateway.calculators.core.instruments import Instruments
from risk.core import Account, Contract, CoreError, Instrument, Kind, Parameters, Result, Scenarios
from risk.core.assets import NETTED
from risk.core.instruments import ASSETS, DELIVERED, OPTIONS, OVER_THE_COUNTER
from risk.core.portfolio import LONGEST_HORIZON
from risk.core.scenarios import Cube

_OTHER_UNIT = 7  # Units differ by ten or more, and a scenario's own move is on top of that.
_FAR = 4
_FAR_FOR_AN_OPTION = 50
_HIGHEST_RATE, _HIGHEST_VOLATILITY = 1, 5
_SAMPLED = 128  # Scenarios, of a cube that stays on disk.
_LINEAR = ASSETS | {Kind.FUTURE, Kind.FACTOR}

log = logging.getLogger(__name__)


def used_instruments(accounts: Iterable[Account], parameters: Parameters) -> list[Instrument]:
    used: dict[Instrument | None, None] = {}
    for account in accounts:
        used.update((position.instrument, None) for position in account.positions)
        used.update((deposit.instrument, None) for deposit in account.collateral)
    for rule in parameters.rules:
        used.update({rule.instrument: None, rule.other_leg: None})
    return [instrument for instrument in used if instrument and instrument.kind != Kind.CASH]


def needed_series(used: Iterable[Instrument]) -> set[str]:
    """An option that can be repriced needs its underlying's prices, and not its own."""
    names: set[str | None] = set()
    for i in used:
        repriced = i.kind in OPTIONS and i.has_volatility
        names |= {i.underlying if repriced else i.name, i.volatility_factor, i.rate_factor}
    return {name for name in names if name}


def check_units(
    source: str, scenarios: Scenarios, instruments: Instruments, used: Sequence[Instrument]
) -> None:
    """Refuse prices that are all in another unit than today's, and warn of any that is far off."""
    run = slice(_SAMPLED if isinstance(scenarios.prices, Cube) else None)
    rates, volatilities = {i.rate_factor for i in used}, {i.volatility_factor for i in used}
    strikes = {i.underlying: i.strike for i in used if i.strike}
    for name in sorted(scenarios.index.keys() & {*needed_series(used), *(i.name for i in used)}):
        rows = np.full(scenarios.days, scenarios.index[name])
        prices = scenarios.prices[rows, np.arange(scenarios.days), run]
        low, high = float(np.fmin.reduce(prices, None)), float(np.fmax.reduce(prices, None))
        span = f"{name} is from {low:g} to {high:g} in the scenarios"
        if (name in rates and high > _HIGHEST_RATE) or (
            name in volatilities and high > _HIGHEST_VOLATILITY
        ):
            raise CoreError(f"{span}, but it must be a fraction: write 14.15% or 0.1415")
        today = instruments.today.get(name)
        if name in rates or name in volatilities:
            continue
        if today is None:
            if (strike := strikes.get(name)) and _beyond(low, high, strike, _OTHER_UNIT):
                log.warning("%s: %s, but an option's strike is %g", source, span, strike)
            continue
        span += f", but {today:g} today"
        kind = instruments[name].kind
        if today <= 0:
            continue
        if kind not in _LINEAR:
            if low > 0 and _beyond(low, high, today, _FAR_FOR_AN_OPTION):
                log.warning("%s: %s; are they in one unit?", source, span)
        elif _beyond(low, max(high, -low), today, _OTHER_UNIT):
            raise CoreError(f"{span}; give both in one unit, as prices and not as returns")
        elif low < today / _FAR or high > today * _FAR or _beyond(low, high, today, 2):
            log.warning("%s: %s; are they in one unit, and of one day?", source, span)


def _beyond(low: float, high: float, price: float, factor: float) -> bool:
    return high < price / factor or low > price * factor


def check_horizon(result: Result, accounts: Iterable[Account], used: Sequence[Instrument]) -> None:
    """A flow pulled back onto the horizon nets with earlier ones, and hides a transient loss."""
    horizon = result.horizon
    late: dict[Instrument, int] = {}  # The last day on which each one pays.
    for position in (position for account in accounts for position in account.positions):
        instrument = position.instrument
        settles = position.contract in NETTED or position.contract == Contract.BUY_IN
        if settles and (instrument.kind in DELIVERED or instrument.kind == Kind.CASH):
            late[instrument] = max(late.get(instrument, 0), position.due)
        late.setdefault(instrument, 0)
    for instrument in used:
        if instrument in late and instrument.kind not in OVER_THE_COUNTER:
            closes = min(instrument.opens(LONGEST_HORIZON), instrument.expiry or LONGEST_HORIZON)
            late[instrument] = max(late[instrument], closes + instrument.settlement_lag)
    for found in result.accounts:
        for trade in found.plan.trades:
            instrument = trade.instrument
            if trade.reason == "close" and instrument.kind not in OVER_THE_COUNTER:
                paid = trade.day + instrument.settlement_lag
                late[instrument] = max(late.get(instrument, 0), paid)
    if past := sorted(instrument.name for instrument, day in late.items() if day > horizon):
        log.warning(
            "the horizon is day %d, but flows of %s fall as late as day %d; they count on day %d, "
            "which can understate the risk: set a later horizon in parameters.csv",
            *(horizon, ", ".join(past[:10]), max(late.values()), horizon),
        )
