"""The ordeal carried on through settlement, with the test as the banks and the payment system."""

import json
import signal
from collections import Counter, defaultdict
from decimal import Decimal

from tests.support import cli, messages
from tests.support.messages import BC, D0, HOUSE, cnpj, nuop
from tests.support.network import COMMANDS, ORDERS, notices_to
from tests.support.ordeal import BANKS, Ordeal

TO_STR, FROM_STR = f"QL.REQ.{HOUSE}.{BC}.01", f"QL.RSP.{BC}.{HOUSE}.01"
ACCOUNT = {"correspondent_bic": "BANKUS33", "correspondent_account": "1"}
REQUESTS, PAY_OUT, CLOSE = (f"{D0}T{time}" for time in ("10:46", "14:06", "15:31"))


class SettlingOrdeal(Ordeal):
    """After `finish` and `check`: lives at REQUESTS, `collect`, at PAY_OUT, and `check_settled`."""

    account, settles = ACCOUNT, D0

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self._paid, self._transfers, self._amounts = set(), defaultdict(set), {}

    def collect(self):
        """Every debtor has been asked, and has paid, before the clock passes the deadline."""
        gateway = self.net.start(clock=REQUESTS).ready()
        debts = {(bank, currency) for (bank, currency), net in self._owed().items() if net < 0}
        cli.eventually(lambda: self._answer() is None and self._paid >= debts, 90)
        gateway.stop(signal.SIGKILL)
        self.kills += 1

    def check_settled(self):
        """Each creditor is paid once, what the accepted trades add up to, and nobody is late."""
        credits = {key: amount for key, amount in self._owed().items() if amount > 0}
        for clock in (PAY_OUT, CLOSE):
            gateway = self.net.start(clock=clock).ready()
            cli.eventually(lambda: self._answer() is None and self._paid_out() == credits, 90)
            assert self.net.ask("command", "tick")["outcome"] == "applied"
            cli.eventually(lambda: not self._answer() and not self.net.ask("status")["unsent"], 90)
            assert gateway.stop() == 0
        while self._answer():
            pass
        assert self._paid_out() == credits
        assert [key for key, versions in self._transfers.items() if len(versions) > 1] == []
        status = self.net.ask("status")
        assert status["quarantined"] == 0
        assert [x for x in status["concerns"] if x["kind"] in ("late", "default")] == []
        assert self.net.ask("store", "verify")["findings"] == []
        return len(credits)

    def _owed(self):
        owed = Counter()
        for deal in self.accepted:
            usd, brl = Decimal(deal.usd), Decimal(deal.brl)
            owed.update({(deal.buyer, "USD"): usd, (deal.buyer, "BRL"): -brl})
            owed.update({(deal.seller, "USD"): -usd, (deal.seller, "BRL"): brl})
        return owed

    def _paid_out(self):
        """A repeat under one number is one payment. Under another it would add up."""
        total = Counter()
        for key, amount in self._amounts.values():
            total[key] += amount
        return dict(total)

    def _answer(self):
        if not self.accepted:
            return super()._answer()
        busy = None
        for bank in BANKS:
            if request := self.net.poll(notices_to(bank)):
                busy = True
                if request["CodMsg"] in ("LDL0001", "BMC0101") and request["TpInf"] == "D":
                    self._pay(bank, request)
        if sent := self.net.poll(TO_STR):
            busy = True
            assert sent["CodMsg"] != "LDL0006", "a payment was taken for a second one"
            if sent["CodMsg"] == "LDL0005":
                key = sent["ISPBIFCredtd"], "BRL"
                self._note(sent["NUOp"], sent["body"], key, sent["VlrLanc"])
                self.net.send(_settled(sent), FROM_STR)
        if body := self.net.channel.basic_get(self.net.own(ORDERS), auto_ack=True)[2]:
            busy, order = True, json.loads(body)
            self._note(order["id"], body, (order["agent"], "USD"), order["amount"])
        return busy

    def _note(self, number, body, key, amount):
        self._transfers[key[1], number].add(body)
        self._amounts[key[1], number] = key, Decimal(amount)

    def _pay(self, bank, request):
        """Again for each repeat of the request, as the same payment."""
        currency = "BRL" if request["CodMsg"] == "LDL0001" else "USD"
        if (debt := -self._owed()[bank, currency]) <= 0:
            return
        self._paid.add((bank, currency))
        if currency == "BRL":
            self.net.send(_reais_paid(bank, request, f"{debt:.2f}"), FROM_STR)
        else:
            credit = {"id": bank, "reference": request["NumRefSWIFTBMC"], "amount": str(debt)}
            command = json.dumps({"type": "usd_credit", **credit}).encode()
            self.net.send(command, COMMANDS, message_id=f"credit {bank}")


def _reais_paid(bank, request, amount):
    line = f"<CNPJNLiqdant>{cnpj(bank)}</CNPJNLiqdant>"
    line += f"<VlrResultLiqdNLiqdant>{amount}</VlrResultLiqdNLiqdant>"
    fields = {
        "NumCtrlLDLOr": request["NumCtrlLDL"],
        "ISPBIF": bank,
        "NumCtrlSTR": f"STR202610200{bank}",
        "DtHrBC": REQUESTS + ":00",
        "ISPBLDL": HOUSE,
        "VlrLanc": amount,
        "Grupo_LDL0004R2_ResultLiqd": line,
        "DtMovto": D0,
    }
    return messages.document("LDL0004R2", fields, nuop(bank, 9_999_999), domain="SPB01")


def _settled(transfer):
    fields = {
        "NumCtrlLDL": transfer["NumCtrlLDL"],
        "ISPBLDL": HOUSE,
        "NumCtrlSTR": f"STR2026102099{transfer['NUOp'][-7:]}",
        "SitLancLDL": 1,
        "DtHrSit": PAY_OUT + ":00",
        "DtMovto": D0,
    }
    return messages.document("LDL0005R1", fields, transfer["NUOp"], domain="SPB01")
