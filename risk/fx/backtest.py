"""Back-testing: how often past losses went beyond what was held against them.

Moves are exact fractions, since one that equals the stress is no exception.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

from risk.fx.linked_collateral import Balance
from risk.money import EXACT, ZERO

SIGNIFICANCE = 0.05


class Window(NamedTuple):
    """`place` counts the history's days, and shows which windows overlap."""

    place: int
    start: date
    end: date
    start_rate: Decimal
    end_rate: Decimal

    @property
    def move(self) -> Fraction:
        return Fraction(self.end_rate) / Fraction(self.start_rate) - 1


@dataclass(frozen=True, slots=True)
class Kupiec:
    """The proportion-of-failures test. It rejects too few exceptions as well as too many."""

    windows: int
    exceptions: int
    expected: Fraction
    statistic: float
    p_value: float

    @property
    def rejected(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True, slots=True)
class Outcome:
    observations: int
    exceptions: list[tuple[Window, Fraction]]  # With each one's loss.
    covering: Fraction  # The least threshold that would have reached the level.
    kupiec: Kupiec

    @property
    def coverage(self) -> Fraction:
        return 1 - Fraction(len(self.exceptions), self.observations)

    @property
    def largest(self) -> tuple[Window, Fraction] | None:
        return max(self.exceptions, key=lambda each: each[1], default=None)

    @property
    def mean(self) -> Fraction | None:
        # A sum of thousands of unlike fractions would have a denominator of as many digits.
        losses = [loss for _, loss in self.exceptions]
        return Fraction(math.fsum(losses)) / len(losses) if losses else None


def windows(runs: Iterable[Sequence[tuple[date, Decimal]]], days: int) -> list[Window]:
    """Every span of `days` days that lies within one unbroken run of rates."""
    found: list[Window] = []
    passed = 0
    for run in runs:
        found += (
            Window(place, start, end, before, after)
            for place, ((start, before), (end, after)) in enumerate(
                zip(run, run[days:], strict=False), passed
            )
        )
        passed += len(run)
    return found


def outcome(
    losses: Sequence[tuple[Window, Fraction]], threshold: Fraction, days: int, level: Fraction
) -> Outcome:
    """Of one or more windows of `days` days, oldest first, each with its loss."""
    apart: list[Fraction] = []
    free_from = 0
    for window, loss in losses:
        if window.place >= free_from:
            apart.append(loss)
            free_from = window.place + days
    ranked = sorted(loss for _, loss in losses)
    return Outcome(
        len(losses),
        [(window, loss) for window, loss in losses if loss > threshold],
        max(Fraction(0), ranked[math.ceil(level * len(ranked)) - 1]),
        kupiec(len(apart), sum(loss > threshold for loss in apart), level),
    )


def kupiec(count: int, exceptions: int, level: Fraction) -> Kupiec:
    """The likelihood ratio, against a chi-squared distribution with one degree of freedom."""
    expected = count * (1 - level)
    cells = ((exceptions, expected), (count - exceptions, count - expected))
    statistic = max(0.0, 2 * sum(seen * math.log(seen / due) for seen, due in cells if seen))
    return Kupiec(count, exceptions, expected, statistic, math.erfc(math.sqrt(statistic / 2)))


def close_out_loss(balances: Iterable[Balance], rate: Decimal) -> Decimal:
    """A gain on one settlement date offsets no other."""
    with localcontext(EXACT):
        return sum((max(ZERO, -(brl + usd * rate)) for brl, usd in balances), ZERO)
