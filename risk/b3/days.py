"""Counting business days."""

from collections.abc import Callable
from datetime import date, timedelta

IsOpen = Callable[[date], bool]


def shifted(day: date, count: int, is_open: IsOpen) -> date:
    """`count` business days after `day`, or before it if negative."""
    step = timedelta(1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while not is_open(day):
            day += step
    return day
