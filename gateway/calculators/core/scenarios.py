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
from gateway.calculators.core.checks import check_units, needed_series
from gateway.calculators.core.cube import StoredCube, stored_cube
from gateway.calculators.core.di1 import in_unit_prices
from gateway.calculators.core.history import check_size, from_history, market_history, table_history
from gateway.calculators.core.instruments import Instruments
from gateway.calculators.market.files import is_market_file, read_market
from gateway.errors import Unusable
from gateway.tables.spelling import Spelling
from risk.core import CoreError, Instrument, Parameters, Scenarios
from risk.core.portfolio import LONGEST_HORIZON
from risk.core.scenarios import PriceError

MAX_ROWS = 20_000_000
HISTORY_HORIZON = 10
_KEYS = {"scenario", "day", "instrument", "price"}


def read_scenarios(
    folder: t.Folder, instruments: Instruments, parameters: Parameters, used: Sequence[Instrument]
) -> tuple[Scenarios, str]:
    """The scenarios, and the files that they come from."""
    table, history = folder.find("scenarios"), folder.find("history")
    files = folder.path.iterdir() if folder.path.is_dir() else ()
    archive = next((p for p in files if p.name.lower() == "scenarios.npz"), None)
    if table and archive:
        raise Unusable(f"{folder.path}: has both {table.name} and {archive.name}; keep one")
    path: Path | str | None = table or archive
    scenarios = None
    try:
        if table:
            scenarios = _from_table(table, folder.decimal_mark, instruments)
        elif archive:
            folder.files.append(archive)
            scenarios = _from_archive(archive, instruments)
        if scenarios:
            check_units(str(path), scenarios, instruments, used)
        market = None if scenarios else instruments.market
        if history or market:
            path = history or "--market"
            if history:
                market = read_market([history]) if is_market_file(history) else None
            if market:
                series = market_history(market, needed_series(used), instruments)
            elif history:
                series = table_history(history, folder.decimal_mark, instruments)
            horizon = parameters.horizon or (scenarios.days if scenarios else HISTORY_HORIZON)
            past = from_history(str(path), series, instruments, horizon, parameters)
            check_units(str(path), past, instruments, used)
            scenarios = scenarios.joined(past) if scenarios else past
    except CoreError as error:
        raise Unusable(f"{path}: {error}") from None
    if scenarios is None:
        raise Unusable(
            f"{folder.path}: has no scenarios.csv, scenarios.npz or history.csv; or give --market"
        )
    source = " and ".join(str(p) for p in (table, archive, history) if p) or "--market"
    return in_unit_prices(scenarios, instruments.di1_terms), source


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
        if cell.endswith("%"):
            return price.parse(cell[:-1].rstrip(), spelling) / 100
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
    today = [instruments.today.get(name) for name in names]
    differs = abs(np.array(today, float)[instrument] - price) > 1e-9 * abs(price)
    refuse((day == 0) & differs, "day 0 is today, and this is not the instrument's price")
    shape = len(names), int(day.max()) + 1, len(labels)
    check_size(shape[0] * (shape[1] - 1) * shape[2])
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


def _load(path: Path) -> tuple[dict[str, NDArray[Any]], StoredCube | None]:
    """The archive's arrays, except for a 3-D price, which stays in the file."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()) // 9)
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
