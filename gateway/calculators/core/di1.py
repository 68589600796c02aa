"""DI1 as it trades: priced as a rate, and bought or sold in that rate.

It settles on its unit price (PU), and whoever buys the rate sells the PU. So CORE is given a future
whose price is minus the PU, and every quantity in the input and in the plan stays as it trades.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk.core import Scenarios
from risk.core.instruments import DAYS_A_YEAR
from risk.core.scenarios import Cube

KIND = "di1"
HIGHEST_RATE = 100
_FACE_VALUE = 100_000


def minus_pu(rate: Any, term: Any) -> Any:
    """For a rate in per cent a year, and a term in bank days."""
    return -_FACE_VALUE / (1 + rate / 100) ** (term / DAYS_A_YEAR)


def checked_rate(name: str, rate: float | None) -> float:
    if rate is None or not 1 <= rate < HIGHEST_RATE:
        raise ValueError(f"{name}: a DI1's price is its rate in per cent a year, such as 13.5")
    return rate


class _InUnitPrices(Cube):
    def __init__(self, scenarios: Scenarios, terms: Mapping[str, int]) -> None:
        self._quoted, self.shape = scenarios.prices, scenarios.prices.shape
        self._terms = np.array([terms.get(name, 0) for name in scenarios.index])

    def __getitem__(self, key: tuple[Any, Any, slice]) -> NDArray[Any]:
        prices = np.array(self._quoted[key], float)
        terms = np.broadcast_to(self._terms[key[0]], prices.shape[:-1])
        with np.errstate(all="ignore"):  # The engine reports a price that is not a number.
            prices[terms > 0] = minus_pu(prices[terms > 0], terms[terms > 0][:, None])
        return prices


def in_unit_prices(scenarios: Scenarios, terms: Mapping[str, int]) -> Scenarios:
    if not terms.keys() & scenarios.index.keys():
        return scenarios
    labels = [str(label) for label in scenarios.labels]
    return Scenarios(list(scenarios.index), _InUnitPrices(scenarios, terms), labels)
