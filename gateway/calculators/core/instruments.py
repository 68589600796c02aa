"""The table of instruments, completed from the market's files."""

import logging
from typing import Any

from gateway import tables as t
from gateway.calculators.core import di1
from gateway.calculators.core.days import Days, count_or_date
from gateway.calculators.core.folder import floats
from gateway.calculators.core.listed import complete, standard_expiry
from gateway.calculators.market.data import MarketData, future_ticker, market_name
from risk.core import Instrument, Kind, Model, Right

log = logging.getLogger(__name__)


class Instruments(dict[str, Instrument]):
    """One that the table does not list is looked for in the market's files."""

    def __init__(self, days: Days, market: MarketData | None) -> None:
        self.days, self.market = days, market
        self.today: dict[str, float] = {}  # As quoted, which for a DI1 is its rate.
        self.di1_terms: dict[str, int] = {}
        self.follows: dict[str, str] = {}  # The series whose history moves an instrument.
        self.notes: list[str] = []  # What was assumed.
        self._spellings: dict[str, Instrument] = {}

    def __missing__(self, name: str) -> Instrument:
        if not self.market:
            raise ValueError(f"{name} is not among the instruments")
        key = market_name(name)
        return self._spellings.get(key) or self.add(key, {})

    def add(self, name: str, row: dict[str, Any]) -> Instrument:
        if self.market:
            self.notes += complete(name, row, self.market, self.days)
        if series := row.pop("history", None):
            self.follows[name] = series
        if "price" in row:
            self.today[name] = row["price"]
        ticker = future_ticker(name)
        if row["kind"] == Kind.FUTURE and (ticker.root if ticker else name.upper()) == "DI1":
            self._tell_rate_from_pu(name, row)
        if row["kind"] == di1.KIND:
            self._as_future(name, row)
        if "multiplier" not in row and row["kind"] in (Kind.FUTURE, Kind.COPOM_OPTION):
            raise ValueError(f"{name}: needs a multiplier")
        if "expiry" in row:
            if (day := self.days.count(row["expiry"])) < 1 and day != row["expiry"]:
                raise ValueError(f"{name}: expires on {row['expiry']}, by {self.days.today}")
            row["expiry"] = day
        self[name] = self._spellings[market_name(name)] = Instrument(name, **row)
        return self[name]

    def _tell_rate_from_pu(self, name: str, row: dict[str, Any]) -> None:
        if row.get("price", 0) < di1.HIGHEST_RATE:
            row["kind"] = di1.KIND
            log.warning("%s: read as the kind di1: a positive quantity has bought the rate", name)
        else:
            log.warning("%s: its price is a PU, so a positive quantity has sold the rate", name)

    def _as_future(self, name: str, row: dict[str, Any]) -> None:
        rate = di1.checked_rate(name, row.get("price"))
        if "independent_factor" in row:
            raise ValueError(f"{name}: a DI1 cannot have an independent_factor")
        if (expiry := row.get("expiry", standard_expiry(name, self.days))) is None:
            raise ValueError(f"{name}: needs an expiry, or a name like DI1F29")
        term = self.di1_terms[name] = self.days.bank_days(expiry)
        row.setdefault("multiplier", 1)
        row.update(kind=Kind.FUTURE, expiry=expiry, price=di1.minus_pu(rate, term))
        self.notes.append(f"{name} is valued by its PU for {term} bank days, on every day.")

    def trade_price(self, name: str, quoted: float) -> float:
        if (term := self.di1_terms.get(name)) is None:
            return quoted
        return float(di1.minus_pu(di1.checked_rate(name, quoted), term))


def read_instruments(folder: t.Folder, days: Days, market: MarketData | None) -> Instruments:
    names = "underlying volatility_factor rate_factor liquidity_group"
    names += " independent_factor main_factor history"
    numbers = "strike up_in down_in up_out down_out rebate unit_exposure"
    kinds = {kind.value: kind for kind in Kind} | {di1.KIND: di1.KIND}
    basics = [t.real("multiplier", default=None), t.real("price", default=None)]
    table = (folder.optional if market else folder.read)(
        "instruments",
        t.text("instrument"),
        t.choice("kind", kinds, default=None) if market else t.choice("kind", kinds),
        *(column if market else column.headed() for column in basics),
        count_or_date("expiry"),
        days.column("first_day"),
        t.money("daily_limit", default=None),
        t.choice("right", Right, default=None).also("option_type"),
        t.choice("model", Model, default=None),
        t.fraction("volatility", default=None, maximum=10),
        t.fraction("rate", default=None, minimum=-1),
        t.fraction("dividend_yield", default=None, minimum=-1),
        *(t.text(name, default=None) for name in names.split()),
        *(t.real(name, default=None) for name in numbers.split()),
        *(t.boolean(name, default=None) for name in ("knocked_in", "accepted", "illiquid")),
    )
    table.unique("instrument")
    kind_of = dict(zip(table["instrument"], table["kind"], strict=True))
    instruments = Instruments(days, market)

    def make(instrument: str, **row: Any) -> Instrument:
        underlying = row["underlying"] or ""
        unstated = Kind.FUTURE if market and future_ticker(underlying) else None
        if row["model"] is None and (kind_of.get(underlying) or unstated) == Kind.FUTURE:
            row["model"] = Model.BLACK_76
        return instruments.add(instrument, floats(row))

    for index, instrument in enumerate(table.build(make)):
        if instrument.underlying in instruments.di1_terms:
            raise table.error(index, "underlying", "no formula here prices an option on a DI1")
    return instruments
