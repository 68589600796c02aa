"""Closing the positions that deliver one asset, together, in the three stages of 7.4.2.6(a)."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from risk.core.instruments import Instrument, Kind
from risk.core.plan import DUST, Failure, Plan, Trade
from risk.core.portfolio import Contract, Position

# Days from a recall to the return: when the defaulter lent, and when it borrowed.
_RECALL_LAGS = {Kind.EQUITY: (3, 2), Kind.FIXED_INCOME_ETF: (2, 1), Kind.GOVERNMENT_BOND: (4, 4)}
_EARLY_SETTLEMENT = {Contract.FORWARD: 4, Contract.REPO: 6}
NETTED = frozenset({Contract.SPOT, Contract.EXERCISE, Contract.FAILURE, Contract.LOAN_OPENING})


class Movement(NamedTuple):
    day: int
    quantity: float  # Positive when received.
    price: float = 0
    borrowed: bool = False
    traded: int = 0  # For a close-out trade, the day whose scenario price it settles at.


def expected_day(position: Position, intermediation: bool = False) -> int:
    """When the asset moves, after any recall or early settlement. It may be past the horizon."""
    contract, due = position.contract, position.due
    lent, borrowed = _RECALL_LAGS[position.instrument.kind]
    if contract == Contract.LEND and position.recallable:
        return min(due, max(2, position.grace_end + 1) + lent)
    if contract == Contract.BORROW and position.recallable and not intermediation:
        return min(due, max(1, position.grace_end + 1) + borrowed)
    if contract == Contract.REPO or (contract == Contract.FORWARD and position.quantity > 0):
        return min(due, _EARLY_SETTLEMENT[contract])
    return due


def close_asset(
    plan: Plan,
    asset: Instrument,
    positions: Sequence[Position],
    collateral_sales: Mapping[int, float],
    intermediation: bool,
) -> None:
    movements = project(plan, asset, positions, intermediation)
    trades = balancing_trades(asset, movements, plan.horizon, collateral_sales)
    plan.trades += [Trade(trade.traded, asset, trade.quantity, "close") for trade in trades]
    _settle(plan, asset, movements + trades)


def project(
    plan: Plan, asset: Instrument, positions: Sequence[Position], intermediation: bool
) -> list[Movement]:
    """Stage 1. The results of day trades go straight into the plan."""
    horizon = plan.horizon
    movements, lent, borrowed = [], [], []
    spot: dict[int, list[Position]] = defaultdict(list)
    for position in positions:
        day = expected_day(position, intermediation)
        if position.contract in NETTED:
            spot[min(day, horizon)].append(position)
        elif position.contract == Contract.LEND:
            lent.append((day, position.quantity))
        elif position.contract == Contract.BORROW:
            borrowed.append((day, abs(position.quantity)))
            movements.append(Movement(min(day, horizon), -abs(position.quantity), borrowed=True))
        else:
            movements.append(Movement(min(day, horizon), position.quantity, position.price))
    for day, trades in spot.items():
        bought, paid = _average([trade for trade in trades if trade.quantity > 0])
        sold, received = _average([trade for trade in trades if trade.quantity < 0])
        if bought and sold:
            plan.terms_of(asset).append((day, min(bought, sold) * (received - paid), None, 0))
        movements.append(Movement(day, bought - sold, paid if bought > sold else received))
    allowed = float("inf") if asset.accepted else -sum(m.quantity for m in movements)
    for day, quantity in _useful_returns(lent, borrowed, horizon):
        movements.append(Movement(day, max(0, min(quantity, allowed))))
        allowed -= quantity
    return [movement for movement in movements if abs(movement.quantity) > DUST]


def _average(trades: Sequence[Position]) -> tuple[float, float]:
    quantity = sum(abs(trade.quantity) for trade in trades)
    value = sum(abs(trade.quantity) * trade.price for trade in trades)
    return quantity, value / quantity if quantity else 0


def _useful_returns(
    lent: list[tuple[int, float]], borrowed: list[tuple[int, float]], horizon: int
) -> list[tuple[int, float]]:
    """A return after the horizon counts only as far as it meets a still later delivery."""
    returns = sorted(loan for loan in lent if loan[0] <= horizon)
    # On one day a delivery sorts first, as the return must come before it.
    late = sorted([*(r for r in lent if r[0] > horizon), *((day, -q) for day, q in borrowed)])
    spare = used = 0.0
    for _, quantity in late:
        used += min(spare, max(0, -quantity))
        spare = max(0, spare + quantity)
    return [*returns, (horizon, used)]


def balances(movements: Sequence[Movement], horizon: int) -> list[float]:
    """The running balance of the asset, from day 0."""
    daily = [0.0] * (horizon + 1)
    for movement in movements:
        daily[movement.day] += movement.quantity
    return list(accumulate(daily))


def balancing_trades(
    asset: Instrument,
    movements: Sequence[Movement],
    horizon: int,
    collateral_sales: Mapping[int, float],
) -> list[Movement]:
    """Stage 2: buy the worst shortfall early, then sell whatever no later delivery needs."""
    balance = balances(movements, horizon)
    first, lag = asset.opens(horizon), asset.settlement_lag
    trades: list[Movement] = []
    bought: dict[int, float] = {}

    def trade(day: int, quantity: float) -> None:
        if abs(quantity) > DUST:
            settles = min(day + lag, horizon)
            trades.append(Movement(settles, quantity, traded=day))
            balance[settles:] = [held + quantity for held in balance[settles:]]

    need = max(0, -min(balance[min(first + lag, horizon) :]))
    for day in range(first, horizon + 1):
        bought[day] = need if day == horizon else min(need, asset.daily_limit)
        trade(day, bought[day])
        need -= bought[day]
    for day in range(first, horizon + 1):
        spare = min(balance[min(day + lag, horizon) :])
        room = asset.daily_limit - bought[day] - collateral_sales.get(day, 0)
        trade(day, -max(0, spare if day == horizon else min(spare, room)))
    return trades


def _settle(plan: Plan, asset: Instrument, movements: Sequence[Movement]) -> None:
    """Stage 3: a delivery waits, with its cash, until the asset is there."""
    terms, multiplier = plan.terms_of(asset), asset.multiplier

    def pay(day: int, movement: Movement, received: float) -> None:
        if movement.traded:
            terms.append((day, -received * multiplier, asset, movement.traded))
        elif movement.price:
            terms.append((day, -received * movement.price, None, 0))

    # Within a day the order must not depend on the input's: the lowest price delivers first.
    by_day: dict[int, list[Movement]] = defaultdict(list)
    for movement in sorted(movements, key=lambda m: (m.traded, m.borrowed, m.price, m.quantity)):
        by_day[movement.day].append(movement)
    stock = 0.0
    queue: deque[Movement] = deque()
    for day in sorted(by_day):
        for movement in by_day[day]:
            if movement.quantity > 0:
                stock += movement.quantity
                pay(day, movement, movement.quantity)
            else:
                queue.append(movement)
        # The trades leave nothing owed on the horizon, bar float error.
        while queue and (stock > DUST or day == plan.horizon):
            owed = queue.popleft()
            given = -owed.quantity if day == plan.horizon else min(stock, -owed.quantity)
            stock -= given
            pay(day, owed, -given)
            if owed.day < day:
                plan.failures.append(Failure(owed.day, asset, given, day))
                if owed.borrowed:  # Its value is held from the failure until the delivery.
                    terms.append((owed.day, -given * multiplier, asset, owed.day - 1))
                    terms.append((day, given * multiplier, asset, owed.day - 1))
            if given < -owed.quantity - DUST:
                queue.appendleft(owed._replace(quantity=owed.quantity + given))
