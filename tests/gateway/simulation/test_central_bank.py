"""The stand-in on its own, and joined to the house in memory."""

from datetime import datetime
from itertools import count

import pytest

from gateway.config.model import Configuration
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from gateway.simulation.network import Network
from handlers.node.queues import receiver_of
from handlers.node.step import Inbound, Outbound
from schemas import Codec
from tests.support.house import DictStore, configuration, tags
from tests.support.messages import (
    BC,
    D0,
    D1,
    D2,
    HOUSE,
    HOUSE_CNPJ,
    A,
    B,
    C,
    cnpj,
    document,
    nuop,
    stamp,
)

FIRST = 700_001
TERMS = {"CNPJIFCompdor": cnpj(A), "CNPJIFVendd": cnpj(B), "CNPJCamr": HOUSE_CNPJ}
TERMS |= {"CodMoedaISO": "USD", "VlrME": "1000000", "TaxCam": "5.01", "VlrMN": "5010000.00"}
TERMS |= {"DtEntrMN": D2, "DtEntrME": D2, "DtLiquid": D2, "IndrGiro": "N", "IndrLinha": "N"}
_sequence = count(1)


def request(code, sender, fields, **changes):
    number, kind = next(_sequence), "Camr" if code in ("CAM0008", "CAM0053") else "IF"
    fields = {f"NumCtrl{kind}": f"N{number}", f"CNPJBase{kind}": sender, **fields, "DtMovto": D0}
    xml = document(code, fields | changes, nuop(sender, number), sender=sender, to=BC)
    return Outbound(f"QL.REQ.{sender}.{BC}.02", code, nuop(sender, number), xml)


def register(**changes):
    return request("CAM0006", A, TERMS, **changes)


def confirm(number=FIRST, sender=B):
    return request("CAM0007", sender, {"RegOpCaml": number})


def decide(verdict="S", number=FIRST, sender=HOUSE):
    return request("CAM0008", sender, {"RegOpCaml": number, "IndrActe": verdict})


def reactivate(sender=A):
    return request("CAM0005", sender, {"RegOpCaml": FIRST})


def moment(text):
    return datetime.fromisoformat(stamp(text))


def routes(sent):
    return [(m.code, receiver_of(m.queue)) for m in sent if isinstance(m, Outbound)]


def fault(sent):
    [form] = sent
    return {tag.removesuffix("@"): code for tag, code in tags(form).items() if tag.endswith("@")}


class StandIn:
    """Restarted from its records before every input."""

    def __init__(self, start="09:00", central_bank=None, **changes):
        fields = configuration(**changes) | {"central_bank": central_bank or {}}
        self.settings, self.store, self.codec = (
            Configuration.model_validate(fields),
            DictStore(),
            Codec(),
        )
        self.at(start)

    def at(self, text):
        return self.do(lambda node: node.advance(moment(text)))

    def send(self, *requests):
        """What the last of them led to."""
        for sent in requests:
            inbound = Inbound(sent.xml.encode("utf-16-be"), sent.queue)
            result = self.do(lambda node, inbound=inbound: node.receive(inbound))
        return result

    def node(self):
        registry = Registry(self.store)
        registry.load(self.store.live())
        return CentralBank(self.settings, registry, self.codec)

    def do(self, act):
        step = act(node := self.node())
        self.store.save(node.state.take_changes())
        return step.sent if step else []


