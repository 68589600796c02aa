import csv
from datetime import date, timedelta

import pytest

from gateway.wording import words
from handlers.calendar import Calendar
from handlers.settings import CalendarSettings

day = date.fromisoformat


def calendar(**keys):
    return Calendar(CalendarSettings(**keys))


@pytest.mark.parametrize(
    ("when", "closed"),
    [
        ("2026-07-03", None),  # The Fed opens on the Friday before a Saturday holiday.
        ("2027-12-31", None),
        ("2026-02-18", None),  # Ash Wednesday.
        ("2026-12-24", None),
        ("2023-11-20", None),  # A national holiday only from 2024.
        ("2026-10-12", "a bank holiday in Brazil"),
        ("2026-11-20", "a bank holiday in Brazil"),
        ("2026-02-16", "a bank holiday in Brazil"),
        ("2026-02-17", "a bank holiday in Brazil"),
        ("2026-04-03", "a bank holiday in Brazil"),
        ("2026-06-04", "a bank holiday in Brazil"),
        ("2026-06-19", "a bank holiday in New York"),
        ("2026-11-11", "a bank holiday in New York"),
        ("2027-10-11", "a bank holiday in New York"),
        ("2027-07-05", "a bank holiday in New York"),  # The 4th is a Sunday.
        ("2026-10-24", "a weekend"),
    ],
)
def test_known_days(when, closed):
    assert (words(calendar().why_closed(day(when)) or "") or None) == closed


@pytest.mark.parametrize(
    ("today", "ahead"),
    [
        ("2026-10-23", {"2026-10-23": 0, "2026-10-26": 1, "2026-10-27": 2}),
        ("2026-02-13", {"2026-02-13": 0, "2026-02-18": 1, "2026-02-19": 2}),
        ("2026-11-26", {"2026-11-27": 1, "2026-11-30": 2}),
        ("2026-12-30", {"2026-12-30": 0, "2026-12-31": 1, "2027-01-04": 2}),
    ],
)
def test_settlement_days_count_only_days_open_in_both_places(today, ahead):
    assert calendar().settlement_days(day(today), 2) == {day(d): n for d, n in ahead.items()}


def test_year_end_closure_is_a_setting():
    closing = calendar(closed_at_year_end=True)
    days = [day(text) for text in ("2022-11-30", "2022-12-29", "2022-12-30", "2026-12-31")]
    assert [bool(closing.why_closed(d)) for d in days] == [False, False, True, True]
    assert not any(map(calendar().why_closed, days))


def test_added_holidays_close_their_own_place():
    added = calendar(brazil_holidays=["2026-10-21"], new_york_holidays=["2026-10-22"])
    assert [added.is_bank_day(day(d)) for d in ("2026-10-21", "2026-10-22")] == [False, True]
    assert added.settlement_days(day("2026-10-20"), 1)[day("2026-10-23")] == 1


def test_every_weekday_of_eleven_years_against_the_reference(reference):
    with (reference / "data" / "holidays-2020-2030.csv").open() as file:
        rows = list(csv.DictReader(file))
    brazil = {day(row["date"]) for row in rows if row["brazil_bank_holiday"] == "1"}
    new_york = {day(row["date"]) for row in rows if row["us_fed_holiday"] == "1"}
    days = (date(2020, 1, 1) + timedelta(days=n) for n in range(4018))
    weekdays = {d for d in days if d.weekday() < 5}
    ours = calendar()
    assert {d for d in weekdays if not ours.is_bank_day(d)} == brazil & weekdays
    assert {d for d in weekdays if ours.why_closed(d)} == (brazil | new_york) & weekdays
