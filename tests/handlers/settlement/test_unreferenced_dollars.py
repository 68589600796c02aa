"""Dollars that name only their sender, while it also has a cash call in dollars to meet."""

import pytest

from tests.support.messages import D0, B


@pytest.mark.parametrize("amounts", [(1_000_000, 5_000), (5_000, 1_000_000), (600_000, 400_000)])
def test_a_cash_call_does_not_divert_dollars_for_settlement(today, amounts):
    world = today()
    world.banks[B].pays_usd = False
    world.until("11:30")
    world.do("cash_call", amount=100_000, currency="USD")  # Beta's quarter is US$ 5,000.
    for amount in amounts:
        world.do("usd_credit", id=f"FED-{amount}", amount=amount, agent=B)
    world.until("14:05")
    assert world.orders("usd_return") == []
    assert world.due(B, D0)["failure"] is None
    assert ("BRL", B, 5_000_000) in world.paid_out()
    assert bool(world.loose_ends()["bills"]) == (5_000 not in amounts)
