"""Trades that fail a control: curing, running out of time, and an operator's word."""

import pytest

from tests.support.house import decisions, tags
from tests.support.messages import D0, D1, D2, A, B, C, D, Deal

OVER_LIMIT = Deal(usd=21_000_000)


@pytest.fixture
def poor(make):
    """Alfa has R$ 900,000, and trade 1 needs R$ 1,000,000."""
    rig = make(agents={A: {"collateral_brl": 900_000}})
    rig.submit(Deal())
    return rig


def test_a_held_trade_is_not_answered_and_not_in_the_positions(poor):
    assert (poor.status(), poor.sent, poor.positions()) == ("held", [], {})
    assert poor.trade().reason == "Alfa is R$ 100,000.00 short for collateral adequacy"


@pytest.mark.parametrize(("currency", "nearly"), [("BRL", "99999.99"), ("USD", "19999.99")])
def test_a_deposit_cures(poor, currency, nearly):
    assert poor.command("deposit", agent=A, currency=currency, amount=nearly).sent == []
    step = poor.command("deposit", agent=A, currency=currency, amount="0.01")
    assert decisions(step) == [(1, "S")]
    assert poor.positions()[A, D2] == (-5_000_000, 1_000_000)


def test_the_rate_cures(make):
    # The seller's adequacy is 20% of the rate, so R$ 900,000 is enough at 4.50.
    rig = make(agents={B: {"collateral_brl": 900_000}})
    rig.submit(Deal())
    assert rig.command("market_rate", rate="4.5001").sent == []
    assert decisions(rig.command("market_rate", rate="4.50")) == [(1, "S")]


def test_limits_cure_only_when_both_agents_have_room(rig):
    rig.submit(OVER_LIMIT)
    assert rig.command("set_limit", agent=A, limit_usd=21_000_000).sent == []
    assert decisions(rig.command("set_limit", agent=B, limit_usd=21_000_000)) == [(1, "S")]


def test_another_trade_cures_once_it_is_contracted(poor):
    step = poor.submit(Deal(2, buyer=C, seller=A, usd=100_000))
    assert decisions(step) == [(2, "S")]
    assert decisions(poor.acknowledge()) == [(1, "S")]
    assert poor.positions()[A, D2] == (-4_500_000, 900_000)


@pytest.mark.parametrize("release", ["expiry", "refusal"])
def test_a_released_trade_makes_room(make, release):
    rig = make(agents={A: {"collateral_brl": 1_000_000}})
    rig.submit(Deal(1))
    rig.submit(Deal(2))
    step = rig.receive(Deal(1).expired()) if release == "expiry" else rig.refuse()
    assert decisions(step) == [(2, "S")]


def test_the_oldest_goes_first_whatever_its_number(make):
    rig = make(agents={A: {"collateral_brl": 0}})
    rig.receive(Deal(1).registered())  # Registered first, but held last.
    for number, seller in ((9, B), (10, C), (2, D)):
        rig.submit(Deal(number, seller=seller))
    rig.receive(Deal(1).confirmed())
    assert decisions(rig.command("deposit", agent=A, amount=2_000_000)) == [(9, "S"), (10, "S")]
    assert decisions(rig.command("deposit", agent=A, amount=2_000_000)) == [(2, "S"), (1, "S")]


def test_an_older_trade_that_still_fails_blocks_nothing(poor):
    poor.submit(Deal(2, usd=950_000))
    assert decisions(poor.command("deposit", agent=A, amount=50_000)) == [(2, "S")]
    assert poor.status(1) == "held"


def test_a_cure_takes_the_oldest_that_pass_and_a_pending_trade_cures_none(make):
    rig = make(agents={A: {"collateral_brl": 500_000}, C: {"collateral_brl": 0}})
    rig.submit(Deal(1, buyer=A, seller=B))
    rig.submit(Deal(2, buyer=C, seller=A, usd=500_000))  # Halves what trade 1 leaves Alfa with.
    rig.submit(Deal(3, buyer=C, seller=D, usd=100_000))
    step = rig.command("deposit", agent=C, amount=600_000)
    assert decisions(step) == [(2, "S"), (3, "S")]
    assert decisions(rig.acknowledge(tags(step.sent[0]))) == [(1, "S")]


