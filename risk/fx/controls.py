"""The three controls that an agent must pass, over all its settlement dates."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from enum import StrEnum
from typing import NamedTuple

from risk.fx.linked_collateral import Balance, Limits, Margin, analysed_balance, margin
from risk.money import EXACT, ZERO, round_up


class Control(StrEnum):
    ADEQUACY = "adequacy"  # 4.2.3.2
    LIMIT = "limit"  # 4.2.3.3
    COLLATERAL = "collateral"  # 5.3
    MARGIN_CALL = "margin_call"  # Operations manual 11.4


class Market(NamedTuple):
    """TM, C_P, CN_P and PRL. The two stresses are listed by business days to settlement."""

    rate: Decimal
    stress: Sequence[Decimal]
    trading_stress: Sequence[Decimal]
    liquidity_risk: Decimal
    stress_above_limit: bool = False


class Exposure(NamedTuple):
    """An agent's balance `days` business days ahead, and its resting orders, both positive."""

    days: int
    balance: Balance
    buy_orders_usd: Decimal = ZERO
    sell_orders_usd: Decimal = ZERO


class Cover(NamedTuple):
    """What an agent has deposited beside what its exposures call for."""

    collateral_brl: Decimal
    exposures: Sequence[Exposure]
    margins: Sequence[Margin]
    adequacy_brl: Decimal  # The sum of PP * CN * TM, exact.
    required_brl: Decimal  # The sum of each date's collateral to link.

    @property
    def shortfall_brl(self) -> Decimal:
        """What a margin call asks for: the collateral to link that is not there."""
        return max(ZERO, round_up(EXACT.subtract(self.required_brl, self.collateral_brl)))

    @property
    def free_brl(self) -> Decimal:
        """Whole centavos left after both collateral controls; negative for a shortfall."""
        needed_brl = max(self.adequacy_brl, self.required_brl)
        return EXACT.minus(round_up(EXACT.subtract(needed_brl, self.collateral_brl)))


class Analysis(NamedTuple):
    """One agent's result with a trade added."""

    cover: Cover
    limits: Limits
    potential_usd: Decimal  # PP on the trade's date.
    failed: tuple[Control, ...]
    reducing: bool  # Looked at only when a control fails.

    @property
    def passes(self) -> bool:
        return not self.failed or self.reducing


def potential_position(exposure: Exposure) -> Decimal:
    """PP: the dollar position if every order on the worse side were filled (4.2.3.1)."""
    _, (_, usd), buy_orders_usd, sell_orders_usd = exposure
    if not (buy_orders_usd or sell_orders_usd):
        return usd.copy_abs()
    with localcontext(EXACT):
        return max(abs(usd - sell_orders_usd), abs(usd + buy_orders_usd))


def cover(
    exposures: Sequence[Exposure], collateral_brl: Decimal, limits: Limits, market: Market
) -> Cover:
    """Collateral adequacy and collateral to link. Dates never offset each other."""
    margins = []
    stressed_usd = required_brl = ZERO
    with localcontext(EXACT):
        for exposure in exposures:
            linked = _margin(exposure, limits, market)
            margins.append(linked)
            required_brl += linked.required_brl
            stressed_usd += potential_position(exposure) * market.trading_stress[exposure.days]
        return Cover(collateral_brl, exposures, margins, stressed_usd * market.rate, required_brl)


def analyse_trade(
    trade: Balance,
    exposure: Exposure,
    other_dates: Sequence[Exposure],
    collateral_brl: Decimal,
    limits: Limits,
    market: Market,
    *,
    under_call: bool = False,
) -> Analysis:
    """Run the controls with `trade` added to `exposure`, which is the one on the trade's date.

    The result's cover lists that date first. Under a margin call only a reducing trade passes.
    """
    days, before, buy_orders_usd, sell_orders_usd = exposure
    after = Exposure(days, analysed_balance(before, trade), buy_orders_usd, sell_orders_usd)
    covered = cover([after, *other_dates], collateral_brl, limits, market)
    potential_usd = potential_position(after)
    failed: tuple[Control, ...] = ()
    if covered.adequacy_brl > collateral_brl:
        failed += (Control.ADEQUACY,)
    if potential_usd > limits.limit_usd:
        failed += (Control.LIMIT,)
    if covered.required_brl > collateral_brl:
        failed += (Control.COLLATERAL,)
    elif under_call:
        failed += (Control.MARGIN_CALL,)
    # Operations manual 11.4: an agent that is short of cover may still trade its way down.
    reducing = (
        bool(failed)
        and after.balance.usd.copy_abs() < before.usd.copy_abs()
        and covered.margins[0].required_brl <= _margin(exposure, limits, market).required_brl
    )
    return Analysis(covered, limits, potential_usd, failed, reducing)


def trade_ceiling_usd(
    buying: bool,
    exposure: Exposure,
    other_dates: Iterable[Exposure],
    collateral_brl: Decimal,
    limits: Limits,
    market: Market,
) -> Decimal:
    """A quick bound: `analyse_trade` passes no larger trade, though it may fail a smaller one."""
    with localcontext(EXACT):
        used_usd = sum(potential_position(e) * market.trading_stress[e.days] for e in other_dates)
        room_usd = limits.limit_usd
        if cost_brl := market.trading_stress[exposure.days] * market.rate:
            room_usd = min(room_usd, (collateral_brl - used_usd * market.rate) // cost_brl + 1)
        # Positive when the trade goes against the position: up to twice that, it reduces it.
        against_usd = -exposure.balance.usd if buying else exposure.balance.usd
        return against_usd + max(against_usd, room_usd)


def _margin(exposure: Exposure, limits: Limits, market: Market) -> Margin:
    return margin(
        exposure.balance,
        limits,
        rate=market.rate,
        stress=market.stress[exposure.days],
        liquidity_risk=market.liquidity_risk,
        stress_above_limit=market.stress_above_limit,
    )
