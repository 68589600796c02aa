from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from risk.line import Month, month_from_balances, stressed_capacity

MONTH = date(2026, 9, 1)


def test_every_account_of_the_annex_has_its_sign():
    added = "1.1.0.00.00 1.2.0.00.00 1.3.0.00.00 1.4.2.35.00 1.3.1.85.10 1.3.1.10.01"
    taken = "1.3.3.00.00 1.3.6.00.00 4.2.0.00.00 1.3.1.10.00 1.3.1.13.00 1.3.1.15.00 "
    taken += "1.3.1.20.00 1.3.1.85.00 1.3.4.00.00 1.3.9.00.00"
    for codes, sign in ((added, 1), (taken, -1), ("1.6.0.00.00", 0)):
        for code in codes.split():
            balances = {f"{code}.00": Decimal(7), "6000000004": 9, "settlement_fund": 100}
            assert month_from_balances(MONTH, balances).afld0 == 100 + 7 * sign, code


@pytest.mark.parametrize("expenses", [30, -30])
def test_adjusted_equity(expenses):
    balances = {"6.0.0.00.00.00-4": 100, "7.0.0.00.00.00-3": 20, "8.0.0.00.00.00-2": expenses}
    month = month_from_balances(MONTH, balances | {"1.1.0.00.00.00-2": 95})
    assert (month.pla, month.capacity) == (90, 90)


def history(changes, pla=10**9):
    values = [Decimal(1000)]
    for change in changes:
        values.append(values[-1] * (100 + change) / 100)
    return [
        Month(date(2020 + n // 12, n % 12 + 1, 1), v, Decimal(pla)) for n, v in enumerate(values)
    ]


@pytest.mark.parametrize(
    ("changes", "risk", "stressed"),
    [
        ([-20, 25, -50, 100, *[0] * 16], "-0.35", 650),
        ([-20, 25, -20, 25, -50, 100, *[0] * 14], "-0.30", 700),  # A tie at the percentile.
        ([-20, 25, -50, 100], "-0.50", 500),
        ([10, 10], "0", 1210),
    ],
)
def test_expected_shortfall(changes, risk, stressed):
    result = stressed_capacity(history(changes)[::-1])
    assert result.afld0_shortfall.risk == Fraction(risk)
    assert (result.capacity, result.binding) == (stressed, "AFLD0")


def test_equity_can_bind_and_a_deficit_is_not_scaled_down():
    assert stressed_capacity(history([-10], pla=800)).binding == "PLA"
    assert stressed_capacity(history([-150])).capacity == -500


def test_a_gap_is_not_a_monthly_change():
    months = history([-10, -50, -50])
    del months[2]
    assert stressed_capacity(months).afld0_shortfall.risk == Fraction("-0.1")
    with pytest.raises(ValueError, match="two consecutive months"):
        stressed_capacity(months[1:])
