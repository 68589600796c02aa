"""Filling the empty cells of a calculator's table from the market's files.

A figure that the user gives always stands.
"""

import logging
from decimal import Decimal
from statistics import mean, median

from gateway import tables as t
from gateway.calculators.market.data import (
    TRADED_DAYS,
    MarketData,
    Turnover,
    future_ticker,
    market_name,
)
from risk import concentration as c
from risk.b3.collateral.model import Kind
from risk.money import ZERO

_NO_TRADES = Turnover(0, 0, ZERO)
_FUTURES = (c.Family.FUTURE, c.Family.EQUITY_FUTURE)

log = logging.getLogger(__name__)


def fill_prices(table: t.Table, key: str, market: MarketData) -> None:
    for index, name in enumerate(table[key]):
        if table["price"][index] is None:
            if market_name(name) in market.rate_quoted:
                raise table.error(index, "price", f"is empty, and {name} is quoted as a rate")
            table["price"][index] = market.price(name)


def fill_assets(assets: t.Table, market: MarketData) -> None:
    """Collateral's prices, a bond's maturity, and the figures of the liquidity screen."""
    fill_prices(assets, "asset", market)
    sessions, measured = market.sessions(), False
    for index, name in enumerate(map(market_name, assets["asset"])):
        figures: dict[str, object] = {}
        if assets["kind"][index] == Kind.FEDERAL_BOND and name in market.listings:
            figures["matures_on"] = market.listings[name].expiry
        if traded := [day for day in sessions if day in market.turnover.get(name, ())]:
            days = (market.turnover[name].get(day, _NO_TRADES) for day in sessions)
            trades, quantity, value = (
                median(map(Decimal, each)) for each in zip(*days, strict=True)
            )
            figures |= {
                "average_close": mean(market.series(name).get(day, ZERO) for day in traded),
                "days_traded": Decimal(len(traded)) / len(sessions),
                "daily_trades": trades,
                "daily_quantity": quantity,
                "daily_value": value,
            }
        for column, figure in figures.items():
            if assets[column][index] is None:
                assets[column][index] = figure
                measured |= column != "matures_on"
    if measured:
        _warn_if_short(len(sessions))


def listed_contracts(names: set[str], market: MarketData) -> dict[str, c.Contract]:
    """The futures and equity options among these tickers."""
    found: dict[str, c.Contract] = {}
    for key in set(map(market_name, names)):
        listing, ticker = market.listings.get(key), future_ticker(key)
        if listing and listing.kind == "equity_option" and listing.underlying:
            terms = listing.underlying, str(listing.expiry), c.OptionType(listing.right or "")
            found[key] = c.Contract(key, c.Family.EQUITY_OPTION, *terms, strike=listing.strike)
        elif ticker and (listing or key in market.interest):
            found[key] = c.Contract(key, c.Family.FUTURE, ticker.root, key[-3:])
    return {name: found[market_name(name)] for name in names if market_name(name) in found}


def open_interest(
    contracts: dict[str, c.Contract], market: MarketData
) -> dict[c.Instrument, Decimal]:
    """Of each future. Two contracts of one expiry may differ in size, and so are not added."""
    tickers: dict[c.Instrument, set[str]] = {}
    for name, contract in contracts.items():
        if contract.family in _FUTURES:
            instrument = c.Instrument(contract.family, contract.underlying, contract.expiry)
            tickers.setdefault(instrument, set()).add(market_name(name))
    found = {}
    for instrument, (ticker, *others) in tickers.items():
        if ticker in market.interest and not others:
            day, found[instrument] = market.interest[ticker]
            if day != market.day:
                log.warning("%s: its latest open interest is of %s", ticker, day)
    return found


def fill_traded(limits: t.Table, market: MarketData) -> None:
    """The underlying's median daily quantity, unless some row of its family gives one."""
    keys = list(zip(limits["family"], limits["underlying"], strict=True))
    given = {key for key, value in zip(keys, limits["traded"], strict=True) if value is not None}
    medians = {key: market.median_traded(key[1]) for key in set(keys) - given}
    for index, key in enumerate(keys):
        if key in medians:
            limits["traded"][index] = medians[key]
    if any(value is not None for value in medians.values()):
        _warn_if_short(len(market.sessions()))


def _warn_if_short(sessions: int) -> None:
    if sessions < TRADED_DAYS:
        log.warning("daily trading is measured on %d sessions, and not %d", sessions, TRADED_DAYS)
