"""Setting an agent's collateral aside, and selling it to pay what the agent owes."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import ROUND_CEILING, Context, Decimal

from handlers.book.account import Account
from handlers.book.settlement import Session
from handlers.house import House
from handlers.money import ledger
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import BrokenInvariant
from risk.fx import Balance
from risk.fx.linking import preferred
from risk.money import CENTAVO, EXACT, ZERO, round_down

_UPWARDS = Context(prec=40, rounding=ROUND_CEILING)


def supposing(house: House, ispb: str, asset: str, change: Decimal) -> Account:
    """A copy of the agent's record, with more or less of one asset."""
    account, name = replace(house.book.accounts.live[ispb]), ledger.collateral(ispb)
    ledger.copy_to(account, name, asset, EXACT.subtract(ledger.balance(house, name, asset), change))
    return account


def enough_for(house: House, asset: str, amount_brl: Decimal) -> Decimal:
    """The least of an asset that is worth that much. It must be worth something."""
    step = CENTAVO if asset in ("BRL", "USD") else Decimal(1)
    return _UPWARDS.divide(amount_brl, house.unit_brl(asset)).quantize(step, ROUND_CEILING, EXACT)


def worth_brl(house: House, holding: str, *assets: str) -> Decimal:
    """What an account's assets, or some of them, would fetch."""
    names = assets or house.book.ledger.live.get(holding, {})
    values = (EXACT.multiply(ledger.held(house, holding, x), house.unit_brl(x)) for x in names)
    return sum(map(round_down, values), ZERO)


def unlinked_brl(house: House, ispb: str) -> Decimal:
    account = house.book.accounts.live[ispb]
    left = sum(house.linking(account, house.cover(ispb)).unlinked_brl.values(), ZERO)
    return max(ZERO, left - sum(account.complementary_brl.values()))


def set_complementary(house: House, ispb: str, day: date, amount: Decimal, cause: Phrase) -> None:
    name = ledger.of(ledger.COMPLEMENTARY, f"{ispb} {day}")
    change = amount - ledger.held(house, name)
    ledger.post(house, ledger.of(ledger.EARMARKED, ispb), name, "BRL", change, cause)


def add_complementary(house: House, ispb: str, day: date, change: Decimal, cause: Phrase) -> None:
    amount = house.book.accounts.live[ispb].complementary_brl.get(day, ZERO) + change
    set_complementary(house, ispb, day, max(ZERO, amount), cause)


def leave_position(house: House, session: Session, ispb: str) -> None:
    """Take what is left of a settled or closed-out date off the agent's balance."""
    brl, usd = session.dues[ispb].remaining
    house.book.post(ispb, session.day, Balance(-brl, -usd))
    set_complementary(house, ispb, session.day, ZERO, phrase("memo_date_over", day=session.day))


def execute(
    house: House, ispb: str, amount: Decimal, to: str, cause: Phrase, first: Iterable[str] = ()
) -> None:
    assets = preferred(house.assets(house.book.accounts.live[ispb]), owes_dollars=False)
    order = [*first, *(asset.name for asset in assets)]
    pay_from(house, ledger.collateral(ispb), order, amount, to, cause)


def pay_from(
    house: House, holding: str, assets: Iterable[str], amount: Decimal, to: str, cause: Phrase
) -> None:
    """The treasury buys assets in this order, after haircuts. The change stays as reais."""
    cash_brl, left_brl = ledger.held(house, holding), amount
    for asset in dict.fromkeys(assets):
        if asset == "BRL":
            left_brl -= cash_brl
        elif left_brl > 0 and house.unit_brl(asset):
            quantity = min(enough_for(house, asset, left_brl), ledger.held(house, holding, asset))
            before_brl, sale = worth_brl(house, holding, asset), phrase("memo_sold", why=cause)
            ledger.post(house, holding, ledger.TREASURY, asset, quantity, sale)
            # By difference, so that several sales fetch what the whole was valued at.
            fetched_brl = before_brl - worth_brl(house, holding, asset)
            ledger.post(house, ledger.TREASURY, holding, "BRL", fetched_brl, sale)
            left_brl -= fetched_brl
    if left_brl > 0:
        raise BrokenInvariant(f"{holding} is R$ {left_brl} short of what was to be executed")
    ledger.post(house, holding, to, "BRL", amount, cause)


def collect(house: House, ispb: str, amount: Decimal, to: str, cause: Phrase) -> Decimal:
    """Take up to `amount` from unlinked collateral and then the quota (operations manual 9.1, 20).

    Returns what was taken.
    """
    from_collateral = min(amount, unlinked_brl(house, ispb))
    execute(house, ispb, from_collateral, to, cause)
    if to == (quota := ledger.quota(ispb)):
        return from_collateral
    from_fund = min(amount - from_collateral, ledger.held(house, quota))
    ledger.post(house, quota, to, "BRL", from_fund, cause)
    account = house.book.annotate_account(ispb)
    account.drew_on_fund |= account.default_open and from_fund > 0
    return from_collateral + from_fund
