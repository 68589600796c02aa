"""CORE1 (7.8) and CORE2 (7.9): what a participant collateralises itself."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from risk.core.closeout import after_day_1, close_out
from risk.core.instruments import Instrument, Kind
from risk.core.plan import Plan
from risk.core.portfolio import Account, Collateral, Contract, Mode, Parameters, Position
from risk.core.scan import Outcomes
from risk.core.scenarios import Array, Scenarios

POOL = "liquidity pool"
_LOSS = attrgetter("loss")


@dataclass(frozen=True, slots=True)
class Part:
    """A unit of unallocated trades, or a client, that counts in the worst scenario."""

    name: str
    loss: float  # A client's is before the liquidity resource, which the defaulters share.
    plan: Plan


@dataclass(frozen=True, slots=True)
class ModuleRisk:
    risk: float = 0
    scenario: str | None = None
    sub_portfolio: str = "all"
    parts: Sequence[Part] = ()


@dataclass(frozen=True, slots=True)
class ParticipantRisk:
    participant: str
    unallocated: ModuleRisk  # CORE1
    allocated: ModuleRisk  # CORE2
    collateral: float  # 7.40

    @property
    def balance(self) -> float:
        return self.collateral - self.allocated.risk  # 7.42

    @property
    def margin_call(self) -> float:
        return max(0.0, self.unallocated.risk - self.balance)  # 1.9


def worst_clients(permanent: Array, lowest: Array, count: int, resource: float) -> Array:
    """Eq. 7.37 by annex 4's shortcut. Rows are clients; `lowest` is permanent plus transient."""
    return np.minimum(_lowest_sum(permanent, count), _lowest_sum(lowest, count) + resource)


def _lowest_sum(losses: Array, count: int) -> Array:
    if len(losses) > count:
        losses = np.partition(losses, count - 1, axis=0)[:count]
    return np.asarray(losses.sum(axis=0))


@dataclass(frozen=True, slots=True)
class Finding:
    """A run's worst scenario for one module, with (plan, loss) for each plan that counts."""

    loss: float
    scenario: int
    parts: Sequence[tuple[int, float]]
    sub_portfolio: str = "all"


Findings = tuple[Finding, Finding, Array]


