"""The three controls that an agent must pass, over all its settlement dates."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from enum import StrEnum
from typing import NamedTuple

from risk.fx.exposure import Exposure, Market, potential_position, worst_margin
from risk.fx.linked_collateral import Balance, Limits, Margin
from risk.fx.pending import plus
from risk.fx.trading_down import trades_down
from risk.money import EXACT, ZERO, round_up


class Control(StrEnum):
    ADEQUACY = "adequacy"  # 4.2.3.2
    LIMIT = "limit"  # 4.2.3.3
    COLLATERAL = "collateral"  # 5.3
    MARGIN_CALL = "margin_call"  # Operations manual 11.4


class Cover(NamedTuple):
    """What an agent has deposited beside what its exposures call for."""

    collateral_brl: Decimal
    exposures: Sequence[Exposure]
    margins: Sequence[Margin]
    adequacy_brl: Decimal  # The sum of PP * CN * TM, exact.
    required_brl: Decimal  # The sum of each date's collateral to link.
    balances: Sequence[Balance] = ()  # For each date, the outcome that its margin is for.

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


def cover(
    exposures: Sequence[Exposure], collateral_brl: Decimal, limits: Limits, market: Market
) -> Cover:
    """Collateral adequacy and collateral to link. Dates never offset each other."""
    margins, balances = [], []
    stressed_usd = required_brl = ZERO
    with localcontext(EXACT):
        for exposure in exposures:
            balance, linked = worst_margin(exposure, limits, market)
            margins.append(linked)
            balances.append(balance)
            required_brl += linked.required_brl
            stressed_usd += potential_position(exposure) * market.trading_stress[exposure.days]
        adequacy_brl = stressed_usd * market.rate
    return Cover(collateral_brl, exposures, margins, adequacy_brl, required_brl, balances)


def analyse_trade(
    trade: Balance,
    exposure: Exposure,
    other_dates: Sequence[Exposure],
    collateral_brl: Decimal,
    limits: Limits,
    market: Market,
    *,
    under_call: bool = False,
    covered_rate: Decimal | None = None,
) -> Analysis:
    """Run the controls with `trade` added to `exposure`, which is the one on the trade's date.

    The result's cover lists that date first. Under a margin call only a reducing trade passes.
    `covered_rate` is the rate at which the agent was last fully covered, if that was another.
    """
    days, firm, buy_orders_usd, sell_orders_usd, pending = exposure
    after = Exposure(days, plus(firm, trade), buy_orders_usd, sell_orders_usd, pending)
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
    reducing = bool(failed) and trades_down(
        trade, exposure, other_dates, collateral_brl, limits, market, covered_rate
    )
    return Analysis(covered, limits, potential_usd, failed, reducing)


def trade_ceiling_usd(
    buying: bool,
    exposure: Exposure,
    other_dates: Iterable[Exposure],
    collateral_brl: Decimal,
    limits: Limits,
    market: Market,
    *,
    under_call: bool = False,
) -> Decimal:
    """A quick bound: `analyse_trade` passes no larger trade, though it may fail a smaller one.

    With everything pending on its side, a trade ends `size - against` beyond zero. The controls
    hold that within the room, and trading down within `against` or the firm position, which is
    never less.
    """
    with localcontext(EXACT):
        used_usd = sum(potential_position(e) * market.trading_stress[e.days] for e in other_dates)
        room_usd = limits.limit_usd
        if cost_brl := market.trading_stress[exposure.days] * market.rate:
            room_usd = min(room_usd, (collateral_brl - used_usd * market.rate) // cost_brl + 1)
        # Positive when the trade goes against the position.
        _, (_, usd), buy_orders_usd, sell_orders_usd, pending = exposure
        firm_usd = -usd if buying else usd
        same_side_usd = (
            buy_orders_usd + pending.buy_usd if buying else sell_orders_usd + pending.sell_usd
        )
        against_usd = firm_usd - same_side_usd
        return against_usd + max(firm_usd, ZERO if under_call else room_usd)
