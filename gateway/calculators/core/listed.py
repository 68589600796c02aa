"""An instrument's row, as far as the market's files can fill it in."""

import logging
import math
from datetime import date, timedelta
from typing import Any

import numpy as np

from gateway.calculators.core import di1
from gateway.calculators.core.days import Days
from gateway.calculators.market.data import MarketData, future_ticker, market_name
from risk.core import Kind, Right
from risk.core.instruments import DAYS_A_YEAR
from risk.core.pricing import option_price

# Reais a point, from B3's contract specifications.
_MULTIPLIERS = {"DOL": 50, "WDO": 10, "IND": 1, "WIN": 0.2, "DI1": 1}
_VOLATILITIES = 0.01, 5.0
_FEWEST_RETURNS = 10
_WEDNESDAY = 2

log = logging.getLogger(__name__)


def standard_expiry(name: str, days: Days) -> date | None:
    """The Wednesday nearest the 15th for the index, and else the month's first session."""
    ticker = future_ticker(name)
    if not ticker or ticker.root not in _MULTIPLIERS:
        return None
    day = date(ticker.year, ticker.month, 1)
    if ticker.root in ("IND", "WIN"):
        day = day.replace(day=12)
        day += timedelta((_WEDNESDAY - day.weekday()) % 7)
    while not days.is_open(day):
        day += timedelta(1)
    return day


def complete(name: str, row: dict[str, Any], market: MarketData, days: Days) -> list[str]:
    """Fill in what the row leaves empty, and say what was assumed."""
    key, ticker = market_name(name), future_ticker(name)
    terms: dict[str, Any] = {"kind": Kind.CASH} if key == "BRL" else {}
    if ticker and ticker.root in _MULTIPLIERS:
        terms = {"kind": Kind.FUTURE, "multiplier": _MULTIPLIERS[ticker.root]}
        terms["expiry"] = standard_expiry(name, days)
    if listing := market.listings.get(key):
        terms["kind"] = Kind(listing.kind)
        if listing.expiry and listing.kind != Kind.GOVERNMENT_BOND:
            terms["expiry"] = listing.expiry
        if listing.multiplier:
            terms.setdefault("multiplier", float(listing.multiplier))
        if listing.right and listing.strike:
            terms |= {"right": Right(listing.right), "strike": float(listing.strike)}
        if listing.kind == Kind.EQUITY_OPTION and listing.underlying:
            terms["underlying"] = listing.underlying
    if ticker and ticker.root == "DI1" and "kind" not in row:
        terms["kind"] = di1.KIND
    elif key in market.rate_quoted and not (ticker and ticker.root == "DI1"):
        raise ValueError(f"{name} is quoted as a rate, and only DI1 is converted to a price")
    for field, value in terms.items():
        row.setdefault(field, value)
    if "kind" not in row:
        if key in market.prices:
            raise ValueError(f"{name}: give its kind in instruments.csv, or B3's instrument list")
        raise ValueError(f"{name} is not in the market's files, nor has a kind in instruments.csv")
    notes = []
    is_option = row["kind"] in (Kind.OPTION, Kind.EQUITY_OPTION)
    if "price" not in row and not is_option and (price := market.price(key)):
        row["price"] = float(price)
    unpriced = "price" not in row and row["kind"] == di1.KIND and "expiry" in row
    if unpriced and (rates := market.fixed_rates(days.bank_days(row["expiry"]))):
        row["price"] = rates[max(rates)]
        notes.append(f"{name} takes its rate from the swap rates of {max(rates)}.")
    if is_option and row.keys() >= {"underlying", "right", "strike", "expiry"}:
        notes += _complete_option(name, row, market, days)
    return notes


def _complete_option(name: str, row: dict[str, Any], market: MarketData, days: Days) -> list[str]:
    if (term := days.count(row["expiry"])) < 1:
        return []
    notes = []
    if not row.keys() & {"rate", "rate_factor"} and (rates := market.fixed_rates(term)):
        row["rate"] = math.log1p(rates[max(rates)] / 100)
        notes.append(f"{name} takes its rate from the swap rates of {max(rates)}.")
    if row.keys() & {"volatility", "volatility_factor"}:
        return notes
    premiums = market.series(name)
    spots = market.series(row["underlying"])
    if shared := premiums.keys() & spots.keys():
        day = max(shared)
        since = sum(days.is_open(day + timedelta(n + 1)) for n in range((days.today - day).days))
        if implied := _implied(row, float(premiums[day]), float(spots[day]), term + since):
            row["volatility"] = implied
            return [*notes, f"{name} has the volatility of its price of {day}, {implied:.1%}."]
    returns = np.diff(np.log([float(spots[day]) for day in sorted(spots)[-DAYS_A_YEAR:]]))
    if len(returns) >= _FEWEST_RETURNS and returns.std() > 0:
        row["volatility"] = past = float(returns.std(ddof=1)) * math.sqrt(DAYS_A_YEAR)
        log.warning(
            "%s: no price of it implies a volatility; its underlying's past %.1f%% is used",
            name,
            100 * past,
        )
    return notes


def _implied(row: dict[str, Any], premium: float, spot: float, term: int) -> float | None:
    from scipy.optimize import brentq  # type: ignore[import-untyped]

    sign, rate = 1 if row["right"] == Right.CALL else -1, row.get("rate", 0)
    carry = 0 if row.get("model") == "black_76" else rate - row.get("dividend_yield", 0)

    def excess(volatility: float) -> float:
        terms = row["strike"], term / DAYS_A_YEAR, volatility, rate, carry
        return float(option_price(sign, spot, *terms)) - premium

    low, high = _VOLATILITIES
    return float(brentq(excess, low, high)) if excess(low) < 0 < excess(high) else None
