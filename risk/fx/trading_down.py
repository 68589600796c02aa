"""When an agent that fails a control may trade all the same (operations manual 11.4 and 17.1.2).

The trade must lower the position without raising the date's collateral or any uncovered loss.
Each of those holds in one of two ways: the trade helps whichever pending items come to pass, or the
worst outcome with it is no worse than the firm balance alone. Nothing reduces a pending item.
"""

from collections.abc import Sequence
from decimal import Decimal, localcontext

from risk.fx.exposure import (
    Exposure,
    Market,
    at_rate,
    margin_of,
    orders_as_pending,
    potential_position,
    stressed_loss,
    worst_margin,
)
from risk.fx.linked_collateral import Balance, Limits
from risk.fx.pending import plus, value_at
from risk.money import EXACT, ZERO


def trades_down(
    trade: Balance,
    exposure: Exposure,
    other_dates: Sequence[Exposure],
    collateral_brl: Decimal,
    limits: Limits,
    market: Market,
    covered_rate: Decimal | None,
) -> bool:
    days, firm, _, _, pending = before = orders_as_pending(exposure, market.rate)
    after, alone = before._replace(balance=plus(firm, trade)), Exposure(days, firm)
    others = [orders_as_pending(each, market.rate) for each in other_dates]
    with localcontext(EXACT):
        # The trade helps least once everything pending on its own side has come to pass.
        edge_usd = firm.usd + (pending.buy_usd if trade.usd > 0 else -pending.sell_usd)
        growth_usd = abs(edge_usd + trade.usd) - abs(edge_usd)
        if growth_usd >= 0 and potential_position(after) >= abs(firm.usd):
            return False

        def size_brl(usd: Decimal) -> Decimal:
            terms = margin_of(at_rate(usd, market.rate), days, limits, market, as_group_2=True)
            return -terms.rlo_brl - terms.rte_brl

        required_brl = worst_margin(after, limits, market)[1].required_brl
        if required_brl > margin_of(firm, days, limits, market).required_brl:
            growth_brl = size_brl(edge_usd + trade.usd) - size_brl(edge_usd)
            if not pending.items or growth_brl > value_at(trade, market.rate):
                return False

        moves = [(market.rate, [ZERO] * len(market.stress)), (market.rate, market.stress)]
        # Its collateral was posted for moves from that rate, and the market can still go back.
        if covered_rate and abs(market.rate - covered_rate) <= covered_rate * market.stress[days]:
            moves.append((covered_rate, market.stress))
        for rate, stress in moves:
            loss_brl = stressed_loss(after, rate, stress[days])
            elsewhere_brl = sum(stressed_loss(each, rate, stress[each.days]) for each in others)
            if (
                loss_brl + elsewhere_brl > collateral_brl
                and loss_brl > stressed_loss(alone, rate, stress[days])
                and growth_usd * rate * stress[days] > value_at(trade, rate)
            ):
                return False
    return True