class Participant:
    """A participant's plans, which are numbered from `first` in the ledger."""

    def __init__(
        self, name: str, accounts: list[Account], first: int, horizon: int, parameters: Parameters
    ) -> None:
        self.name, self._first, self._parameters = name, first, parameters
        self.plans: list[Plan] = []
        self._horizon = horizon
        self._names: list[str] = []
        masters: dict[str | None, list[Position]] = defaultdict(list)
        for account in accounts:
            if account.mode == Mode.UNALLOCATED:
                masters[account.master] += account.positions
        self._units = {
            master: [
                self._add(f"{master}: {unit}" if master else unit, held)
                for unit, held in _units(trades).items()
            ]
            for master, trades in masters.items()
        }
        self._pools = [
            first + number for number, name in enumerate(self._names) if name.endswith(POOL)
        ]
        self._clients: dict[str, list[int]] = {"all": [], "without_day_1": []}
        for account in accounts:
            if account.mode == Mode.PARTICIPANT:
                held, later = list(account.positions), after_day_1(account.positions)
                number = self._add(account.name, held, (), account.intermediation)
                self._clients["all"].append(number)
                if later != held:
                    number = self._add(account.name, later, (), account.intermediation)
                self._clients["without_day_1"].append(number)
        deposits: dict[Instrument, float] = defaultdict(float)
        for deposit in (deposit for account in accounts for deposit in account.collateral):
            deposits[deposit.instrument] += deposit.quantity
        # 7.41 values each asset whole on its first day, in its own worst scenario.
        self._collateral = [
            self._add(asset.name, (), [Collateral(replace(asset, daily_limit=np.inf), quantity)])
            for asset, quantity in deposits.items()
        ]

    def _add(
        self,
        name: str,
        positions: Sequence[Position],
        collateral: Sequence[Collateral] = (),
        intermediation: bool = False,
    ) -> int:
        plan = close_out(
            positions,
            collateral,
            self._horizon,
            self._parameters,
            optimise=False,
            intermediation=intermediation,
        )
        self.plans.append(plan)
        self._names.append(name)
        return self._first + len(self.plans) - 1

    def examine(self, outcomes: Outcomes) -> Findings:
        allocated = [self._allocated(outcomes, name) for name in self._clients]
        collateral = outcomes.collateral[self._collateral].min(axis=1)
        return self._unallocated(outcomes), min(allocated, key=_LOSS), collateral

    def _unallocated(self, outcomes: Outcomes) -> Finding:
        count, width = self._parameters.defaulting_masters, outcomes.lowest.shape[1]
        resource = self._parameters.unallocated_liquidity_resource
        losses = {}
        for master, units in self._units.items():
            losses[master] = outcomes.lowest[units]
            for row, unit in enumerate(units):
                if unit in self._pools:  # 7.32, 7.33
                    eased = outcomes.lowest[unit] + resource
                    losses[master][row] = np.minimum(eased, outcomes.permanent[unit])
        masters = [master for master in losses if master is not None]
        totals = np.array([losses[master].sum(axis=0) for master in masters]).reshape(-1, width)
        total = _lowest_sum(totals, count) + (losses[None].sum(axis=0) if None in losses else 0)
        at = int(total.argmin())  # 7.35
        chosen = [masters[row] for row in np.argsort(totals[:, at], kind="stable")[:count]]
        parts = [
            part
            for master in losses
            if master is None or master in chosen
            for part in zip(self._units[master], losses[master][:, at].tolist(), strict=True)
        ]
        return Finding(float(total[at]), outcomes.start + at, parts)

    def _allocated(self, outcomes: Outcomes, sub_portfolio: str) -> Finding:
        clients, count = self._clients[sub_portfolio], self._parameters.defaulting_clients
        permanent, lowest = outcomes.permanent[clients], outcomes.lowest[clients]
        resource = self._parameters.participant_liquidity_resource
        total = worst_clients(permanent, lowest, count, resource)
        at = int(total.argmin())
        by_permanent = _lowest_sum(permanent, count)[at] <= total[at]
        losses = (permanent if by_permanent else lowest)[:, at]
        parts = [
            (clients[row], float(losses[row])) for row in losses.argsort(kind="stable")[:count]
        ]
        return Finding(float(total[at]), outcomes.start + at, parts, sub_portfolio)

    @staticmethod
    def merge(earlier: Findings, later: Findings) -> Findings:
        return (
            min(earlier[0], later[0], key=_LOSS),
            min(earlier[1], later[1], key=_LOSS),
            np.minimum(earlier[2], later[2]),
        )

    def result(self, findings: Findings, scenarios: Scenarios) -> ParticipantRisk:
        def module(finding: Finding) -> ModuleRisk:
            if not finding.parts:
                return ModuleRisk()
            parts = [
                Part(self._names[plan - self._first], 0.0 - loss, self.plans[plan - self._first])
                for plan, loss in finding.parts
            ]
            label = scenarios.label(finding.scenario)
            return ModuleRisk(0.0 - finding.loss, label, finding.sub_portfolio, parts)

        unallocated, allocated, collateral = findings
        return ParticipantRisk(
            self.name, module(unallocated), module(allocated), float(collateral.sum())
        )


def _units(trades: Sequence[Position]) -> dict[str, list[Position]]:
    """Trades that may belong to different clients never offset each other."""
    units: dict[str, list[Position]] = defaultdict(list)
    for trade in trades:
        asset, contract = trade.instrument, trade.contract
        bought = trade.quantity > 0 and contract != Contract.BORROW
        shares = asset.kind == Kind.EQUITY and contract in (Contract.SPOT, Contract.FORWARD)
        if trade.structure:
            unit = f"structure {trade.structure} legs"
        elif asset.liquidity_group and bought and (shares or contract == Contract.LEND):
            unit = POOL
        else:
            held = "" if contract == Contract.SPOT else f" {contract}"
            unit = f"{asset.name}{held} {'bought' if bought else 'sold'}"
        units[unit].append(trade)
    return units
