"""An operator ends a trade that got no answer, carries one, or hedges a bank."""

import pytest

from tests.support.house import codes
from tests.support.messages import D0, D1, D2, A, B, C, D, Deal
from tests.support.world import ROOMY

LINES = {"correspondents": [{"name": "Delta", "ispb": D, **ROOMY, "spread": "0.01"}]}


def test_an_acceptance_recorded_as_contracted_is_announced_once(rig):
    rig.submit(Deal(1))
    for minute in ("09:03", "09:06", "09:09"):
        rig.at(minute)
    assert rig.trade().flags
    assert codes(rig.command("trade_outcome", trade=1, outcome="contracted")) == ["BMC0005"] * 2
    assert (rig.status(), rig.trade().flags, codes(rig.acknowledge())) == ("contracted", (), [])
    assert rig.command("trade_outcome", trade=1, outcome="expired").outcome == "refused"


def test_one_recorded_as_expired_frees_both_banks_until_banco_central_proves_otherwise(rig):
    rig.submit(Deal(1))
    rig.command("trade_outcome", trade=1, outcome="expired")
    assert (rig.status(), rig.positions()) == ("expired", {})
    rig.acknowledge()
    assert rig.status() == "contracted"


def test_an_electronic_contract_needs_the_number_that_never_came(world):
    world.banks[B].confirms = False
    trade = world.trade(A, B, 1_000_000)
    assert "seller_number" in world.refusal("trade_outcome", trade=trade, outcome="contracted")
    world.do("trade_outcome", trade=trade, outcome="contracted", seller_number=42)
    assert world.seen("BMC0005", "RegOpCaml", to=B) == ["42"]


def test_positions_show_the_firm_part_beside_the_whole(rig):
    rig.contract(Deal(1))
    rig.submit(Deal(2, buyer=B, seller=A))
    [row] = (row for row in rig.summary()["positions"] if row["agent"] == A)
    keys = ("usd", "firm_usd", "pending_sell_usd", "required_brl")
    assert [row[key] for key in keys] == ["0.00", "1000000.00", "1000000.00", "500000.00"]


def test_a_trade_is_not_carried_over_a_limit(build):
    world = build(house={"confirmation_minutes": 600})
    world.trade(A, B, 15_000_000, day=D1)
    world.banks[C].confirms = False
    trade = world.trade(A, C, 15_000_000, day=D0)
    world.until("14:00")
    assert "over its limit" in world.refusal("carry_trade", trade=trade, settles_on=D1)
    world.do("carry_trade", trade=trade, settles_on=D2)


@pytest.fixture
def called(build):
    world = build(agents={A: {"collateral_brl": 1_000_000}}, settlement=LINES)
    world.banks[A].pays_deposits = False
    world.trade(A, B, 1_000_000)
    assert "no margin call" in world.refusal("hedge", agent=A, settles_on=D2)
    world.do("market_rate", rate="4.20")
    return world


def test_a_hedge_fixes_the_loss_and_settles_like_a_trade(called):
    called.do("hedge", agent=A, settles_on=D2)
    # Sold at 4.20 less the spread of 1%.
    assert called.positions()[A, D2] == (-842_000, 0)
    assert called.agent(A, "margin_call_brl") == "0.00"
    called.do("market_rate", rate="3.00")
    called.until(f"{D2} 16:00")
    assert sorted(called.paid_out()) == [("BRL", B, 5_000_000), ("USD", D, 1_000_000)]
    assert called.is_flat()


def test_a_hedge_only_lowers_a_position_with_a_correspondent_that_passes(called):
    assert "can only lower it" in called.refusal("hedge", agent=A, settles_on=D2, usd=1_000_001)
    called.do("set_limit", agent=D, limit_usd=10, first_limit_usd=0)
    assert "no correspondent" in called.refusal("hedge", agent=A, settles_on=D2)


def test_contracts_that_missed_one_date_and_offset_each_other_are_carried_together(build):
    world = build(agents={A: {"collateral_brl": 1_000_000}}, house={"confirmation_minutes": 600})
    world.banks[A].confirms = world.banks[A].pays_deposits = False
    trades = [world.trade(*banks, 1_000_000, day=D0) for banks in ((A, B), (C, A))]
    world.until("14:00")
    for number, trade in enumerate(trades, 1):
        numbers = {"buyer_number": number, "seller_number": number}
        world.do("trade_outcome", trade=trade, outcome="contracted", **numbers)
    assert "together=true" in world.refusal("carry_trade", trade=trades[0], settles_on=D1)
    world.do("carry_trade", trade=trades[0], settles_on=D1, together=True)
    assert set(world.positions()) == {(B, D1), (C, D1)}
