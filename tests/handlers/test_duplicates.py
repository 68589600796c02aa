import pytest

from tests.support import messages
from tests.support.house import codes, decisions, queue_of, tags
from tests.support.messages import D1, A, B, Deal, echo

DEAL = Deal()


def error(step):
    return tags(step.sent[0])["ErroGEN"]


def test_a_whole_conversation_again_changes_and_sends_nothing(rig):
    rig.contract(DEAL)
    before = rig.summary()
    for text in (
        DEAL.registered(),
        DEAL.confirmed(),
        messages.acknowledgement(rig.last_decision()),
    ):
        step = rig.receive(text)
        assert (step.outcome, step.sent, step.events) == ("duplicate", [], [])
    assert rig.summary() == before


def test_one_notice_twice_is_not_a_pair(rig):
    rig.receive(DEAL.registered())
    for again in (DEAL.registered(), DEAL.registered(sequence=99)):
        assert (rig.receive(again).outcome, rig.status()) == ("duplicate", "registered")


def test_layout_is_not_content(rig):
    rig.receive(DEAL.registered())
    assert rig.receive(DEAL.registered().replace("><", ">\n  <") + "\0").outcome == "duplicate"


def test_other_content_under_a_used_nuop_is_refused_and_the_first_stands(rig):
    rig.receive(DEAL.registered())
    assert error(rig.receive(Deal(usd=7).registered())) == "EGEN0011"
    assert error(rig.receive(Deal(2).registered(sequence=1))) == "EGEN0011"
    assert decisions(rig.receive(DEAL.confirmed())) == [(1, "S")]


def test_other_terms_under_a_used_number_are_refused(rig):
    rig.contract(DEAL)
    before = rig.fingerprint()
    assert error(rig.receive(Deal(usd=7).registered(sequence=99))) == "EGEN0023"
    assert rig.fingerprint() == before


@pytest.mark.parametrize("wrong", [{}, {"ISPBEmissor": B}], ids=["R1", "E form"])
@pytest.mark.parametrize("later", ["09:05", f"{D1}T09:00:00"])
def test_a_repeated_request_gets_its_first_answer(rig, wrong, later):
    first = rig.receive(echo(**wrong), queue_of(A))
    rig.at(later)
    again = rig.receive(echo(**wrong), queue_of(A))
    assert (again.outcome, again.sent) == ("duplicate", first.sent)
    assert error(rig.receive(echo(MsgECO="other"), queue_of(A))) == "EGEN0011"


def test_each_domain_has_its_own_nuops(rig):
    rig.receive(echo(), queue_of(A))
    step = rig.receive(echo(domain="MES01", MsgECO="other"), queue_of(A, "02"))
    assert (step.outcome, codes(step)) == ("applied", ["GEN0001R1"])


def test_a_bad_message_delivered_twice_gets_the_same_report(rig):
    first = rig.receive("hello", message_id="1")
    rig.at("09:05")
    assert rig.receive("hello", message_id="1").sent == first.sent
    assert rig.receive("hello", message_id="2").sent[0].nuop != first.sent[0].nuop


def test_an_old_expiry_again_does_not_undo_a_reactivation(rig):
    rig.submit(DEAL)
    rig.receive(DEAL.expired())
    rig.receive(DEAL.reactivated())
    for again in (DEAL.expired(), DEAL.expired(sequence=99), DEAL.reactivated()):
        step = rig.receive(again)
        assert (step.outcome, step.sent, rig.status()) == ("duplicate", [], "accepted")
