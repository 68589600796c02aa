"""The record of each agent's conduct, and the penalties proposed from it (operations manual 21)."""

from datetime import date

from handlers.house import House
from risk.fx.fines import repeats

WINDOW_DAYS = 30  # Business days.
_OCCURRENCES_FOR_WARNING = 3  # The manual says only "constant".


def occurrence(house: House, ispb: str, text: str) -> None:
    house.note("occurrence", f"{house.name(ispb)} {text}")
    conduct = house.book.annotate_account(ispb).conduct
    conduct.occurrences = recent_and_today(house, conduct.occurrences)[-_OCCURRENCES_FOR_WARNING:]
    if len(conduct.occurrences) == _OCCURRENCES_FOR_WARNING:
        why = f"{_OCCURRENCES_FOR_WARNING} occurrences in {WINDOW_DAYS} business days"
        propose(house, ispb, "warning", why)


def count_delay(house: House, ispb: str, day: date) -> int:
    """Record a late payment, and return how many earlier ones still count."""
    conduct = house.book.annotate_account(ispb).conduct
    count = repeats(conduct.delays, day)
    conduct.delays = [*conduct.delays[len(conduct.delays) - count :], day]
    return count


def propose(house: House, ispb: str, penalty: str, why: str) -> None:
    proposals = house.book.annotate_account(ispb).conduct.proposals
    if penalty not in proposals:
        proposals[penalty] = why
        house.note("penalty_proposed", f"{penalty} for {house.name(ispb)}: {why}", alert=True)


def recent_and_today(house: House, days: list[date]) -> list[date]:
    start = house.calendar.bank_day(house.today, 1 - WINDOW_DAYS)
    return [*(day for day in days if day >= start), house.today]
