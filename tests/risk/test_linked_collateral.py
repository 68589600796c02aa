"""Expected figures are worked out from the manual's formulas, at TM 5, C_P 10% and PRL 20%."""

from decimal import ROUND_DOWN, Decimal, localcontext

import pytest

from risk.fx import analysed_balance, margin
from tests.risk.figures import balance, limits


def linked(brl, usd, *, agent=(1000, 400), additional=0, rate=5, stress="0.1", **reading):
    return margin(
        balance(brl, usd),
        limits(*agent, additional),
        rate=Decimal(rate),
        stress=Decimal(stress),
        liquidity_risk=Decimal("0.2"),
        **reading,
    )


def test_the_analysed_balance_adds_the_trade_and_what_was_paid():
    total = analysed_balance(balance(-500, 100), balance(153, -30), balance(200, 7))
    assert total == (-147, 77)


@pytest.mark.parametrize(
    ("brl", "usd", "group"),
    [
        ("0", "0", 1),
        ("0", "0.01", 1),
        ("0.01", "0", 1),
        ("0.01", "0.01", 1),
        ("0.01", "-0.01", 2),
        ("-0.01", "0.01", 2),
        ("0", "-0.01", 3),
        ("-0.01", "0", 3),
        ("-0.01", "-0.01", 3),
        ("-0", "-0", 1),
    ],
)
def test_the_signs_decide_the_group(brl, usd, group):
    assert linked(brl, usd).group == group


def test_a_creditor_links_nothing_even_over_its_limit():
    assert linked(0, 5000, additional=1).required_brl == 0


@pytest.mark.parametrize(
    ("brl", "usd", "additional", "required"),
    [
        (-70, 0, 0, 70),
        (0, -100, 0, 550),
        (-70, -100, 0, 620),
        (-70, -100, "0.5", 930),
        pytest.param(0, -2000, 0, 11_000, id="limits play no part"),
    ],
)
def test_a_debtor_links_all_it_owes_with_the_dollars_stressed(brl, usd, additional, required):
    result = linked(brl, usd, additional=additional)
    assert (result.group, result.rlo_brl, result.required_brl) == (3, 0, required)


@pytest.mark.parametrize("sign", [1, -1], ids=["long", "short"])
@pytest.mark.parametrize(
    ("usd", "plo1", "plo2", "rte", "required"),
    [
        ("400", "0", "0", "-200", "200"),
        ("400.01", "-0.01", "0", "-200.005", "200.02"),
        ("999.99", "-599.99", "0", "-499.995", "1099.99"),
        ("1000", "-600", "0", "-500", "1100"),
        ("1000.01", "-600", "-0.05", "-500", "1100.05"),
        ("1500", "-600", "-2500", "-500", "3600"),
    ],
)
def test_terms_on_each_side_of_the_two_limits(sign, usd, plo1, plo2, rte, required):
    position = sign * Decimal(usd)
    result = linked(-5 * position, position)
    assert (result.plo1_brl, result.plo2_brl) == (Decimal(plo1), Decimal(plo2))
    assert result.rlo_brl == Decimal(plo1) + Decimal(plo2)
    assert (result.rte_brl, result.required_brl) == (Decimal(rte), Decimal(required))


def test_with_no_limit_the_whole_position_is_covered_and_none_is_stressed():
    result = linked(-500, 100, agent=(0, 0))
    assert (result.plo2_brl, result.rte_brl, result.required_brl) == (-500, 0, 500)


@pytest.mark.parametrize(
    ("brl", "usd", "rmm", "required"),
    [(-480, 100, 20, 30), (-520, 100, -20, 70), (480, -100, -20, 70), (520, -100, 20, 30)],
)
def test_a_loss_to_market_adds_and_a_gain_subtracts(brl, usd, rmm, required):
    result = linked(brl, usd)
    assert (result.rmm_brl, result.required_brl) == (rmm, required)


def test_a_gain_larger_than_the_stress_is_not_a_credit():
    result = linked(-300, 100, additional="0.5")
    assert (result.rmm_brl, result.additional_brl, str(result.required_brl)) == (200, 0, "0.00")


def test_additional_collateral_scales_every_term():
    result = linked(-7600, 1500, additional="0.25")  # RLO -3100, RMM -100, RTE -500
    assert (result.additional_brl, result.required_brl) == (-925, 4625)


def test_the_smallest_fraction_of_a_centavo_rounds_up():
    assert linked(0, -1, rate="5.000000000000001", stress=0).required_brl == Decimal("5.01")


def test_rounding_happens_once():
    # RMM -0.002 and RTE -0.5002, doubled, are 1.0044. Rounding any sooner gives 1.02 or more.
    assert linked(5, -1, rate="5.002", additional=1).required_brl == Decimal("1.01")


@pytest.mark.parametrize(("brl", "usd", "required"), [(-17, 3, "3.50"), (16, -3, "0.50")])
def test_a_repeating_implied_rate_adds_no_centavo(brl, usd, required):
    assert linked(brl, usd).required_brl == Decimal(required)


def test_the_callers_decimal_context_changes_nothing():
    with localcontext(prec=3, rounding=ROUND_DOWN):
        owed = analysed_balance(balance("-1234567.89", 0), balance("-0.02", "-1000.01"))
        result = linked(*owed)
    assert result.required_brl == Decimal("1240067.97")  # 1,234,567.91 + 5,500.055
