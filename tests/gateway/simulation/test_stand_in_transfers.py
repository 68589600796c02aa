"""The stand-in's STR."""

from decimal import Decimal
from itertools import count

import pytest

from handlers.node.step import Outbound
from tests.gateway.simulation.test_central_bank import StandIn, fault, routes
from tests.support.house import tags
from tests.support.messages import BC, D0, D1, HOUSE, A, B, cnpj, document, nuop

_sequence = count(1)


def order(code, sender, fields, changes):
    number = next(_sequence)
    control = next(iter(fields))
    fields = fields | {control: f"N{number}", "DtMovto": D0} | changes
    route = {"sender": sender, "to": BC, "domain": "SPB01"}
    xml = document("BMC" + code[3:], fields, nuop(sender, number), **route).replace("BMC", "LDL")
    return Outbound(f"QL.REQ.{sender}.{BC}.01", code, nuop(sender, number), xml)


def line(brl, tag="VlrResultLiqdNLiqdant"):
    return f"<CNPJNLiqdant>{cnpj(A)}</CNPJNLiqdant><{tag}>{brl}</{tag}>"


def pay_in(brl=100, **changes):
    fields = {"NumCtrlIF": "", "ISPBIF": A, "NumCtrlLDLOr": "L1", "ISPBLDL": HOUSE, "VlrLanc": brl}
    return order("LDL0004", A, fields | {"Grupo_LDL0004_ResultLiqd": line(brl)}, changes)


def pay_out(brl=100, **changes):
    fields = {"NumCtrlLDL": "", "ISPBLDL": HOUSE, "ISPBIFCredtd": B, "VlrLanc": brl}
    return order("LDL0005", HOUSE, fields | {"Grupo_LDL0005_ResultLiqd": line(brl)}, changes)


def deposit():
    fields = {"NumCtrlIF": "", "NumCtrlLDLOr": "L1", "ISPBIF": A, "ISPBLDL": HOUSE, "VlrLanc": 100}
    return order("LDL0014", A, fields | {"Grupo_LDL0014_Dep": line(100, "VlrNLiqdant")}, {})


def refund():
    detail = "<Grupo_LDL0015_Camr><IdentdCobrRepCamr>7</IdentdCobrRepCamr></Grupo_LDL0015_Camr>"
    movement = f"{line(100, 'VlrNLiqdant')}<TpMovtc>2</TpMovtc>{detail}"
    fields = {"NumCtrlLDL": "", "ISPBLDL": HOUSE, "ISPBIF": B, "VlrLanc": 100}
    return order("LDL0015", HOUSE, fields | {"Grupo_LDL0015_Movtc": movement}, {})


def give_back(number, brl, to=A):
    fields = {"NumCtrlIF_LDL": "", "ISPBIF_LDLDebtd": HOUSE, "ISPBIF_LDLCredtd": to}
    return order("LDL0006", HOUSE, fields | {"NumCtrlSTROr": number, "VlrLanc": brl}, {})


def results(bank=A):
    entry = f"<ISPBPart>{bank}</ISPBPart><VlrLanc>100</VlrLanc><TpDeb_Cred>D</TpDeb_Cred>"
    fields = {"NumCtrlLDL": "", "ISPBLDL": HOUSE, "DtLiquid": D0, "Grupo_LDL0002_ResultLiqd": entry}
    return order("LDL0002", HOUSE, fields | {"DtHrLDL": f"{D0}T11:00:00"}, {})


def statuses(sent):
    return [(m.nuop, tags(m)["SitLancLDL"]) for m in sent if m.code == "LDL0005R1"]


def with_balance(brl):
    stand_in = StandIn()
    stand_in.do(lambda node: node.open_account(Decimal(brl)))
    return stand_in


