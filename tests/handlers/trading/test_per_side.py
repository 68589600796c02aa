"""Registration where the buyer and the seller each have their own RegOpCaml."""

from itertools import permutations

import pytest

from tests.support.house import Rig, codes, decisions, tags
from tests.support.messages import D2, A, B, Deal

DEAL = Deal(1, seller_number=2)


@pytest.fixture
def rig(make):
    return make(registration="per_side")


def submit(rig):
    return [tags(sent) for sent in rig.submit(DEAL).sent]


@pytest.mark.parametrize("order", [1, -1])
def test_each_number_is_answered_and_the_trade_counts_once(rig, order):
    first, second = [DEAL.registered(), DEAL.confirmed()][::order]
    assert rig.receive(first).outcome == "waiting"
    assert decisions(rig.receive(second)) == [(1, "S"), (2, "S")]
    assert rig.trade(1).id == rig.trade(2).id
    assert rig.positions()[A, D2] == (-5_000_000, 1_000_000)


@pytest.mark.parametrize("order", [1, -1])
def test_the_contract_needs_both_acknowledgements(rig, order):
    first, second = submit(rig)[::order]
    step = rig.acknowledge(first)
    assert (step.outcome, step.sent, rig.status()) == ("waiting", [], "accepted")
    notices = [tags(sent) for sent in rig.acknowledge(second).sent]
    found = [(notice["ISPBIF"], notice["RegOpCaml"], notice["TpOpCAM"]) for notice in notices]
    assert found == [(A, "1", "C"), (B, "2", "V")]


def test_only_the_unanswered_side_is_sent_again(rig):
    rig.acknowledge(submit(rig)[0])
    assert decisions(rig.at("09:02")) == [(2, "S")]


def test_equal_trades_pair_oldest_first(rig):
    older, newer = Deal(9, seller_number=30), Deal(10, seller_number=20)
    rig.receive(older.registered())
    assert rig.receive(newer.registered()).sent == []
    assert decisions(rig.receive(newer.confirmed())) == [(9, "S"), (20, "S")]
    assert decisions(rig.receive(older.confirmed())) == [(10, "S"), (30, "S")]


def test_a_repeated_notice_does_not_pair_with_the_next_equal_trade(rig):
    submit(rig)
    rig.receive(Deal(3).registered())
    assert rig.receive(DEAL.confirmed(sequence=99)).outcome == "duplicate"
    assert rig.status(3) == "registered"


def test_different_terms_never_pair(rig):
    rig.receive(DEAL.registered())
    assert rig.receive(DEAL.confirmed(VlrME=7)).sent == []
    rig.at("10:00")
    assert [len(rig.trade(number).flags) for number in (1, 2)] == [1, 1]


def test_an_expired_side_does_not_pair_with_a_new_trade(rig):
    rig.receive(DEAL.registered())
    rig.receive(DEAL.expired(RegOpCaml2=None))
    again = Deal(3, seller_number=4)
    rig.receive(again.confirmed())
    assert decisions(rig.receive(again.registered())) == [(3, "S"), (4, "S")]


def test_an_operator_may_name_either_number(rig):
    rig.submit(Deal(1, usd=21_000_000, seller_number=2))
    assert decisions(rig.command("reject", trade=2)) == [(1, "N"), (2, "N")]


def test_a_refusal_of_either_side_releases_the_trade(rig):
    rig.refuse(submit(rig)[1])
    assert (rig.status(), rig.positions(), rig.at("12:00")) == ("released", {}, None)


@pytest.mark.parametrize("order", [1, -1])
def test_an_expiry_with_one_side_acknowledged_is_flagged(rig, order):
    buyers, sellers = submit(rig)
    for act in [lambda: rig.acknowledge(buyers), lambda: rig.receive(DEAL.expired())][::order]:
        act()
    assert (rig.status(), rig.positions()) == ("expired", {})
    assert rig.trade().flags == ("Banco Central acknowledged our acceptance of one side only",)
    assert codes(rig.acknowledge(sellers)) == ["BMC0005", "BMC0005"]
    assert rig.trade().flags == ("reinstated: CAM0008R1 came when the trade was already expired",)


def test_numbers_that_banco_central_tied_together_pair_with_no_others(rig):
    twin = Deal(3, seller_number=4)
    for message in (DEAL.registered(), DEAL.expired(), twin.confirmed(), DEAL.reactivated()):
        assert rig.receive(message).sent == []
    assert rig.receive(Deal(5, seller_number=6).confirmed()).sent == []
    assert decisions(rig.receive(DEAL.confirmed())) == [(1, "S"), (2, "S")]
    assert decisions(rig.receive(twin.registered())) == [(3, "S"), (4, "S")]


@pytest.mark.parametrize(("expiry_names", "reactivation_names"), [(2, 2), (None, 2), (None, None)])
def test_a_reactivated_trade_pairs_up_in_every_order(expiry_names, reactivation_names):
    history = {
        "registered": DEAL.registered(),
        "expired": DEAL.expired(RegOpCaml2=expiry_names),
        "reactivated": DEAL.reactivated(RegOpCaml2=reactivation_names),
        "confirmed": DEAL.confirmed("09:40"),
    }
    for order in permutations(history):
        rig = Rig(registration="per_side")
        outcomes = [rig.receive(history[name]).outcome for name in order]
        assert (rig.status(1), rig.status(2)) == ("accepted", "accepted"), order
        assert rig.positions()[A, D2] == (-5_000_000, 1_000_000), order
        assert "duplicate" not in outcomes, order
        assert "registered" not in rig.summary()["trades"], order
