from decimal import Decimal
from inspect import signature

import pytest

from risk.intraday import acceptance as a

# Each criterion's figures, in the order of its arguments: accepted cases, then refused ones.
BOUNDARIES = {
    a.otc_trade: ([(0, -10, 10)], [(-1, 5, 10), (0, -11, 10)]),
    a.otc_early_settlement: ([(10, 10)], [(9, 10)]),
    a.swap_transfer: ([(0, 0)], [(-1, 5), (5, -1)]),
    a.registered_loan: ([(5, 9, 10), (12, 11, 10), (5, 99, 10, 1)], [(5, 10, 10), (-12, -12, 10)]),
    a.cancel_allocation: (
        [(5, 5, 1, -9, 0, 9), (6, 5, 9, 0, 3, 3), (6, 5, -2, -2, 3, 0)],
        [(6, 5, 0, -1, 0, 0), (6, 5, 9, 9, 3, 4)],
    ),
    a.transfer: (
        [(5, 5, 0, 9, 0, 9), (6, 5, 3, 3, 0, 0)],
        [(6, 5, 3, 4, 0, 0), (6, 5, 3, 0, 0, 1)],
    ),
    a.change_cover: (
        [(3, 3, -5, -10, 10), (0, 0, -12, -12, 10)],
        [(3, 4, 5, 1, 10), (0, 0, -5, -11, 10)],
    ),
    a.amend_loan: ([(3, 3), (3, 0)], [(3, 4), (3, 0, 0)]),
    a.settle_loan_early: ([(-5, -9, 10), (-12, -11, 10)], [(-5, -10, 10)]),
}


def decide(criterion, figures):
    names = signature(criterion).parameters
    return criterion(**dict(zip(names, map(Decimal, figures), strict=False)))


@pytest.mark.parametrize("criterion", BOUNDARIES, ids=lambda criterion: criterion.__name__)
def test_boundaries(criterion):
    accepted, refused = BOUNDARIES[criterion]
    assert [figures for figures in accepted if not decide(criterion, figures).accepted] == []
    assert [figures for figures in refused if decide(criterion, figures).accepted] == []


@pytest.mark.parametrize(
    ("figures", "locked"),
    [
        ((10, 5, 3, -12), False),
        ((10, 5, 3, -13), True),
        ((-9, 4, 0, -4), False),
        ((-9, 4, 0, -5), True),
    ],
)
def test_a_shortfall_locks_a_loans_assets_but_never_refuses_it(figures, locked):
    decision = decide(a.loan_release, figures)
    assert (decision.accepted, decision.assets_locked) == (True, locked)
