"""When repeated deficits oblige the house to adjust its safeguards (operations manual 17.2.2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from risk.money import ZERO


@dataclass(frozen=True, slots=True)
class Tested:
    """One day's test, with a deficit for each currency. `in_use`: a default was drawing on it."""

    day: date
    deficits: tuple[Decimal, ...]
    in_use: bool = False


@dataclass(frozen=True, slots=True)
class Persistence:
    tested: int
    failed: int
    largest: tuple[Decimal, ...]
    must_adjust: bool


def persistence(history: Iterable[Tested], today: Tested, least: int, days: int) -> Persistence:
    """Whether at least `least` of the last `days` tests, ending with today's, had a deficit.

    A deficit while the safeguards are in use obliges nothing, so it is not counted.
    """
    earlier = sorted((test for test in history if test.day < today.day), key=lambda t: t.day)
    recent = [*earlier, today][-days:]
    failed = [test.deficits for test in recent if any(test.deficits) and not test.in_use]
    largest = tuple(max((d[n] for d in failed), default=ZERO) for n in range(len(today.deficits)))
    return Persistence(len(recent), len(failed), largest, len(failed) >= least and not today.in_use)
