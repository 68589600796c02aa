"""Scenario prices (7.5.1): given as a cube, or built from a history."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk.core.instruments import CoreError, Instrument
from risk.core.portfolio import Envelopes

Array = NDArray[np.float64]
_JOINED_AT_ONCE = 256


class PriceError(CoreError):
    """A price that the close-out needs is missing or unusable."""

    def __init__(self, name: str, day: int, scenario: str, cause: str) -> None:
        super().__init__(f"instrument {name}, day {day}, scenario {scenario}: {cause}")


class Cube(ABC):
    """Prices that are fetched a run of scenarios at a time, from several threads."""

    shape: tuple[int, ...]

    @abstractmethod
    def __getitem__(self, key: tuple[Any, Any, slice]) -> NDArray[Any]:
        """As an array does, for an instrument and a day or arrays of them, and a run."""


class Scenarios:
    """`prices[instrument, day - 1, scenario]`, with NaN where there is none. It is not copied."""

    def __init__(
        self, names: Sequence[str], prices: ArrayLike | Cube, labels: Sequence[str] | None = None
    ) -> None:
        self.prices = prices if isinstance(prices, Cube) else np.asarray(prices)
        shape: tuple[int, ...] = self.prices.shape
        if len(shape) != 3 or shape[0] != len(names) or not shape[1] * shape[2]:
            raise CoreError(f"prices must have the shape ({len(names)}, days, scenarios)")
        self.days, self.count = shape[1:]
        self.index = {name: row for row, name in enumerate(names)}
        self.labels: Sequence[str | int] = range(1, self.count + 1) if labels is None else labels
        if len(self.index) != len(names):
            raise CoreError("an instrument is named twice")
        if labels is not None and not len(set(labels)) == len(labels) == self.count:
            raise CoreError("each scenario needs a label of its own")

    def label(self, scenario: int) -> str:
        return str(self.labels[scenario])

    def row(self, name: str, day: int) -> int:
        if name not in self.index or day > self.days:
            raise PriceError(name, day, self.label(0), "no price, nor in any other scenario")
        return self.index[name]

    def joined(self, other: "Scenarios") -> "Scenarios":
        names = list(self.index | other.index)
        rows = {name: row for row, name in enumerate(names)}
        prices = np.full((len(names), max(self.days, other.days), self.count + other.count), np.nan)
        for part, out in ((self, prices[:, :, : self.count]), (other, prices[:, :, self.count :])):
            own, days = np.indices((len(part.index), part.days))
            places = np.array([rows[name] for name in part.index], np.intp)[own]
            for start in range(0, part.count, _JOINED_AT_ONCE):
                run = slice(start, start + _JOINED_AT_ONCE)
                out[places, days, run] = part.prices[own, days, run]
        return Scenarios(names, prices, [*map(str, self.labels), *map(str, other.labels)])


class Market:
    """A run of scenarios, whose prices are checked as they are read."""

    def __init__(self, scenarios: Scenarios, start: int, stop: int) -> None:
        self.scenarios, self.start, self.stop = scenarios, start, stop

    def supplies(self, instrument: Instrument) -> bool:
        return instrument.name in self.scenarios.index

    def series(self, name: str, day: int, positive: bool = False) -> Array:
        row = self.scenarios.row(name, day)
        values = np.asarray(self.scenarios.prices[row, day - 1, self.start : self.stop], float)
        good = np.isfinite(values) & (values > 0) if positive else np.isfinite(values)
        if not good.all():
            at = int(good.argmin())
            cause = f"an option needs it above zero, and it is {values[at]:g}"
            if not np.isfinite(values[at]):
                cause = "the price is missing or not a number"
            raise PriceError(name, day, self.scenarios.label(self.start + at), cause)
        return values

    def price(self, instrument: Instrument, day: int) -> Array:
        if day:
            return self.series(instrument.name, day)
        return np.full(self.stop - self.start, opening_price(instrument))

    def rate(self, instrument: Instrument, day: int) -> Array | float:
        factor = instrument.rate_factor
        return self.series(factor, day) if factor else instrument.rate


def opening_price(instrument: Instrument) -> float:
    if instrument.price is None:
        raise CoreError(f"{instrument.name}: needs a price for day 0")
    return instrument.price


def historical_scenarios(
    history: Mapping[str, ArrayLike],
    today: Mapping[str, float],
    horizon: int,
    envelopes: Envelopes | None = None,
    dates: Sequence[str] | None = None,
) -> Scenarios:
    """Today's prices moved as in every run of `horizon` days, held within the envelopes.

    Each series has one price for each date, oldest first. A scenario is named for its day 0.
    """
    series = {name: np.asarray(values, float) for name, values in history.items()}
    lengths = {len(values) for values in series.values()}
    if len(lengths) != 1:
        raise CoreError("the history needs series of one length")
    count = lengths.pop() - horizon
    if count < 1:
        raise CoreError(f"a horizon of {horizon} days needs a history of {horizon + 1} dates")
    prices = np.empty((len(series), horizon, count))
    for row, (name, values) in enumerate(series.items()):
        if not (good := np.isfinite(values) & (values > 0)).all():
            at = int(good.argmin())
            when = dates[at] if dates else f"date {at + 1}"
            raise CoreError(f"{name} has no price above zero on {when}")
        for day in range(1, horizon + 1):
            growth = values[day : day + count] / values[:count]
            if envelopes and (bounds := envelopes.get((name, day))):
                growth = growth.clip(1 + bounds[0], 1 + bounds[1])
            prices[row, day - 1] = today.get(name, values[-1]) * growth
    return Scenarios(list(series), prices, dates[:count] if dates else None)
