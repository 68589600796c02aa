"""The one way into a position: for trades, orders, approvals, substitutes, carrying and hedges.

The only change that does not pass here is a contract that Banco Central proves after we had let it
go (`otc.formalization`), and that raises a call for whatever it leaves missing.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from handlers.book.book import FLAT, due_on, legs, net_leg, terms_of
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money import ledger
from handlers.money.invariants import uncovered_brl
from handlers.money.release import owed_brl
from handlers.settings import MAX_SETTLEMENT_DAYS
from handlers.trading.analysis import Side, TradeAnalysis
from risk import fx
from risk.fx.controls import trade_ceiling_usd
from risk.fx.pending import value_at
from risk.money import ZERO


def admit(
    house: House, ispb: str, change: fx.Balance, day: date, instead_of: Sequence[Trade] = ()
) -> Side:
    """Test an agent with `change` taken as certain, and all else that is pending at its worst.

    `instead_of` are pending trades that the change stands for. A margin call does not bar those,
    since they may be its cause.
    """
    account, limits, market = house.book.accounts.live[ispb], house.limits(ispb), house.market
    exposure, others = _exposures(house, ispb, day, instead_of)
    position = change, exposure, list(others.values())
    under_call = bool(account.called_at) and not instead_of and _is_short(house, ispb)

    def analysed(collateral_brl: Decimal) -> fx.Analysis:
        return fx.analyse_trade(
            *position,
            collateral_brl,
            limits,
            market,
            under_call=under_call,
            covered_rate=account.covered_rate,
        )

    result = analysed(house.collateral_brl(account))
    if (usable_brl := house.usable_brl(account, result.cover)) != result.cover.collateral_brl:
        result = analysed(usable_brl)
    return Side(house.agents[ispb], (day, *others), result)


def analyse(house: House, trade: Trade) -> TradeAnalysis:
    """Both agents of an eligible trade, with any tied to it."""
    day, changes, counted = due_on(trade), legs(terms_of(trade)), []
    if trade.id in house.book.pending_trades:
        counted = house.book.tied_with(trade)
        changes = net_leg(trade.buyer, counted), net_leg(trade.seller, counted)
    return TradeAnalysis(
        house.market,
        admit(house, trade.buyer, changes[0], day, counted),
        admit(house, trade.seller, changes[1], day, counted),
    )


def unsecured_brl(house: House, ispb: str, change: fx.Balance, day: date) -> Decimal:
    """How much of a match's loss against the market rate its bank could not be made to pay."""
    if (loss_brl := -value_at(change, house.market.rate)) <= 0:
        return ZERO
    loss_brl -= spare_brl(house, ispb)
    return ZERO if loss_brl <= 0 or admit(house, ispb, change, day).result.passes else loss_brl


def spare_brl(house: House, ispb: str) -> Decimal:
    """Its collateral and quota, less what it owes, and its losses under stress and on matches."""
    book, rate = house.book, house.market.rate
    waiting = {(t := book.trades.live[key]).pending_key: book.tied_with(t) for key in book.matched}
    lost_brl = sum(max(ZERO, -value_at(net_leg(ispb, each), rate)) for each in waiting.values())
    lost_brl += owed_brl(house, ispb) + at_risk_brl(house, ispb)
    return ledger.held(house, ledger.quota(ispb)) - lost_brl


def at_risk_brl(house: House, ispb: str) -> Decimal:
    """Its uncovered loss under stress, from this rate or the one at which it was last covered."""
    rates = {house.market.rate, house.book.accounts.live[ispb].covered_rate}
    return max(uncovered_brl(house, ispb, rate=rate) for rate in rates)


def ceiling_usd(house: House, ispb: str, day: date, buying: bool) -> Decimal:
    """No larger trade can pass for this agent as it stands."""
    account, (exposure, others) = house.book.accounts.live[ispb], _exposures(house, ispb, day)
    terms = house.collateral_brl(account), house.limits(ispb), house.market
    under_call = bool(account.called_at) and _is_short(house, ispb)
    return trade_ceiling_usd(buying, exposure, others.values(), *terms, under_call=under_call)


def _is_short(house: House, ispb: str) -> bool:
    """A change earlier in this same input may have ended the call."""
    return house.cover(ispb).shortfall_brl > 0


def _exposures(
    house: House, ispb: str, day: date, without: Sequence[Trade] = ()
) -> tuple[fx.Exposure, dict[date, fx.Exposure]]:
    others = house.outcomes(ispb, without=without)
    days = house.settlement_days.get(day, MAX_SETTLEMENT_DAYS)
    return others.pop(day, None) or fx.Exposure(days, FLAT), others
