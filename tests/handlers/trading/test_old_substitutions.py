"""A substitution that was under way when a store of format 0002 was upgraded."""

import pytest

from tests.support.messages import A, B, C, D
from tests.support.world import ROOMY


@pytest.mark.parametrize(("others", "buyer"), [([D], D), ([], A)])
def test_a_substitute_from_before_the_upgrade_can_decline(build, others, buyer):
    lines = [{"name": ispb, "ispb": ispb, **ROOMY} for ispb in others]
    world = build(electronic={"substitute": C}, settlement={"correspondents": lines})
    world.banks[A].confirms = world.banks[C].confirms = False
    key = world.trade(A, B, 1_000_000)
    world.do("substitute", trade=key, agent=A)
    trade = world.house.book.trades.get(key)
    trade.match.failed = ""  # That format had no such field.
    world.house.book.trades.put(key, trade)
    world.restart()
    world.until("11:00")
    assert world.house.book.trades.get(key).buyer == buyer
    assert world.status(key) == ("contracted" if others else "formalizing")
    assert world.agent(C, "status", "cash_brl") == ("active", "100000000.00")
