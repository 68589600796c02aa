"""A message that cannot be taken in gets its GEN0004, changes nothing and stops nothing."""

import pytest

from handlers.node.step import Inbound
from tests.support import messages
from tests.support.house import FROM_BC, Rig, codes, decisions, queue_of, tags
from tests.support.messages import BC, D0, HOUSE, A, B, Deal, document, echo, nuop

DEAL = Deal()
R3 = DEAL.registered()
PROLOG = '<?xml version="1.0"?>'
NOT_OURS = {"NUOp": nuop(HOUSE, 77), "NumCtrlCamr": "202610200000077"}


def without(text, tag):
    return text[: text.index(f"<{tag}>")] + text[text.index(f"</{tag}>") + len(tag) + 3 :]


def with_dtd(declarations):
    return R3.replace(PROLOG, f"{PROLOG}<!DOCTYPE DOC [{declarations}]>").replace("USD", "&x;")


def with_user_text(text):
    return R3.replace("</DOC>", f"<USERMSG>{text}</USERMSG></DOC>")


FAULTS = {
    "empty": (b"", "EGEN0001"),
    "not XML": ("hello", "EGEN0001"),
    "cut short": (R3[:-20], "EGEN0001"),
    "entity": (with_dtd('<!ENTITY x "USD">'), "EGEN0001"),
    "external entity": (with_dtd('<!ENTITY x SYSTEM "currency.txt">'), "EGEN0001"),
    "no BCMSG": (without(R3, "BCMSG"), "EGEN0002"),
    "no SISMSG": (without(R3, "SISMSG"), "EGEN0003"),
    "another sender": (R3.replace(f"<IdentdEmissor>{BC}", f"<IdentdEmissor>{A}"), "EGEN0007"),
    "wrong receiver": (R3.replace(f"Destinatario>{HOUSE}", f"Destinatario>{B}"), "EGEN0009"),
    "NUOp with no date": (R3.replace(nuop(A, 1), f"{A}202613400000001"), "EGEN0013"),
    "unknown code": (R3.replace("CAM0006", "CAM9999"), "EGEN0015"),
    "another house": (DEAL.registered(CNPJCamr="60934221000240"), "EGEN0023"),
    "another house's base": (DEAL.registered(CNPJBaseCamr=B), "EGEN0023"),
    "another house's expiry": (DEAL.expired(CNPJBaseIF_Camr=B), "EGEN0023"),
    "another house's reactivation": (DEAL.reactivated(CNPJBaseCamr=B), "EGEN0023"),
    "year 10000": (DEAL.registered(DtLiquid="10000-01-01"), "EGEN0023"),
    "answers nothing": (messages.acknowledgement(NOT_OURS), "EGEN0027"),
    "unasked echo": (
        echo(BC).replace("GEN0001<", "GEN0001R1<").replace("GEN0001>", "GEN0001R1>"),
        "EGEN0027",
    ),
    "UTF-8": (R3.encode(), "EGEN0034"),
    "UTF-16LE": (R3.encode("utf-16-le"), "EGEN0034"),
    "UTF-16LE with a mark": (b"\xff\xfe" + R3.encode("utf-16-le"), "EGEN0034"),
    "half a character": (R3.encode("utf-16-be") + b"x", "EGEN0034"),
    "binary": (bytes(range(255, -1, -1)), "EGEN0034"),
    "wrong namespace": (R3.replace("/MES/", "/SPB/"), "EGEN0035"),
    "wrong domain": (R3.replace("MES01", "SPB01"), "EGEN0036"),
    "missing tag": (DEAL.registered(VlrME=None), "EGEN0043"),
    "unknown tag": (DEAL.registered(Extra="1"), "EGEN0043"),
    "three decimals": (DEAL.registered(VlrMN="5000000.001"), "EGEN0043"),
    "decimal comma": (DEAL.registered(TaxCam="5,00"), "EGEN0043"),
    "long value": (DEAL.registered(CodMoedaISO="é" * 900), "EGEN0043"),
    "a part of several": (
        R3.replace(
            "<DomSist>", "<Grupo_Seq><NumSeq>1</NumSeq><IndrCont>S</IndrCont></Grupo_Seq><DomSist>"
        ),
        "EGEN0044",
    ),
    "forbidden character": (with_user_text("€"), "EGEN0061"),
    "forbidden reference": (with_user_text("&#8364;"), "EGEN0061"),
    "long USERMSG": (with_user_text("x" * 1_048_577), "EGEN0082"),
    "oversize body": (with_user_text("x" * 3_000_000), "EGEN0085"),
}


def report(step):
    assert (step.outcome, codes(step)) == ("quarantined", ["GEN0004"])
    return tags(step.sent[0])


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_has_its_code_and_the_next_message_is_handled(fault):
    body, code = FAULTS[fault]
    rig = Rig()
    before = rig.fingerprint()
    step = rig.receive(body)
    assert (report(step)["ErroGEN"], step.sent[0].queue) == (code, f"QL.RSP.{HOUSE}.{BC}.02")
    assert rig.fingerprint() == before
    # Under the same NUOp, too: a message that was set aside does not use it up.
    assert decisions(rig.submit(DEAL)) == [(1, "S")]


