"""The suite can fail: each fault is caught by the case that is about it, for the right reason."""

import re
from decimal import ROUND_DOWN

import pytest

from examples import back_office
from examples.back_office import BackOffice, Letter
from gateway.certify.play import play
from handlers.book.settlement import Due, debt_in
from handlers.money import charges
from handlers.node.node import Node
from handlers.settlement import receipts
from handlers.trading import eligibility
from handlers.trading.electronic import attempts, formalization
from tests.gateway.certify.rig import Desk, against_gateway, cases


def caught(result, why):
    assert result.status == "failed"
    assert why in "\n".join(result.details())


@pytest.mark.parametrize(
    ("where", "name", "fault", "case", "why"),
    [
        (eligibility, "_amounts", lambda _: None, "reject-amounts-disagree", "expected N, got S"),
        (eligibility, "why_not_on", lambda *_: None, "reject-after-cutoff", "expected N, got S"),
        (Node, "_is_repeat", lambda *_: False, "error-nuop-reused", "expected EGEN0011"),
        (receipts, "_is_new", lambda *_: True, "settle-payment-counts-once", "unexpected: LDL0006"),
        (charges, "count_delay", lambda *_: 0, "fail-fine-doubles", "expected 20000, got 10000"),
        (
            charges,
            "average_rate_before",
            lambda house, _: house.market.rate,
            "fail-fine-in-dollars",
            "expected 25100, got 25000",
        ),
        (
            Due,
            "owes",
            property(lambda due: max(debt_in(due.remaining)) >= 1),
            "fail-a-centavo-short",
            "usd_payment",
        ),
        (formalization, "_retry", lambda *_: False, "electronic-timeout-retry", "CAM0053"),
        (attempts, "key_of", lambda _: "SAME", "electronic-key-in-use", "no CAM0053"),
    ],
    ids=lambda value: value if isinstance(value, str) and "-" in value else "",
)
def test_a_gateway_with_a_wrong_rule(monkeypatch, where, name, fault, case, why):
    monkeypatch.setattr(where, name, fault)
    caught(against_gateway(case), why)
    assert against_gateway("otc-accepted").status == "passed"


def edit(code, old, new):
    return lambda xml: [re.sub(old, new, xml) if f">{code}<" in xml else xml]


@pytest.mark.parametrize(
    ("spoil", "case", "why"),
    [
        (edit("BMC0005", ">V<", ">C<"), "otc-accepted", "TpOpCAM: expected V, got C"),
        (lambda xml: [xml] * (">BMC0005<" not in xml), "otc-accepted", "no BMC0005 came"),
        (lambda xml: [xml] * (1 + (">BMC0005<" in xml)), "otc-accepted", "unexpected: BMC0005"),
        (edit("BMC0005", r"\d{15}</NUOp>", f"20261020{'0' * 7}</NUOp>"), "otc-accepted", "NUOp"),
        (edit("CAM0008", "<IndrActe>", "<Obs/><IndrActe>"), "otc-accepted", "EGEN0043"),
        (
            edit("BMC0005", ">33333333</ISPBIF", ">03030303</ISPBIF"),
            "otc-ispb-is-not-cnpj",
            "ISPBIF",
        ),
        (edit("LDL0001", "12534997.26", "12534997.27"), "settle-netting", "got 12534997.27"),
        (edit("GEN0001R1", "â", "a"), "network-echo", "MsgECO"),
        # The schema allows this tag, so only the case can tell that it should not be there.
        (
            edit("BMC0015", "<DtHrBCOr>", "<IdentdPartExecr>1002</IdentdPartExecr><DtHrBCOr>"),
            "electronic-contracted",
            "IdentdPartExecr: expected nothing, got 1002",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_gateway_that_sends_the_wrong_thing(spoil, case, why):
    caught(against_gateway(case, spoil), why)


def test_a_gateway_that_crashes_fails_the_case():
    caught(against_gateway("otc-accepted", lambda xml: 1 / 0), "ZeroDivisionError")


class Forgetful(BackOffice):
    def receive(self, queue, body):
        self.answered.clear()
        return super().receive(queue, body)


class ConfirmsAnything(BackOffice):
    def confirm_sales(self):
        self.sales = [(x.CNPJIFCompdor, x.VlrME, x.TaxCam, x.DtLiquid) for x in self.registrations]
        return super().confirm_sales()


class OneNumber(BackOffice):
    def request(self, model, to, **tags):
        queue, body = super().request(model, to, **tags)
        text = re.sub(r"<NumCtrlIF>\d+", "<NumCtrlIF>1", body.decode("utf-16-be"))
        return Letter(queue, text.encode("utf-16-be"))


class PaysWhenOwed(BackOffice):
    def settle(self, result):
        debit = super().settle(result.model_copy(update={"TpDeb_Cred": "D"}))
        return [super().settle(result)[0], debit[1]]


class PaysWholeReais(BackOffice):
    def request(self, model, to, **tags):
        if model.code == "LDL0004":
            tags["VlrLanc"] = int(tags["VlrLanc"])
        return super().request(model, to, **tags)


class AlwaysTheBuyer(BackOffice):
    def confirm_match(self, match):
        return super().confirm_match(match.model_copy(update={"TpOpCAM": "C"}))


class WrongQueue(BackOffice):
    def letter(self, *arguments):
        queue, body = super().letter(*arguments)
        return Letter(queue[:-2] + "01", body)


class Mute(BackOffice):
    def report(self, *_):
        return []


@pytest.mark.parametrize(
    ("bank", "case", "why"),
    [
        (Forgetful, "bank-pays-once", "unexpected: LDL0003 to House, LDL0004 to Banco Central"),
        (ConfirmsAnything, "bank-checks-the-terms", "unexpected: CAM0007"),
        (OneNumber, "bank-numbers-each-request", "NumCtrlIF: expected (new), got 1"),
        (PaysWhenOwed, "bank-as-seller-settles", "unexpected: LDL0004"),
        (PaysWholeReais, "bank-pays-reais", "VlrLanc: expected 12534997.26, got 12534997"),
        (AlwaysTheBuyer, "bank-confirms-a-match", "TpOpCAM: expected V, got C"),
        (WrongQueue, "bank-buys", "does not belong on QL.REQ.11111111.00038166.01"),
        (Mute, "bank-reports-bad-messages", "no GEN0004 came"),
    ],
)
def test_a_faulty_bank(bank, case, why):
    caught(play(cases()[case], Desk(bank)), why)


@pytest.mark.parametrize(
    ("name", "fault", "case", "why"),
    [
        ("ROUND_HALF_UP", ROUND_DOWN, "bank-numbers-each-request", "6189.84, got 6189.83"),
        ("to_wire", str.encode, "bank-echo", "EGEN0034"),
        ("IS_AN_ERROR", re.compile("never matches"), "bank-never-answers-an-error", "GEN0004"),
    ],
)
def test_a_bank_with_a_wrong_habit(monkeypatch, name, fault, case, why):
    monkeypatch.setattr(back_office, name, fault)
    caught(play(cases()[case], Desk()), why)


def test_a_bank_may_deliver_the_same_bytes_twice():
    class Repeats(BackOffice):
        def receive(self, queue, body):
            return super().receive(queue, body) * 2

    assert play(cases()["bank-pays-once"], Desk(Repeats)).status == "passed"
