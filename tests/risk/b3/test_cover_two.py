"""Cover-2 on cases worked from section 1.6, and against every choice of defaulters."""

from decimal import Decimal as D
from itertools import combinations

import numpy as np
import pytest

from risk.b3 import cover_two
from tests.risk.b3.test_default import chain, held

LOSSES = {
    "M/P//mine": 7,  # In the member's group, so counted whichever participants default.
    "M/Q//ours": 5,  # In Q's group.
    "M/Q//a": 30,
    "M/Q//b": 20,
    "M/Q//c": 25,  # b and c are one group, and together above a.
    "M/P//d": 60,
    "X/R//e": 50,
    "Y/S//f": 9,
}
GROUPS = {"mine": "M", "ours": "Q", "b": "bc", "c": "bc"}
RESOURCES = [
    held("M/P", 40),
    held("M/Q", 10),
    held("M/Q", 3, "fund"),
    held("M", 11),
    *(held(name, 2, "fund") for name in ("M", "X", "Y")),
    held("", 20, "fund"),
    held("", 30, "dedicated"),
]


@pytest.mark.parametrize(
    ("m", "k", "switch", "expected"),
    [
        (1, 1, False, 45),  # 7 + Q's (5 + 45 - 10), which is above P's (60 - 40), - 2
        (2, 1, False, 65),
        (2, 5, False, 95),
        (1, 1, True, 34),
    ],
)
def test_a_members_loss(m, k, switch, expected):
    result = cover_two.credit(
        np.array([[float(loss)] for loss in LOSSES.values()]),
        list(map(chain, LOSSES)),
        ["Y", "M", "X"],
        RESOURCES,
        GROUPS,
        participants=m,
        client_groups=k,
        member_collateral=switch,
    )
    assert dict(zip(result.defaulters[0], result.needs[0], strict=True)) == {1: expected, 2: 48}
    assert result.available.tolist() == [3 + 2 + 20 + 30]


def test_what_a_defaulter_leaves_of_its_contribution_covers_the_other_default():
    # A loses 110, or 100 after its contribution. B's 5 leaves 25 of its own, and C loses nothing.
    # So 80 + 25 + 40 remain, as in the waterfall of 1.5, and not 80 + 30 without C's.
    fund = [held(name, size, "fund") for name, size in {"A": 10, "B": 30, "C": 40, "": 80}.items()]
    accounts = [chain("A/P//a"), chain("B/Q//b"), chain("C/R//c")]
    losses = np.array([[110.0], [5.0], [0.0]])
    result = cover_two.credit(losses, accounts, "ABC", fund, {}, participants=2, client_groups=2)
    assert (result.defaulters.tolist(), result.needs.tolist()) == ([[0, 1]], [[100, 0]])
    assert result.available.tolist() == [145]


@pytest.mark.parametrize("seed", range(5))
def test_liquidity_against_every_pair(seed):
    rng = np.random.default_rng(seed)
    members, groups = list("ABCDE"), {"A": "g", "B": "g", "bank": "g", "other": "C"}
    lines = [(name, D(int(rng.integers(100)))) for name in ("bank", "other", "D", "B3")]
    needs = rng.uniform(0, 100, (30, 5))
    largest, of_any = (
        cover_two.liquidity(needs, members, lines, groups, any_pair=a).gaps for a in (False, True)
    )
    for row, need in enumerate(needs):
        cases = []
        for pair in combinations(range(5), 2):
            gone = {groups.get(members[n], members[n]) for n in pair}
            left = sum(amount for name, amount in lines if groups.get(name, name) not in gone)
            cases.append((need[list(pair)].sum(), need[list(pair)].sum() - float(left)))
        assert largest[row] == pytest.approx(max(cases)[1])
        assert of_any[row] == pytest.approx(max(gap for _, gap in cases))
