"""CORE0 (7.7): a client who posts its own collateral."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from risk.core.closeout import close_out, sub_portfolios
from risk.core.losses import Ladder, Losses, measure
from risk.core.minimum_margin import extra_flows
from risk.core.plan import Plan
from risk.core.portfolio import Account, Parameters
from risk.core.scan import Worst
from risk.core.scenarios import Market, Scenarios


@dataclass(frozen=True, slots=True)
class AccountRisk:
    """The worst scenario of the worst sub-portfolio, after the minimum option margin."""

    account: Account
    scenario: str
    sub_portfolio: str
    plan: Plan
    ladder: Ladder
    losses: Losses
    minimum_margin: float  # What it took from the balance.
    risk_without_collateral: float
    balances: Mapping[str, float]  # By sub-portfolio, before the minimum option margin.

    @property
    def risk(self) -> float:
        return 0.0 - self.losses.aggregate

    @property
    def margin_call(self) -> float:
        return max(0.0, -self.losses.balance)


class Client:
    """An account's plans, which are numbered from `first` in the ledger."""

    def __init__(self, account: Account, first: int, horizon: int, parameters: Parameters) -> None:
        sets = sub_portfolios(account.positions, parameters.expiry_window)
        self.account, self._names, self._delta = account, list(sets), parameters.minimum_delta
        self.plans = [
            close_out(
                held, account.collateral, horizon, parameters, intermediation=account.intermediation
            )
            for held in sets.values()
        ]
        self.span = slice(first, first + len(sets))
        own = account.liquidity_resource
        self.resource = parameters.liquidity_resource if own is None else own

    def result(self, worst: Worst, worst_bare: Worst, scenarios: Scenarios) -> AccountRisk:
        number, scenario, ladder, losses, added = self._outcome(worst, scenarios, True)
        bare = self._outcome(worst_bare, scenarios, False)[3] if self.account.collateral else losses
        return AccountRisk(
            self.account,
            scenarios.label(scenario),
            self._names[number],
            self.plans[number],
            ladder,
            losses,
            added,
            0.0 - bare.aggregate,
            dict(zip(self._names, worst.value[self.span].tolist(), strict=True)),
        )

    def _outcome(
        self, worst: Worst, scenarios: Scenarios, with_collateral: bool
    ) -> tuple[int, int, Ladder, Losses, float]:
        number = int(worst.value[self.span].argmin())
        scenario = int(worst.scenario[self.span][number])
        ladder = worst.ladder(self.span.start + number)
        if not with_collateral:
            ladder = Ladder(ladder.positions, ladder.groups)
        losses = measure(ladder, self.resource)
        if self._delta:
            market = Market(scenarios, scenario, scenario + 1)
            extra = extra_flows(self.plans[number], market, self._delta)
            flows = [a + b for a, b in zip(ladder.positions, extra, strict=True)]
            repriced = replace(ladder, positions=flows)
            if (after := measure(repriced, self.resource)).balance < losses.balance:  # 7.21, 7.22
                return number, scenario, repriced, after, losses.balance - after.balance
        return number, scenario, ladder, losses, 0.0
