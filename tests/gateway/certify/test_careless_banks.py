"""Each fault put into the example back office is caught by its case, for the right reason."""
# One fault to a line reads better as a table.
# ruff: noqa: E501

import pytest

from gateway.certify.play import play
from tests.gateway.certify.rig import Desk, cases, edited, world

PAYS, DEPOSITS, CONFIRMS = (f"unexpected: {code}" for code in ("LDL0004", "LDL0014", "CAM0007"))
ACCEPTS, DISPUTES = "TpConf_Divg: expected D, got C", "TpConf_Divg: expected C, got D"
FORGETS = ("if key not in self.answered:", "if True:")
ANY_NUMBER = ("return not known", "return True")
CHECK = "known and amount != self.unbilled(day, currency)"


def ignores(tag):
    return 'if tag != "VlrMN"', f'if tag != "VlrMN" and not tag.startswith({tag!r})'


def on(code, result):
    """It answers that message with `result`, before any other rule."""
    first = "            case general.GEN0001():\n"
    return first, f"            case _ if message.code == {code!r}: return {result}\n{first}"


def hangs_on(code):
    start = "        header, message, _ = document\n"
    hang = f"        self.hung = hasattr(self, 'hung') and self.hung or message.code == {code!r}\n"
    return start, f"{start}{hang}        if self.hung: return []\n"