def test_a_hold_runs_out(poor):
    assert poor.at("09:24:59") is None
    assert decisions(poor.at("09:25")) == [(1, "N")]
    assert poor.trade().reason.startswith("not cured in time: Alfa is R$ 100,000.00 short")
    assert poor.command("deposit", agent=A, amount=1_000_000).sent == []


def test_a_cured_trade_is_not_rejected_when_its_hold_would_have_ended(poor):
    poor.command("deposit", agent=A, amount=100_000)
    poor.acknowledge()
    assert (poor.at("09:25"), poor.status()) == (None, "contracted")


def test_no_holding_time_rejects_at_once(make):
    rig = make(risk={"hold_minutes": 0})
    assert decisions(rig.submit(OVER_LIMIT)) == [(1, "N")]
    assert "Alfa would be over its limit" in rig.trade().reason


def test_a_same_day_trade_confirmed_in_time_may_be_cured_after_the_cut_off(make):
    rig = make("10:10", agents={A: {"collateral_brl": 0}})
    rig.submit(Deal(settles=D0))
    rig.at("10:30")
    assert decisions(rig.command("deposit", agent=A, amount=750_000)) == [(1, "S")]


def test_suspending_an_agent_rejects_its_held_trades_on_restart(poor):
    poor.restart(agents={B: {"status": "suspended"}})
    assert decisions(poor.at("09:01")) == [(1, "N")]
    assert poor.trade().reason == "the seller, Beta, is suspended"


@pytest.mark.parametrize("reference", [1, "1", "0001", "OTC1", " otc1 "])
def test_an_approval_lifts_the_limit_for_that_trade_only(rig, reference):
    rig.submit(OVER_LIMIT)
    assert decisions(rig.command("approve", trade=reference)) == [(1, "S")]
    assert decisions(rig.submit(Deal(2, usd=1))) == []


def test_an_approval_needs_the_collateral_to_link_but_not_adequacy(make):
    # R$ 5m of liquidity risk, R$ 5m for the excess in full and R$ 10m of stress. Adequacy is 21m.
    rig = make(agents={A: {"collateral_brl": "19999999.99"}})
    rig.submit(OVER_LIMIT)
    step = rig.command("approve", trade=1)
    assert (step.outcome, rig.status()) == ("refused", "held")
    assert step.detail.startswith("Alfa is R$ 0.01 short of the collateral to link")
    assert rig.command("deposit", agent=A, amount="0.01").sent == []
    assert decisions(rig.command("approve", trade=1)) == [(1, "S")]


def test_an_approval_waives_nothing_for_an_agent_within_its_limit(poor):
    step = poor.command("approve", trade=1)
    assert (step.outcome, poor.status()) == ("refused", "held")
    assert "short for collateral adequacy" in step.detail


def test_an_operator_rejects_with_a_reason(poor):
    assert decisions(poor.command("reject", trade=1, reason="no funds today")) == [(1, "N")]
    assert poor.trade().reason == "an operator rejected it: no funds today"
    poor.acknowledge()
    assert poor.at("09:25") is None


@pytest.mark.parametrize("command", ["approve", "reject"])
def test_only_a_held_trade_takes_an_operators_decision(rig, command):
    rig.submit(Deal(settles=D1))
    before = rig.fingerprint()
    steps = [rig.command(command, trade=trade) for trade in (1, 2, "9" * 200, "²")]
    assert {step.outcome for step in steps} == {"refused"}
    assert steps[0].detail == "OTC1 is accepted, not held"
    assert steps[1].detail == "no trade has the number or id 2"
    assert rig.fingerprint() == before
