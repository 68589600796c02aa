"""Scenarios from past prices: the user's table of them, or the market's files."""

import logging
from bisect import bisect_right
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from itertools import pairwise
from math import nan
from pathlib import Path

import numpy as np

from gateway import tables as t
from gateway.calculators.core.di1 import HIGHEST_RATE
from gateway.calculators.core.instruments import Instruments
from gateway.calculators.market.data import DOLLAR, MarketData, future_ticker
from gateway.tables.ptax import LONGEST_CLOSURE_DAYS
from risk.core import CoreError, Parameters, Scenarios, historical_scenarios

MAX_PRICES = 250_000_000
_DOLLARS = ("DOL", "WDO", "USD")
_JUMP = 1.45  # A three-for-two split shows above it.

Series = Mapping[date, float]
log = logging.getLogger(__name__)


def check_size(prices: int) -> None:
    if prices > MAX_PRICES:
        raise CoreError(f"instruments x days x scenarios is above the limit of {MAX_PRICES:,}")


def table_history(path: Path, mark: str | None, instruments: Instruments) -> dict[str, Series]:
    columns = [t.day("date"), t.text("instrument"), t.real("price")]
    table = t.read_table(path, columns, decimal_mark=mark)
    table.unique("instrument", "date")
    history: dict[str, dict[date, float]] = {}
    for day, name, price in zip(table["date"], table["instrument"], table["price"], strict=True):
        history.setdefault(name, {})[day] = price
    for name, followed in instruments.follows.items():
        if followed not in history:
            raise CoreError(f"has no {followed}, whose history {name} follows")
        history[name] = history[followed]
    return dict(history)


def market_history(
    market: MarketData, names: Collection[str], instruments: Instruments
) -> dict[str, Series]:
    """On the dates that all of them cover. A day with no trade takes the price before it."""
    found = {name: _series(market, name, instruments) for name in sorted(names)}
    own = {name: sorted(series) for name, series in found.items()}
    history: dict[str, dict[date, float]] = {name: {} for name in found}
    every = sorted(set[date]().union(*own.values()))
    left_out, carried = dict.fromkeys(found, 0), dict.fromkeys(found, 0)
    for day in every:
        last = {name: dates[max(0, bisect_right(dates, day) - 1)] for name, dates in own.items()}
        absent = [n for n, at in last.items() if not 0 <= (day - at).days <= LONGEST_CLOSURE_DAYS]
        for name in absent:
            left_out[name] += 1
        for name, at in () if absent else last.items():
            history[name][day] = found[name][at]
            carried[name] += at != day
    for name in found:
        if left_out[name]:
            log.warning(
                "%s: has no recent price on %d of %d dates, so no instrument uses those",
                *(name, left_out[name], len(every)),
            )
        if carried[name]:
            log.warning(
                "%s: takes an earlier price on %d dates that have none", name, carried[name]
            )
    return dict(history)


def _series(market: MarketData, name: str, instruments: Instruments) -> Series:
    def prices(series: str) -> Series:
        return {day: float(p) for day, p in market.series(series).items()}

    own, ticker = prices(instruments.follows.get(name, name)), future_ticker(name)
    proxy: Series = {}
    if name in instruments.di1_terms:
        proxy, source = market.fixed_rates(instruments.di1_terms[name]), "the swap rate of its term"
    elif (ticker.root if ticker else name.upper()) in _DOLLARS:
        proxy, source = prices(DOLLAR), "PTAX"
    if len(proxy) > len(own) and name not in instruments.follows:
        if name not in instruments.today and name.upper() != "USD":
            raise CoreError(f"{name} needs a price for day 0, as PTAX is in another unit")
        instruments.notes.append(f"{name} moves as {source} did.")
        return proxy
    if not own:
        raise CoreError(f"has no prices of {instruments.follows.get(name, name)}")
    return own


def from_history(
    source: str,
    history: Mapping[str, Series],
    instruments: Instruments,
    horizon: int,
    parameters: Parameters,
) -> Scenarios:
    dates = sorted(set[date]().union(*history.values()))
    if not dates:
        raise CoreError("has no prices" + (" on a date that all share" if history else ""))
    check_size(len(history) * horizon * len(dates))
    known = {*history, *instruments, *(i.independent_factor for i in instruments.values())}
    if not instruments.market and (strays := {name for name, _ in parameters.envelopes} - known):
        raise CoreError(f"has no {min(strays)}, which has an envelope")
    grid = {name: [series.get(day, nan) for day in dates] for name, series in history.items()}
    for name in grid.keys() & instruments.today.keys():
        # Returns hide a difference of unit, but a rate's returns are not those of its PU.
        is_di1 = name in instruments.di1_terms or name.upper().startswith("DI1")
        if is_di1 and (max(grid[name]) < HIGHEST_RATE) != (instruments.today[name] < HIGHEST_RATE):
            raise CoreError(f"{name}: of its price and its history, one is a rate and one a PU")
    labels = [day.isoformat() for day in dates]
    every = historical_scenarios(grid, instruments.today, horizon, parameters.envelopes, labels)
    gaps = _gaps(source, dates, instruments)
    _warn_of_jumps(source, grid, dates, gaps)
    if not gaps:
        return every
    broken = {start for gap in gaps for start in range(gap - horizon + 1, gap + 1)}
    kept = [start for start in range(every.count) if start not in broken]
    first = f"from {dates[gaps[0]]} to {dates[gaps[0] + 1]}"
    if not kept:
        raise CoreError(
            f"has no {horizon + 1} sessions in a row: it jumps {first}; daily prices are needed"
        )
    log.warning(
        "%s: %d scenarios are left out, as they span a gap; the first is %s",
        *(source, every.count - len(kept), first),
    )
    return Scenarios(list(grid), np.asarray(every.prices)[:, :, kept], [labels[n] for n in kept])


def _gaps(source: str, dates: list[date], instruments: Instruments) -> list[int]:
    """The dates after which the history breaks. A shorter skip only brings a warning."""
    gaps, skipped = [], []
    for index, (before, after) in enumerate(pairwise(dates)):
        span = (after - before).days
        between = (before + timedelta(n) for n in range(1, span))
        if missed := next(filter(instruments.days.is_open, between), None):
            if span > LONGEST_CLOSURE_DAYS:
                gaps.append(index)
            else:
                skipped.append(missed)
    if skipped:
        log.warning(
            "%s: skips sessions in %d places, first on %s; each such move counts as one day's",
            *(source, len(skipped), skipped[0]),
        )
    return gaps


def _warn_of_jumps(
    source: str, grid: Mapping[str, list[float]], dates: list[date], gaps: list[int]
) -> None:
    for name, prices in grid.items():
        sizes = abs(np.diff(np.log(prices)))
        sizes[gaps] = 0
        if sizes[at := int(sizes.argmax())] > np.log(_JUMP):
            log.warning(
                "%s: %s goes from %g to %g on %s; a split or a change of unit counts as a move",
                *(source, name, prices[at], prices[at + 1], dates[at + 1]),
            )
