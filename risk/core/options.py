"""Repricing options in a market: many plain ones at once, or one with barriers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk.core.instruments import DAYS_A_YEAR, OPTIONS, CoreError, Instrument, Model
from risk.core.pricing import Number, barrier_price, option_price
from risk.core.scenarios import Array, Market, Scenarios

_BLOCK = 16_384  # Prices worked on at once, so that the formula's temporaries stay in the cache.


class Terms(NamedTuple):
    """The arguments of a pricing formula, after the sign and the spot."""

    strike: float
    years: float
    volatility: Number
    rate: Number
    carry: Number


def terms(option: Instrument, market: Market, day: int) -> Terms:
    if not option.has_volatility:
        raise CoreError(f"{option.name}: needs a volatility to be repriced on day {day}")
    volatility: Number = option.volatility or 0
    if option.volatility_factor:
        volatility = market.series(option.volatility_factor, day, positive=True)
    rate = market.rate(option, day)
    carry = 0 if option.model == Model.BLACK_76 else rate - option.dividend_yield
    return Terms(option.strike or 0, _years(option, day), volatility, rate, carry)


def spot(option: Instrument, market: Market, day: int) -> Array:
    return market.series(option.underlying or "", day, positive=day != option.expiry)


def intrinsic(option: Instrument, price: Array) -> Array:
    return np.maximum(option.sign * (price - (option.strike or 0)), 0)


def _years(option: Instrument, day: int) -> float:
    return ((option.expiry or 0) - day) / DAYS_A_YEAR


def is_repriced(option: Instrument, day: int, scenarios: Scenarios) -> bool:
    """The user's own prices come first, except at expiry, where the underlying decides."""
    if option.kind not in OPTIONS or not option.has_terms:
        return False
    if day == option.expiry:
        return option.underlying in scenarios.index or option.name not in scenarios.index
    return option.has_volatility and option.name not in scenarios.index


class Repricer:
    """Prices (option, day) pairs. Those that read the same series are priced together."""

    def __init__(self, quotes: Sequence[tuple[Instrument, int]]) -> None:
        families: dict[object, list[int]] = {}
        for row, (o, day) in enumerate(quotes):
            key = (o.underlying, o.volatility_factor, o.rate_factor, day, day == o.expiry)
            families.setdefault(key, []).append(row)
        self._families = [
            (*quotes[rows[0]], np.array(rows), np.array([_constants(*quotes[r]) for r in rows]))
            for rows in families.values()
        ]

    def fill(self, market: Market, out: Array) -> None:
        step = max(1, _BLOCK // out.shape[1])
        for first, day, rows, constants in self._families:
            price = spot(first, market, day)
            live = day != first.expiry
            shared = terms(first, market, day) if live else None
            for at in range(0, len(rows), step):
                block = constants[at : at + step].T[:, :, None]
                sign, strike, years, volatility, rate, dividends, grows = block
                if shared is None:
                    out[rows[at : at + step]] = np.maximum(sign * (price - strike), 0)
                    continue
                if first.volatility_factor:
                    volatility = shared.volatility
                if first.rate_factor:
                    rate = shared.rate
                out[rows[at : at + step]] = option_price(
                    sign, price, strike, years, volatility, rate, grows * (rate - dividends)
                )


def _constants(o: Instrument, day: int) -> tuple[float, ...]:
    grows = o.model != Model.BLACK_76
    years = _years(o, day)
    return o.sign, o.strike or 0, years, o.volatility or 0, o.rate, o.dividend_yield, grows


@dataclass(frozen=True, slots=True)
class Barriers:
    """One unit of a flexible option with barriers, which are watched on each day's price."""

    option: Instrument
    last_day: int  # Its expiry, or the day of its transfer if that is earlier.

    def cash(self, market: Market, moved: Array | None = None) -> dict[int, Array]:
        """By payment day. `moved` replaces the underlying's price for the transfer only."""
        option, last = self.option, self.last_day
        alive = np.ones(market.stop - market.start, bool)
        waiting = alive & (not option.knocked_in and bool(option.up_in or option.down_in))
        paid: dict[int, Array] = {1: np.zeros(len(alive))}
        for day in range(1, last + 1):
            price = spot(option, market, day)
            out = alive & _touches(price, option.up_out, option.down_out)
            paid[day + 1] = np.where(out, float(option.rebate), 0.0)
            alive = alive & ~out
            waiting = waiting & ~_touches(price, option.up_in, option.down_in)
        if last == option.expiry:
            paid[last + 1] += alive * np.where(waiting, option.rebate, intrinsic(option, price))
        elif moved is None and market.supplies(option):
            paid[last] += alive * market.price(option, last)
        else:
            value = self._value(market, price if moved is None else moved, waiting)
            paid[last] += np.where(alive, value, 0)
        return paid

    def _value(self, market: Market, price: Array, waiting: NDArray[np.bool_]) -> Array:
        o = self.option
        levels = [(o.up_out, True, False), (o.down_out, False, False)]
        if not o.knocked_in:
            levels += [(o.up_in, True, True), (o.down_in, False, True)]
        watched = [(level, up, knock_in) for level, up, knock_in in levels if level]
        if len(watched) > 1:
            raise CoreError(f"{o.name}: two live barriers have no formula here; supply its prices")
        given = terms(o, market, self.last_day)
        plain = option_price(o.sign, price, *given)
        if not watched:
            return plain
        [(level, up, knock_in)] = watched
        inside = np.minimum(price, level) if up else np.maximum(price, level)
        value = barrier_price(
            o.sign, inside, *given, barrier=level, up=up, knock_in=knock_in, rebate=o.rebate
        )
        return np.where(waiting & (inside == price), value, plain) if knock_in else value


def _touches(price: Array, up: float | None, down: float | None) -> NDArray[np.bool_]:
    return np.asarray((price >= (up or np.inf)) | (price <= (down or -np.inf)))
