"""Operators' commands. Approving and rejecting are with the held trades."""

import re
from decimal import Decimal

import pytest

from handlers.commands import InvalidCommand, parse_command, read_command
from tests.support.house import decisions
from tests.support.messages import D1, A, B, Deal


def test_a_tick_changes_nothing(rig):
    before = rig.summary()
    assert rig.command("tick").detail == "the time is 2026-10-20 09:00:00"
    assert rig.summary() == before


def test_a_new_rate_marks_positions_and_dollar_collateral_to_market(rig):
    rig.contract(Deal())
    rig.command("deposit", agent=A, currency="usd", amount=1000)
    rig.command("market_rate", rate="4,80")
    # Stress is 480,000. The buyer has lost 200,000 and the seller gained it.
    assert [rig.agent(bank)["required_brl"] for bank in (A, B)] == ["680000.00", "280000.00"]
    assert rig.agent(A)["collateral_brl"] == "100004800.00"


def test_opening_collateral_is_applied_once(rig):
    rig.command("deposit", agent=A, amount="0.10")
    rig.command("withdraw", agent=A, amount="0.30")
    rig.restart(agents={A: {"collateral_brl": 5}})
    assert rig.agent(A)["cash_brl"] == "99999999.80"


@pytest.mark.parametrize(("rate", "free"), [("5.00", 99_000_000), ("6.00", 98_500_000)])
def test_a_withdrawal_must_leave_both_collateral_tests_met(rig, rate, free):
    rig.submit(Deal(rate=rate))  # Adequacy binds at 5.00, and the collateral to link at 6.00.
    step = rig.command("withdraw", agent=A, amount=f"{free}.01")
    assert step.outcome == "refused"
    assert step.detail == f"Alfa has only R$ {free:,}.00 that its positions do not need"
    assert rig.command("withdraw", agent=A, amount=free).outcome == "applied"
    assert rig.agent(A)["free_brl"] == "0.00"


def test_dollars_are_withdrawn_at_their_worth_in_reais(make):
    rig = make(agents={A: {"collateral_brl": 0}})
    rig.command("deposit", agent=A, currency="USD", amount=300_000)
    rig.submit(Deal())
    assert rig.command("withdraw", agent=A, amount=1).detail == "Alfa has only R$ 0.00 deposited"
    assert rig.command("withdraw", agent=A, currency="USD", amount="100000.01").outcome == "refused"
    assert rig.command("withdraw", agent=A, currency="USD", amount=100_000).outcome == "applied"
    assert rig.agent(A)["cash_usd"] == "200000.00"


def test_an_agent_in_default_may_deposit_but_not_withdraw(make):
    rig = make(agents={A: {"status": "defaulted"}})
    assert rig.command("deposit", agent=A, amount=1).outcome == "applied"
    assert rig.command("withdraw", agent=A, amount=1).detail == "Alfa is in default"


def test_an_operators_limit_outlasts_the_configuration(rig):
    rig.command("set_limit", agent=A, limit_usd=0, first_limit_usd=0)
    rig.restart(agents={bank: {"limit_usd": 30_000_000} for bank in (A, B)})
    assert [rig.agent(bank)["limit_usd"] for bank in (A, B)] == ["0.00", "30000000.00"]


