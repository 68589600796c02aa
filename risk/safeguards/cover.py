"""Cover-1 and cover-2 over a grid of scenarios, for credit and liquidity in either clearing house.

The results size safeguards and nobody owes them, so they are floats.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]
Indices = NDArray[np.intp]
_Key = TypeVar("_Key", bound=Hashable)

_HALF_CENTAVO = 0.005
# Cells in one block of scenarios. Small enough that every pass over it stays in the cache.
_BLOCK = 32_768


@dataclass(frozen=True, slots=True)
class Resources:
    """What the house can call on, and how much of it goes with each member's group."""

    total: float
    group: Indices
    lost: Grid

    @classmethod
    def of(cls, groups: Sequence[_Key], provided: Mapping[_Key, float]) -> "Resources":
        numbers = {group: number for number, group in enumerate(groups)}
        return cls(
            sum(provided.values()),
            np.array([numbers[group] for group in groups], np.intp),
            np.array([provided.get(group, 0.0) for group in groups], np.float64),
        )

    def without(self, first: Indices, second: Indices) -> Grid:
        apart = self.group[first] != self.group[second]
        return np.asarray(self.total - self.lost[first] - apart * self.lost[second])


@dataclass(frozen=True, slots=True)
class Cover:
    """A row for each scenario: the defaulters by index, what each needs, and what is available."""

    defaulters: Indices
    needs: Grid
    available: Grid

    @property
    def gaps(self) -> Grid:
        return np.asarray(self.needs.sum(axis=1) - self.available)

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.gaps >= _HALF_CENTAVO

    @property
    def worst(self) -> int:
        return int(self.gaps.argmax())


def cover(
    needs: Callable[[slice], Grid], scenarios: int, resources: Resources, count: int
) -> Cover:
    """In each scenario, the `count` members (1 or 2) with the largest needs default together.

    `needs` gives a block of scenarios by members, which is overwritten. Among equal needs the
    member listed first defaults.
    """
    members = len(resources.group)
    count = min(count, members)
    chosen = np.zeros((scenarios, count), np.intp)
    amounts = np.zeros((scenarios, count))
    if not members:
        return Cover(chosen, amounts, np.full(scenarios, resources.total))
    step = max(1, _BLOCK // members)
    starts = np.arange(step) * members
    for start in range(0, scenarios, step):
        rows = slice(start, start + step)
        block = np.ascontiguousarray(needs(rows))
        cells = block.reshape(-1)
        for place in range(count):
            chosen[rows, place] = largest = block.argmax(axis=1)
            largest += starts[: len(block)]
            amounts[rows, place] = cells[largest]
            cells[largest] = -np.inf
    return Cover(chosen, amounts, resources.without(chosen[:, 0], chosen[:, -1]))


def cover_any(
    needs: Callable[[slice], Grid], scenarios: int, resources: Resources, count: int
) -> Cover:
    """As `cover`, but the defaulters are those that leave the largest gap.

    A smaller debtor is worse than the largest if its group takes enough of the resources with it.
    """
    members = len(resources.group)
    if members <= count:
        return cover(needs, scenarios, resources, count)
    first, second = np.triu_indices(members, 1) if count == 2 else (np.arange(members),) * 2
    available = resources.without(first, second)
    choices = np.column_stack((first, second))[:, :count]
    best = np.zeros(scenarios, np.intp)
    amounts = np.zeros((scenarios, count))
    step = max(1, 8 * _BLOCK // len(choices))
    for start in range(0, scenarios, step):
        rows = slice(start, start + step)
        block = needs(rows)
        best[rows] = (sum(block[:, column] for column in choices.T) - available).argmax(axis=1)
        amounts[rows] = np.take_along_axis(block, choices[best[rows]], axis=1)
    return Cover(choices[best], amounts, available[best])
