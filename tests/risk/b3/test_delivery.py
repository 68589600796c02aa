"""Chapter 3. The failure is on Monday 2 March 2026, and every weekday is a business day."""

from datetime import date, datetime
from decimal import Decimal as D

import pytest

from risk.b3.delivery import Market, buy_in, timetable


@pytest.mark.parametrize(
    ("price", "creditor_price", "debtor_price", "expected"),
    [
        ("12", "10", "9", (200, 300, 100)),  # 100 x 2, and 100 x max(3, 1, 0)
        ("8", "10", "9", (0, 100, 100)),  # The debtor still pays the 10 - 9 between them.
        ("8", "9", "10", (0, 0, 0)),
        ("12", "10", "11", (200, 100, -100)),
        ("10.00005", "10", "10", (D("0.01"), D("0.01"), 0)),
    ],
)
def test_amounts(price, creditor_price, debtor_price, expected):
    due = buy_in(D(100), D(price), D(creditor_price), D(debtor_price))
    assert (due.creditor_brl, due.debtor_brl, due.house_brl) == expected


def test_the_debtor_also_pays_the_creditors_costs():
    due = buy_in(D(100), D(12), D(10), D(9), costs=D(7))
    assert (due.creditor_brl, due.debtor_brl) == (207, 307)


def steps(market, **events):
    found = timetable(market, date(2026, 3, 2), lambda day: day.weekday() < 5, **events)
    return {s.name: f"{s.day.day} {s.by:%H:%M}" if s.by else s.day.day for s in found}


def test_equities_get_the_order_on_the_tenth_day():
    assert steps(Market.EQUITY) == {
        "fail": 2,
        "retry": 13,
        "last_retry": 16,
        "order": "16 12:00",
        "execute": 18,
        "cancel": "18 18:00",
        "notify": "19 18:00",
        "price": 19,
        "reversal": 20,
    }
    assert steps(Market.EQUITY, escalated_on=date(2026, 3, 5))["reversal"] == 11


def test_fixed_income_gets_it_at_once():
    both = {"fail": 2, "order": "2 13:00", "retry": 13, "price": 13, "last_retry": 16}
    both |= {"cancel": "16 18:00", "reversal": 16}
    assert steps(Market.FIXED_INCOME_ETF) == both | {"execute": "16 18:00", "notify": "16 18:00"}
    assert steps(Market.GOVERNMENT_BOND) == both | {"execute": "16 17:00"}


@pytest.mark.parametrize(
    ("market", "at", "settles"),
    [
        (Market.EQUITY, "17T10:00", 17),
        (Market.EQUITY, "17T10:01", 18),
        (Market.FIXED_INCOME_ETF, "06T11:00", 9),
        (Market.GOVERNMENT_BOND, "06T12:00", 6),
    ],
)
def test_a_cancellation_settles_the_same_day_only_if_early(market, at, settles):
    found = steps(market, cancelled_at=datetime.fromisoformat(f"2026-03-{at}"))
    assert found["cancellation_settles"] == settles


def test_an_execution_settles_the_next_day_and_must_be_in_time():
    assert steps(Market.GOVERNMENT_BOND, executed_on=date(2026, 3, 6))["execution_settles"] == 9
    with pytest.raises(ValueError, match="from 2026-03-16 to 2026-03-18"):
        steps(Market.EQUITY, executed_on=date(2026, 3, 19))