@pytest.mark.parametrize(
    ("kind", "fields", "detail"),
    [
        ("deposit", {"agent": "99999999", "amount": 1}, "no agent has the ISPB 99999999"),
        ("withdraw", {"agent": "99999999", "amount": 1}, "no agent has the ISPB 99999999"),
        ("set_limit", {"agent": "99999999", "limit_usd": 1}, "no agent has the ISPB 99999999"),
        ("withdraw", {"agent": A, "amount": 1, "currency": "USD"}, "only US$ 0.00 deposited"),
        ("set_limit", {"agent": A, "limit_usd": 1}, "first_limit_usd, 10,000,000.00, would be"),
        ("set_limit", {"agent": A, "limit_usd": 1, "first_limit_usd": 2}, "above limit_usd"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(rig, kind, fields, detail):
    before = rig.summary()
    step = rig.command(kind, **fields)
    assert (step.outcome, rig.summary()) == ("refused", before)
    assert detail in step.detail


@pytest.mark.parametrize("later", ["09:01", f"{D1}T09:00:00"])
@pytest.mark.parametrize("amount", ["10", "10.00", "10,0", 10, Decimal("1E+1")])
def test_a_retry_under_a_command_id_has_one_effect(rig, later, amount):
    first = rig.command("deposit", agent=A, amount="10", command_id="c1")
    rig.at(later)
    again = rig.command("deposit", agent=A, amount=amount, currency="BRL", command_id="c1")
    assert (again.outcome, again.detail) == ("duplicate", first.detail)
    assert rig.agent(A)["cash_brl"] == "100000010.00"


def test_without_a_command_id_each_command_counts(rig):
    rig.command("deposit", agent=A, amount=10)
    rig.command("deposit", agent=A, amount=10)
    assert rig.agent(A)["cash_brl"] == "100000020.00"


@pytest.mark.parametrize(("kind", "amount"), [("deposit", 100), ("withdraw", 10)])
def test_a_command_id_belongs_to_one_command(rig, kind, amount):
    rig.command("deposit", agent=A, amount=10, command_id=7)
    step = rig.command(kind, agent=A, amount=amount, command_id="7")
    assert (step.outcome, rig.agent(A)["cash_brl"]) == ("refused", "100000010.00")


def test_a_retry_of_a_refused_command_stays_refused(rig):
    first = rig.command("withdraw", agent=A, amount=100_000_001, command_id="c1")
    rig.command("deposit", agent=A, amount=1)
    again = rig.command("withdraw", agent=A, amount=100_000_001, command_id="c1")
    assert (again.outcome, again.detail) == ("refused", first.detail)


def test_a_retried_approval_sends_one_decision(rig):
    rig.submit(Deal(usd=21_000_000))
    steps = [rig.command("approve", trade=1, command_id="c1") for _ in range(2)]
    assert [decisions(step) for step in steps] == [[(1, "S")], []]
    assert steps[1].outcome == "duplicate"


def test_a_json_number_never_passes_through_a_float():
    body = b'{"type": "Deposit", "agent": "11111111", "amount": 9007199254740993.01}'
    assert read_command(body).amount == Decimal("9007199254740993.01")


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        ([], "a JSON object"),
        ({}, "type: '' is not one of tick, market_rate"),
        ({"type": "deposit", "agent": A}, "amount: missing"),
        ({"type": "deposit", "agent": A, "amuont": 1}, "amuont: unknown key; did you mean amount?"),
        ({"type": "deposit", "agent": A, "amount": -1}, "amount: must be above zero"),
        ({"type": "withdraw", "agent": A, "amount": 0}, "amount: must be above zero"),
        ({"type": "deposit", "agent": A, "amount": 1, "currency": "EUR"}, "currency: must be"),
        ({"type": "deposit", "agent": 0, "amount": 1}, "agent: must be 8 digits"),
        ({"type": "market-rate", "rate": 0}, "rate: must be above 0"),
        ({"type": "approve", "trade": None}, "trade: "),
        ({"type": "reject", "trade": 1, "reason": "\ud800"}, "reason: "),
        ({"type": "tick", "command_id": "x" * 201}, "command_id: "),
    ],
)
def test_a_faulty_command_names_its_field(data, complaint):
    with pytest.raises(InvalidCommand, match=re.escape(complaint)):
        parse_command(data)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff",
        b"[" * 16_000,
        b" " * 20_000 + b'{"type": "tick"}',
        b'{"type": "market_rate", "rate": NaN}',
        b'{"type": "market_rate", "rate": 1e999999999999999999999}',
        b'{"type": "market_rate", "rate": 1e-999999}',
        b'{"type": "market_rate", "rate": ' + b"9" * 5000 + b"}",
        b'{"type": "tick", "\\ud800": 1}',
        b'{"type": "deposit", "agent": "\\ud800", "amount": "\\ud800"}',
    ],
    ids=range(10),
)
def test_an_unreadable_command_is_an_ordinary_error_that_can_be_stored(body):
    with pytest.raises(InvalidCommand) as caught:
        read_command(body)
    assert 0 < len(str(caught.value).encode()) < 500
