"""Days in CORE's tables: counts of business days after today, or dates."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from gateway import tables as t
from gateway.calculators.options import b3_days
from gateway.tables.spelling import Spelling, shown
from risk.b3.days import IsOpen, shifted

_LAST_DAY = 100_000
_SERIAL_DATES = range(36_526, 73_051)  # How a spreadsheet numbers the days of 2000 to 2099.


@dataclass
class Days:
    today: date
    holidays: list[str] = field(default_factory=list)
    used: bool = False  # Whether the result depends on today's date.
    _sessions: list[date] = field(default_factory=list)

    @cached_property
    def is_open(self) -> IsOpen:
        return b3_days(self.holidays)

    def count(self, day: date | int) -> int:
        """A date on which B3 is closed counts as the next session."""
        if isinstance(day, int):
            return day
        self.used = True
        if day <= self.today:
            return 0
        sessions = self._sessions
        while not sessions or sessions[-1] < day:
            sessions.append(shifted(sessions[-1] if sessions else self.today, 1, self.is_open))
        return bisect_left(sessions, day) + 1

    def bank_days(self, day: date | int) -> int:
        """Interest accrues on the banks' days, which include the eves that B3 does not open."""
        from handlers.calendar import Calendar
        from handlers.settings import CalendarSettings

        if isinstance(day, int):
            return day
        self.used = True
        is_open = Calendar(CalendarSettings()).is_bank_day
        return sum(is_open(self.today + timedelta(n)) for n in range((day - self.today).days))

    def column(self, name: str, default: int | None = None) -> t.Column:
        either = count_or_date(name, default)
        return replace(either, parse=lambda *cell: self.count(either.parse(*cell)))


def count_or_date(name: str, default: int | None = None) -> t.Column:
    count = t.integer(name, default=default, maximum=_LAST_DAY)

    def parse(cell: str, spelling: Spelling) -> Any:
        if sum(map(cell.count, "-/. ")) > 1 or (
            len(cell.lstrip("\0")) == 8 and cell[-8:].isdigit()
        ):
            return spelling.date(cell)
        if (days := count.parse(cell, spelling)) in _SERIAL_DATES:
            raise ValueError(f"{shown(cell)} looks like a date that lost its format")
        return days

    return replace(t.day(name, default=default), parse=parse)
