"""Splitting an amount pro rata. The work is in whole centavos, so nothing is lost to rounding."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import lcm
from typing import TypeVar

from risk.money import EXACT, ZERO

UNLIMITED = Decimal("Infinity")
_Key = TypeVar("_Key")


def centavos(amount: Decimal) -> int:
    """An amount to be shared, which must be whole centavos and not negative."""
    if amount.is_finite() and amount >= 0:
        numerator, denominator = amount.as_integer_ratio()
        if 100 % denominator == 0:
            return numerator * (100 // denominator)
    raise ValueError(f"{amount} is not a whole number of centavos, zero or more")


def reais(count: int) -> Decimal:
    return Decimal(count).scaleb(-2, EXACT)


def split(
    amount: Decimal,
    weights: Mapping[str, Decimal],
    caps: Mapping[str, Decimal] | None = None,
    priority: Sequence[str] = (),
) -> dict[str, Decimal]:
    """Each payer's share of `amount`, pro rata to `weights` and never above its cap.

    What a capped payer cannot bear goes to the others, so the shares sum to `amount` unless all
    with a weight are at their caps. A payer missing from `caps` has none. Odd centavos go to the
    largest remainders, and among equals to the first in `priority`, or else in sorted order.
    """
    left, whole = centavos(amount), _whole(weights)
    total = sum(whole.values())
    shares = dict.fromkeys(weights, 0)
    limits = {p: _floor(caps[p]) for p in whole if caps and caps.get(p, UNLIMITED) != UNLIMITED}
    # Lowest cap for its weight first: once one payer fits, so do all after it. Two unequal
    # ratios differ by at least 1 / scale, so whole numbers order them exactly.
    scale = max(whole.values(), default=1) ** 2
    for payer in sorted(limits, key=lambda p: limits[p] * scale // whole[p]):
        if limits[payer] * total > left * whole[payer]:
            break
        shares[payer] = limits[payer]
        left -= limits[payer]
        total -= whole.pop(payer)
    remainders, rank = [], {payer: place for place, payer in enumerate(priority)}
    for payer, weight in whole.items():
        shares[payer], remainder = divmod(left * weight, total)
        remainders.append((-remainder, rank.get(payer, len(rank)), payer))
    for *_, payer in sorted(remainders)[: left - sum(shares[p] for p in whole)]:
        shares[payer] += 1
    return {payer: reais(share) for payer, share in shares.items()}


def share_out(amount: Decimal, limits: Mapping[_Key, Decimal]) -> dict[_Key, Decimal]:
    """Pro rata to `limits`, and at most all of them."""
    named = {str(key): limit for key, limit in limits.items()}
    shares = split(min(amount, sum(limits.values(), ZERO)), named)
    return dict(zip(limits, shares.values(), strict=True))


def _whole(weights: Mapping[str, Decimal]) -> dict[str, int]:
    """The weights above zero, as whole numbers in the same proportions."""
    if not all(weight.is_finite() and weight >= 0 for weight in weights.values()):
        raise ValueError("a weight must be finite, and zero or more")
    ratios = {payer: weight.as_integer_ratio() for payer, weight in weights.items() if weight}
    common = lcm(*{denominator for _, denominator in ratios.values()})
    return {payer: top * (common // bottom) for payer, (top, bottom) in ratios.items()}


def _floor(cap: Decimal) -> int:
    if cap < 0:
        raise ValueError(f"a cap must be zero or more, not {cap}")
    numerator, denominator = cap.as_integer_ratio()
    return numerator * 100 // denominator
