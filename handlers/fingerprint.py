"""A digest of the book, by which two runs are compared."""

import json
from collections.abc import Iterable
from hashlib import sha256
from operator import attrgetter

from handlers.book.trade import Trade
from handlers.house import House
from risk.money import ZERO, plain


def fingerprint(house: House) -> str:
    """A digest of the business facts: trades, positions, collateral, the fund, limits and the rate.

    Times and message numbers are left out, so that a live run and a replay can be compared.
    """
    book = house.book
    facts = [fold_trades(book.totals.history, book.trades.live.values()), plain(house.market.rate)]
    for ispb, account in sorted(book.accounts.live.items()):
        amounts = [account.collateral_brl, account.collateral_usd, *house.limits(ispb)]
        amounts += (account.fund_brl or ZERO, account.debt_brl)
        facts += [ispb, house.status(ispb), *map(plain, amounts)]
        facts += (f"{code} {quantity}" for code, quantity in sorted(account.bonds.items()))
        for day, balance in sorted(account.balances.items()):
            facts += [day.isoformat(), *map(plain, balance)] if any(balance) else ()
    return sha256(json.dumps(facts).encode()).hexdigest()


def fold_trades(earlier: str, trades: Iterable[Trade]) -> str:
    folded = sha256(earlier.encode())
    for trade in sorted(trades, key=attrgetter("id")):
        line = f"\n{trade.id} {trade.status}"
        if terms := trade.terms:
            line += (
                f" {terms.buyer_cnpj} {terms.seller_cnpj} {terms.currency} {terms.settles_on}"
                f" {plain(terms.usd)} {plain(terms.rate)} {plain(terms.brl)}"
            )
        folded.update(line.encode())
    return folded.hexdigest()
