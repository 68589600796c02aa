"""The fine for paying late (operations manual, section 16.3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from decimal import ROUND_HALF_UP, Decimal, localcontext

from risk.money import CENTAVO, EXACT, ZERO

DEADLINE = time(13, 5)
BAND_ENDS = (time(13, 20), time(15, 30))

# Fraction of the late amount, minimum and maximum.
_BANDS = (
    (Decimal("0.005"), Decimal("5000.00"), Decimal("50000.00")),
    (Decimal("0.0075"), Decimal("7500.00"), Decimal("100000.00")),
    (Decimal("0.01"), Decimal("10000.00"), Decimal("200000.00")),
)


@dataclass(frozen=True, slots=True)
class Fine:
    """`band` is 1 to 3, or 0 with no fine. `fraction` is already doubled for each repeat."""

    fine_brl: Decimal
    band: int = 0
    fraction: Decimal = ZERO
    minimum_brl: Decimal = ZERO
    maximum_brl: Decimal = ZERO


def fine(
    amount_brl: Decimal,
    paid_at: time | None,
    repeats: int = 0,
    *,
    deadline: time = DEADLINE,
    band_ends: tuple[time, time] = BAND_ENDS,
) -> Fine:
    """The fine on `amount_brl` credited at `paid_at`, or not on its day at all (None).

    The deadline is to the second, and the bands by the minute: 13:20:59 is still in the first.
    """
    if amount_brl < 0 or repeats < 0:
        raise ValueError("the amount and the repeats must be zero or more")
    second = time.max if paid_at is None else paid_at.replace(microsecond=0)
    if not amount_brl or second <= deadline:
        return Fine(Decimal("0.00"))
    index = sum(second.replace(second=0) > end for end in band_ends)
    fraction, least, most = _BANDS[index]
    with localcontext(EXACT):
        fraction *= 2**repeats
        due = min(max(amount_brl * fraction, least), most).quantize(CENTAVO, ROUND_HALF_UP)
    return Fine(due, index + 1, fraction, least, most)


def repeats(earlier: Iterable[date], day: date) -> int:
    """How many `earlier` delays double the fine for one on `day`.

    They do not expire one by one: all count until twelve whole months pass with no delay.
    """
    count = 0
    for delay in sorted((d for d in earlier if d <= day), reverse=True):
        if (day.year - 1, day.month, day.day) > (delay.year, delay.month, delay.day):
            break
        count, day = count + 1, delay
    return count
