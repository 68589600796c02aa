"""The cover-2 credit and liquidity tests (1.6), on CORE's loss for each account and scenario."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from risk.b3.chain import Chain, Kind, Link, Resource
from risk.safeguards.cover import Cover, Grid, Resources, cover, cover_any


def credit(
    losses: Grid,
    accounts: Sequence[Chain],
    members: Sequence[str],
    resources: Iterable[Resource],
    groups: Mapping[str, str],
    *,
    participants: int,
    client_groups: int,
    member_collateral: bool = False,
) -> Cover:
    """`losses` is by account and scenario, after the account's own collateral.

    Under each member default its own group's clients and its worst `participants` (M), each with
    its own group's clients and its worst `client_groups` (K).
    """
    held: defaultdict[tuple[Chain, Kind], float] = defaultdict(float)
    for resource in resources:
        held[resource.chain, resource.kind] += float(resource.amount)
    own_rows = defaultdict(list)
    rows: defaultdict[Chain, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, chain in enumerate(accounts):
        group = groups.get(chain.client, chain.client)
        if group == groups.get(chain.member, chain.member):
            own_rows[chain.member].append(row)
        else:
            rows[chain.up_to(Link.PARTICIPANT)][group].append(row)
    below = defaultdict(list)
    for chain, by_group in rows.items():
        own = by_group.pop(groups.get(chain.participant, chain.participant), [])
        others = [losses[group].sum(axis=0) for group in by_group.values()]
        loss = losses[own].sum(axis=0) + _largest(others, client_groups)
        below[chain.member].append(np.maximum(loss - held[chain, Kind.COLLATERAL], 0))

    needs, spent = np.zeros((2, losses.shape[1], len(members)))
    for column, member in enumerate(members):
        loss = losses[own_rows[member]].sum(axis=0) + _largest(below[member], participants)
        loss = np.maximum(loss - member_collateral * held[Chain(member), Kind.COLLATERAL], 0)
        # What its own default leaves of a contribution still serves the other's (1.3.5, rule 6).
        spent[:, column] = np.minimum(loss, held[Chain(member), Kind.FUND])
        needs[:, column] = loss - spent[:, column]
    total = sum(amount for (_, kind), amount in held.items() if kind in (Kind.FUND, Kind.DEDICATED))
    # Between equal losses, the default that takes more out of the fund is the worse.
    chosen = np.lexsort((-spent, -needs))[:, :2]
    available = total - np.take_along_axis(spent, chosen, axis=1).sum(axis=1)
    return Cover(chosen, np.take_along_axis(needs, chosen, axis=1), available)


def payment_needs(losses: Grid, accounts: Sequence[Chain], members: Sequence[str]) -> Grid:
    """By scenario and member: its accounts' losses before collateral, standing in for its SLM."""
    rows = defaultdict(list)
    for row, chain in enumerate(accounts):
        rows[chain.member].append(row)
    return np.column_stack([losses[rows[member]].sum(axis=0) for member in members])


def liquidity(
    needs: Grid,
    members: Sequence[str],
    lines: Iterable[tuple[str, Decimal]],
    groups: Mapping[str, str],
    *,
    any_pair: bool = False,
) -> Cover:
    """Two members fail to pay, and whatever their conglomerates provide is lost with them."""
    provided: defaultdict[str, float] = defaultdict(float)
    for provider, amount in lines:
        provided[groups.get(provider, provider)] += float(amount)
    resources = Resources.of([groups.get(member, member) for member in members], provided)
    choose = cover_any if any_pair else cover
    return choose(lambda rows: needs[rows].copy(), len(needs), resources, 2)


def _largest(rows: Sequence[Grid], count: int) -> Grid | float:
    """In each scenario, the sum of the `count` largest."""
    if not rows or not count:
        return 0.0
    skipped = max(0, len(rows) - count)
    return np.asarray(np.partition(np.array(rows), skipped, axis=0)[skipped:].sum(axis=0))
