from decimal import Decimal

import pytest

from risk.money import grouped, plain, round_up


@pytest.mark.parametrize(
    ("amount", "rounded"),
    [("1", "1.00"), ("1.001", "1.01"), ("-1.019", "-1.01"), (f"{10**40}.001", f"{10**40}.01")],
)
def test_round_up(amount, rounded):
    assert str(round_up(Decimal(amount))) == rounded


@pytest.mark.parametrize(
    ("amount", "for_programs", "for_people"),
    [
        ("-0.000", "0.00", "0.00"),
        ("2.3E+6", "2300000.00", "2,300,000.00"),
        ("-1234.50000", "-1234.50", "-1,234.50"),
        ("1E-9", "0.000000001", "0.000000001"),
    ],
)
def test_amounts_are_written_in_full(amount, for_programs, for_people):
    assert (plain(Decimal(amount)), grouped(Decimal(amount))) == (for_programs, for_people)
