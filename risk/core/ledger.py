"""Valuing many plans over a run of scenarios, as sparse matrix products.

Each price that any plan uses is read or computed once for the run. Plans are then valued a batch
at a time, so that memory does not grow with plans times days.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array  # type: ignore[import-untyped]

from risk.core.instruments import OPTIONS, CoreError, Instrument
from risk.core.options import Repricer, is_repriced
from risk.core.plan import Payoff, Plan, Source, Term
from risk.core.scenarios import Array, Cube, Market, PriceError, Scenarios, opening_price

CHUNK_VALUES = 3_000_000  # The floats that one thread keeps for its run of scenarios.
WIDTHS = 16, 1024  # The fewest and the most scenarios in a run.
BATCH_VALUES = 250_000  # The floats in one batch's daily flows.

Indices = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Flows:
    """A batch of plans. The last axis is the scenario."""

    plans: slice
    running: Array  # [day, plan]: the positions' cash so far.
    groups: Array  # [day, group]: the same for each liquidity group.
    owners: Indices  # Each group's plan, within the batch.
    liquid: Array  # [plan]: the collateral's proceeds.
    illiquid: Array


@dataclass(frozen=True, slots=True)
class _Batch:
    plans: slice
    owners: Indices
    fixed: Array
    given: list[Any]  # Sparse matrices, to be added: flows by prices from the scenarios.
    computed: list[Any]  # The same by prices that we compute.


class Ledger:
    def __init__(self, plans: Sequence[Plan], scenarios: Scenarios, horizon: int) -> None:
        self._scenarios, self._horizon = scenarios, horizon
        lists = [
            terms
            for plan in plans
            for terms in (plan.terms, plan.liquid, plan.illiquid, *plan.groups.values())
        ]
        columns: Any = list(zip(*chain.from_iterable(lists), strict=True)) or [()] * 4
        paid, amounts, sources, days = columns
        numbers = {source: number for number, source in enumerate(dict.fromkeys(sources))}
        keys = np.fromiter(map(numbers.__getitem__, sources), np.intp, len(sources))
        keys, quotes = np.unique(
            keys * (horizon + 2) + np.array(days, np.intp), return_inverse=True
        )
        kinds, places, constants = self._classify(list(numbers), *np.divmod(keys, horizon + 2))

        rows = len(self._given) + self._computed + 8 * len(plans)
        prices = scenarios.prices
        if isinstance(prices, Cube):  # It may have to fetch a run's unused prices too.
            rows += len(scenarios.index) * scenarios.days
        self.width = min(scenarios.count, int(np.clip(CHUNK_VALUES // max(rows, 1), *WIDTHS)))
        # A few plans on given prices need no runs: the product reads the cube where it lies.
        self._in_place = (
            isinstance(prices, np.ndarray)
            and not self._computed
            and len(lists) * horizon * scenarios.count <= CHUNK_VALUES
            and prices.flags.c_contiguous
            and prices.dtype == np.float64
        )
        given = len(self._given)
        if self._in_place:
            self.width, given = scenarios.count, len(scenarios.index) * scenarios.days
            places[kinds == 1] = self._rows * scenarios.days + self._days
        entries = (
            np.minimum(np.array(paid, np.intp), horizon) - 1,
            np.array(amounts, float) * constants[quotes],
            kinds[quotes],
            places[quotes],
        )
        step = max(1, BATCH_VALUES // (horizon * self.width))
        self._batches, done = [], 0
        for start in range(0, len(plans), step):
            batch, done = self._compile(plans[start : start + step], start, entries, done, given)
            self._batches.append(batch)

    def _classify(
        self, sources: list[Source], numbers: Indices, days: Indices
    ) -> tuple[Indices, Indices, Array]:
        """For each (source, day): constant (0), given (1) or computed (2), and its place there."""
        scenarios = self._scenarios
        kinds, places = np.zeros((2, len(days)), np.intp)
        constants = np.ones(len(days))
        self._given: list[tuple[str, int]] = []
        self._payoffs: dict[Payoff, list[tuple[int, int]]] = {}
        options: list[tuple[Instrument, int]] = []
        payoffs_at: list[int] = []
        given_at, options_at, rows = [], [], []
        for at, (number, day) in enumerate(zip(numbers.tolist(), days.tolist(), strict=True)):
            source = sources[number]
            if source is None:
                continue
            if not isinstance(source, Instrument):
                self._payoffs.setdefault(source, []).append((len(payoffs_at), day))
                payoffs_at.append(at)
            elif not day:
                constants[at] = opening_price(source)
            elif source.underlying and is_repriced(source, day, scenarios):
                options.append((source, day))
                options_at.append(at)
            elif source.name not in scenarios.index and source.kind in OPTIONS:
                cause = "no price, and no terms and volatility to reprice it with"
                raise PriceError(source.name, day, scenarios.label(0), cause)
            else:
                rows.append(scenarios.row(source.name, day))
                self._given.append((source.name, day))
                given_at.append(at)
        self._rows, self._days = np.array(rows, np.intp), days[given_at] - 1
        self._repricer, self._options = Repricer(options), len(options)
        self._computed = len(options) + len(payoffs_at)
        for kind, members in ((1, given_at), (2, options_at + payoffs_at)):
            kinds[members], places[members] = kind, np.arange(len(members))
        return kinds, places, constants

    def _compile(
        self, plans: Sequence[Plan], start: int, entries: tuple[Any, ...], done: int, given: int
    ) -> tuple[_Batch, int]:
        """Rows are, for each day, the plans and then the groups; and after those the collateral."""
        count = len(plans)
        owners = [number for number, plan in enumerate(plans) for _ in plan.groups]
        lines = count + len(owners)
        daily = self._horizon * lines
        streams: list[tuple[list[Term], int, int]] = []
        group = count
        for number, plan in enumerate(plans):
            streams.append((plan.terms, number, -1))
            streams.append((plan.liquid, daily + number, -1))
            streams.append((plan.illiquid, daily + count + number, -1))
            for terms in plan.groups.values():
                streams.append((terms, number, group))
                group += 1
        sizes = [len(stream[0]) for stream in streams]
        own, shared = np.repeat([stream[1:] for stream in streams], sizes, axis=0).T
        end = done + len(own)
        # A group's terms count twice: in their plan's line and in the group's own.
        picks = np.concatenate([np.arange(done, end), done + np.flatnonzero(shared >= 0)])
        days, amounts, kinds, places = (entry[picks] for entry in entries)
        rows = days * lines + np.concatenate([own, shared[shared >= 0]])
        height = daily + 2 * count

        def matrix(kind: int, width: int) -> list[Any]:
            # With a single run, it is the product that the threads share.
            parts = np.array_split(np.flatnonzero(kinds == kind), 2 if self._in_place else 1)
            shape = height, width
            return [csc_array((amounts[p], (rows[p], places[p])), shape) for p in parts if len(p)]

        fixed = np.bincount(rows, amounts * (kinds == 0), height).astype(float)[:, None]
        span, members = slice(start, start + count), np.array(owners, np.intp)
        return _Batch(span, members, fixed, matrix(1, given), matrix(2, self._computed)), end

    def flows(self, start: int, stop: int, pool: Executor) -> Iterator[Flows]:
        market, width = Market(self._scenarios, start, stop), stop - start
        prices = self._scenarios.prices
        if self._in_place:
            given = np.asarray(prices).reshape(-1, width)
        else:
            given = np.ascontiguousarray(prices[self._rows, self._days, start:stop], float)
        computed = np.empty((self._computed, width))
        self._repricer.fill(market, computed)
        for payoff, places in self._payoffs.items():
            cash = payoff.cash(market)
            for place, day in places:
                computed[self._options + place] = cash[day]
        for batch in self._batches:
            count = batch.plans.stop - batch.plans.start
            values = np.repeat(batch.fixed, width, axis=1)
            each: Any = pool.map if self._in_place else map
            for product in each(lambda part: part @ given, batch.given):
                values += product
            for part in batch.computed:
                values += part @ computed
            running = values[: -2 * count].reshape(self._horizon, -1, width)
            for day in range(1, self._horizon):
                running[day] += running[day - 1]
            # A bad price spoils every later sum, so the last day and the collateral show it.
            if not np.isfinite(values[-2 * count - running.shape[1] :]).all():
                for name, day in self._given:
                    market.series(name, day)
                raise CoreError("a cash flow is too large to compute: check quantities and rates")
            liquid, illiquid = values[-2 * count : -count], values[-count:]
            yield Flows(
                batch.plans, running[:, :count], running[:, count:], batch.owners, liquid, illiquid
            )
