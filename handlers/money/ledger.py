"""The settlement accounts, in double entry. A positive balance is an asset of the house's.

Once a date is settled and every transfer is confirmed, each account is back at zero.
"""

from decimal import Decimal

from handlers.book.settlement import CURRENCIES, Currency, LedgerEntry, only, part
from handlers.house import House
from handlers.node.phrases import Phrase
from risk.fx import Balance, analysed_balance

CASH = "cash"  # At the STR, and at the house's correspondent.
CLEARING = "clearing"  # The other side of every net result.
TRANSIT = "transit"  # Ordered out, and not yet confirmed.


def agent(ispb: str) -> str:
    return f"agent {ispb}"


def correspondent(ispb: str) -> str:
    """The house's own treasury moves cash at once."""
    return f"correspondent {ispb}" if ispb else CASH


def balances(house: House) -> dict[str, Balance]:
    return house.book.ledger.live.get("", {})


def post(
    house: House, debit: str, credit: str, currency: Currency, amount: Decimal, memo: Phrase
) -> None:
    if amount < 0:
        debit, credit, amount = credit, debit, -amount
    if not amount:
        return
    accounts, totals = balances(house), house.book.change_totals()
    for name, change in ((debit, amount), (credit, -amount)):
        balance = analysed_balance(accounts.pop(name, Balance()), only(currency, change))
        if any(balance):
            accounts[name] = balance
    house.book.ledger.put("", accounts)
    totals.last_entry += 1
    entry = LedgerEntry(house.now, debit, credit, currency, amount, memo)
    house.book.entries.put(f"{house.today} {totals.last_entry:012}", entry)


def post_both(house: House, debit: str, credit: str, amounts: Balance, memo: Phrase) -> None:
    for currency in CURRENCIES:
        post(house, debit, credit, currency, part(amounts, currency), memo)
