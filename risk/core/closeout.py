"""From positions and collateral to one close-out plan (7.4), and the sub-portfolios to plan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from risk.core.assets import NETTED, close_asset
from risk.core.derivatives import close_at_value, close_copom, close_future
from risk.core.independent import fix_independent_prices
from risk.core.instruments import ASSETS, LISTED_FINANCIAL, Instrument, Kind
from risk.core.optimised import close_optimised
from risk.core.payoffs import BuyIn, ForwardCover
from risk.core.plan import Plan, Trade, schedule
from risk.core.portfolio import Collateral, Contract, Parameters, Position

_DATED = ASSETS | {Kind.CASH}
_PAID_AT_EXPIRY = frozenset({Kind.SWAP, Kind.CASH_FORWARD})


def close_out(
    positions: Iterable[Position],
    collateral: Iterable[Collateral],
    horizon: int,
    parameters: Parameters,
    *,
    optimise: bool = True,
    intermediation: bool = False,
) -> Plan:
    plan = Plan(horizon)
    sales = _sell_collateral(plan, collateral)
    derivatives: dict[Instrument, float] = {}
    assets: dict[Instrument, list[Position]] = {}
    for position in positions:
        instrument = position.instrument
        if instrument.kind in _DATED:
            delivering = assets.setdefault(instrument, [])
            if not _settles_in_cash(plan, position):
                delivering.append(position)
            continue
        if not position.covered:  # The shares that a covered call may deliver are set aside.
            derivatives[instrument] = derivatives.get(instrument, 0) + position.quantity
        if position.trade_price is not None:  # Today's premium or variation is still to pay.
            mark = (instrument.price or 0) if instrument.kind == Kind.FUTURE else 0
            size = position.quantity * instrument.multiplier
            plan.terms.append((1, size * (mark - position.trade_price), None, 0))
    for asset, held in assets.items():
        if asset.kind == Kind.PRIVATE_BOND:
            _reverse_private_bond(plan, asset, held, sales.get(asset, {}))
        elif held:
            close_asset(plan, asset, held, sales.get(asset, {}), intermediation)
    _close_derivatives(plan, derivatives, parameters, optimise)
    ruled = (leg for rule in parameters.rules for leg in (rule.instrument, rule.other_leg) if leg)
    if any(i.independent_factor for i in (*derivatives, *assets, *sales, *ruled)):
        fix_independent_prices(plan, parameters.envelopes)
    return plan


def _close_derivatives(
    plan: Plan, held: Mapping[Instrument, float], parameters: Parameters, optimise: bool
) -> None:
    factors: dict[str, dict[Instrument, float]] = defaultdict(dict)
    # Deliveries have fixed the assets' trades by now, and the derivatives work around them.
    fixed: dict[str, list[Trade]] = defaultdict(list)
    for trade in plan.trades if optimise else ():
        if (factor := trade.instrument.main_factor) and trade.reason != "collateral":
            fixed[factor].append(trade)
    copom = {}
    future = Kind.FUTURE
    for instrument, quantity in held.items():
        if optimise and instrument.main_factor:
            factors[instrument.main_factor][instrument] = quantity
        elif instrument.kind == future:
            close_future(plan, instrument, quantity)
        elif instrument.kind == Kind.COPOM_OPTION:
            copom[instrument] = quantity
        else:
            close_at_value(plan, instrument, quantity)
    close_copom(plan, copom)
    for factor in dict.fromkeys([*factors, *fixed]):
        rules = [rule for rule in parameters.rules if rule.instrument.main_factor == factor]
        close_optimised(plan, factors[factor], fixed[factor], rules)


def _sell_collateral(
    plan: Plan, collateral: Iterable[Collateral]
) -> dict[Instrument, dict[int, float]]:
    """7.4.2.5: sold day by day, with all the proceeds on day 1."""
    totals: dict[Instrument, float] = defaultdict(float)
    for deposit in collateral:
        totals[deposit.instrument] += deposit.quantity
    sales = {}
    for asset, quantity in totals.items():
        terms = plan.illiquid if asset.illiquid else plan.liquid
        if asset.kind == Kind.CASH:
            terms.append((1, quantity * asset.multiplier, None, 0))
            continue
        sales[asset] = dict(schedule(asset, quantity, plan.horizon))
        for day, sold in sales[asset].items():
            plan.trades.append(Trade(day, asset, -sold, "collateral"))
            terms.append((1, sold * asset.multiplier, asset, day))
    return sales


def _settles_in_cash(plan: Plan, position: Position) -> bool:
    """Plan a position that moves no asset within the horizon, and say whether it is one."""
    asset, contract, due = position.instrument, position.contract, position.due
    units, horizon = abs(position.quantity), plan.horizon
    short = position.quantity < 0
    if asset.kind == Kind.CASH:
        plan.terms.append((due, position.quantity * asset.multiplier, None, 0))
    elif contract == Contract.CORPORATE_EVENT:
        plan.terms.append((due, -units * position.price, None, 0))
    elif contract == Contract.BUY_IN:
        if short:
            day = min(due - 1, horizon)
            buy_in = BuyIn(asset, day, position.trade_price or 0, position.creditor_price or 0)
            plan.terms.append((due, units * asset.multiplier, buy_in, day))
    elif position.covered:
        if contract in NETTED or (contract == Contract.FORWARD and due <= horizon):
            plan.terms_of(asset).append((due, units * position.price, None, 0))
    elif contract == Contract.FORWARD and short and due > horizon:
        cover = ForwardCover(asset, asset.opens(horizon), position.trade_price or 0, due)
        plan.trades.append(Trade(cover.day, asset, units, "forward_cover"))
        plan.terms.append((horizon, units * asset.multiplier, cover, cover.day))
    else:
        return False
    return True


def _reverse_private_bond(
    plan: Plan, bond: Instrument, positions: Sequence[Position], used: Mapping[int, float]
) -> None:
    """7.4.2.3: only the difference in price is paid, on the day after each reversal."""
    net = sum(position.quantity for position in positions)
    cost = sum(position.quantity * position.price for position in positions)
    steps = schedule(bond, net, plan.horizon, used if net > 0 else None)
    if not steps:
        plan.terms.append((bond.opens(plan.horizon) + 1, -cost, None, 0))
    for day, closed in steps:
        plan.trades.append(Trade(day, bond, -closed, "close"))
        plan.terms.append((day + 1, closed * bond.multiplier, bond, day))
        plan.terms.append((day + 1, -cost * closed / net, None, 0))


def sub_portfolios(
    positions: Sequence[Position], expiry_window: int
) -> dict[str, Sequence[Position]]:
    """7.6.7 and 7.6.8. A set that leaves nothing out is not repeated."""
    sets = {"all": positions}
    if expiry_window:
        distant = [p for p in positions if not _expires_by(p.instrument, expiry_window)]
        if len(distant) < len(positions):
            sets["without_expiring"] = distant
    for name, base in list(sets.items()):
        if (later := after_day_1(base)) != list(base):
            sets["without_day_1" if name == "all" else "without_both"] = later
    return sets


def _expires_by(instrument: Instrument, day: int) -> bool:
    return instrument.kind in LISTED_FINANCIAL and (instrument.expiry or day + 1) <= day


def after_day_1(positions: Iterable[Position]) -> list[Position]:
    """What is left if day 1 settles normally."""
    left = []
    for position in positions:
        instrument = position.instrument
        if instrument.kind in _DATED:
            if position.due > 1 or (position.to_collateral and position.contract == Contract.LEND):
                left.append(position)
        elif position.trade_price is not None:
            left.append(replace(position, trade_price=None))
        elif instrument.expiry != 1 or instrument.kind not in _PAID_AT_EXPIRY:
            left.append(position)
    return left
