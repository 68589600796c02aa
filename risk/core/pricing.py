"""European option prices, on arrays.

`sign` is 1 for a call and -1 for a put. Rates are annual and continuous. `carry` is the rate less
the dividend yield under Black-Scholes, and zero under Black-76.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri  # type: ignore[import-untyped]

from risk.core.scenarios import Array

Number = Array | float


def option_price(
    sign: Number,
    spot: Number,
    strike: Number,
    years: Number,
    volatility: Number,
    rate: Number,
    carry: Number,
) -> Array:
    spread = sign * volatility * np.sqrt(years)
    forward = spot * (np.exp(carry * years) / strike)
    d1 = np.log(forward) / spread + spread / 2
    value: Array = (forward * ndtr(d1) - ndtr(d1 - spread)) * (
        sign * strike * np.exp(-rate * years)
    )
    return value


def delta(
    sign: Number,
    spot: Number,
    strike: Number,
    years: Number,
    volatility: Number,
    rate: Number,
    carry: Number,
) -> Array:
    spread = volatility * np.sqrt(years)
    d1 = (np.log(spot / strike) + carry * years) / spread + spread / 2
    value: Array = sign * np.exp((carry - rate) * years) * ndtr(sign * d1)
    return value


def spot_at_delta(
    sign: Number,
    size: float,
    strike: Number,
    years: Number,
    volatility: Number,
    rate: Number,
    carry: Number,
) -> Array:
    """The underlying's price at which the delta has this size; NaN if it never has."""
    spread = volatility * np.sqrt(years)
    d1 = sign * ndtri(size * np.exp((rate - carry) * years))
    value: Array = strike * np.exp((d1 - spread / 2) * spread - carry * years)
    return value


def barrier_price(
    sign: float,
    spot: Number,
    strike: float,
    years: float,
    volatility: Number,
    rate: Number,
    carry: Number,
    *,
    barrier: float,
    up: bool,
    knock_in: bool,
    rebate: float,
) -> Array:
    """Reiner and Rubinstein's price for one barrier, watched continuously and not yet touched.

    A knock-out's rebate is paid at the touch, and a knock-in's at expiry.
    """
    side = -1 if up else 1
    spread = volatility * np.sqrt(years)
    drift = carry / volatility**2 - 0.5
    distance = np.log(barrier / spot)
    discount = np.exp(-rate * years)
    forward = spot * np.exp(carry * years)

    def weighted(power: Number, x: Number) -> Array:
        # In logarithms, because a low volatility makes the power overflow.
        value: Array = np.exp(power * distance + log_ndtr(x))
        return value

    def beyond(level: float) -> Array:
        """The payoff over the paths that end past `level`."""
        x = np.log(spot / level) / spread + (1 + drift) * spread
        value: Array = forward * ndtr(sign * x) - strike * ndtr(sign * (x - spread))
        return sign * discount * value

    def reflected(level: float) -> Array:
        y = (distance + np.log(barrier / level)) / spread + (1 + drift) * spread
        value = forward * weighted(2 * drift + 2, side * y)
        value = value - strike * weighted(2 * drift, side * (y - spread))
        return np.asarray(sign * discount * value)

    plain = beyond(strike)
    strike_inside = side * (strike - barrier) > 0
    if sign == side:
        entered = (
            reflected(strike) if strike_inside else plain - beyond(barrier) + reflected(barrier)
        )
    else:
        entered = (
            beyond(barrier) - reflected(strike) + reflected(barrier) if strike_inside else plain
        )
    value = entered if knock_in else plain - entered
    if not rebate:
        return value
    if knock_in:
        untouched = ndtr(side * (drift * spread - distance / spread))
        untouched = untouched - weighted(2 * drift, side * (drift * spread + distance / spread))
        return np.asarray(value + rebate * discount * untouched)
    root = np.sqrt(np.maximum(drift**2 + 2 * rate / volatility**2, 0))
    z = distance / spread + root * spread
    touch = weighted(drift + root, side * z) + weighted(
        drift - root, side * (z - 2 * root * spread)
    )
    return value + rebate * touch