@pytest.mark.parametrize(
    ("sent", "payer", "payee", "carried"),
    [
        (pay_in(), A, HOUSE, {"NumCtrlLDLOr": "L1", "VlrResultLiqdNLiqdant": "100"}),
        (pay_out(), HOUSE, B, {"VlrResultLiqdNLiqdant": "100"}),
        (deposit(), A, HOUSE, {"NumCtrlLDLOr": "L1", "VlrNLiqdant": "100"}),
        (refund(), HOUSE, B, {"TpMovtc": "2", "IdentdCobrRepCamr": "7"}),
    ],
)
def test_a_transfer_settles_once_however_often_it_is_sent(sent, payer, payee, carried):
    stand_in = with_balance(100)
    r1, r2 = legs = stand_in.send(sent)
    assert routes(legs) == [(f"{sent.code}R1", payer), (f"{sent.code}R2", payee)]
    assert (r1.nuop, r2.nuop, tags(r1)["SitLancLDL"]) == (sent.nuop, sent.nuop, "1")
    assert tags(r2).items() >= (carried | {"NumCtrlSTR": tags(r1)["NumCtrlSTR"]}).items()
    assert stand_in.send(sent) == [r1]
    assert stand_in.node().balance_brl == (0 if payer == HOUSE else 200)


def test_the_net_results_are_acknowledged():
    assert routes(StandIn().send(results())) == [("LDL0002R1", HOUSE)]


def test_an_uncovered_payment_waits_for_funds():
    stand_in, first, second = with_balance(0), pay_out(100), pay_out(70)
    [pending] = stand_in.send(first)
    assert statuses([pending, *stand_in.send(second)]) == [(first.nuop, "17"), (second.nuop, "17")]
    assert statuses(stand_in.send(pay_in(60))) == []
    legs = stand_in.send(pay_in(60))
    assert routes(legs[2:]) == [("LDL0005R1", HOUSE), ("LDL0005R2", B)]
    assert statuses(legs) == [(first.nuop, "1")]
    assert tags(legs[2])["NumCtrlSTR"] == tags(pending)["NumCtrlSTR"]
    assert statuses(stand_in.at(f"{D1}T00:00:00")) == [(second.nuop, "14")]
    assert stand_in.node().balance_brl == 20


def test_cues_reject_or_hold_the_next_payments():
    stand_in, orders = with_balance(1000), [pay_out(), pay_out(), pay_out()]
    stand_in.do(lambda node: node.cue("rejected") or node.cue("pending"))
    legs = [leg for sent in orders for leg in stand_in.send(sent)]
    assert [status for _, status in statuses(legs)] == ["5", "17", "1"]
    assert (len(legs), stand_in.at("09:01")) == (4, [])
    stand_in.do(lambda node: node.release())
    assert statuses(stand_in.at("09:02")) == [(orders[1].nuop, "1")]
    assert stand_in.node().balance_brl == 800


def test_no_more_than_was_paid_is_returned_and_only_to_its_payer():
    stand_in = with_balance(0)
    number = tags(stand_in.send(pay_in())[0])["NumCtrlSTR"]
    assert fault(stand_in.send(give_back(number, 10, to=B))) == {"NumCtrlSTROr": "ELDL0014"}
    stand_in.do(lambda node: node.cue("rejected", "LDL0006"))
    assert tags(stand_in.send(give_back(number, 60))[0])["SitLancSTR"] == "5"
    legs = stand_in.send(give_back(number, 60))
    assert routes(legs) == [("LDL0006R1", HOUSE), ("LDL0006R2", A)]
    assert fault(stand_in.send(give_back(number, "40.01"))) == {"VlrLanc": "ELDL1015"}
    assert stand_in.node().balance_brl == 40


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        ([pay_in(ISPBIF=B)], {"ISPBIF": "ELDL1012"}),
        ([pay_in(ISPBLDL=B)], {"ISPBLDL": "ELDL0006"}),
        ([pay_out(ISPBIFCredtd="99999999")], {"ISPBIFCredtd": "ELDL0006"}),
        ([pay_in(VlrLanc=101)], {"VlrLanc": "ELDL1019"}),
        ([pay_in(-5)], {"VlrLanc": "ELDL1006"}),
        ([pay_in(NumCtrlIF="same"), pay_in(NumCtrlIF="same")], {"NumCtrlIF": "ELDL1052"}),
        ([pay_in(DtMovto=D1)], {"DtMovto": "ELDL0012"}),
        ([give_back("STR" + "0" * 17, 1)], {"NumCtrlSTROr": "ELDL0010"}),
        ([results("99999999")], {"ISPBPart": "ELDL0003"}),
    ],
)
def test_a_faulty_order_comes_back_marked(requests, expected):
    assert fault(StandIn(central_bank={"check_calendar": True}).send(*requests)) == expected
