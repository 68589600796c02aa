"""Reading scenarios: a table, a NumPy archive, or a price history."""

import zipfile
import zlib
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gateway import tables as t
from gateway.calculators.core.cube import StoredCube, stored_cube
from gateway.calculators.core.folder import Instruments
from gateway.errors import Unusable
from gateway.tables.spelling import Spelling
from risk.core import CoreError, Parameters, Scenarios, historical_scenarios
from risk.core.portfolio import LONGEST_HORIZON
from risk.core.scenarios import PriceError

MAX_PRICES = 250_000_000
MAX_ROWS = 20_000_000
HISTORY_HORIZON = 10
_KEYS = {"scenario", "day", "instrument", "price"}


def read_scenarios(
    folder: t.Folder, instruments: Instruments, parameters: Parameters
) -> tuple[Scenarios, str]:
    """The scenarios, and the files that they come from."""
    table, history = folder.find("scenarios"), folder.find("history")
    files = folder.path.iterdir() if folder.path.is_dir() else ()
    archive = next((p for p in files if p.name.lower() == "scenarios.npz"), None)
    if table and archive:
        raise Unusable(f"{folder.path}: has both {table.name} and {archive.name}; keep one")
    path = table or archive
    scenarios = None
    try:
        if table:
            scenarios = _from_table(table, folder.decimal_mark, instruments)
        elif archive:
            folder.files.append(archive)
            scenarios = _from_archive(archive, instruments)
        if path := history:
            horizon = parameters.horizon or (scenarios.days if scenarios else HISTORY_HORIZON)
            past = _from_history(path, folder.decimal_mark, instruments, horizon, parameters)
            scenarios = scenarios.joined(past) if scenarios else past
    except CoreError as error:
        raise Unusable(f"{path}: {error}") from None
    if scenarios is None:
        raise Unusable(f"{folder.path}: has no scenarios.csv, scenarios.npz or history.csv")
    return scenarios, " and ".join(str(p) for p in (table, archive, history) if p)


class _Codes(dict[Any, int]):
    """Numbers each name in the order of first sight."""

    def __missing__(self, name: Any) -> int:
        self[name] = len(self)
        return self[name]


def _from_table(path: Path, decimal_mark: str | None, instruments: Instruments) -> Scenarios:
    price = t.real("price", default=nan).headed()

    def lenient(cell: str, spelling: Spelling) -> Any:
        # So that the error can name the instrument, day and scenario, and not just the row.
        absent = cell.lower().lstrip("+-") in ("nan", "na", "n/a", "#n/a", "#n/d", "null", "inf")
        return nan if absent else price.parse(cell, spelling)

    columns = [
        t.text("scenario"),
        t.integer("day", minimum=0, maximum=LONGEST_HORIZON),
        t.text("instrument"),
        replace(price, parse=lenient),
    ]
    labels, names = _Codes(), _Codes()
    scenario, day, instrument, rows = (array("i") for _ in range(4))
    prices = array("d")
    for chunk in t.read_chunks(path, columns, decimal_mark=decimal_mark, max_rows=MAX_ROWS):
        scenario.extend(map(labels.__getitem__, chunk["scenario"]))
        instrument.extend(map(names.__getitem__, chunk["instrument"]))
        day.extend(chunk["day"])
        prices.extend(chunk["price"])
        rows.extend(iter(chunk.row_numbers))
    cells = [np.asarray(column) for column in (instrument, day, scenario, prices)]
    return _cube(list(names), list(labels), cells, instruments, lambda at: f"row {rows[at]}")


def _cube(
    names: list[str],
    labels: list[str],
    cells: Sequence[NDArray[Any]],
    instruments: Instruments,
    place: Callable[[int], str],
) -> Scenarios:
    instrument, day, scenario, price = cells

    def refuse(bad: NDArray[Any], cause: str) -> None:
        if bad.any():
            at = int(bad.argmax())
            error = PriceError(names[instrument[at]], day[at], labels[scenario[at]], cause)
            raise CoreError(f"{place(at)}: {error}")

    if not day.any():
        raise CoreError("has no prices for day 1 or later")
    refuse(~np.isfinite(price), "the price is missing or not a number")
    today = [instruments[name].price if name in instruments else None for name in names]
    differs = abs(np.array(today, float)[instrument] - price) > 1e-9 * abs(price)
    refuse((day == 0) & differs, "day 0 is today, and this is not the instrument's price")
    shape = len(names), int(day.max()) + 1, len(labels)
    _check_size(shape[0] * (shape[1] - 1) * shape[2])
    slots = np.ravel_multi_index((instrument, day, scenario), shape)
    seen = np.zeros(shape, bool)
    seen.flat[slots] = True
    if seen.sum() < len(slots):
        repeated = np.ones(len(slots), bool)
        repeated[np.unique(slots, return_index=True)[1]] = False
        refuse(repeated, "has a price already")
    prices = np.full((shape[0], shape[1] - 1, shape[2]), nan)
    later = slice(None) if day.all() else day > 0
    prices[instrument[later], day[later] - 1, scenario[later]] = price[later]
    return Scenarios(names, prices, labels)


