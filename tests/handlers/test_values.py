from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from handlers.values import parse_moment, parse_number


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1234.5", "1234.5"),
        ("1234,5", "1234.5"),
        ("1.234,56", "1234.56"),
        ("1,234.56", "1234.56"),
        ("1.000.000", "1000000"),
        ("1,000,000", "1000000"),
        (" -12,30 ", "-12.30"),
        ("+.5", "0.5"),
        ("0.100", "0.1"),
        ("1234.5000", "1234.5"),
        (0.1, "0.1"),
        (2e7, "20000000"),
        (Decimal("1E+3"), "1000"),
    ],
)
def test_spellings_of_money(written, meant):
    assert parse_number(written, money=True) == Decimal(meant)


@pytest.mark.parametrize(
    ("written", "complaint"),
    [
        ("1.000", "ambiguous"),
        ("250,500", "ambiguous"),
        ("0.001", "more than 2 decimals"),
        (0.1 + 0.2, "more than 2 decimals"),
        ("1,00,000", "not a number"),
        ("1.000.00", "not a number"),
        ("1_000", "not a number"),
        ("1e3", "not a number"),
        ("R$ 5", "not a number"),
        ("", "not a number"),
        ("NaN", "not a number"),
        ("\u0661\u0662", "not a number"),
        (float("inf"), "out of range"),
        (10**17, "out of range"),
        (True, "expected a number"),
        (None, "expected a number"),
    ],
)
def test_doubtful_money_is_refused(written, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_number(written, money=True)


@pytest.mark.parametrize("written", ["5.421", "5,421", 5.421])
def test_three_decimals_are_ordinary_in_a_rate(written):
    assert parse_number(written) == Decimal("5.421")


@given(st.integers(-(10**18), 10**18))
def test_an_amount_reads_the_same_in_english_and_in_portuguese(centavos):
    amount = Decimal(centavos).scaleb(-2)
    english = f"{amount:,.2f}"
    portuguese = english.translate(str.maketrans(",.", ".,"))
    assert parse_number(english, money=True) == parse_number(portuguese, money=True) == amount


@pytest.mark.parametrize(
    "written",
    ["2026-10-20T09:00", " 2026-10-20 09:00:00", "2026-10-20t12:00z", "2026-10-20T08:00-04:00"],
)
def test_a_moment_is_brasilia_time(written):
    assert parse_moment(written) == datetime(2026, 10, 20, 9)


@pytest.mark.parametrize(
    ("written", "complaint"), [("20/10/2026", "not an ISO 8601"), ("0001-01-01T00:00Z", "outside")]
)
def test_a_faulty_moment(written, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_moment(written)