ANY_REAIS = ('<= Decimal("0.01")', ">= 0")
FAULTS = {
    # The wire
    "writes UTF-8": ("echo", "EGEN0034", "to_wire(self", "str.encode(self"),
    "loses accents": ("echo", "MsgECO", "=message.MsgECO", "=message.MsgECO.replace('â', 'a')"),
    "uses one queue": ("buys", "does not belong", "{SUFFIX[domain]}", "01"),
    "reuses a control number": ("numbers-each-request", "NumCtrlIF", '"NumCtrlIF": number', '"NumCtrlIF": "1"'),
    "reuses a NUOp": ("numbers-each-request", "NUOp", "self.ispb + number,", "self.ispb + number[:8] + '0000001',"),
    "cannot read a BOM": ("reads-any-valid-message", "no GEN0001R1", "decode(body)\n", "decode(body.replace(b'\\xfe\\xff', b'\\0x'))\n"),
    "knows a repeat in any domain": ("reads-any-valid-message", "no GEN0001R1", "key = (header.DomSist, ", "key = (", "elif not isinstance(message, general.GEN0001)", "else"),
    "reports nothing": ("reports-bad-messages", "no GEN0004", "self.report(queue, body, fault)", "[]"),
    "answers errors": ("never-answers-an-error", "unexpected: GEN0004", "if IS_AN_ERROR", "if False and IS_AN_ERROR"),
    "hangs on a statement": ("takes-notices", "no GEN0001R1", *hangs_on("BMC0112")),
    "pays a statement": ("takes-notices", PAYS, *on("BMC0112", "[self.pay('1', message.VlrTotCstBMC)]")),
    "trusts the header": ("checks-the-sender", DEPOSITS, 'queue.split(".")[2:4] == route', "route[1] == self.ispb"),
    "reads another's mail": ("checks-the-sender", DEPOSITS, "[2:4] == route", "[2] == route[0]"),
    "obeys any sender": ("checks-the-sender", DEPOSITS, " and role in message.senders", ""),
    # Trades
    "rounds down": ("numbers-each-request", "6189.84, got 6189.83", '), ROUND_HALF_UP)', '), "ROUND_DOWN")'),
    "confirms any amount": ("checks-the-amount", CONFIRMS, *ignores("VlrME"), *ANY_REAIS),
    "confirms any rate": ("checks-the-terms", CONFIRMS, *ignores("TaxCam"), *ANY_REAIS),
    "confirms any reais": ("checks-the-reais", CONFIRMS, *ANY_REAIS),
    "confirms any date": ("checks-the-date", CONFIRMS, *ignores("Dt")),
    "confirms any buyer": ("checks-the-buyer", CONFIRMS, *ignores("CNPJIFCompdor")),
    "confirms any currency": ("checks-the-currency", CONFIRMS, *ignores("CodMoeda")),
    "confirms any house": ("checks-the-house", CONFIRMS, *ignores("CNPJCamr")),
    "sells twice": ("sells-once", CONFIRMS, "self.sales.remove(sale)", "pass"),
    "drops an early registration": ("sells-late", "no CAM0007", "self.registrations.append(message)", "self.registrations += [message] * bool(self.sales)"),
    "misses a reactivation": ("confirms-a-reactivated-sale", "no CAM0007", *on("CAM0005R2", "[]")),
    "registers a rejected trade again": ("takes-a-rejection", "unexpected: CAM0006", *on("CAM0008R2", "[self.request(otc.CAM0006, self.central_bank, **dict(x)) for x in [*self.sent.values()]]")),
    "insists on a late sale": ("takes-a-refused-sale", CONFIRMS, *on("CAM0007E", "[self.request(otc.CAM0007, self.central_bank, **message.values)]")),
    "is always the buyer": ("confirms-a-match", "TpOpCAM: expected V", 'tags |= {"CNPJBaseCamr"', 'tags |= {"TpOpCAM": "C", "CNPJBaseCamr"'),
    "confirms a match twice": ("confirms-a-match-once", "unexpected: CAM0054", *FORGETS),
    "confirms another's match": ("refuses-anothers-match", "no BMC0015E", "return named ==", "return True or named =="),
    # The net result
    "pays a preview": ("does-not-pay-a-preview", PAYS, '("D", "C")', '("D", "C", "P")'),
    "pays the notice and the request": ("pays-notice-or-request", PAYS, '("D", "C")', '("D", "C", "P")', CHECK, "False"),
    "ignores a complement": ("pays-a-complement", "no LDL0003", '("D", "C")', '("D",)'),
    "ignores more dollars": ("acknowledges-a-complement", "no BMC0102", "BMC0101() if message.TpInf in PAYABLE", "BMC0101() if message.TpInf == 'D'"),
    "pays whole reais": ("pays-reais", "expected 12534997.24, got 12534997", "NumCtrlLDL, left)", "NumCtrlLDL, int(left))"),
    "quotes the wrong number": ("pays-reais", "NumCtrlLDLOr", "self.pay(result.NumCtrlLDL", "self.pay(self.new_number()"),
    "pays a repeat": ("pays-once", "LDL0004 to", *FORGETS, *ANY_NUMBER, CHECK, "False"),
    "pays under each NUOp": ("pays-once", PAYS, *ANY_NUMBER, CHECK, "False"),
    "pays again while pending": ("pays-once", PAYS, "REFUSED = (", "REFUSED = (17, ", *on("LDL0004R1", "self.pay_again(self.sent[message.NumCtrlIF].NumCtrlLDLOr)")),
    "pays when it is owed": ("as-seller-settles", PAYS, 'result.VlrLanc, "C")]\n        letters', 'result.VlrLanc, "C"), self.pay("1", result.VlrLanc)]\n        letters'),
    "pays zero": ("day-nets-to-zero", PAYS, " and message.VlrLanc:", ":", ")) > 0:", ")) >= 0:"),
    "counts what is not contracted": ("day-nets", DISPUTES, " if number in self.contracted)", ")"),
    "counts other dates": ("day-nets", DISPUTES, "in firm if on == day)", "in firm)"),
    "loses an early contract": ("day-nets", DISPUTES, "case otc.BMC0005():\n                self", "case otc.BMC0005() if message.RegOpCaml in self.book.trades:\n                self"),
    "adds sales to purchases": ("day-owes-both", DISPUTES, 'else -1', "else 1"),
    "leaves matches out": ("day-with-matches", DISPUTES, " | electronic.CAM0054R1()", ""),
    "trusts the house": ("disputes-a-debit", "the LDL0003 to House differs", CHECK, "False"),
    "disputes, and pays it all": ("disputes-a-debit", "expected 50125.00, got 501250.00", 'BRL), "D")]', 'BRL), "D"), self.pay(result.NumCtrlLDL, result.VlrLanc)]'),
    "marks a dispute as confirmed": ("disputes-a-debit", ACCEPTS, 'BRL), "D")]', 'BRL), "C")]'),
    "lets a centavo go": ("disputes-a-centavo", "the LDL0003 to House differs", CHECK, "abs(amount - self.unbilled(day, currency)) >= 1"),
    "checks only debits": ("disputes-a-credit", "the LDL0003 to House differs", CHECK, f"{CHECK} and amount < 0"),
    "ignores the side": ("disputes-the-side", "the LDL0003 to House differs", CHECK, "abs(amount) != abs(self.unbilled(day, currency))"),
    "checks only reais": ("checks-its-dollars", "unexpected: BMC0102", CHECK, f"{CHECK} and currency == BRL"),
    "pays another's debit": ("pays-only-its-own", PAYS, "return named ==", "return True or named =="),
    "pays a stale request": ("pays-only-its-own", PAYS, "if day < self.now().date():", "if False:"),
    "takes new hours for a close": ("follows-the-timetable", "no LDL0003", *hangs_on("LDL0024")),
    # Other money
    "deposits a repeat": ("deposits-once", DEPOSITS, *FORGETS, *ANY_NUMBER),
    "deposits under each NUOp": ("deposits-once", DEPOSITS, *ANY_NUMBER),
    "knows a call by its amount": ("meets-each-call", "no LDL0014", "LDL0013() if self.is_new(message.NumCtrlLDL", "LDL0013() if self.is_new(message.VlrLanc"),
    "deposits at another house": ("deposits-only-its-own", DEPOSITS, "named == (self.ispb, self.house)", "named[0] == self.ispb"),
    "pays a return back": ("takes-payouts", PAYS, *on("LDL0006R2", "[self.pay('1', message.VlrLanc)]")),
    "hands back its collateral": ("takes-payouts", "unexpected: LDL0006", *on("LDL0015R2", "[self.hand_back(message.NumCtrlSTR)]")),
    "knows a reply by its NUOp": ("pays-again-after-a-rejection", "no LDL0004", "header.NUOp, repr(message))", "header.NUOp, message.code)"),
    "takes an E form for a payment": ("pays-again-after-an-error", "no LDL0004", "reais.LDL0004E() | ", ""),
    "takes an E form for a deposit": ("pays-again-after-an-error", "no LDL0014", " | deposits.LDL0014E()", ""),
    "returns the wrong transfer": ("returns-a-credit", "NumCtrlSTROr", '"NumCtrlSTROr": transfer', '"NumCtrlSTROr": transfer[:-3] + "999"'),
    "pays on top of its collateral": ("pays-from-collateral", PAYS, "== GRANTED", "== 0"),
    "takes a refusal for a grant": ("pays-when-collateral-is-refused", "no LDL0004", "== GRANTED", "> 0"),
    "pays when the house buys": ("covers-a-failure", PAYS, "(1, 3, 6)", "(1, 2)"),
    # Queries
    "pays its balance": ("asks-balances", PAYS, *on("BMC0201R1", "[self.pay('1', 50125)]")),
    "names no day": ("asks-trades", "DtContr", 'del tags["DtLiquid"]', 'del tags["DtLiquid"], tags["DtContr"]'),
    "hangs on a refusal": ("asks-limits", "no GEN0001R1", *hangs_on("BMC0206E")),
    "asks about reais": ("asks-collateral", "CodMoeda", '"CodMoeda": USD', '"CodMoeda": BRL'),
    "pays its result again": ("asks-its-result", PAYS, *on("LDL0026R1", "[self.pay('1', 50125)]")),
    "always asks about today": ("asks-the-timetable", "DtRef", 'order.get("date")', "self.today"),
    "pays a copy": ("asks-for-a-copy", DEPOSITS, *on("GEN0012R1", "[self.request(type(x), self.central_bank, **dict(x)) for x in [*self.sent.values()][:1]]")),
}  # fmt: skip


@pytest.mark.parametrize("name", FAULTS)
def test_a_careless_bank(name):
    case, why, *edits = FAULTS[name]
    result = play(cases()[f"bank-{case}"], Desk(edited(*edits)))
    assert result.status == "failed"
    assert why in "\n".join(result.details())


def test_a_bank_that_reports_no_bad_signature(tmp_path):
    desk = Desk(parties=world().secured(tmp_path))
    desk.office.report = lambda *_: []
    assert "no GEN0004" in play(cases()["bank-checks-the-sender"], desk).reason
