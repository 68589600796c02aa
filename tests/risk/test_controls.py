"""Expected figures are worked out from the manual's formulas, at TM 5, LO 1000 and LO1 400."""

from decimal import Decimal

import pytest

from risk.fx import Control, Exposure, analyse_trade, cover, potential_position
from tests.risk.figures import balance, limits, market

MARKET = market(5, ["0.02", "0.05", "0.10"], ["0.22", "0.25", "0.30"], "0.20")
AGENT = limits(1000, 400)
PLENTY = 10**6


def bought(usd, rate=5):
    return balance(-Decimal(usd) * Decimal(rate), usd)


def position(usd=0, days=2, buys=0, sells=0):
    return Exposure(days, bought(usd), Decimal(buys), Decimal(sells))


def analyse(trade, collateral, before=None, others=()):
    return analyse_trade(trade, before or position(), others, Decimal(collateral), AGENT, MARKET)


@pytest.mark.parametrize(
    ("usd", "buys", "sells", "potential"),
    [
        (-100, 0, 0, 100),
        (100, 30, 0, 130),
        (100, 0, 30, 100),
        (100, 30, 250, 150),
        (-100, 30, 20, 120),
        pytest.param(0, 70, 70, 70, id="buys and sells do not offset"),
    ],
)
def test_the_potential_position_fills_the_worse_side(usd, buys, sells, potential):
    assert potential_position(position(usd, buys=buys, sells=sells)) == potential


@pytest.mark.parametrize(("collateral", "failed"), [("150", ()), ("149.99", (Control.ADEQUACY,))])
def test_adequacy_is_met_to_the_centavo(collateral, failed):
    result = analyse(bought(100), collateral)
    assert (result.failed, result.passes) == (failed, not failed)


@pytest.mark.parametrize(
    ("usd", "failed"),
    [("1000", ()), ("-1000", ()), ("1000.01", (Control.LIMIT,)), ("-1000.01", (Control.LIMIT,))],
)
def test_the_limit_may_be_reached_but_not_passed(usd, failed):
    assert analyse(bought(usd), PLENTY).failed == failed


@pytest.mark.parametrize(("collateral", "failed"), [("250", ()), ("249.99", (Control.COLLATERAL,))])
def test_a_trade_far_from_the_market_needs_its_loss_covered(collateral, failed):
    assert analyse(bought(100, rate=7), collateral).failed == failed  # RMM -200, RTE -50


def test_every_failed_control_is_named():
    assert analyse(bought(2000), 0).failed == (Control.ADEQUACY, Control.LIMIT, Control.COLLATERAL)


def test_resting_orders_use_limit_and_adequacy_but_link_nothing():
    result = analyse(bought(100), 1500, position(buys=901))
    assert result.failed == (Control.ADEQUACY, Control.LIMIT)
    assert (result.potential_usd, result.cover.adequacy_brl) == (1001, Decimal("1501.5"))
    assert result.cover.required_brl == 50


def test_the_limit_applies_to_the_trades_date_alone():
    assert analyse(bought(900), PLENTY, others=[position(2000, days=1)]).failed == ()


def test_opposite_positions_on_two_dates_add_up_each_under_its_own_stress():
    covered = analyse(bought(100), PLENTY, others=[position(-100, days=0)]).cover
    assert [linked.required_brl for linked in covered.margins] == [50, 10]
    assert (covered.required_brl, covered.adequacy_brl) == (60, 150 + 110)


def test_a_gain_on_one_date_does_not_pay_for_another():
    gain = Exposure(1, bought(100, rate=1))
    assert cover([gain, position(100)], Decimal(0), AGENT, MARKET).required_brl == 50


def test_each_date_is_rounded_up_by_itself():
    dates = [position("0.01", days) for days in range(3)]  # 0.001, 0.0025 and 0.005
    assert cover(dates, Decimal(0), AGENT, MARKET).required_brl == Decimal("0.03")


@pytest.mark.parametrize(
    ("held", "collateral", "free"),
    [
        pytest.param(bought("100.01"), 200, "49.98", id="adequacy binds at 150.015"),
        pytest.param(bought("100.01"), 150, "-0.02", id="a shortfall rounds away from zero"),
        pytest.param(bought(100, rate=7), 300, "50.00", id="linked collateral binds"),
        pytest.param(bought(100), 150, "0.00", id="no negative zero"),
    ],
)
def test_free_collateral_is_what_the_stricter_control_leaves(held, collateral, free):
    assert str(cover([Exposure(2, held)], Decimal(collateral), AGENT, MARKET).free_brl) == free


@pytest.mark.parametrize(
    ("held", "trade", "passes"),
    [
        pytest.param(100, bought(-40), True, id="a long sells"),
        pytest.param(-100, bought(40), True, id="a short buys"),
        pytest.param(2000, bought(-40), True, id="still over the limit"),
        pytest.param(100, bought(-199), True, id="through zero to a smaller balance"),
        pytest.param(100, bought(-200), False, id="through zero to an equal balance"),
        pytest.param(100, bought(1), False, id="a long buys"),
        pytest.param(100, bought(1, rate=1), False, id="less collateral but more dollars"),
        pytest.param(100, bought(-40, rate="4.9999"), False, id="a loss that nothing covers"),
    ],
)
def test_an_agent_short_of_cover_may_only_reduce(held, trade, passes):
    result = analyse(trade, 0, position(held))
    assert result.failed
    assert (result.reducing, result.passes) == (passes, passes)


def test_a_trade_does_not_reduce_another_dates_position():
    assert not analyse(bought(-40), 0, others=[position(100, days=1)]).passes


@pytest.mark.parametrize(
    ("rate", "collateral", "passes"),
    [("4.5", 20, True), ("4.5", "19.99", False), ("4.4999", 30, False)],
)
def test_a_sale_below_the_market_needs_cover_for_its_loss(rate, collateral, passes):
    # Selling 40 at 4.50 loses 20, and frees exactly that much of the stress.
    assert analyse(bought(-40, rate=rate), collateral, position(100)).passes == passes