def test_a_report_has_its_own_nuop_and_names_the_message(rig):
    found = report(rig.receive(DEAL.registered(VlrME="many"), message_id="MQ-1"))
    assert "VlrME" in found.pop("Hist")
    assert found == {
        "IdentdEmissor": HOUSE,
        "IdentdDestinatario": BC,
        "DomSist": "MES01",
        "NUOp": nuop(HOUSE, 1),
        "CodMsg": "GEN0004",
        "ErroGEN": "EGEN0043",
        "ISPBEmissor": HOUSE,
        "ISPBDestinatario": BC,
        "NumMQ": "MQ-1",
        "NUOpOr": nuop(A, 1),
        "DtHrPart": f"{D0}T09:00:00",
    }


@pytest.mark.parametrize(
    ("message_id", "quoted"),
    [(None, 0), ("", 0), ("x" * 48, 1), ("x" * 49, 0), ("<&>", 1), ("a\0b", 0), ("\ud800", 0)],
    ids=ascii,
)
def test_a_message_id_is_quoted_only_if_it_fits(message_id, quoted):
    found = report(Rig().receive("hello", message_id=message_id))
    assert found.get("NumMQ") == (message_id if quoted else None)


@pytest.mark.parametrize(
    "message",
    [DEAL.registered(), DEAL.confirmed(), DEAL.expired(), DEAL.reactivated()],
    ids=["CAM0006R3", "CAM0007R3", "CAM0055", "CAM0005R3"],
)
@pytest.mark.parametrize(("claims", "code"), [(A, "EGEN0006"), (BC, "EGEN0007")])
def test_only_banco_central_speaks_for_banco_central(message, claims, code):
    rig = Rig()
    step = rig.receive(message.replace(f"Emissor>{BC}", f"Emissor>{claims}"), queue_of(A, "02"))
    assert (report(step)["ErroGEN"], step.sent[0].queue) == (code, f"QL.RSP.{HOUSE}.{A}.02")
    assert rig.trade() is None


def test_a_request_meant_for_banco_central_is_not_taken(rig):
    fields = {"NumCtrlIF": "1", "CNPJBaseIF": B, "RegOpCaml": 1, "DtMovto": D0}
    step = rig.receive(document("CAM0007", fields, nuop(B, 1), sender=B), queue_of(B, "02"))
    assert report(step)["ErroGEN"] == "EGEN0154"


def test_a_stranger_is_told_so(rig):
    assert report(rig.receive(echo("99999999"), None))["ErroGEN"] == "EGEN0005"


def test_a_request_needs_its_senders_nuop(rig):
    step = rig.receive(echo(A).replace(nuop(A, 1), nuop(B, 1)), queue_of(A))
    assert report(step)["ErroGEN"] == "EGEN0012"


def test_with_no_queue_and_no_sender_the_report_goes_to_banco_central(rig):
    assert report(rig.receive(b"\xff", None))["IdentdDestinatario"] == BC


E_FORM = document("CAM0008E", {"NumCtrlCamr": "1"}, nuop(HOUSE, 77))
ERRORS = {"GEN0004": messages.transmission_error(), "E form": E_FORM}
DAMAGE = {
    "none": lambda text: text,
    "cut short": lambda text: text[:-20],
    "UTF-8": str.encode,
    "UTF-16LE": lambda text: text.encode("utf-16-le"),
    "wrong receiver": lambda text: text.replace(f"Destinatario>{HOUSE}", f"Destinatario>{B}"),
    "no code": lambda text: without(text, "CodMsg").replace("</BCMSG>", "<X/></BCMSG>"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("error", ERRORS)
def test_an_error_is_never_answered(error, damage):
    step = Rig().receive(DAMAGE[damage](ERRORS[error]))
    assert (step.outcome, step.sent) == ("quarantined", [])
    assert step.detail


@pytest.mark.parametrize(
    "body",
    [
        b"\xfe\xff" + R3.encode("utf-16-be"),
        R3 + "\0\0\0",
        R3.removeprefix(PROLOG),
        with_user_text("ação"),
    ],
    ids=["mark", "padding", "no declaration", "accents"],
)
def test_what_the_protocol_allows_is_not_a_fault(body):
    assert Rig().receive(body).outcome == "waiting"


@pytest.mark.parametrize("kind", ["REQ", "RSP", "SUP"])
def test_any_business_queue_will_do(kind):
    assert Rig().receive(R3, FROM_BC.replace("RSP", kind)).outcome == "waiting"


def test_a_delivery_report_is_not_a_message(rig):
    step = rig.receive(b"\x01\x02", FROM_BC.replace("RSP", "REP"))
    assert (step.outcome, step.sent) == ("applied", [])


def test_text_from_a_capture_is_checked_like_bytes():
    step = Rig().house.receive(Inbound(with_user_text("\ud800")))
    assert report(step)["ErroGEN"] == "EGEN0061"
