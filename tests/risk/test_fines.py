"""The fine table of the operations manual, section 16.3."""

from datetime import date, time
from decimal import Decimal as D

import pytest

from risk.fx.fines import fine, repeats


@pytest.mark.parametrize(
    ("amount", "paid_at", "earlier", "expected"),
    [
        ("2000000", "13:05:00", 3, "0"),
        ("2000000", "13:05:01", 0, "10000"),
        ("2000000", "13:06", 0, "10000"),  # 0.50%
        ("2000000", "13:20:59", 0, "10000"),
        ("2000000", "13:21", 0, "15000"),  # 0.75%
        ("2000000", "15:30", 0, "15000"),
        ("2000000", "15:31", 0, "20000"),  # 1%
        ("2000000", None, 0, "20000"),
        ("2000000", "13:10", 2, "40000"),  # 0.50% x 4
        ("2000000", "13:10", 3, "50000"),  # 80,000, over the maximum, which does not double
        ("100", "13:10", 1, "5000"),  # Nor does the minimum.
        ("100", "14:00", 0, "7500"),
        ("100", "16:00", 0, "10000"),
        ("90000000", "14:00", 0, "100000"),
        ("90000000", "16:00", 0, "200000"),
        ("1234569", "13:10", 0, "6172.85"),  # 6,172.845
        ("0", "16:00", 0, "0"),
    ],
)
def test_the_table(amount, paid_at, earlier, expected):
    assert fine(D(amount), paid_at and time.fromisoformat(paid_at), earlier).fine_brl == D(expected)


@pytest.mark.parametrize(
    ("earlier", "day", "expected"),
    [
        ([], "2026-10-20", 0),
        (["2025-10-20"], "2026-10-20", 1),  # One day short of twelve clean months.
        (["2025-10-19"], "2026-10-20", 0),
        (["2024-06-03", "2025-03-03", "2026-01-05"], "2026-10-20", 3),  # Never a clean year.
        (["2023-06-01", "2025-03-03", "2026-01-05"], "2026-10-20", 2),
        (["2024-02-29"], "2025-02-28", 1),
        (["2024-02-29"], "2025-03-01", 0),
    ],
)
def test_repeats_count_until_a_clean_year(earlier, day, expected):
    assert repeats(map(date.fromisoformat, earlier), date.fromisoformat(day)) == expected
