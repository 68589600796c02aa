"""Pre-trade limits on exchange orders (4.2.1) and lending orders (4.2.2)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from enum import StrEnum

from risk.money import EXACT, ZERO, grouped


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    BORROW = "borrow"  # Into the free portfolio.
    LEND = "lend"  # Not certified.


class Check(StrEnum):
    ORDER_SIZE = "order_size"
    POSITION = "position"
    EQUIVALENT = "equivalent"
    LOAN_POSITION = "loan_position"
    LOAN_TOTAL = "loan_total"


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"  # Before it reaches the book.
    CANCELLED = "cancelled"  # After it does; the account is then in protected mode.


@dataclass(frozen=True)
class Instrument:
    name: str
    price: Decimal  # Of one unit or contract. For lending, the previous day's average.
    equivalent: str | None = None
    weight: Decimal | None = None  # In its equivalent instrument: a duration, or a signed delta.

    def __post_init__(self) -> None:
        if (self.equivalent is None) != (self.weight is None):
            raise ValueError("equivalent and weight go together")


@dataclass(frozen=True)
class OrderLimit:
    """With no account it is B3's, for all. With no side it is for both. All that fit apply."""

    check: Check
    instrument: str | None = None  # Or the equivalent instrument. None for the loan total.
    account: str | None = None
    side: Side | None = None
    quantity: Decimal | None = None
    value: Decimal | None = None

    def __post_init__(self) -> None:
        if self.quantity is None and self.value is None:
            raise ValueError("a limit needs a quantity or a value")
        if (self.check is Check.LOAN_TOTAL) != (self.instrument is None):
            raise ValueError("loan_total takes no instrument, and every other limit needs one")
        if self.check is Check.LOAN_TOTAL and self.quantity is not None:
            raise ValueError("loan_total is a value, not a quantity")
        lending = self.check in (Check.LOAN_POSITION, Check.LOAN_TOTAL)
        if self.side and lending != (self.side in _LENDING):
            raise ValueError(f"{self.check} has no side {self.side}")


@dataclass(frozen=True)
class Holding:
    """One side of an account in one instrument, before the first order."""

    account: str
    instrument: str
    side: Side
    opening: Decimal = ZERO  # At the previous close.
    traded: Decimal = ZERO  # Today.
    resting: Decimal = ZERO  # In the book.


@dataclass(frozen=True)
class Order:
    account: str
    instrument: str
    side: Side
    quantity: Decimal
    price: Decimal | None = None  # Default: the instrument's.

    def __post_init__(self) -> None:
        if self.quantity <= 0:
            raise ValueError("quantity must be above zero")


@dataclass(frozen=True)
class OrderDecision:
    outcome: Outcome
    check: Check | None
    reason: str
    protected: bool  # The account's mode afterwards.


_LENDING = (Side.BORROW, Side.LEND)
_OPPOSITE = {Side.BUY: Side.SELL, Side.SELL: Side.BUY}


def _quantities() -> defaultdict[tuple[str, Side], Decimal]:
    return defaultdict(Decimal)


@dataclass
class _Account:
    opening: defaultdict[tuple[str, Side], Decimal] = field(default_factory=_quantities)
    traded: defaultdict[tuple[str, Side], Decimal] = field(default_factory=_quantities)
    resting: defaultdict[tuple[str, Side], Decimal] = field(default_factory=_quantities)
    instruments: set[str] = field(default_factory=set)

    def net_traded(self, instrument: str, side: Side) -> Decimal:
        return self.traded[instrument, side] - self.traded[instrument, _OPPOSITE[side]]


@dataclass(frozen=True)
class _Use:
    check: Check
    instrument: str | None
    side: Side
    quantity: Decimal
    value: Decimal


