"""The book at a glance, and its fingerprint."""

import json
from collections.abc import Iterable
from hashlib import sha256
from operator import attrgetter
from typing import Any

from handlers.house import House
from handlers.lifecycle import Status
from handlers.trade import Trade
from risk.money import plain

_ALWAYS_COUNTED = (Status.CONTRACTED, Status.REJECTED, Status.HELD)


def summarise(house: House) -> dict[str, Any]:
    return {
        "trades": trade_counts(house),
        "fingerprint": fingerprint(house),
        **standing(house),
    }


def trade_counts(house: House) -> dict[str, int]:
    counts = house.book.totals.trades
    shown = (*_ALWAYS_COUNTED, *(status for status in Status if counts.get(status)))
    return {status.value: counts.get(status, 0) for status in shown}


def standing(house: House) -> dict[str, Any]:
    """Each agent's open positions and collateral, at the last market rate."""
    positions: list[dict[str, str]] = []
    agents: list[dict[str, str]] = []
    for ispb, account in sorted(house.book.accounts.live.items()):
        cover, limits = house.cover(ispb), house.limits(ispb)
        positions += (
            {
                "agent": ispb,
                "settles_on": day.isoformat(),
                "brl": plain(balance.brl),
                "usd": plain(balance.usd),
                "required_brl": plain(margin.required_brl),
            }
            for (day, balance), margin in zip(
                sorted(account.balances.items()), cover.margins, strict=True
            )
        )
        agents.append(
            {
                "agent": ispb,
                "name": house.agents[ispb].name,
                "limit_usd": plain(limits.limit_usd),
                "first_limit_usd": plain(limits.first_limit_usd),
                "cash_brl": plain(account.collateral_brl),
                "cash_usd": plain(account.collateral_usd),
                "collateral_brl": plain(cover.collateral_brl),
                "adequacy_brl": plain(cover.adequacy_brl),
                "required_brl": plain(cover.required_brl),
                "free_brl": plain(cover.free_brl),
            }
        )
    return {"market_rate": str(house.market.rate), "positions": positions, "agents": agents}


def fingerprint(house: House) -> str:
    """A digest of the business facts: trades, positions, collateral, limits and the rate.

    Times and message numbers are left out, so that a live run and a replay can be compared.
    """
    book = house.book
    facts = [fold_trades(book.totals.history, book.trades.live.values()), plain(house.market.rate)]
    for ispb, account in sorted(book.accounts.live.items()):
        amounts = (account.collateral_brl, account.collateral_usd, *house.limits(ispb))
        facts += [ispb, *map(plain, amounts)]
        for day, balance in sorted(account.balances.items()):
            facts += [day.isoformat(), *map(plain, balance)]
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
