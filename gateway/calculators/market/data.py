"""What the market's files say, gathered by instrument."""

import logging
import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from gateway.errors import Unusable
from gateway.tables.columns import folded

DOLLAR = "PTAX"  # The name of the series of Banco Central's selling rate.
TRADED_DAYS = 63  # Three months.
BOND_CODES = {
    "tesouroprefixado": "LTN",
    "tesouroprefixadocomjurossemestrais": "NTN-F",
    "tesouroselic": "LFT",
    "tesouroipca": "NTN-B-PRINCIPAL",
    "tesouroipcacomjurossemestrais": "NTN-B",
    "tesouroigpmcomjurossemestrais": "NTN-C",
}
_BOND = re.compile(r"(\D+?)[ _-]*(?:(\d{4})-?(\d\d)-?(\d\d)|(\d\d)/(\d\d)/(\d{4}))")
_ODD_LOT = re.compile(r"([A-Z][A-Z0-9]{3}\d\d?)F")
_FUTURE = re.compile(r"([A-Z][A-Z0-9]{2})([FGHJKMNQUVXZ])(\d\d)")
_FIXED_RATE_CURVES = ("PRE", "APR")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Listing:
    """An instrument's terms on a day. `kind` is one of CORE's."""

    day: date
    kind: str
    underlying: str | None = None
    expiry: date | None = None
    right: str | None = None
    strike: Decimal | None = None
    multiplier: Decimal | None = None


class Turnover(NamedTuple):
    trades: int
    quantity: int
    value: Decimal


class Ticker(NamedTuple):
    root: str
    year: int
    month: int


def market_name(name: str) -> str:
    """`petr4f` is `PETR4`, and `Tesouro Prefixado 01/01/2029` is `LTN 2029-01-01`."""
    if odd_lot := _ODD_LOT.fullmatch(name.upper()):
        return odd_lot[1]
    if not (parts := _BOND.fullmatch(name)):
        return name.upper()
    codes = BOND_CODES | {folded(code): code for code in BOND_CODES.values()}
    numbers = parts.group(2, 3, 4) if parts[2] else parts.group(7, 6, 5)
    return f"{codes.get(folded(parts[1]), parts[1].upper())} {'-'.join(numbers)}"


def future_ticker(name: str) -> Ticker | None:
    """DOLF27 is the dollar future of January 2027."""
    if parts := _FUTURE.fullmatch(name.upper()):
        return Ticker(parts[1], 2000 + int(parts[3]), "FGHJKMNQUVXZ".index(parts[2]) + 1)
    return None


@dataclass
class MarketData:
    """Names are in capitals. Whatever is dated after `until` is left out."""

    until: date = date.max
    prices: dict[str, dict[date, Decimal]] = field(default_factory=lambda: defaultdict(dict))
    turnover: dict[str, dict[date, Turnover]] = field(default_factory=lambda: defaultdict(dict))
    listings: dict[str, Listing] = field(default_factory=dict)
    interest: dict[str, tuple[date, Decimal]] = field(default_factory=dict)
    # By curve and day: the rate, in per cent a year, for each term in business days.
    curves: dict[str, dict[date, dict[int, Decimal]]] = field(default_factory=dict)
    rate_quoted: set[str] = field(default_factory=set)
    days: set[date] = field(default_factory=set)
    _reserves: set[tuple[str, date]] = field(default_factory=set)
    _conflicts: dict[str, str] = field(default_factory=dict)

    def admits(self, day: date) -> bool:
        if day <= self.until:
            self.days.add(day)
        return day <= self.until

    def add_price(self, name: str, day: date, price: Decimal, *, reserve: bool = False) -> None:
        """A `reserve` price gives way to that of a better source."""
        if price <= 0:
            return
        series, was_reserve = self.prices[name], (name, day) in self._reserves
        if day not in series or (was_reserve and not reserve):
            series[day] = price
            (self._reserves.add if reserve else self._reserves.discard)((name, day))
        elif was_reserve == reserve and series[day] != price:
            self._conflicts[name] = f"{name} is both {series[day]} and {price} on {day}"

    def series(self, name: str) -> dict[date, Decimal]:
        """A conflict is refused only here, so that one in an unused instrument stops nothing."""
        if conflict := self._conflicts.get(key := market_name(name)):
            raise Unusable(f"in the market's files, {conflict}")
        return self.prices.get(key, {})

    def add_listing(self, name: str, listing: Listing) -> None:
        known = self.listings.get(name)
        # On one day, terms that name the underlying say more than those that do not.
        if not known or (listing.day, bool(listing.underlying)) > (
            known.day,
            bool(known.underlying),
        ):
            self.listings[name] = listing

    def add_interest(self, name: str, day: date, quantity: Decimal) -> None:
        if day >= self.interest.get(name, (day,))[0]:
            self.interest[name] = day, quantity

    @property
    def day(self) -> date:
        """The day of the analysis: as stated, or else the files' latest."""
        return max(self.days) if self.until == date.max else self.until

    def price(self, name: str) -> Decimal | None:
        """The latest price, with a warning if it is not the day's."""
        if not (series := self.series(name)):
            return None
        if (last := max(series)) != self.day:
            log.warning("%s: its latest price is of %s, and the day is %s", name, last, self.day)
        return series[last]

    def sessions(self) -> list[date]:
        """The latest ones in COTAHIST, over which trading is measured."""
        return sorted(set[date]().union(*self.turnover.values()))[-TRADED_DAYS:]

    def median_traded(self, name: str) -> Decimal | None:
        """A session with no trade counts as zero."""
        if not (own := self.turnover.get(market_name(name))):
            return None
        return median(Decimal(own[day].quantity if day in own else 0) for day in self.sessions())

    def fixed_rates(self, term: int) -> dict[date, float]:
        """Each day's DI x fixed rate for a term in business days, in per cent a year."""
        found: dict[date, float] = {}
        for code in reversed(_FIXED_RATE_CURVES):
            for day, curve in self.curves.get(code, {}).items():
                if term <= max(curve):
                    found[day] = _flat_forward(curve, term)
        return found


def _flat_forward(curve: dict[int, Decimal], term: int) -> float:
    terms = sorted(curve)
    at = bisect_left(terms, term)
    if at == 0 or terms[at] == term:
        return float(curve[terms[at]])
    near, far = terms[at - 1], terms[at]
    first, last = ((1 + float(curve[n]) / 100) ** (n / 252) for n in (near, far))
    growth = first * (last / first) ** ((term - near) / (far - near))
    return float(growth ** (252 / term) - 1) * 100
