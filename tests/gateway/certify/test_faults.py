"""The suite can fail: each fault is caught by the case that is about it, for the right reason."""

import re

import pytest

from handlers.book.settlement import Due, debt_in
from handlers.money import charges
from handlers.node.node import Node
from handlers.settlement import receipts
from handlers.trading import eligibility
from handlers.trading.electronic import attempts, formalization
from tests.gateway.certify.rig import against_gateway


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
            "no BMC0111",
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


@pytest.mark.parametrize(("code", "status"), [("EGEN0155", "passed"), ("EGEN0015", "failed")])
def test_another_system_may_send_any_code_that_covers_the_fault(code, status):
    result = against_gateway("error-not-offered", lambda xml: [xml.replace("EGEN0154", code)])
    assert result.status == status


def test_a_finer_code_on_a_field_passes_too():
    def finer(xml):
        return [xml.replace("ELDL0021", "ELDL0011")]

    assert against_gateway("settle-bad-reais-confirmation", finer).status == "passed"
