"""The one ledger, in double entry. docs/rules/ledger.md describes the accounts.

A positive balance is an asset of the house's, and a negative one is held for somebody. So an entry
always debits where the money comes from and credits where it goes.
"""

from datetime import date
from decimal import Decimal

from handlers.book.account import Account
from handlers.book.settlement import CURRENCIES, LedgerEntry, part
from handlers.house import House
from handlers.node.phrases import Phrase
from risk.fx import Balance
from risk.money import EXACT, ZERO

CASH = "cash"  # At the STR, at the house's correspondent and at Selic.
CLEARING = "clearing"  # The other side of every net result.
TRANSIT = "transit"  # Pay-outs and returns that are ordered, and not yet confirmed.
WITHDRAWALS = "withdrawals"  # The same for collateral, quotas and refunds.
TREASURY = "treasury"  # The house's own dealings in dollars and in executed collateral.
INCOME = "income"  # Fines and costs, less what the house bears.
COMPENSATION = "compensation"  # Due to substitutes.
PLEDGED = "pledged"  # The house's own resources behind its layers.
ADVANCE = "advance"  # What the house paid beyond every layer.

# Kinds of account, which `of` joins to an owner.
SETTLEMENT, CORRESPONDENT = "agent", "correspondent"
COLLATERAL, QUOTA, CASH_CALL, LAYER = "collateral", "quota", "cash_call", "layer"
COMPLEMENTARY, EARMARKED = "complementary", "earmarked"
FINES, COSTS, DEBT, CLAIM = "fines", "costs", "debt", "claim"


def of(kind: str, owner: str) -> str:
    return f"{kind} {owner}"


def kind_of(account: str) -> str:
    return account.partition(" ")[0]


def agent(ispb: str) -> str:
    return of(SETTLEMENT, ispb)


def correspondent(ispb: str) -> str:
    return of(CORRESPONDENT, ispb) if ispb else TREASURY


def collateral(ispb: str) -> str:
    return of(COLLATERAL, ispb)


def quota(ispb: str) -> str:
    return of(QUOTA, ispb)


def balances(house: House) -> dict[str, dict[str, Decimal]]:
    """Every account that is not at zero, by asset."""
    return {name: held for name, held in sorted(house.book.ledger.live.items()) if held}


def balance(house: House, account: str, asset: str = "BRL") -> Decimal:
    return house.book.ledger.live.get(account, {}).get(asset, ZERO)


def held(house: House, account: str, asset: str = "BRL") -> Decimal:
    """What an account holds for its owner."""
    return EXACT.minus(balance(house, account, asset))


def post(house: House, debit: str, credit: str, asset: str, amount: Decimal, cause: Phrase) -> None:
    """The only way in which a balance changes."""
    if amount < 0:
        debit, credit, amount = credit, debit, amount.copy_negate()
    if not amount or debit == credit:
        return
    book = house.book
    for name, change in ((debit, amount), (credit, amount.copy_negate())):
        assets = book.ledger.live.get(name, {})
        assets[asset] = total = EXACT.add(assets.get(asset, ZERO), change)
        if not total:
            del assets[asset]
        book.ledger.put(name, assets)
        kind, *owner = name.split()
        if kind in (COLLATERAL, COMPLEMENTARY):
            copy_to(book.change_account(owner[0]), name, asset, total)
        elif kind in (QUOTA, DEBT):
            copy_to(book.annotate_account(owner[0]), name, asset, total)
    totals = book.change_totals()
    totals.last_entry += 1
    entry = LedgerEntry(house.now, debit, credit, asset, amount, cause)
    book.entries.put(f"{house.now.date()} {totals.last_entry:012}", entry)
    book.unchecked_entries.append(entry)


def post_both(house: House, debit: str, credit: str, amounts: Balance, cause: Phrase) -> None:
    for currency in CURRENCIES:
        post(house, debit, credit, currency, part(amounts, currency), cause)


def copy_to(account: Account, name: str, asset: str, total: Decimal) -> None:
    """The risk analysis reads an agent's record, which can also be copied to try a change out."""
    kind, amount = kind_of(name), EXACT.minus(total)
    if kind == DEBT:
        account.debt_brl = total
    elif kind == QUOTA:
        account.fund_brl = amount
    elif kind == COMPLEMENTARY:
        by_date = account.complementary_brl | {date.fromisoformat(name.split()[2]): amount}
        account.complementary_brl = {day: each for day, each in by_date.items() if each}
    elif asset == "BRL":
        account.collateral_brl = amount
    elif asset == "USD":
        account.collateral_usd = amount
    else:
        account.bonds = {k: n for k, n in (account.bonds | {asset: int(amount)}).items() if n}


def copied_from(ispb: str, account: Account) -> dict[tuple[str, str], Decimal]:
    """The balances that an agent's record stands for, by account and asset."""
    assets = {"BRL": account.collateral_brl, "USD": account.collateral_usd}
    assets |= {code: Decimal(quantity) for code, quantity in account.bonds.items()}
    found = {(collateral(ispb), asset): EXACT.minus(amount) for asset, amount in assets.items()}
    for day, amount in account.complementary_brl.items():
        found[of(COMPLEMENTARY, f"{ispb} {day}"), "BRL"] = EXACT.minus(amount)
    found[quota(ispb), "BRL"] = EXACT.minus(account.fund_brl or ZERO)
    found[of(DEBT, ispb), "BRL"] = account.debt_brl
    return {key: amount for key, amount in found.items() if amount}
