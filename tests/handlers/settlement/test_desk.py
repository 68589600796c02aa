from decimal import Decimal

import pytest

from handlers.money import ledger
from tests.support.messages import D0, D2, A, B, C, cnpj
from tests.support.world import World, lines

BONDS = [
    {"code": "NTNF", "price_brl": 1000, "haircut": "0.02"},
    {"code": "LFT", "price_brl": 3000, "haircut": "0.01"},
]


def costs(world, ispb):
    return ledger.balance(world.house, ledger.of(ledger.COSTS, ispb))


@pytest.mark.parametrize(("at", "occurrences"), [("10:50", 0), ("11:05", 1)])
def test_a_telephone_confirmation_is_charged_once(at, occurrences):
    world = World(settlement={"unconfirmed_fee_brl": 150})
    world.banks[A].acknowledges = False
    world.trade(A, B, 1000, day=D0)
    world.refusal("confirm_by_phone", agent=A, contact="Marta")
    world.until(at)
    world.do("confirm_by_phone", agent=A, contact="Marta")
    world.refusal("confirm_by_phone", agent=A, contact="Marta")
    world.until("11:10")
    assert (costs(world, A), len(world.events("occurrence"))) == (150, occurrences)


def test_occurrences_by_hand_count_towards_a_warning():
    world = World()
    for _ in range(3):
        world.do("record_occurrence", agent=A, reason="wrong account quoted")
    assert "warning for Alfa" in world.events("penalty_proposed")[0]


def test_a_charge_is_billed_the_next_day_or_taken_at_once():
    world = World(forgetful=True)
    world.do("charge", agent=A, amount="80.50", reason="a second statement")
    world.do("charge", agent=B, amount=1000, reason="lawyers", at_once=True)
    assert Decimal(world.agent(B, "cash_brl")) == 99_999_000
    world.until("2026-10-21 09:00")
    assert world.seen("LDL0013", "ISPBIF", "VlrLanc") == [(A, "80.50")]
    assert costs(world, A) == costs(world, B) == 0


@pytest.fixture
def holders():
    world = World(forgetful=True, collateral={"bonds": BONDS})
    for agent, bond, quantity in ((A, "NTNF", 100), (B, "NTNF", 300), (C, "LFT", 200)):
        world.do("deposit_bond", agent=agent, bond=bond, quantity=quantity)
    return world


def test_a_coupon_goes_once_and_only_to_banks_in_good_standing(holders):
    holders.do("declare_default", agent=B, reason="so")
    coupon = {"id": "STR1", "bond": "NTNF", "amount": "19524.00"}  # R$ 48.81 a bond.
    holders.do("coupon", **coupon)
    assert holders.command("coupon", **coupon).outcome == "duplicate"
    holders.refusal("coupon", **coupon | {"amount": 1})
    holders.refusal("coupon", id="STR2", bond="LTN", amount=1)
    assert holders.seen("LDL0015", "ISPBIF", "VlrLanc") == [(A, "4881.00")]
    assert [Decimal(holders.agent(x, "cash_brl")) - 10**8 for x in (A, B)] == [0, 14_643]


def test_custody_is_passed_on_by_value_and_leaves_the_house_even(holders):
    holders.do("custody_cost", id="oct", amount=50)
    assert [costs(holders, x) for x in (A, B, C)] == [5, 15, 30]
    assert ledger.balance(holders.house, ledger.INCOME) == 0


def test_a_settlement_bank_pays_and_is_paid_for_its_client():
    world = World(forgetful=True, agents={A: {"settlement_bank": C}})
    world.banks[C].share = Decimal("1.1")
    world.trade(A, B, 1000, day=D0)
    world.trade(B, A, 400)
    world.until("16:00")
    assert not world.messages("LDL0001", to=A)
    request = world.messages("LDL0001", to=C)[-1]
    assert lines(request, "Grupo_LDL0001_ResultLiqd") == [(cnpj(A), "5000.00")]
    assert world.seen("LDL0006", "ISPBIF_LDLCredtd", "VlrLanc") == [(C, "500.00")]
    world.until(f"{D2} 16:00")
    assert sorted(world.paid_out()) == sorted(
        [("USD", A, 1000), ("BRL", B, 5000), ("BRL", C, 2000), ("USD", B, 400)]
    )
    assert world.is_flat()
    assert not world.events("occurrence")


def test_a_bank_in_resolution_gets_no_message_and_still_settles():
    world = World(forgetful=True)
    world.trade(A, B, 1000)
    assert "needs a bank" in world.refusal(
        "set_settlement_bank", agent=A, reason="so", in_resolution=True
    )
    world.refusal("set_settlement_bank", agent=A, bank=A, reason="so")
    world.do("set_settlement_bank", agent=A, bank=C, reason="intervention", in_resolution=True)
    world.refusal("set_settlement_bank", agent=C, bank=B, reason="a chain")
    before = world.messages(to=A)
    assert world.agent(A, "status") == "suspended"
    world.until(f"{D2} 16:00")
    assert [x for x in world.messages(to=A) if x.queue.split(".")[2] == world.house.ispb] == [
        x for x in before if x.queue.split(".")[2] == world.house.ispb
    ]
    assert sorted(world.paid_out()) == [("BRL", B, 5000), ("USD", A, 1000)]
    world.do("set_settlement_bank", agent=A, reason="it is over")
    assert world.agent(A, "status") == "active"
