"""Repaying a shared loss, and cash calls."""

from decimal import Decimal

import pytest

from gateway.views.standing import standing
from tests.support.messages import A, B, C, D

LAYERS = {"house_fund_brl": 400_000, "other_safeguards_brl": 0, "house_resources_brl": 100_000}


@pytest.fixture
def crashed(today):
    """Alfa loses R$ 3m and has R$ 850,000. The fund pays 700,000, the house 100,000 more, and
    1,350,000 is advanced. Each quota is R$ 100,000."""
    world = today(
        agents={A: {"collateral_brl": 750_000}}, collateral=LAYERS | {"fund_per_limit_usd": "0.005"}
    )
    world.banks[A].pays_brl = world.banks[A].pays_deposits = False
    world.do("market_rate", rate="2.00")
    world.until("16:00")
    return world


def layers(world):
    shown = standing(world.house)
    amounts = (
        shown["uncovered_brl"],
        *shown["safeguards_brl"].values(),
        world.agent(B, "fund_brl"),
    )
    return [int(Decimal(amount)) for amount in amounts]


def refunds(world):
    return sorted(world.seen("LDL0015", "ISPBIF", "VlrLanc"))


def test_repayments_refill_the_layers_in_reverse(crashed):
    assert layers(crashed) == [1_350_000, 0, 0, 0, 0]
    for amount, expected in (
        (1_400_000, [0, 0, 0, 50_000, 0]),
        (80_000, [0, 0, 0, 100_000, 10_000]),
        (1_000_000, [0, 400_000, 0, 100_000, 100_000]),
    ):
        crashed.do("deposit", agent=A, amount=amount)
        assert layers(crashed) == expected
    assert crashed.agent(A, "debt_brl", "cash_brl") == ("0.00", "330000.00")


def test_called_cash_takes_over_the_claim_and_is_refunded_once_repaid(crashed):
    crashed.do("cash_call")  # Twice each quota.
    assert layers(crashed)[0] == 750_000
    assert "spent=true" in crashed.refusal("refund_cash_call")
    crashed.do("deposit", agent=A, amount=300_000)
    assert layers(crashed)[:3] == [750_000, 0, 300_000]
    crashed.do("refund_cash_call", agent=B)
    assert refunds(crashed) == [(B, "100000.00")]
    crashed.do("refund_cash_call", spent=True)
    assert refunds(crashed) == [
        (C, "200000.00"),
        (B, "100000.00"),
        (B, "100000.00"),
        (D, "200000.00"),
    ]
    assert (layers(crashed)[:3], crashed.agent(A, "debt_brl")) == ([1_050_000, 0, 0], "1850000.00")


def test_a_call_in_dollars_is_paid_to_the_correspondent_and_refunded_in_them(world):
    world.do("cash_call", amount=400_000, currency="USD")
    assert world.seen("BMC0101", "VlrME") == ["20000.00"] * 4
    assert not world.messages("BMC0102E")
    assert standing(world.house)["safeguards_brl"]["other_safeguards"] == "400000.00"
    world.do("refund_cash_call")
    assert [order["amount"] for order in world.orders()] == ["20000.00"] * 4


def test_an_overdue_call_is_collected_from_collateral(crashed):
    crashed.banks[B].pays_deposits = False
    crashed.do("cash_call")
    crashed.until("18:01")
    assert "has not paid R$ 200,000.00" in crashed.refusal("withdraw", agent=B, amount=1)
    crashed.do("collect", agent=B)
    assert (layers(crashed)[0], crashed.agent(B, "cash_brl")) == (750_000, "99800000.00")
    crashed.do("withdraw", agent=B, amount=1)
