"""One calculation: plan every account, scan the scenarios in runs, and keep the worst."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from risk.core.clients import AccountRisk, Client
from risk.core.instruments import CoreError
from risk.core.ledger import Ledger
from risk.core.participants import Findings, Participant, ParticipantRisk
from risk.core.plan import Plan
from risk.core.portfolio import LONGEST_HORIZON, Account, Mode, Parameters
from risk.core.scan import Worst, scan
from risk.core.scenarios import Array, Scenarios


@dataclass(frozen=True, slots=True)
class Result:
    horizon: int
    accounts: Sequence[AccountRisk]
    participants: Sequence[ParticipantRisk]
    # If asked for: [account, scenario], from zero up, before the minimum option margin.
    losses: Array | None
    losses_without_collateral: Array | None


def calculate(
    accounts: Sequence[Account],
    scenarios: Scenarios,
    parameters: Parameters | None = None,
    *,
    keep_losses: bool = False,
    threads: int = 2,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """`progress` is called with the number of scenarios done so far."""
    parameters = parameters or Parameters()
    horizon = parameters.horizon or scenarios.days
    if horizon > LONGEST_HORIZON:
        raise CoreError(f"horizon must be from 1 to {LONGEST_HORIZON}")
    clients, participants, plans = _plan(accounts, horizon, parameters)
    ledger = Ledger(plans, scenarios, horizon)
    resources = np.zeros(len(plans))
    for client in clients:
        resources[client.span] = client.resource
    sizes = len(plans), sum(len(plan.groups) for plan in plans), horizon
    kept = np.empty((2, len(clients), scenarios.count)) if keep_losses else None
    firsts = [client.span.start for client in clients]

    def run(start: int) -> tuple[int, Worst, Worst, list[Findings]]:
        stop = min(start + ledger.width, scenarios.count)
        worst, bare = Worst(*sizes), Worst(*sizes)
        outcomes = scan(ledger.flows(start, stop, pool), resources, start, stop, worst, bare)
        if kept is not None and clients:
            for out, balances in zip(kept, (outcomes.balance, outcomes.bare), strict=True):
                lowest = np.minimum.reduceat(balances[: clients[-1].span.stop], firsts)
                out[:, start:stop] = 0.0 - np.minimum(lowest, 0)
        return stop, worst, bare, [participant.examine(outcomes) for participant in participants]

    worst, bare = Worst(*sizes), Worst(*sizes)
    findings: list[Findings] = []
    starts = range(0, scenarios.count, ledger.width)
    # NumPy and SciPy release the interpreter's lock. Merging in order keeps ties deterministic.
    with ThreadPoolExecutor(threads) as pool:
        for done, *lows, found in pool.map(run, starts) if len(starts) > 1 else [run(0)]:
            worst.merge(lows[0])
            bare.merge(lows[1])
            findings = list(map(Participant.merge, findings or found, found))
            if progress:
                progress(done)
    return Result(
        horizon,
        [client.result(worst, bare, scenarios) for client in clients],
        [p.result(found, scenarios) for p, found in zip(participants, findings, strict=True)],
        None if kept is None else kept[0],
        None if kept is None else kept[1],
    )


def _plan(
    accounts: Sequence[Account], horizon: int, parameters: Parameters
) -> tuple[list[Client], list[Participant], list[Plan]]:
    clients, participants = [], []
    plans: list[Plan] = []
    backed: dict[str, list[Account]] = defaultdict(list)
    for account in accounts:
        if account.mode == Mode.CLIENT:
            clients.append(Client(account, len(plans), horizon, parameters))
            plans += clients[-1].plans
        if account.participant:
            backed[account.participant] += [account] if account.mode != Mode.CLIENT else []
    for name, own in backed.items():
        participants.append(Participant(name, own, len(plans), horizon, parameters))
        plans += participants[-1].plans
    return clients, participants, plans