def test_each_request_gets_its_legs_under_the_requesters_nuop():
    stand_in = StandIn()
    for sent, expected in (
        (register(), [("CAM0006R1", A), ("CAM0006R2", B), ("CAM0006R3", HOUSE)]),
        (confirm(), [("CAM0007R1", B), ("CAM0007R2", A), ("CAM0007R3", HOUSE)]),
        (decide(), [("CAM0008R1", HOUSE), ("CAM0008R2", A), ("CAM0008R2", B)]),
    ):
        legs = stand_in.send(sent)
        assert routes(legs) == expected
        assert {(leg.nuop, leg.queue[:6]) for leg in legs} == {(sent.nuop, "QL.RSP")}
        assert sent.code == "CAM0008" or tags(legs[2]).items() >= TERMS.items()
        assert stand_in.send(sent) == legs[:1]
    positions = [(tags(leg)["VlrPosMoeda"], tags(leg)["TpPosComprd_Vendd"]) for leg in legs[1:]]
    assert positions == [("1000000.00", "C"), ("1000000.00", "V")]
    assert stand_in.at("16:00") == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"CNPJBaseIF": B}, {"CNPJBaseIF": "ECAM0511"}),
        ({"CNPJIFCompdor": cnpj(C)}, {"CNPJIFCompdor": "ECAM0505"}),
        ({"CNPJIFVendd": cnpj(A)}, {"CNPJIFVendd": "ECAM0905"}),
        ({"CNPJIFVendd": cnpj("99999999")}, {"CNPJIFVendd": "EGEN0023"}),
        ({"CNPJCamr": cnpj(C)}, {"CNPJCamr": "ECAM0590"}),
        ({"VlrME": "0"}, {"VlrME": "ECAM0520"}),
        ({"VlrMN": "5010000.02"}, {"VlrMN": "ECAM0126"}),
        ({"DtEntrME": D1}, {"DtEntrME": "ECAM0587"}),
        ({"DtMovto": "2026-10-23"}, {"DtLiquid": "ECAM0593"}),
    ],
)
def test_a_faulty_registration_comes_back_marked_and_takes_no_number(changes, expected):
    stand_in = StandIn()
    assert fault(stand_in.send(register(**changes))) == expected
    assert tags(stand_in.send(register())[0])["RegOpCaml"] == str(FIRST)


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        ([confirm(FIRST + 1)], "ECAM0641"),
        ([confirm(sender=A)], "ECAM0641"),
        ([confirm(), confirm()], "ECAM0901"),
        ([decide()], "ECAM0900"),
        ([confirm(), decide(), decide("N")], "ECAM0901"),
        ([confirm(), decide("N"), decide("N")], "ECAM0901"),
        ([confirm(), decide("X")], "EGEN0023"),
        ([reactivate()], "ECAM0912"),
        ([reactivate(B)], "ECAM0641"),
        ([register(NumCtrlIF="same"), register(NumCtrlIF="same")], "ECAM0515"),
    ],
)
def test_a_request_out_of_turn_is_refused(requests, expected):
    assert list(fault(StandIn().send(register(), *requests)).values()) == [expected]


def test_a_bank_may_not_decide_for_the_house():
    [report] = StandIn().send(register(), confirm(), decide(sender=A))
    assert (tags(report)["ErroGEN"], receiver_of(report.queue)) == ("EGEN0006", A)


def test_each_confirmation_has_thirty_minutes_and_the_buyer_can_reactivate():
    stand_in, expiry = StandIn(), [("CAM0055", A), ("CAM0055", B), ("CAM0055", HOUSE)]
    stand_in.send(register())
    assert stand_in.at("09:29:59") == []
    assert routes(stand_in.at("09:30")) == expiry
    assert fault(stand_in.send(confirm())) == {"RegOpCaml": "ECAM0904"}

    legs = stand_in.send(reactivate())
    assert routes(legs) == [("CAM0005R1", A), ("CAM0005R2", B), ("CAM0005R3", HOUSE)]
    stand_in.at("09:50")
    stand_in.send(confirm())
    assert stand_in.at("10:19") == []
    assert routes(stand_in.at("10:20")) == expiry
    stand_in.at(f"{D1}T09:00:00")
    assert routes(stand_in.send(reactivate(), decide()))[0] == ("CAM0008R1", HOUSE)


@pytest.mark.parametrize(
    ("start", "day", "expected"),
    [
        ("17:01", D0, "ECAM0300"),
        ("09:00", D1, "ECAM0513"),
        ("2026-10-12T09:00", "2026-10-12", "ECAM0503"),
    ],
)
def test_hours_and_days_count_only_when_asked_for(start, day, expected):
    strict = StandIn(start, central_bank={"check_calendar": True})
    assert fault(strict.send(register(DtMovto=day))) == {"DtMovto": expected}
    assert StandIn(start).send(register(DtMovto=day))[0].code == "CAM0006R1"


@pytest.mark.parametrize(("registration", "sellers"), [("shared", FIRST), ("per_side", FIRST + 1)])
@pytest.mark.parametrize(("collateral", "status"), [(10**7, "contracted"), (0, "rejected")])
def test_with_the_house_a_trade_expires_comes_back_and_is_decided(
    registration, sellers, collateral, status
):
    changes = {"agents": {A: {"collateral_brl": collateral}}, "risk": {"hold_minutes": 0}}
    settings = Configuration.model_validate(configuration(registration=registration, **changes))
    network = Network(settings, moment("09:00"))
    network.send(register())
    network.advance(moment("09:30"))
    assert network.house.book.find_trade(FIRST).status == "expired"
    network.send(reactivate())
    sent = [item for item in network.send(confirm(sellers)) if isinstance(item, Outbound)]

    trade = network.house.book.find_trade(sellers)
    assert (trade.status, trade.flags) == (status, ())
    told = [
        (receiver_of(m.queue), int(tags(m)["RegOpCaml"])) for m in sent if m.code == "CAM0008R2"
    ]
    assert told == [(A, FIRST), (B, sellers)]
    assert network.advance(moment("16:00")) == []
