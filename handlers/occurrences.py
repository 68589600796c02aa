"""The record of each agent's conduct, and the penalties proposed from it (operations manual 21)."""

from datetime import date

from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from risk.fx.fines import repeats

WINDOW_DAYS = 30  # Business days.
_OCCURRENCES_FOR_WARNING = 3  # The manual says only "constant".


def occurrence(house: House, ispb: str, what: Phrase) -> None:
    house.note("occurrence", phrase("occurrence", bank=house.bank(ispb), what=what))
    conduct = house.book.annotate_account(ispb).conduct
    conduct.occurrences = recent_and_today(house, conduct.occurrences)[-_OCCURRENCES_FOR_WARNING:]
    if len(conduct.occurrences) == _OCCURRENCES_FOR_WARNING:
        why = phrase("many_occurrences", count=_OCCURRENCES_FOR_WARNING, days=WINDOW_DAYS)
        propose(house, ispb, "warning", why)


def count_delay(house: House, ispb: str, day: date) -> int:
    """Record a late payment, and return how many earlier ones still count."""
    conduct = house.book.annotate_account(ispb).conduct
    count = repeats(conduct.delays, day)
    conduct.delays = [*conduct.delays[len(conduct.delays) - count :], day]
    return count


def propose(house: House, ispb: str, penalty: str, why: Phrase) -> None:
    proposals = house.book.annotate_account(ispb).conduct.proposals
    if penalty not in proposals:
        proposals[penalty] = why
        house.note(
            "penalty_proposed",
            phrase("penalty_proposed", penalty=penalty, bank=house.bank(ispb), why=why),
            alert=True,
        )


def recent_and_today(house: House, days: list[date]) -> list[date]:
    start = house.calendar.bank_day(house.today, 1 - WINDOW_DAYS)
    return [*(day for day in days if day >= start), house.today]
