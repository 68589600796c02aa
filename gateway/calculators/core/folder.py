"""The tables of instruments, parameters and the strategy's rules."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from math import inf
from typing import Any

from gateway import tables as t
from risk.core import Instrument, Kind, Model, Parameters, Right, Role, Rule
from risk.core.portfolio import LONGEST_HORIZON, Envelopes

_LAST_DAY = 100_000


def business_day(name: str, default: int | None = None) -> t.Column:
    return t.integer(name, default=default, maximum=_LAST_DAY)


def floats(row: Mapping[str, Any]) -> dict[str, Any]:
    """The cells that are filled in, with Decimals as floats."""
    return {
        name: float(value) if isinstance(value, Decimal) else value
        for name, value in row.items()
        if value is not None
    }


class Instruments(dict[str, Instrument]):
    def __missing__(self, name: str) -> Instrument:
        raise ValueError(f"{name} is not among the instruments")


def read_instruments(folder: t.Folder) -> Instruments:
    names = "underlying volatility_factor rate_factor liquidity_group"
    names += " independent_factor main_factor"
    numbers = "strike up_in down_in up_out down_out rebate unit_exposure"
    table = folder.read(
        "instruments",
        t.text("instrument"),
        t.choice("kind", Kind),
        t.real("multiplier", default=None).headed(),
        t.real("price", default=None).headed(),
        business_day("expiry"),
        business_day("first_day"),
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
    kinds = dict(zip(table["instrument"], table["kind"], strict=True))

    def make(instrument: str, **row: Any) -> Instrument:
        if row["model"] is None and kinds.get(row["underlying"]) == Kind.FUTURE:
            row["model"] = Model.BLACK_76
        if row["multiplier"] is None and row["kind"] in (Kind.FUTURE, Kind.COPOM_OPTION):
            raise ValueError(f"{instrument}: needs a multiplier")
        return Instrument(instrument, **floats(row))

    return Instruments((instrument.name, instrument) for instrument in table.build(make))


_AMOUNTS = (
    "liquidity_resource",
    "unallocated_liquidity_resource",
    "participant_liquidity_resource",
)
_COUNTS = ("horizon", "expiry_window", "defaulting_masters", "defaulting_clients")
SETTINGS = (*_COUNTS, *_AMOUNTS, "minimum_delta")


def read_parameters(folder: t.Folder, instruments: Instruments) -> tuple[Parameters, set[str]]:
    """The parameters, and the names of those that the folder gives."""
    parameters = Parameters(
        rules=_read_rules(folder, instruments), envelopes=_read_envelopes(folder)
    )
    table = folder.optional("parameters", t.choice("parameter", SETTINGS), t.money("value"))
    table.unique("parameter")
    for index, (name, value) in enumerate(zip(table["parameter"], table["value"], strict=True)):
        if name in _COUNTS and value != int(value):
            raise table.error(index, "value", f"{name} must be a whole number")
        change: dict[str, Any] = {name: int(value) if name in _COUNTS else float(value)}
        try:
            parameters = replace(parameters, **change)
        except ValueError as error:
            raise table.error(index, "value", str(error)) from None
    return parameters, set(table["parameter"])


def _read_rules(folder: t.Folder, instruments: Instruments) -> list[Rule]:
    columns = [
        t.choice("role", Role),
        t.text("instrument"),
        t.text("other_leg", default=None),
        business_day("from_day", 2),
        business_day("to_day", LONGEST_HORIZON),
        t.money("daily_limit", default=inf),
    ]

    def make(instrument: str, other_leg: str | None, **row: Any) -> Rule:
        other = instruments[other_leg] if other_leg else None
        return Rule(instrument=instruments[instrument], other_leg=other, **floats(row))

    return folder.optional("strategy", *columns).build(make)


def _read_envelopes(folder: t.Folder) -> Envelopes:
    columns = [
        t.text("instrument").also("factor"),
        t.integer("day", minimum=1, maximum=LONGEST_HORIZON),
        t.fraction("low", minimum=-1, maximum=0),
        t.fraction("high", maximum=100),
    ]
    table = folder.optional("envelopes", *columns)
    table.unique("instrument", "day")
    return {(r["instrument"], r["day"]): (float(r["low"]), float(r["high"])) for r in table.rows()}
