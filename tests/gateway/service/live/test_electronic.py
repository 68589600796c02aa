"""The manuals' electronic trades through `serve`. The test plays Banco Central."""

from tests.handlers.trading.test_electronic import confirmation
from tests.support import messages
from tests.support.messages import BC, D0, D2, HOUSE, A, B, C, cnpj, nuop, stamp
from tests.support.network import TO_BC, notices_to


def requests_to(bank):
    return f"QL.REQ.{HOUSE}.{bank}.01"


def register(net, *banks):
    """Acknowledge the next CAM0053, and see each bank asked to confirm it."""
    sent = net.take(TO_BC)
    assert (sent["CNPJIFCompdor"], sent["CNPJIFVendd"]) == tuple(map(cnpj, banks))
    fields = {"NumCtrlCamr": sent["NumCtrlCamr"], "CNPJBaseCamr": HOUSE}
    fields |= {"DtHrBC": stamp("09:00"), "DtMovto": D0}
    net.send(messages.document("CAM0053R1", fields, sent["NUOp"]))
    asked = [net.take(requests_to(bank)) for bank in banks]
    assert [(x["CodMsg"], x["ChACAM"], x["TpOpCAM"]) for x in asked] == [
        ("BMC0015", sent["ChACAM"], side) for side in "CV"
    ]
    return sent["ChACAM"]


def time_out(net, key, number):
    net.send(confirmation(key, A, number))
    fields = {"CNPJBaseIF_Camr": HOUSE, "ChACAM": key, "RegOpCaml": number}
    fields |= {"DtHrBC": stamp("09:30"), "DtMovto": D0}
    net.send(messages.document("CAM0055", fields, nuop(BC, number)))


def contract(net, number, *banks):
    key = register(net, *banks)
    for offset, bank in enumerate(banks):
        net.send(confirmation(key, bank, number + offset))
    told = [net.take(notices_to(bank)) for bank in banks]
    assert [(x["CodMsg"], x["ChACAM"], int(x["RegOpCaml"])) for x in told] == [
        ("BMC0005", key, number + offset) for offset in (0, 1)
    ]


def test_example_3_and_figures_3_4_and_5(net):
    cash = {"collateral_brl": 50_000_000}
    net.configure(
        banks=3,
        risk={"market_rate": "2.30"},
        agents={
            A: cash | {"limit_usd": 100_000_000, "first_limit_usd": 50_000_000},
            B: cash | {"limit_usd": 50_000_000, "first_limit_usd": 25_000_000},
        },
    )
    net.config.write_text(net.config.read_text() + f'[electronic]\nsubstitute = "{C}"\n')
    net.start().ready()

    def command(kind, status=0, **fields):
        return net.ask("command", kind, *(f"{k}={v}" for k, v in fields.items()), status=status)

    order = {"usd": 20_000_000, "settles_on": D2}
    command("place_order", id="bid", agent=A, side="buy", **order)
    command("place_order", id="hit", agent=B, side="sell", **order)
    refused = command("place_order", 1, id="x", agent=C, side="buy", usd=20_000_001, settles_on=D2)
    assert "over its limit" in refused["detail"]
    command("market_rate", rate="2.305")
    command("fill_order", id="T3", buy_order="bid", sell_order="hit", usd=20_000_000, rate="2.30")
    contract(net, 10, A, B)
    required = [row["required_brl"] for row in net.ask("positions")["positions"]]
    assert required == ["4510000.00", "4710000.00"]

    terms = {"buyer": A, "seller": B, "usd": 1000, "rate": "2.30", "settles_on": D2}
    command("electronic_trade", id="T4", **terms)
    time_out(net, register(net, A, B), 20)
    contract(net, 30, A, B)

    command("electronic_trade", id="T5", **terms)
    for number in (40, 50):
        time_out(net, register(net, A, B), number)
    contract(net, 60, A, C)
    assert net.take(notices_to(B))["VlrTotCstBMC"] == "7.30"  # Half a centavo a dollar, and 0.1%.
    assert net.ask("why", "t5")["seller"] == C
    assert "Beta is in default" in [x["text"] for x in net.ask("status")["concerns"]]
