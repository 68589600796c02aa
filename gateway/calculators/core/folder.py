"""The input folder, and its tables of parameters and of the strategy's rules."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from math import inf
from pathlib import Path
from typing import Any

from gateway import tables as t
from gateway.calculators.core.days import Days
from gateway.errors import Unusable
from gateway.tables.sources import WORKBOOKS, sheet_names
from risk.core import Instrument, Parameters, Role, Rule
from risk.core.portfolio import LONGEST_HORIZON, Envelopes


class PositionsFile(t.Folder):
    """A lone table of positions, in place of a folder."""

    def find(self, stem: str) -> Path | None:
        return self.path if stem == "positions" else None


def open_folder(path: Path, decimal_mark: str | None, has_market: bool) -> t.Folder:
    if not path.is_file():
        return t.Folder(path, decimal_mark)
    if path.suffix.lower() in WORKBOOKS and (not has_market or len(sheet_names(path)) > 1):
        return t.Folder(path, decimal_mark)
    if not has_market:
        raise Unusable(f"{path}: is not a folder; a file of positions alone needs --market")
    return PositionsFile(path, decimal_mark)


def floats(row: Mapping[str, Any]) -> dict[str, Any]:
    """The cells that are filled in, with Decimals as floats."""
    return {
        name: float(value) if isinstance(value, Decimal) else value
        for name, value in row.items()
        if value is not None
    }


_AMOUNTS = (
    "liquidity_resource",
    "unallocated_liquidity_resource",
    "participant_liquidity_resource",
)
_COUNTS = ("horizon", "expiry_window", "defaulting_masters", "defaulting_clients")
SETTINGS = (*_COUNTS, *_AMOUNTS, "minimum_delta")


def read_parameters(
    folder: t.Folder, instruments: Mapping[str, Instrument], days: Days
) -> tuple[Parameters, set[str]]:
    """The parameters, and the names of those that the folder gives."""
    parameters = Parameters(
        rules=_read_rules(folder, instruments, days), envelopes=_read_envelopes(folder)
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


def _read_rules(folder: t.Folder, instruments: Mapping[str, Instrument], days: Days) -> list[Rule]:
    columns = [
        t.choice("role", Role),
        t.text("instrument"),
        t.text("other_leg", default=None),
        days.column("from_day", 2),
        days.column("to_day", LONGEST_HORIZON),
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
