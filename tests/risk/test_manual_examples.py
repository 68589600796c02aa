"""Appendix 2 of B3's FX risk manual. Expected figures are the printed ones, bar the erratum."""

from decimal import Decimal

import pytest

from risk.fx import (
    Balance,
    Exposure,
    analyse_trade,
    analysed_balance,
    cover,
    margin,
    potential_position,
)
from tests.risk.figures import balance, limits, market

MILLION = 1_000_000
TRADE_RATE = Decimal("2.30")
COLLATERAL = Decimal(50 * MILLION)


def bought(usd):
    return balance(-usd * TRADE_RATE, usd)


def linked(usd, limit_usd, first_limit_usd, **reading):
    return margin(
        analysed_balance(Balance(), bought(usd), Balance()),
        limits(limit_usd, first_limit_usd),
        rate=Decimal("2.305"),
        stress=Decimal("0.10"),
        liquidity_risk=Decimal("0.10"),
        **reading,
    )


def market_at(rate):
    # The examples give stresses for two days only; the zeros must go unused.
    return market(rate, [0, 0, "0.10"], [0, 0, "0.20"], "0.10")


@pytest.mark.parametrize("stress_above_limit", [False, True])
@pytest.mark.parametrize(
    ("millions", "rmm", "rte", "required"),
    [
        pytest.param((1, 10, 5), 5_000, -230_500, 225_500, id="example 1, A"),
        pytest.param((-1, 10, 5), -5_000, -230_500, 235_500, id="example 1, B"),
        pytest.param((20, 100, 50), 100_000, -4_610_000, 4_510_000, id="examples 2 and 3, A"),
        pytest.param((-20, 50, 25), -100_000, -4_610_000, 4_710_000, id="example 3, B"),
    ],
)
def test_agents_within_their_limits(millions, rmm, rte, required, stress_above_limit):
    result = linked(*(n * MILLION for n in millions), stress_above_limit=stress_above_limit)
    assert (result.group, result.rlo_brl, result.rmm_brl, result.rte_brl) == (2, 0, rmm, rte)
    assert result.required_brl == required


@pytest.mark.parametrize(
    ("reading", "rte", "required"),
    [
        pytest.param({}, -2_305_000, 26_607_500, id="by the formula, the default"),
        pytest.param({"stress_above_limit": True}, -4_610_000, 28_912_500, id="as printed"),
    ],
)
def test_example_2_seller_over_its_limit(reading, rte, required):
    result = linked(-20 * MILLION, 10 * MILLION, 5 * MILLION, **reading)
    assert (result.plo1_brl, result.plo2_brl) == (-1_152_500, -23_050_000)
    assert (result.group, result.rlo_brl, result.rmm_brl) == (2, -24_202_500, -100_000)
    assert (result.rte_brl, result.required_brl) == (rte, required)


@pytest.mark.parametrize(
    ("side", "agent"),
    [
        ("buy_orders_usd", limits(100 * MILLION, 50 * MILLION)),
        ("sell_orders_usd", limits(50 * MILLION, 25 * MILLION)),
    ],
)
def test_example_3_orders_are_covered_at_the_opening_rate(side, agent):
    resting = Exposure(2, Balance(), **{side: Decimal(20 * MILLION)})
    opening = market_at("2.30")
    assert potential_position(resting) == 20 * MILLION
    assert cover([resting], COLLATERAL, agent, opening).adequacy_brl / TRADE_RATE == 4 * MILLION
    assert analyse_trade(Balance(), resting, [], COLLATERAL, agent, opening).failed == ()


@pytest.mark.parametrize(
    ("usd", "agent", "required"),
    [
        (20 * MILLION, limits(100 * MILLION, 50 * MILLION), 4_510_000),
        (-20 * MILLION, limits(50 * MILLION, 25 * MILLION), 4_710_000),
    ],
)
def test_example_3_trade_is_accepted(usd, agent, required):
    flat = Exposure(2, Balance())
    result = analyse_trade(bought(usd), flat, [], COLLATERAL, agent, market_at("2.305"))
    assert result.passes
    assert result.cover.required_brl == required