class PreTrade:
    """Judges orders in turn. An accepted order rests in the book, and counts against the next."""

    def __init__(
        self,
        instruments: Iterable[Instrument],
        limits: Iterable[OrderLimit],
        holdings: Iterable[Holding] = (),
        *,
        give_up_destinations: Iterable[str] = (),
        protected: Iterable[str] = (),
    ) -> None:
        self._instruments = {instrument.name: instrument for instrument in instruments}
        self._destinations, self._protected = set(give_up_destinations), set(protected)
        self._limits: dict[tuple[Check, str | None, str | None], list[OrderLimit]] = {}
        for limit in limits:
            self._limits.setdefault((limit.check, limit.instrument, limit.account), []).append(
                limit
            )
        self._accounts: defaultdict[str, _Account] = defaultdict(_Account)
        with localcontext(EXACT):
            for holding in holdings:
                account, key = self._account(holding), (holding.instrument, holding.side)
                account.opening[key] += holding.opening
                account.traded[key] += holding.traded
                account.resting[key] += holding.resting

    def submit(self, order: Order) -> OrderDecision:
        with localcontext(EXACT):
            account = self._account(order)
            judge = self._judge_loan if order.side in _LENDING else self._judge
            outcome, check, reason = judge(order, account)
            if outcome is Outcome.ACCEPTED:
                account.resting[order.instrument, order.side] += order.quantity
            elif outcome is Outcome.CANCELLED:
                self._protected.add(order.account)
        return OrderDecision(outcome, check, reason, order.account in self._protected)

    def _account(self, entry: Order | Holding) -> _Account:
        if entry.instrument not in self._instruments:
            raise ValueError(f"unknown instrument {entry.instrument}")
        self._accounts[entry.account].instruments.add(entry.instrument)
        return self._accounts[entry.account]

    def _judge(self, order: Order, account: _Account) -> tuple[Outcome, Check | None, str]:
        name, side, instrument = order.instrument, order.side, self._instruments[order.instrument]
        price = instrument.price if order.price is None else order.price
        offered = order.quantity + account.resting[name, side]
        potential = offered + account.net_traded(name, side)
        uses = [
            _Use(Check.ORDER_SIZE, name, side, order.quantity, order.quantity * price),
            _Use(Check.POSITION, name, side, potential, potential * price),
        ]
        for use in uses:
            if not self._fitting(order.account, use):
                return Outcome.REJECTED, use.check, _unset(use)
        reversible = account.opening[name, _OPPOSITE[side]] - account.opening[name, side]
        reverses = potential <= reversible
        if order.account in self._protected and not reverses:
            return Outcome.REJECTED, None, "in protected mode, and does not reverse a position"
        late = order.account in self._destinations
        for use in uses:
            if excess := self._excess(order.account, use):
                return Outcome.CANCELLED if late else Outcome.REJECTED, use.check, excess
        if order.account in self._protected:
            return Outcome.ACCEPTED, None, "reverses a position"
        if instrument.weight:
            use = self._equivalent(order, account, instrument.weight)
            if not self._fitting(order.account, use):
                self._protected.add(order.account)
                return Outcome.ACCEPTED if reverses else Outcome.CANCELLED, use.check, _unset(use)
            if excess := self._excess(order.account, use):
                return Outcome.CANCELLED, use.check, excess
        return Outcome.ACCEPTED, None, "within every limit"

    def _equivalent(self, order: Order, account: _Account, weight: Decimal) -> _Use:
        """The position if every order that pushes the same way as this one were filled."""
        equivalent = self._instruments[order.instrument].equivalent
        direction = order.side if weight > 0 else _OPPOSITE[order.side]
        quantity = value = ZERO
        for name in account.instruments:
            member = self._instruments[name]
            if member.equivalent == equivalent and member.weight:
                side = direction if member.weight > 0 else _OPPOSITE[direction]
                units = account.net_traded(name, side) + account.resting[name, side]
                units += order.quantity if name == order.instrument else ZERO
                quantity += units * abs(member.weight)
                value += units * abs(member.weight) * member.price
        return _Use(Check.EQUIVALENT, equivalent, direction, quantity, value)

    def _judge_loan(self, order: Order, account: _Account) -> tuple[Outcome, Check | None, str]:
        for use in self._loan_uses(order, account):
            if not self._fitting(order.account, use):
                return Outcome.REJECTED, use.check, _unset(use)
            if excess := self._excess(order.account, use):
                return Outcome.REJECTED, use.check, excess
        return Outcome.ACCEPTED, None, "within every limit"

    def _loan_uses(self, order: Order, account: _Account) -> Iterator[_Use]:
        side, price = order.side, self._instruments[order.instrument].price
        key = order.instrument, side
        held = order.quantity + account.opening[key] + account.traded[key] + account.resting[key]
        yield _Use(Check.LOAN_POSITION, order.instrument, side, held, held * price)
        today = sum(
            (account.traded[name, side] + account.resting[name, side])
            * self._instruments[name].price
            for name in account.instruments
        )
        yield _Use(Check.LOAN_TOTAL, None, side, ZERO, today + order.quantity * price)

    def _fitting(self, account: str, use: _Use) -> list[OrderLimit]:
        return [
            limit
            for owner in (None, account)
            for limit in self._limits.get((use.check, use.instrument, owner), ())
            if limit.side in (None, use.side)
        ]

    def _excess(self, account: str, use: _Use) -> str | None:
        for limit in self._fitting(account, use):
            if limit.quantity is not None and use.quantity > limit.quantity:
                return f"quantity {use.quantity:,f} is above the limit of {limit.quantity:,f}"
            if limit.value is not None and use.value > limit.value:
                return f"value {grouped(use.value)} is above the limit of {grouped(limit.value)}"
        return None


def _unset(use: _Use) -> str:
    return f"no limit is set to {use.side} {use.instrument or 'in total'}"
