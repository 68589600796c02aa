"""What answers a CAM0008, or fails to."""

from datetime import timedelta

import pytest

from tests.support import messages
from tests.support.house import codes, decisions, queue_of, tags
from tests.support.messages import D0, D2, HOUSE, A, B, C, Deal

DEAL = Deal()


@pytest.fixture
def accepted(rig):
    rig.submit(DEAL)
    return rig


def test_the_acknowledgement_contracts_the_trade_and_tells_both_banks(rig):
    assert codes(rig.submit(Deal(77, buyer=C, seller=A))) == ["CAM0008"]
    before = rig.positions()
    rig.at("09:00:05")
    step = rig.acknowledge()
    assert [sent.queue for sent in step.sent] == [f"QL.RSP.{HOUSE}.{bank}.01" for bank in (C, A)]
    assert [tags(sent) for sent in step.sent] == [
        {
            "IdentdEmissor": HOUSE,
            "IdentdDestinatario": bank,
            "DomSist": "SPB01",
            "NUOp": f"{HOUSE}20261020000000{sequence}",
            "CodMsg": "BMC0005",
            "NumCtrlBMC": f"20261020000000{sequence}",
            "ISPBIF": bank,
            "ChACAM": "OTC77",
            "CodSISBACENCamr": "99999",
            "RegOpCaml": "77",
            "TpOpCAM": side,
            "DtHrBMC": f"{D0}T09:00:05",
            "DtMovto": D0,
        }
        for bank, side, sequence in ((C, "C", 2), (A, "V", 3))
    ]
    assert (rig.status(77), rig.positions()) == ("contracted", before)
    assert rig.at("12:00") is None


def test_only_the_control_number_ties_an_acknowledgement_to_its_trade(accepted):
    first = accepted.last_decision()
    accepted.submit(Deal(2))
    accepted.acknowledge(accepted.last_decision() | {"NumCtrlCamr": first["NumCtrlCamr"]})
    assert (accepted.status(1), accepted.status(2)) == ("contracted", "accepted")


def test_a_second_acknowledgement_with_another_time_sends_nothing(accepted):
    accepted.acknowledge()
    again = messages.acknowledgement(accepted.last_decision(), DtHrBC=f"{D0}T09:02:00")
    step = accepted.receive(again)
    assert (step.outcome, step.sent) == ("duplicate", [])


@pytest.mark.parametrize("left_out", [{}, {"NumCtrlCamr": None}], ids=["whole", "NUOp only"])
def test_a_refusal_releases_the_trade(accepted, left_out):
    step = accepted.receive(messages.refusal(accepted.last_decision(), **left_out))
    assert (step.sent, accepted.status(), accepted.positions()) == ([], "released", {})
    assert "ECAM0904 on RegOpCaml" in accepted.trade().flags[0]
    assert accepted.at("12:00") is None


def test_a_refusal_under_another_nuop_is_found_by_its_control_number(accepted):
    accepted.refuse(accepted.last_decision() | {"NUOp": messages.nuop(messages.BC, 1)})
    assert accepted.status() == "released"


def test_a_refusal_cannot_undo_a_contract(accepted):
    accepted.acknowledge()
    accepted.refuse()
    assert (accepted.status(), len(accepted.trade().flags)) == ("contracted", 1)
    assert accepted.positions()[A, D2] == (-5_000_000, 1_000_000)


def test_a_refused_rejection_is_flagged_and_not_sent_again(rig):
    rig.submit(Deal(seller=A))
    rig.refuse()
    assert (rig.status(), len(rig.trade().flags), rig.at("12:00")) == ("rejected", 1, None)


@pytest.mark.parametrize(("deal", "status"), [(DEAL, "accepted"), (Deal(seller=A), "rejected")])
def test_silence_brings_two_identical_resends_and_then_a_flag(rig, deal, status):
    original = rig.submit(deal).sent
    before = rig.positions()
    assert rig.at("09:01:59") is None
    assert rig.at("09:02").sent == original
    assert rig.at("09:04").sent == original
    assert rig.trade().flags == ()
    step = rig.at("09:06")
    assert (step.sent, step.events[0].alert) == ([], True)
    assert rig.trade().flags == ("Banco Central has not answered CAM0008 202610200000001",)
    assert (rig.status(), rig.positions(), rig.at("17:00")) == (status, before, None)


def test_an_answer_after_the_flag_contracts_and_clears_it(make):
    rig = make(resends=0, reply_seconds=10)
    rig.submit(DEAL)
    assert [event.name for event in rig.at("09:00:10").events] == ["flagged"]
    assert codes(rig.acknowledge()) == ["BMC0005", "BMC0005"]
    assert rig.trade().flags == ()


def test_downtime_costs_one_resend_and_the_wait_starts_again(accepted):
    assert decisions(accepted.at("13:00")) == [(1, "S")]
    assert accepted.house.next_deadline().isoformat() == f"{D0}T13:02:00"


def test_a_transmission_error_only_flags(accepted):
    step = accepted.receive(messages.transmission_error(accepted.last_decision()["NUOp"]))
    assert (step.sent, accepted.status()) == ([], "accepted")
    assert "EGEN0050" in accepted.trade().flags[0]
    assert decisions(accepted.at("09:02")) == [(1, "S")]


def test_a_bank_cannot_answer_for_banco_central(accepted):
    decision = accepted.last_decision()
    for text in (
        messages.acknowledgement(decision),
        messages.refusal(decision),
        messages.transmission_error(decision["NUOp"]),
    ):
        step = accepted.receive(text.replace(messages.BC, B), queue_of(B, "02"))
        assert step.outcome == "quarantined"
    assert (accepted.status(), accepted.trade().flags) == ("accepted", ())


def test_timers_held_back_stay_due_and_cancelled_ones_are_dropped(accepted):
    accepted.acknowledge()
    accepted.submit(Deal(2))
    later = accepted.house.now + timedelta(minutes=3)
    assert accepted.house.advance(later, timers=False) is None
    # The answered CAM0008 was ahead of this one.
    assert accepted.book._deadlines[0][1:] == ("request", "202610200000004")
    assert decisions(accepted.house.advance(later + timedelta(seconds=1))) == [(2, "S")]
