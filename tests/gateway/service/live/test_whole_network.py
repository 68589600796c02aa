"""The gateway and the Banco Central stand-in together, with banks on the outside."""

from lxml import etree

from tests.support import cli
from tests.support.messages import BC, D0, D2, HOUSE, HOUSE_CNPJ, A, B, cnpj, document, nuop
from tests.support.network import CLOCK, notices_to


def request(net, bank, code, **tags):
    fields = {"NumCtrlIF": code, "CNPJBaseIF": bank, **tags, "DtMovto": D0}
    xml = document(code, fields, nuop(bank, 1), sender=bank, to=BC)
    net.send(xml, f"QL.REQ.{bank}.{BC}.02")


def clear_a_trade(net):
    for started in [net.start(), net.start("central-bank")]:
        started.ready()
    parties = {"CNPJIFCompdor": cnpj(A), "CNPJIFVendd": cnpj(B), "CNPJCamr": HOUSE_CNPJ}
    amounts = {"CodMoedaISO": "USD", "VlrME": "1000000", "TaxCam": "5.01", "VlrMN": "5010000.00"}
    dates = dict.fromkeys(("DtEntrMN", "DtEntrME", "DtLiquid"), D2)
    request(net, A, "CAM0006", **parties, **amounts, **dates, IndrGiro="N", IndrLinha="N")
    invitation = net.take(f"QL.RSP.{BC}.{B}.02")
    request(net, B, "CAM0007", RegOpCaml=invitation["RegOpCaml"])
    return {
        A: [*(net.take(f"QL.RSP.{BC}.{A}.02") for _ in range(3)), net.take(notices_to(A))],
        B: [
            invitation,
            *(net.take(f"QL.RSP.{BC}.{B}.02") for _ in range(2)),
            net.take(notices_to(B)),
        ],
    }


def test_a_cam0006_and_a_cam0007_lead_to_two_bmc0005(net):
    seen = clear_a_trade(net)
    assert [m["CodMsg"] for m in seen[A]] == ["CAM0006R1", "CAM0007R2", "CAM0008R2", "BMC0005"]
    assert [m["CodMsg"] for m in seen[B]] == ["CAM0006R2", "CAM0007R1", "CAM0008R2", "BMC0005"]
    assert len({m["RegOpCaml"] for m in seen[A] + seen[B] if "RegOpCaml" in m}) == 1
    assert [seen[bank][-1]["IdentdEmissor"] for bank in (A, B)] == [HOUSE, HOUSE]


def test_the_official_schemas_accept_the_whole_conversation(net, reference):
    official = reference / "official-xsd" / "5.11"
    net.configure(official_schemas=str(official))
    seen = clear_a_trade(net)
    assert "CAM0008" in net.processes[0].log.read_text().partition("official schemas in use")[2]
    for message in seen[A] + seen[B]:
        code = message["CodMsg"]
        schema = etree.XMLSchema(file=str(official / code[:3] / f"{code[:7]}.XSD"))
        assert schema.validate(etree.fromstring(message["body"])), schema.error_log


def test_try_trade_plays_both_banks(net):
    net.configure(risk={"hold_minutes": 0})
    command = ("try-trade", "--config", net.config, "--amqp", net.url, "--clock", CLOCK)
    net.start().ready()
    assert "start `spb-gateway central-bank` first" in cli.call(*command, status=2).stderr
    stand_in = net.start("central-bank").ready()
    assert cli.call(*command, "--wait", 30).stdout.count("is contracted") == 2

    # With no store of its own, a new stand-in must still not repeat a RegOpCaml.
    stand_in.stop()
    net.start("central-bank").ready()
    over_the_limit = cli.call(*command, "--usd", 30_000_000, "--wait", 30, status=1)
    assert over_the_limit.stdout.count("the house rejected") == 2
    assert [trade["status"] for trade in net.ask("trades")["trades"]] == ["contracted", "rejected"]
