"""Taking an agent's collateral, or its quota in the fund, to pay what it owes."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal

from handlers.book.account import Account
from handlers.house import House
from handlers.node.step import BrokenInvariant
from risk.fx.linking import preferred
from risk.money import CENTAVO, EXACT, ZERO, round_down

_UPWARDS = Context(prec=40, rounding=ROUND_CEILING)


def held(account: Account, asset: str) -> Decimal:
    cash = {"BRL": account.collateral_brl, "USD": account.collateral_usd}
    return cash[asset] if asset in cash else Decimal(account.bonds.get(asset, 0))


def add(account: Account, asset: str, quantity: Decimal) -> None:
    total = EXACT.add(held(account, asset), quantity)
    if asset == "BRL":
        account.collateral_brl = total
    elif asset == "USD":
        account.collateral_usd = total
    else:  # A new dictionary, so that a copy of the account can be tried out.
        account.bonds = {k: n for k, n in (account.bonds | {asset: int(total)}).items() if n}


def unlinked_brl(house: House, ispb: str) -> Decimal:
    account = house.book.accounts.live[ispb]
    left = sum(house.linking(account, house.cover(ispb)).unlinked_brl.values(), ZERO)
    return max(ZERO, left - sum(account.complementary_brl.values()))


def execute(house: House, ispb: str, amount: Decimal, first: Iterable[str] = ()) -> None:
    """Sell assets for `amount` at their value after haircuts. The change comes back as reais."""
    account = house.book.change_account(ispb)
    names = [asset.name for asset in preferred(house.assets(account), owes_dollars=False)]
    for name in dict.fromkeys([*first, *names]):
        if amount > 0 and (unit_brl := house.unit_brl(name)):
            step = CENTAVO if name in ("BRL", "USD") else Decimal(1)
            enough = _UPWARDS.divide(amount, unit_brl).quantize(step, ROUND_CEILING, EXACT)
            worth_brl = round_down(EXACT.multiply(held(account, name), unit_brl))
            add(account, name, -min(enough, held(account, name)))
            # By difference, so that several sales fetch what the whole was valued at.
            amount -= worth_brl - round_down(EXACT.multiply(held(account, name), unit_brl))
    if amount > 0:
        raise BrokenInvariant(f"{ispb} is R$ {amount} short of what was to be executed")
    add(account, "BRL", -amount)


def collect(house: House, ispb: str, amount: Decimal) -> Decimal:
    """Take up to `amount` from unlinked collateral and then the quota (operations manual 9.1, 20).

    Returns what was taken.
    """
    from_collateral = min(amount, unlinked_brl(house, ispb))
    execute(house, ispb, from_collateral)
    account = house.book.accounts.live[ispb]
    from_fund = min(amount - from_collateral, account.fund_brl or ZERO)
    account.fund_brl = (account.fund_brl or ZERO) - from_fund
    account.drew_on_fund |= account.default_open and from_fund > 0
    return from_collateral + from_fund
