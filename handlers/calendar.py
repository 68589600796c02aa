"""Days on which banks open in Brazil, and on which dollars can settle too."""

from collections.abc import Container
from datetime import date, timedelta
from functools import cache

from dateutil.easter import easter

from handlers.node.phrases import Phrase, phrase
from handlers.settings import CalendarSettings

_DAY = timedelta(days=1)
_FRIDAY, _SUNDAY = 4, 6


class Calendar:
    def __init__(self, settings: CalendarSettings, suspended: Container[date] = ()) -> None:
        """`suspended` are days on which the house does not settle, though the banks may open."""
        self._settings = settings
        self._suspended = suspended

    def is_bank_day(self, day: date) -> bool:
        return (
            day.weekday() <= _FRIDAY
            and day not in _brazil(day.year)
            and day not in self._settings.brazil_holidays
        )

    def why_closed(self, day: date) -> Phrase | None:
        """What keeps `day` from being a settlement day, if anything."""
        if day.weekday() > _FRIDAY:
            return phrase("weekend")
        if not self.is_bank_day(day):
            return phrase("holiday_in_brazil")
        if day in _federal_reserve(day.year) or day in self._settings.new_york_holidays:
            return phrase("holiday_in_new_york")
        if self._settings.closed_at_year_end and self._is_last_bank_day(day):
            return phrase("last_bank_day")
        if day in self._suspended:
            return phrase("settlement_postponed")
        return None

    def settlement_days(self, today: date, count: int) -> dict[date, int]:
        """Each settlement day up to `count` of them after today, with how far ahead it is."""
        days = {} if self.why_closed(today) else {today: 0}
        day = today
        for ahead in range(1, count + 1):
            day += _DAY
            while self.why_closed(day):
                day += _DAY
            days[day] = ahead
        return days

    def bank_day(self, day: date, count: int) -> date:
        """The bank day `count` of them after `day`, or before it if `count` is negative."""
        for _ in range(abs(count)):
            day += _DAY if count > 0 else -_DAY
            while not self.is_bank_day(day):
                day += _DAY if count > 0 else -_DAY
        return day

    def settlement_day(self, day: date, count: int) -> date:
        return max(self.settlement_days(day, count))

    def _is_last_bank_day(self, day: date) -> bool:
        later = (day.replace(day=number) for number in range(day.day + 1, 32))
        return day.month == 12 and not any(map(self.is_bank_day, later))


@cache
def _brazil(year: int) -> frozenset[date]:
    import holidays  # Slow to import, and most commands never need it.

    # Carnival and Corpus Christi are not national holidays, but banks close. The library's
    # exchange calendar is no help: it closes 24 and 31 December, when banks open.
    movable = (easter(year) + timedelta(days=offset) for offset in (-48, -47, 60))
    return frozenset((*holidays.country_holidays("BR", years=year), *movable))


@cache
def _federal_reserve(year: int) -> frozenset[date]:
    import holidays

    # The Fed moves a Sunday holiday to Monday, but stays open the Friday before a Saturday one.
    federal = holidays.country_holidays("US", years=year, observed=False)
    return frozenset(day + _DAY if day.weekday() == _SUNDAY else day for day in federal)
