"""An agent's position on one date, and the worst that can come of it."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from risk.fx.linked_collateral import Balance, Limits, Margin, margin
from risk.fx.pending import NOTHING_PENDING, Pending, plus, value_at
from risk.money import EXACT, ZERO


class Market(NamedTuple):
    """TM, C_P, CN_P and PRL. The two stresses are listed by business days to settlement."""

    rate: Decimal
    stress: Sequence[Decimal]
    trading_stress: Sequence[Decimal]
    liquidity_risk: Decimal
    stress_above_limit: bool = False


class Exposure(NamedTuple):
    """An agent's firm balance `days` business days ahead, and its resting orders, both positive."""

    days: int
    balance: Balance
    buy_orders_usd: Decimal = ZERO
    sell_orders_usd: Decimal = ZERO
    pending: Pending = NOTHING_PENDING


def potential_position(exposure: Exposure) -> Decimal:
    """PP: the dollar position if all that is open on the worse side came to pass (4.2.3.1)."""
    _, (_, usd), buy_usd, sell_usd, pending = exposure
    if not (buy_usd or sell_usd or pending.items):
        return usd.copy_abs()
    with localcontext(EXACT):
        return max(abs(usd - sell_usd - pending.sell_usd), abs(usd + buy_usd + pending.buy_usd))


def orders_as_pending(exposure: Exposure, rate: Decimal) -> Exposure:
    """Orders have no price here, so each side is one item at the market rate."""
    days, balance, buy_usd, sell_usd, pending = exposure
    if not (buy_usd or sell_usd):
        return exposure
    orders = (at_rate(usd, rate) for usd in (buy_usd, sell_usd.copy_negate()))
    return Exposure(days, balance, pending=pending.having(orders))


def at_rate(usd: Decimal, rate: Decimal) -> Balance:
    """A purchase of dollars, or a sale if they are negative."""
    return Balance(EXACT.multiply(usd, rate).copy_negate(), usd)


def worst_margin(exposure: Exposure, limits: Limits, market: Market) -> tuple[Balance, Margin]:
    """The balance that calls for most collateral, whichever pending items come to pass."""
    days, firm, _, _, pending = exposure
    if not pending.items:
        return firm, margin_of(firm, days, limits, market)
    if pending.items == 1:
        outcomes = [
            (x, margin_of(x, days, limits, market)) for x in (plus(firm, pending.total), firm)
        ]
    else:
        # Groups 1 and 3 ask for less than a balance just beside them, which may be an outcome too.
        outcomes = [
            (x, margin_of(x, days, limits, market, as_group_2=abs(x.usd) > limits.first_limit_usd))
            for x in _extremes(exposure, limits, market)
        ]
    return max(outcomes, key=lambda outcome: outcome[1].required_brl)


def stressed_loss(exposure: Exposure, rate: Decimal, stress: Decimal) -> Decimal:
    """The most that the date can lose if it is closed out within `stress` of `rate`."""
    firm, losing_at = exposure.balance, exposure.pending.losing_at
    move = EXACT.multiply(rate, stress)
    prices = EXACT.subtract(rate, move), EXACT.add(rate, move)
    return max(ZERO, *(value_at(plus(firm, losing_at(x)), x).copy_negate() for x in prices))


def margin_of(
    balance: Balance, days: int, limits: Limits, market: Market, *, as_group_2: bool = False
) -> Margin:
    return margin(
        balance,
        limits,
        rate=market.rate,
        stress=market.stress[days],
        liquidity_risk=market.liquidity_risk,
        stress_above_limit=market.stress_above_limit,
        as_group_2=as_group_2,
    )


def _extremes(exposure: Exposure, limits: Limits, market: Market) -> list[Balance]:
    """For each line of the formula that the position can reach, the outcome that is worst on it."""
    stress, reach_usd = market.stress[exposure.days], potential_position(exposure)
    with localcontext(EXACT):
        slopes = [stress]
        if reach_usd > limits.first_limit_usd:
            slopes.append(stress + market.liquidity_risk)
        if reach_usd > limits.limit_usd:
            slopes.append(1 + stress * market.stress_above_limit)
        prices = [market.rate * (1 + sign * slope) for slope in slopes for sign in (-1, 1)]
    losing = dict.fromkeys(map(exposure.pending.losing_at, prices))
    return [plus(exposure.balance, each) for each in losing]
