"""The stand-in's half of an electronic trade."""

import pytest

from tests.gateway.simulation.test_central_bank import FIRST, TERMS, StandIn, fault, request, routes
from tests.support.house import tags
from tests.support.messages import D1, HOUSE, HOUSE_CNPJ, A, B, C, cnpj

AMOUNTS = {tag: text for tag, text in TERMS.items() if not tag.startswith(("CNPJ", "Indr"))}


def match(**changes):
    fields = {"CNPJCamr": HOUSE_CNPJ, "ChACAM": "K1", "CanOpInterbanc": "1"}
    fields |= {"CNPJIFCompdor": cnpj(A), "CNPJIFVendd": cnpj(B), **AMOUNTS}
    return request("CAM0053", HOUSE, fields, **changes)


def side(bank, **changes):
    fields = {"CNPJBaseCamr": HOUSE, "ChACAM": "K1", "CNPJIF": cnpj(bank)}
    fields |= {"TpOpCAM": "C" if bank == A else "V", **AMOUNTS}
    return request("CAM0054", bank, fields, **changes)


def pick(sent, *names):
    return tuple(tags(sent).get(name) for name in names)


def test_each_side_is_numbered_and_told_to_the_house():
    stand_in, selling, buying = StandIn(), side(B), side(A)
    assert routes(stand_in.send(match())) == [("CAM0053R1", HOUSE)]
    first = stand_in.send(selling)
    assert routes(first) == [("CAM0054R1", B), ("CAM0054R2", HOUSE)]
    second = stand_in.send(buying)
    assert routes(second) == [("CAM0054R1", A), ("CAM0054R1", B), ("CAM0054R2", HOUSE)]

    shown = ("NUOp", "RegOpCaml", "IndrConfcCtrapart", "VlrPosMoeda", "TpPosComprd_Vendd")
    assert [pick(sent, *shown) for sent in (first[0], *second[:2])] == [
        (selling.nuop, str(FIRST + 1), "N", None, None),
        (buying.nuop, str(FIRST), "S", "1000000.00", "C"),
        (selling.nuop, str(FIRST + 1), "S", "1000000.00", "V"),
    ]
    told = [pick(sent, "ChACAM", "CNPJBaseIF", "RegOpCaml") for sent in (first[1], second[2])]
    assert told == [("K1", B, str(FIRST + 1)), ("K1", A, str(FIRST))]
    assert A not in first[0].xml + second[1].xml
    assert B not in second[0].xml
    assert stand_in.send(selling) == first[:1]
    assert stand_in.at("16:00") == []


def test_a_silent_bank_lets_the_attempt_expire():
    stand_in = StandIn()
    stand_in.send(match(), side(A))
    assert stand_in.at("09:29:59") == []
    notices = stand_in.at("09:30")
    assert routes(notices) == [("CAM0055", A), ("CAM0055", B), ("CAM0055", HOUSE)]
    assert [pick(sent, "ChACAM", "RegOpCaml", "RegOpCaml2") for sent in notices] == [
        ("K1", str(FIRST), None),
        ("K1", str(FIRST + 1), None),
        ("K1", str(FIRST), str(FIRST + 1)),
    ]
    assert B not in notices[0].xml
    assert A not in notices[1].xml
    stand_in.at(f"{D1}T09:00:00")
    assert fault(stand_in.send(side(B))) == {"ChACAM": "ECAM0904"}
    assert fault(stand_in.send(match())) == {"ChACAM": "ECAM0903"}


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        ([match(ChACAM="K2", CNPJIFCompdor=cnpj("99999999"))], {"CNPJIFCompdor": "EGEN0023"}),
        ([match(ChACAM="K2", CNPJIFCompdor=cnpj(B))], {"CNPJIFVendd": "ECAM0905"}),
        ([match(ChACAM="K2", VlrMN="1.00")], {"VlrMN": "ECAM0126"}),
        ([side(A, ChACAM="K2")], {"ChACAM": "ECAM0216"}),
        ([side(C)], {"ChACAM": "ECAM0641"}),
        ([side(A), side(A)], {"ChACAM": "ECAM0901"}),
        ([side(A, CNPJIF=cnpj(B))], {"CNPJIF": "ECAM0505"}),
        ([side(A, CNPJBaseCamr=C)], {"CNPJBaseCamr": "ECAM0590"}),
        ([side(A, TpOpCAM="V")], {"TpOpCAM": "ECAM0902"}),
        ([side(A, TaxCam="5.02")], {"TaxCam": "ECAM0902"}),
    ],
)
def test_a_faulty_request_comes_back_marked(requests, expected):
    assert fault(StandIn().send(match(), *requests)) == expected
