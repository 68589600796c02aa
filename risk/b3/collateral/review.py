"""One pass over the deposits: refuse, value, apply the limits, then find calls and withdrawals."""

from dataclasses import dataclass
from decimal import Decimal, localcontext

from risk.b3.collateral.eligibility import Eligibility
from risk.b3.collateral.issuers import IssuerLimits
from risk.b3.collateral.liquidity import limit_illiquid, limit_offshore
from risk.b3.collateral.model import (
    BANK_PAPER,
    VALUED_BY_CORE,
    Book,
    Figure,
    Holding,
    Kind,
    Refusal,
    Unchecked,
    floor,
)
from risk.b3.collateral.quantities import QuantityLimits
from risk.b3.collateral.withdrawal import Position, Route, Withdrawal, Withdrawals, positions
from risk.money import EXACT, ZERO


@dataclass(frozen=True, slots=True)
class Review:
    """`withdrawals` runs beside `holdings`, with None for a deposit that was refused."""

    holdings: list[Holding]
    withdrawals: list[Withdrawal | None]
    positions: dict[str, Position]
    free_balances: dict[str, Decimal]
    quantity_limits: dict[str, Figure]
    excess_lending: dict[tuple[str, str], Decimal]
    findings: list[Refusal]
    unchecked: dict[str, str]


def review(book: Book, route: Route = Route.RESERVES) -> Review:
    unchecked = Unchecked()
    with localcontext(EXACT):
        eligibility, holdings = Eligibility(book, unchecked), []
        for deposit in book.deposits:
            account = book.accounts[deposit.account]
            holding = Holding(
                deposit, account, book.assets[deposit.asset], book.group(account.holder)
            )
            holding.refusals = eligibility.refusals(holding) or _value(book, holding)
            holdings.append(holding)
        issuers = IssuerLimits(book, holdings, unchecked)
        accepted = []
        for holding in sorted(holdings, key=lambda h: h.deposit.deposited_on or book.today):
            holding.refusals = holding.refusals or issuers.admit(holding)
            if not holding.refusals:
                holding.counted = holding.value
                accepted.append(holding)
        quantities = QuantityLimits(book, unchecked)
        quantities.apply(accepted)
        lending = quantities.excess_lending()
        findings = limit_offshore(book, accepted, unchecked)
        limit_illiquid(book, accepted, unchecked)
        found = positions(book, accepted, issuers.required())
        withdrawals = Withdrawals(book, accepted, found, route)
        return Review(
            holdings,
            [None if holding.refusals else withdrawals.of(holding) for holding in holdings],
            found,
            {name: withdrawals.free_balance(account) for name, account in book.accounts.items()},
            quantities.limits,
            lending,
            findings,
            unchecked,
        )


def _value(book: Book, holding: Holding) -> list[Refusal]:
    """6.2. What cannot be valued is refused, rather than counted with no haircut."""
    asset, deposit = holding.asset, holding.deposit
    unit: Figure = asset.price
    if asset.kind in VALUED_BY_CORE:
        unit = asset.stressed_price if deposit.stressed_price is None else deposit.stressed_price
    elif asset.kind in BANK_PAPER:
        days = ((asset.matures_on or book.today) - book.today).days
        tenor = min((most for most in book.haircuts if days <= most), default=None)
        if tenor is None:
            return [Refusal("6.2.1", f"no haircut is given for {days} days to maturity")]
        unit = asset.price * (1 - book.haircuts[tenor])
    elif asset.kind is Kind.FILCB and deposit.deposited_on == book.today:
        unit = asset.price_today
        if unit is None:
            return [Refusal("6.2.1", "its price_today is not given")]
    if unit is None:
        return [Refusal("6.2.2", "its stressed_price is not given")]
    holding.unit, holding.value = unit, max(ZERO, floor(deposit.quantity * unit))
    return []
