"""What each account must hold, its call (6.4), and what may be withdrawn from it (6.5.2.2)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from enum import StrEnum

from risk.b3.collateral.model import (
    LIMITED_BY_QUANTITY,
    Account,
    Book,
    Holding,
    Kind,
    Purpose,
    Refusal,
    Role,
    floor,
    quotient,
)
from risk.money import CENTAVO, ZERO, grouped

_ONE = Decimal(1)
_SETTLED_AT_B3 = {*LIMITED_BY_QUANTITY, Kind.FEDERAL_BOND} - {Kind.ADR, Kind.FOREIGN_SHARE}
_OWN_RULES = {Role.PARTICIPANT: ("(6.61)", "(6.63)"), Role.MEMBER: ("(6.69)", "(6.70)")}
_LIMIT_RULES = {
    Role.CLIENT: "(6.52)",
    Role.PARTICIPANT: "(6.65)",
    Role.MEMBER: "(6.72)",
    Role.ISSUER: "(6.73)",
    Role.GUARANTOR: "(6.74)",
}


class Route(StrEnum):
    """How reais and FIC units would leave, or that securities leave to be delivered or lent."""

    RESERVES = "reserves"
    WINDOW = "window"
    BANCO_B3 = "banco-b3"
    DELIVERY = "delivery"


@dataclass(frozen=True, slots=True)
class Position:
    """`call` is the morning's, and `debit` the part left for the SLM. `shortfall` is as of now.

    `surplus` is the free balance before the SLM and blocked collateral.
    """

    account: Account
    counted: Decimal
    required: Decimal
    call: Decimal
    debit: Decimal
    shortfall: Decimal
    surplus: Decimal


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """The most of one deposit that may leave, if nothing else does."""

    quantity: Decimal
    value: Decimal
    refusals: tuple[Refusal, ...]
    call: Decimal = ZERO  # The margin that it would cost.


def positions(
    book: Book, holdings: Sequence[Holding], of_issuers: Mapping[str, Decimal]
) -> dict[str, Position]:
    held = defaultdict(list)
    # What a holder must keep because of others: allocated, guaranteed or issued.
    tied: defaultdict[tuple[str, Purpose, bool], Decimal] = defaultdict(Decimal)
    for holding in holdings:
        held[holding.account.account].append(holding)
        tied[holding.deposit.provider, Purpose.MARGIN, False] += holding.value
    for account in book.accounts.values():
        tied[account.member, Purpose.OPERATING_BALANCE, True] += account.support
    for holder in book.holders.values():
        short = max(ZERO, holder.assets_shortfall, holder.equity_shortfall)
        tied[holder.guarantor, Purpose.ACCESS, False] += short
    tied.update({(group, Purpose.ISSUE_LIMIT, False): due for group, due in of_issuers.items()})
    result = {}
    for name, account in book.accounts.items():
        owner = book.group(account.holder) if account.role is Role.ISSUER else account.holder
        allocates = account.role is Role.MEMBER and account.purpose is Purpose.OPERATING_BALANCE
        extra = ZERO if account.role is Role.CLIENT else tied[owner, account.purpose, allocates]
        result[name] = _position(book, account, held[name], extra)
    return result


def _position(book: Book, account: Account, held: Sequence[Holding], tied: Decimal) -> Position:
    now = account.required + tied
    before = now if account.required_before is None else account.required_before + tied
    counted = sum((holding.counted for holding in held), ZERO)
    today = [holding for holding in held if holding.deposit.deposited_on == book.today]
    in_time = sum(
        h.counted for h in today if (h.deposit.deposited_at or time()) <= book.call_cutoff
    )
    cover = counted + account.support
    call = max(ZERO, before - cover + sum(holding.counted for holding in today))
    return Position(
        account,
        counted,
        now,
        call,
        max(ZERO, call - in_time),
        max(ZERO, now - cover),
        min(counted, cover - max(now, before)),  # What its member lends is not its to take.
    )


class Withdrawals:
    def __init__(
        self, book: Book, holdings: Sequence[Holding], found: Mapping[str, Position], route: Route
    ) -> None:
        self._book, self._positions, self._route = book, found, route
        self._blocked: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
        self._accounts = defaultdict(list)
        self._bars: dict[tuple[str, Role, str], list[Refusal]] = {}
        for holding in holdings:
            self._blocked[holding.account.account, holding.asset.asset] += _blocked_value(holding)
        for account in book.accounts.values():
            self._accounts[account.holder].append(account)

    def free_balance(self, account: Account, asset: str = "") -> Decimal:
        """SL of 6.49, 6.54 to 6.60, 6.66 to 6.68, 6.73 and 6.74, to withdraw `asset`."""
        free = self._positions[account.account].surplus
        free -= self._blocked.get((account.account, asset), ZERO)
        if account.role is not Role.CLIENT:
            return free
        if not (self._route is Route.WINDOW and self._is_cash(asset)):
            free += min(account.balance, ZERO)
        return min(free, ZERO) if self._failed(account) else free

    def of(self, holding: Holding) -> Withdrawal:
        account, deposit = holding.account, holding.deposit
        movable = deposit.quantity - deposit.blocked
        if stops := tuple(self._stops(holding)):
            return Withdrawal(ZERO, ZERO, stops)
        if self._route is Route.DELIVERY and _deliverable(holding):
            value = max(ZERO, holding.counted - _blocked_value(holding))
            position = self._positions[account.account]
            spare = max(ZERO, position.counted - position.required)
            return Withdrawal(movable, value, (), max(ZERO, value - spare))
        free, bars = self.free_balance(account, deposit.asset), self._barred(account, deposit.asset)
        excess = min(movable, self._free_excess(holding, free))
        if not bars and free <= 0:
            bars = [Refusal(_LIMIT_RULES[account.role], f"the free balance is R$ {grouped(free)}")]
        if bars or not holding.unit:
            return Withdrawal(excess if bars else movable, ZERO, tuple(bars))
        quantity = movable
        if floor((movable - excess) * holding.unit) > free:
            step = _ONE if holding.asset.kind in LIMITED_BY_QUANTITY else CENTAVO
            quantity = excess + quotient(free, holding.unit, step)
        value = min(holding.counted, floor((quantity - excess) * holding.unit))
        return Withdrawal(quantity, value, ())

    def _stops(self, holding: Holding) -> Iterator[Refusal]:
        """What keeps even a worthless excess in place."""
        book, account, deposit = self._book, holding.account, holding.deposit
        if deposit.blocked and deposit.blocked == deposit.quantity:
            yield Refusal("6.5.2.2", "it is blocked")
        if failed := self._failed(account):
            yield Refusal("6.5.2.2", f"{failed} failed to pay, which blocks all of it")
        if account.purpose is Purpose.FUND and book.fund_in_use:
            yield Refusal("1.3.5 rule 7", "a default is drawing on the fund")
        client = account.role is Role.CLIENT
        payer = account.participant if client else account.holder
        if (
            self._route is Route.BANCO_B3
            and (client or account.role is Role.PARTICIPANT)
            and self._is_cash(deposit.asset)
            and book.holder(payer).balance < 0
        ):
            yield Refusal("(6.51)" if client else "(6.62)", f"{payer} owes in today's window")

    def _barred(self, account: Account, asset: str) -> list[Refusal]:
        """The rules that look at all the holder's accounts."""
        key = (account.holder, account.role, asset)
        if key not in self._bars:
            self._bars[key] = list(self._find_bars(*key))
        return self._bars[key]

    def _find_bars(self, holder: str, role: Role, asset: str) -> Iterator[Refusal]:
        if role in (Role.ISSUER, Role.GUARANTOR):
            return
        each_rule, total_rule = _OWN_RULES.get(role, ("(6.50)", ""))
        total = min(self._book.holder(holder).balance, ZERO)
        for other in self._accounts[holder]:
            if other.role in (role, Role.CLIENT):
                free = self.free_balance(other, asset)
                total += free if other.role is role else ZERO
                if free < 0:
                    yield Refusal(each_rule, f"{other.account} is R$ {grouped(-free)} short")
        if total_rule and total < 0:
            yield Refusal(total_rule, f"with its SLM, {holder} is R$ {grouped(-total)} short")

    def _free_excess(self, holding: Holding, free: Decimal) -> Decimal:
        """6.53: of the quantity above an acceptance limit, enough stays to cover a deficit."""
        if free >= 0 or not holding.excess:
            return holding.excess
        unit = holding.asset.stressed_price or holding.unit
        unit *= 1 - self._book.parameters.excess_haircut
        spare = holding.excess * unit + free
        return quotient(spare, unit, _ONE) if spare > 0 else ZERO

    def _failed(self, account: Account) -> str:
        names = (account.holder, account.participant, account.member)
        holders = self._book.holders
        return next((name for name in names if name in holders and holders[name].failed), "")

    def _is_cash(self, asset: str) -> bool:
        return bool(asset) and self._book.assets[asset].kind in (Kind.BRL, Kind.FIC)


def _deliverable(holding: Holding) -> bool:
    return holding.account.role is Role.CLIENT and holding.asset.kind in _SETTLED_AT_B3


def _blocked_value(holding: Holding) -> Decimal:
    return min(holding.counted, floor(holding.deposit.blocked * holding.unit))