def _check_size(prices: int) -> None:
    if prices > MAX_PRICES:
        raise CoreError(f"instruments x days x scenarios is above the limit of {MAX_PRICES:,}")


def _load(path: Path) -> tuple[dict[str, NDArray[Any]], StoredCube | None]:
    """The archive's arrays, except for a 3-D price, which stays in the file."""
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()) // 9)
        with np.load(path, allow_pickle=False) as archive:
            keys = {name.lower().removesuffix("s"): name for name in archive.files}
            cube = stored_cube(path, keys["price"]) if "price" in keys else None
            wanted = keys.keys() & _KEYS - ({"price"} if cube else set())
            return {key: archive[keys[key]] for key in wanted}, cube
    except CoreError:
        raise
    except (
        ValueError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise CoreError(f"is not an archive of plain NumPy arrays ({error})") from None


def _from_archive(path: Path, instruments: Instruments) -> Scenarios:
    arrays, cube = _load(path)
    price = arrays.pop("price", np.array([], object))
    if (cube or price).dtype.kind not in "fiu" or "instrument" not in arrays:
        raise CoreError("needs an array of numbers named price, and one named instrument")
    if any(values.ndim != 1 or values.dtype.kind not in "fiuUSM" for values in arrays.values()):
        raise CoreError("scenario, day and instrument must be lists of names or numbers")
    day = arrays.get("day")
    if day is not None and not np.isin(day, np.arange(LONGEST_HORIZON + 1)).all():
        raise CoreError(f"day must hold whole numbers up to {LONGEST_HORIZON}")
    if cube:
        shape = cube.shape[::-1]
        if shape[2] != len(arrays["instrument"]):
            raise CoreError(f"price has the shape {shape}; expected scenario, day, instrument")
        if day is not None and day.tolist() != list(range(1, shape[1] + 1)):
            raise CoreError(f"day must count from 1 to {shape[1]}, along price's second axis")
        labels = _texts(arrays["scenario"]) if "scenario" in arrays else None
        return Scenarios(_texts(arrays["instrument"]), cube, labels)
    if day is None or len(arrays) < 3 or any(v.shape != price.shape for v in arrays.values()):
        raise CoreError("needs scenario, day, instrument and price of one length, or a 3-D price")
    names, instrument = _coded(arrays["instrument"])
    labels, scenario = _coded(arrays["scenario"])
    cells = instrument, day.astype(np.intp), scenario, price
    return _cube(names, labels, cells, instruments, lambda at: f"index {at}")


def _texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "S":
        return [value.decode(errors="replace") for value in values.tolist()]
    return [str(value) for value in values.astype(str)]


def _coded(values: NDArray[Any]) -> tuple[list[str], NDArray[Any]]:
    """In the order of first sight, as from a table, since ties go to the first scenario."""
    distinct, firsts, codes = np.unique(values, return_index=True, return_inverse=True)
    order = firsts.argsort()
    return _texts(distinct[order]), order.argsort()[codes]


def _from_history(
    path: Path,
    decimal_mark: str | None,
    instruments: Instruments,
    horizon: int,
    parameters: Parameters,
) -> Scenarios:
    columns = [t.day("date"), t.text("instrument"), t.real("price")]
    table = t.read_table(path, columns, decimal_mark=decimal_mark)
    table.unique("instrument", "date")
    dates = {day: number for number, day in enumerate(sorted(set(table["date"])))}
    names = dict.fromkeys(table["instrument"])
    if not names:
        raise CoreError("has no prices")
    _check_size(len(names) * horizon * len(dates))
    known = {*names, *instruments, *(i.independent_factor for i in instruments.values())}
    if strays := {name for name, _ in parameters.envelopes} - known:
        raise CoreError(f"has no {min(strays)}, which has an envelope")
    history = {name: np.full(len(dates), nan) for name in names}
    for day, name, price in zip(table["date"], table["instrument"], table["price"], strict=True):
        history[name][dates[day]] = price
    today = {name: i.price for name, i in instruments.items() if i.price is not None}
    labels = [day.isoformat() for day in dates]
    return historical_scenarios(history, today, horizon, parameters.envelopes, labels)
