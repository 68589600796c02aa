"""CAM0006R3 and CAM0007R3 under one RegOpCaml."""

import pytest

from tests.support.house import Rig, decisions, tags
from tests.support.messages import BC, D0, D1, D2, HOUSE, A, B, C, Deal, cnpj

DEAL = Deal()


@pytest.mark.parametrize("order", [1, -1], ids=["buyer first", "seller first"])
def test_a_trade_is_decided_when_both_notices_are_in(rig, order):
    first, second = [DEAL.registered(), DEAL.confirmed()][::order]
    step = rig.receive(first)
    assert (step.outcome, step.sent, rig.status()) == ("waiting", [], "registered")
    assert rig.positions() == {}

    step = rig.receive(second)
    assert (step.outcome, decisions(step), rig.status()) == ("applied", [(1, "S")], "accepted")
    assert rig.positions() == {(A, D2): (-5_000_000, 1_000_000), (B, D2): (5_000_000, -1_000_000)}


def test_the_decision_goes_to_banco_central_as_a_request(rig):
    (sent,) = rig.submit(Deal(704001)).sent
    assert sent.queue == f"QL.REQ.{HOUSE}.{BC}.02"
    assert tags(sent) == {
        "IdentdEmissor": HOUSE,
        "IdentdDestinatario": BC,
        "DomSist": "MES01",
        "NUOp": f"{HOUSE}202610200000001",
        "CodMsg": "CAM0008",
        "NumCtrlCamr": "202610200000001",
        "CNPJBaseCamr": HOUSE,
        "RegOpCaml": "704001",
        "IndrActe": "S",
        "DtMovto": D0,
    }


@pytest.mark.parametrize(
    ("tag", "value"),
    [
        ("CNPJIFCompdor", cnpj(C)),
        ("CNPJIFVendd", cnpj(C)),
        ("CodMoedaISO", "EUR"),
        ("VlrME", "1000000.01"),
        ("TaxCam", "5.000000000000001"),
        ("VlrMN", "5000000.01"),
        ("DtEntrMN", D1),
        ("DtEntrME", D1),
        ("DtLiquid", D1),
        ("IndrGiro", "S"),
        ("IndrLinha", "S"),
    ],
)
def test_notices_that_disagree_are_rejected(tag, value):
    rig = Rig()
    rig.receive(DEAL.registered())
    assert decisions(rig.receive(DEAL.confirmed(**{tag: value}))) == [(1, "N")]
    assert f"disagree on {tag} (" in rig.trade().reason
    assert rig.positions() == {}


def test_a_disagreement_reads_the_same_in_either_order(make):
    notices = [DEAL.registered(), DEAL.confirmed(VlrME=7)]
    forwards, backwards = make(), make()
    for one, other in zip(notices, reversed(notices), strict=True):
        forwards.receive(one)
        backwards.receive(other)
    reason = "CAM0006R3 and CAM0007R3 disagree on VlrME (1000000 and 7)"
    assert forwards.trade().reason == backwards.trade().reason == reason
    assert forwards.fingerprint() == backwards.fingerprint()


def test_another_spelling_of_the_same_terms_agrees(rig):
    rig.receive(DEAL.registered())
    respelt = DEAL.confirmed(
        RegOpCaml="+0001", VlrME=" 01000000.00 ", TaxCam="5.", DtLiquid=f"{D2}-03:00"
    )
    assert decisions(rig.receive(respelt)) == [(1, "S")]


def test_interleaved_trades_keep_apart(rig):
    other = Deal(2, buyer=C, seller=A, usd=300_000)
    rig.receive(DEAL.registered())
    rig.receive(other.confirmed())
    assert decisions(rig.receive(other.registered())) == [(2, "S")]
    assert decisions(rig.receive(DEAL.confirmed())) == [(1, "S")]
    assert rig.positions()[A, D2] == (-3_500_000, 700_000)


def test_equal_terms_under_two_numbers_are_two_trades(rig):
    rig.receive(DEAL.registered())
    assert rig.receive(Deal(2).confirmed()).sent == []
    assert rig.summary()["trades"]["registered"] == 2


def test_an_ispb_need_not_be_the_root_of_its_cnpj(make):
    rig = make(agents={A: {"cnpj": "AB34567C000191"}})
    rig.submit(DEAL, CNPJIFCompdor="AB34567C000191")
    assert tags(rig.acknowledge().sent[0])["ISPBIF"] == A


def test_a_notice_left_alone_is_flagged_after_twice_the_confirmation_time(rig):
    rig.receive(DEAL.registered())
    assert rig.at("09:59:59") is None
    (event,) = rig.at("10:00").events
    assert event.alert
    assert rig.trade().flags == ("CAM0007R3 has not come, and neither has a CAM0055",)


@pytest.mark.parametrize(
    ("late", "status"),
    [(DEAL.confirmed(), "accepted"), (DEAL.expired(), "expired")],
    ids=["R3", "55"],
)
def test_the_flag_goes_when_the_missing_message_comes(rig, late, status):
    rig.receive(DEAL.registered())
    rig.at("11:00")
    rig.receive(late)
    assert (rig.status(), rig.trade().flags) == (status, ())


def test_equal_rates_keep_the_digits_that_each_came_with(rig):
    for number, rate in enumerate(("5.40", "5.4"), 1):
        rig.submit(Deal(number, usd=1_000, rate=rate))
    assert [str(rig.house.book.find_trade(n).terms.rate) for n in (1, 2)] == ["5.40", "5.4"]
