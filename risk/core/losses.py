"""One scenario's cash flows, reduced to losses and a collateral balance (7.6, 7.7).

Losses are zero or negative, as in the manual. The numbers are its equations'.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True, slots=True)
class Ladder:
    """Cash by day, from day 1. All of the collateral's proceeds count on day 1."""

    positions: Sequence[float]
    groups: Sequence[Sequence[float]] = ()  # The part of `positions` in each liquidity group.
    liquid_collateral: float = 0
    illiquid_collateral: float = 0


@dataclass(frozen=True, slots=True)
class Losses:
    permanent: float
    transient: float
    aggregate: float
    liquidity_used: float  # By the positions.
    collateral: float
    illiquid_excess: float
    balance: float
    worst_day: int
    potential_liquidity: float
    running: Sequence[float]  # Positions and collateral, less the illiquid excess.


def permanent_and_transient(flows: Sequence[float]) -> tuple[float, float]:
    running = list(accumulate(flows))
    permanent = min(running[-1], 0)  # 7.8
    return permanent, min(0, *running) - permanent  # 7.9


def aggregate_loss(flows: Sequence[float], liquidity: float) -> float:
    permanent, transient = permanent_and_transient(flows)
    return permanent + min(transient + liquidity, 0)  # 7.10, 7.11


def measure(ladder: Ladder, resource: float) -> Losses:
    """`resource` is the cap on the liquidity resource, VRL."""
    positions, horizon = ladder.positions, len(ladder.positions)
    for_collateral = min(ladder.illiquid_collateral, resource)  # 7.6
    excess = ladder.illiquid_collateral - for_collateral  # 7.7
    collateral = ladder.liquid_collateral + ladder.illiquid_collateral
    flows = [positions[0] + collateral - excess, *positions[1:]]
    eligible_need = -sum(permanent_and_transient(group)[1] for group in ladder.groups)
    need = -permanent_and_transient(positions)[1]
    used = min(eligible_need, need, resource - for_collateral)  # 7.14

    # With the collateral all on day 1, the worst day is the same with it or without.
    alone = list(accumulate(positions))
    lowest = min(0, *alone)
    worst_day = alone.index(lowest) + 1 if lowest < 0 else horizon
    balance = collateral - excess + lowest + used  # 7.15; `used` is zero if that day is the last.

    eligible = [sum(group[day] for group in ladder.groups) for day in range(horizon)]
    after = [flows[day] - max(eligible[day], 0) for day in range(worst_day, horizon)]
    later_gain = max(sum(eligible[worst_day:]), 0) + min([0, *accumulate(after)])  # 7.26, 7.27
    taken = used + for_collateral
    potential = max(0, min(sum(eligible), sum(flows), later_gain - taken, resource - taken))  # 7.23
    return Losses(
        *permanent_and_transient(flows),
        aggregate_loss(flows, used),
        used,
        collateral,
        excess,
        balance,
        worst_day,
        potential,
        list(accumulate(flows)),
    )
