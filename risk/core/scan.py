"""Every plan's losses over a run of scenarios, and what is kept of them.

All collateral counts on day 1, and the liquidity used never exceeds the positions' transient loss.
So eq. 7.15 is `collateral - excess + lowest + liquidity`, and the aggregate loss is that balance
where it is negative: one number ranks the scenarios. `losses.measure` then gives the terms.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from risk.core.ledger import Flows, Indices
from risk.core.losses import Ladder
from risk.core.scenarios import Array


@dataclass(frozen=True, slots=True)
class Outcomes:
    """[plan, scenario of the run]."""

    start: int
    lowest: Array  # The positions' permanent and transient loss together.
    permanent: Array
    collateral: Array
    balance: Array
    bare: Array  # The balance without collateral.


class Worst:
    """Each plan's lowest value so far, and the scenario and the cash flows that give it."""

    def __init__(self, plans: int, groups: int, horizon: int) -> None:
        self.value = np.full(plans, np.inf)
        self.scenario = np.zeros(plans, np.intp)
        self._running = np.zeros((horizon, plans))
        self._collateral = np.zeros((2, plans))
        self._groups = np.zeros((horizon, groups))
        self._owners: Indices = np.zeros(groups, np.intp)

    def note(self, flows: Flows, first_group: int, values: Array, start: int) -> None:
        span, at, plans = flows.plans, values.argmin(axis=1), np.arange(len(values))
        self.value[span], self.scenario[span] = values[plans, at], start + at
        self._running[:, span] = flows.running[:, plans, at]
        self._collateral[:, span] = flows.liquid[plans, at], flows.illiquid[plans, at]
        groups = np.arange(len(flows.owners))
        self._groups[:, first_group + groups] = flows.groups[:, groups, at[flows.owners]]
        self._owners[first_group + groups] = span.start + flows.owners

    def merge(self, later: "Worst") -> None:
        worse = later.value < self.value
        self.value[worse], self.scenario[worse] = later.value[worse], later.scenario[worse]
        self._running[:, worse] = later._running[:, worse]
        self._collateral[:, worse] = later._collateral[:, worse]
        self._owners = later._owners
        self._groups[:, worse[self._owners]] = later._groups[:, worse[self._owners]]

    def ladder(self, plan: int) -> Ladder:
        first, last = np.searchsorted(self._owners, [plan, plan + 1])
        running = np.vstack([self._running[:, plan], self._groups[:, first:last].T])
        running[:, 1:] -= running[:, :-1].copy()
        positions, *groups = running.tolist()
        return Ladder(positions, groups, *self._collateral[:, plan].tolist())


def scan(
    batches: Iterable[Flows],
    resources: Array,
    start: int,
    stop: int,
    worst: Worst,
    worst_bare: Worst,
) -> Outcomes:
    outcomes = Outcomes(start, *np.empty((5, len(resources), stop - start)))
    first_group = 0
    # Overflow leaves an infinity or a NaN, which the ledger reports.
    with np.errstate(all="ignore"):
        for flows in batches:
            span, resource = flows.plans, resources[flows.plans, None]
            lowest, permanent = _lowest_and_permanent(flows.running)
            for_collateral = np.minimum(flows.illiquid, resource)
            bare, balance = lowest, lowest + flows.liquid + for_collateral
            if len(flows.owners) and resource.any():
                low, last = _lowest_and_permanent(flows.groups)
                owners, firsts = np.unique(flows.owners, return_index=True)
                need = np.zeros_like(lowest)
                need[owners] = np.add.reduceat(last - low, firsts)
                need = np.minimum(need, permanent - lowest)
                bare = lowest + np.minimum(need, resource)
                balance += np.minimum(need, resource - for_collateral)
            outcomes.lowest[span], outcomes.permanent[span] = lowest, permanent
            outcomes.collateral[span] = flows.liquid + flows.illiquid
            outcomes.balance[span], outcomes.bare[span] = balance, bare
            worst.note(flows, first_group, balance, start)
            worst_bare.note(flows, first_group, bare, start)
            first_group += len(flows.owners)
    return outcomes


def _lowest_and_permanent(running: Array) -> tuple[Array, Array]:
    return np.minimum(running.min(axis=0), 0), np.minimum(running[-1], 0)
