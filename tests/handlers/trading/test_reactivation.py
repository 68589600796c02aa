"""CAM0005R3, in order and out of it."""

from itertools import permutations

import pytest

from tests.support.house import Rig, codes, decisions
from tests.support.messages import D0, D2, A, Deal

DEAL = Deal()


def test_a_reactivated_trade_is_decided_again_under_a_new_nuop(rig):
    rig.submit(DEAL)
    first = rig.last_decision()
    rig.receive(DEAL.expired())
    assert decisions(rig.receive(DEAL.reactivated())) == [(1, "S")]
    assert rig.last_decision()["NUOp"] != first["NUOp"]
    assert codes(rig.acknowledge()) == ["BMC0005", "BMC0005"]
    assert rig.positions()[A, D2] == (-5_000_000, 1_000_000)


def test_one_that_expired_unconfirmed_waits_for_the_seller(rig):
    rig.receive(DEAL.registered())
    rig.receive(DEAL.expired())
    assert (rig.receive(DEAL.reactivated()).sent, rig.status()) == ([], "registered")
    assert decisions(rig.receive(DEAL.confirmed("09:40"))) == [(1, "S")]


def test_a_same_day_trade_cannot_come_back_after_the_cut_off(rig):
    rig.submit(Deal(settles=D0))
    rig.receive(DEAL.expired())
    rig.at("10:16")
    assert decisions(rig.receive(DEAL.reactivated("10:16"))) == [(1, "N")]


def test_a_rejection_that_expired_unanswered_gets_a_new_analysis(make):
    rig = make(agents={A: {"collateral_brl": 0}}, risk={"hold_minutes": 0})
    rig.submit(DEAL)
    rig.receive(DEAL.expired())
    rig.command("deposit", agent=A, amount=1_000_000)
    assert decisions(rig.receive(DEAL.reactivated())) == [(1, "S")]


def test_a_reactivation_that_overtakes_its_expiry_waits_for_it(rig):
    rig.submit(DEAL)
    step = rig.receive(DEAL.reactivated())
    assert (step.outcome, step.sent) == ("waiting", [])
    assert decisions(rig.receive(DEAL.expired())) == [(1, "S")]
    assert (rig.status(), rig.positions()[A, D2]) == ("accepted", (-5_000_000, 1_000_000))


def test_a_refusal_of_the_first_decision_does_not_release_the_second(rig):
    rig.submit(DEAL)
    first = rig.last_decision()
    rig.receive(DEAL.expired())
    rig.receive(DEAL.reactivated())
    rig.refuse(first)
    assert rig.status() == "accepted"


def test_a_reactivation_counts_once_even_under_another_nuop(rig):
    rig.submit(DEAL)
    rig.receive(DEAL.expired())
    rig.receive(DEAL.reactivated())
    rig.refuse()
    step = rig.receive(DEAL.reactivated(sequence=99))
    assert (step.outcome, step.sent, rig.status()) == ("duplicate", [], "released")


def test_a_reactivation_of_a_trade_never_heard_of_is_flagged_in_time(rig):
    assert rig.receive(DEAL.reactivated()).outcome == "waiting"
    rig.at("10:00")
    assert rig.trade().flags == ("CAM0006R3 has not come, and neither has a CAM0055",)


def test_a_reactivation_leaves_a_contract_alone(rig):
    rig.contract(DEAL)
    step = rig.receive(DEAL.reactivated())
    assert (step.outcome, step.sent, rig.status()) == ("duplicate", [], "contracted")


@pytest.mark.parametrize("contract_first", [True, False])
def test_an_expiry_that_was_undone_does_not_flag_the_contract(rig, contract_first):
    rig.submit(DEAL)
    if contract_first:
        rig.acknowledge()
    rig.receive(DEAL.reactivated())
    rig.acknowledge()
    rig.receive(DEAL.expired())
    assert (rig.status(), rig.trade().flags) == ("contracted", ())


@pytest.mark.parametrize("reactivated_at", ["09:35", "09:30"], ids=["later", "same second"])
def test_a_refusal_an_expiry_and_a_reactivation_in_any_order(reactivated_at):
    for order in permutations(["refusal", DEAL.expired("09:30"), DEAL.reactivated(reactivated_at)]):
        rig = Rig()
        rig.submit(DEAL)
        first = rig.last_decision()
        for message in order:
            rig.refuse(first) if message == "refusal" else rig.receive(message)
        assert (rig.status(), len(rig.sent)) == ("accepted", 2)


@pytest.mark.parametrize(("count", "status"), [(4, "accepted"), (5, "expired")])
def test_banco_centrals_last_word_stands_in_every_order(count, status):
    history = [
        DEAL.registered("09:00"),
        DEAL.expired("09:30"),
        DEAL.reactivated("09:35"),
        DEAL.confirmed("09:40"),
        DEAL.expired("10:10"),
    ]
    for order in permutations(history[:count]):
        rig = Rig()
        for message in order:
            rig.receive(message)
        assert (rig.status(), bool(rig.positions())) == (status, status == "accepted")
