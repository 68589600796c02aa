"""kill -9 during a day's settlement, on a real broker."""

import json
import signal

from tests.support import cli, messages
from tests.support.messages import BC, D0, HOUSE, A, B, Deal, cnpj, nuop
from tests.support.network import COMMANDS, ORDERS, TO_BC, notices_to
from tests.support.stored import sql

TO_STR, FROM_STR = f"QL.REQ.{HOUSE}.{BC}.01", f"QL.RSP.{BC}.{HOUSE}.01"
ACCOUNT = {"correspondent_bic": "BANKUS33", "correspondent_account": "1"}


def final_request(net, bank, code):
    while (found := net.take(notices_to(bank)))["CodMsg"] != code or found["TpInf"] != "D":
        pass
    return found


def reais_paid(request):
    line = f"<CNPJNLiqdant>{cnpj(A)}</CNPJNLiqdant>"
    line += f"<VlrResultLiqdNLiqdant>{request['VlrLanc']}</VlrResultLiqdNLiqdant>"
    fields = {
        "NumCtrlLDLOr": request["NumCtrlLDL"],
        "ISPBIF": A,
        "NumCtrlSTR": "STR20261020000000001",
        "DtHrBC": f"{D0}T13:00:00",
        "ISPBLDL": HOUSE,
        "VlrLanc": request["VlrLanc"],
        "Grupo_LDL0004R2_ResultLiqd": line,
        "DtMovto": D0,
    }
    return messages.document("LDL0004R2", fields, nuop(A, 99), domain="SPB01")


def test_nobody_is_late_or_paid_twice_across_kills_and_downtime(net):
    net.configure(agents={A: ACCOUNT, B: ACCOUNT}, **ACCOUNT)
    gateway = net.start().ready()
    net.submit(Deal(settles=D0))
    net.send(messages.acknowledgement(net.take(TO_BC)))
    gateway.logged("OTC1 contracted").stop(signal.SIGKILL)

    gateway = net.start(clock=f"{D0}T10:46").logged("requests_sent")
    reais, dollars = final_request(net, A, "LDL0001"), final_request(net, B, "BMC0101")
    gateway.stop(signal.SIGKILL)

    # Both pay while the gateway is down, behind more than the broker hands over at once.
    for number in range(1_100):
        net.send(b'{"type": "tick"}', COMMANDS, message_id=str(number))
    credit = {"id": "C1", "reference": dollars["NumRefSWIFTBMC"], "amount": dollars["VlrME"]}
    net.send(json.dumps({"type": "usd_credit", **credit}).encode(), COMMANDS, message_id="C1")
    net.send(reais_paid(reais), FROM_STR)

    # It dies before it has caught up, and again as soon as the pay-out is committed.
    net.start(clock=f"{D0}T14:10").ready().stop(signal.SIGKILL)
    gateway = net.start(clock=f"{D0}T14:11")
    cli.eventually(lambda: sql(net.store, "SELECT 1 FROM outbox WHERE code = 'LDL0005'"))
    gateway.stop(signal.SIGKILL)
    gateway = net.start(clock=f"{D0}T15:40")
    cli.eventually(lambda: sql(net.store, "SELECT 1 FROM outbox WHERE code = 'LDL0029' AND sent"))
    assert gateway.stop() == 0
    assert net.ask("status")["quarantined"] == 0

    payments = {m["body"]: m for m in net.drain(TO_STR) if m["CodMsg"] == "LDL0005"}.values()
    assert [(m["ISPBIFCredtd"], m["VlrLanc"]) for m in payments] == [(B, "5000000.00")]
    bodies = iter(lambda: net.channel.basic_get(net.own(ORDERS), auto_ack=True)[2], None)
    orders = map(json.loads, set(bodies))
    assert [(order["agent"], order["amount"]) for order in orders] == [(A, "1000000.00")]
    names = [name for (name,) in sql(net.store, "SELECT name FROM events ORDER BY id")]
    told = ("requests_sent", "paid", "operational_debtor", "settled")
    assert [n for n in names if n in told] == ["requests_sent", *["paid"] * 2, *["settled"] * 2]
