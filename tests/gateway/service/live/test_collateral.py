"""A bank manages its collateral with no operator, on a real broker."""

import json
from datetime import date
from decimal import Decimal

from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank, Debt
from tests.support.house import configuration
from tests.support.messages import BC, D0, D2, A, B
from tests.support.network import notices_to
from tests.support.stored import sql
from tests.support.world import codec

AGENTS = {A: {"collateral_brl": 0}}


def test_a_bank_deposits_is_called_meets_the_call_and_withdraws(net):
    net.configure(agents=AGENTS)
    net.config.write_text(net.config.read_text() + "\n[messages]\ncollateral_notices = true\n")
    gateway, stand_in = net.start(), net.start("central-bank")
    gateway.ready(), stand_in.ready()
    settings = Configuration.model_validate(configuration(AGENTS, central_bank_ispb=BC))
    today = date.fromisoformat(D0)
    alfa, beta = (Bank(agent, settings.house, codec(), today) for agent in settings.agents[:2])

    def send(message):
        net.send(message.xml, message.queue)

    def wait_for(code, queue=None):
        while (found := net.take(queue or notices_to(A)))["CodMsg"] != code:
            pass
        return found

    def pay(call):
        numbers = call.get("NumCtrlActeLDLOr"), call.get("NumCtrlReqIFOr")
        debt = Debt("deposit", call["NumCtrlLDL"], Decimal(call["VlrLanc"]), today, *numbers)
        send(alfa.pay(debt))

    send(alfa.offer("BRL", Decimal(1_000_000)))
    accepted, asked = wait_for("LDL1002R1"), wait_for("LDL0013")
    assert asked["NumCtrlActeLDLOr"] == accepted["NumCtrlActeLDL"]
    pay(asked)
    assert wait_for("LDL1027")["SitMovtcAtv"] == "1"

    # Bought at 5.00. At 4.00 it has lost R$ 1m, and a 10% stress costs R$ 400,000 more.
    send(alfa.buy(beta.agent, Decimal(1_000_000), Decimal(5), date.fromisoformat(D2)))
    send(beta.confirm(int(wait_for("CAM0006R2", f"QL.RSP.{BC}.{B}.02")["RegOpCaml"])))
    wait_for("BMC0005")
    move_rate(net, "4.00")
    asked, call = wait_for("LDL0013"), wait_for("LDL1001")
    assert Decimal(call["VlrTotCobrir"]) == Decimal(asked["VlrLanc"]) == 400_000
    send(alfa.withdraw("BRL", Decimal(1)))
    assert wait_for("LDL1006R1")["SitRetir"] == "2"
    pay(asked)
    assert wait_for("LDL1026")["NumCtrlLDLOr"] == call["NumCtrlLDL"]

    move_rate(net, "5.00")
    send(alfa.withdraw("BRL", Decimal(400_000)))
    granted, paid = wait_for("LDL1006R1"), wait_for("LDL0015R2", f"QL.RSP.{BC}.{A}.01")
    assert (paid["NumCtrlActeLDLOr"], paid["VlrLanc"]) == (granted["NumCtrlActeLDL"], "400000")
    assert wait_for("LDL1027")["SitMovtcAtv"] == "1"
    send(alfa.ask_holdings())
    assert Decimal(wait_for("LDL1012R1")["VlrTot"]) == 1_000_000
    assert gateway.stop() == 0

    rows = sql(net.store, "SELECT value FROM records WHERE kind = 'entry' ORDER BY key")
    entries = [json.loads(value)[1:5] for (value,) in rows]
    ours = f"collateral {A}"
    assert [(*x[:3], Decimal(x[3])) for x in entries if {ours, "withdrawals"} & set(x)] == [
        ("cash", ours, "BRL", 1_000_000),
        ("cash", ours, "BRL", 400_000),
        (ours, "withdrawals", "BRL", 400_000),
        ("withdrawals", "cash", "BRL", 400_000),
    ]
    assert net.ask("status")["quarantined"] == 0


def move_rate(net, rate):
    """The market's feed, which is the only input here that is not a message."""
    assert net.ask("command", "market_rate", f"rate={rate}")["outcome"] == "applied"
