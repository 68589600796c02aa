"""Limits on collateral that is slow to turn into reais: illiquid (6.3.5) and abroad (6.3.6)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from risk.b3.collateral.model import (
    OFFSHORE,
    Book,
    Holding,
    Kind,
    Refusal,
    Unchecked,
    floor,
    quotient,
)
from risk.money import ZERO, grouped
from risk.safeguards import UNLIMITED
from risk.safeguards.shares import share_out

GLOBAL_SHARE = Decimal("0.08")
RESET_SHARE = Decimal("0.10")
_HALF = Decimal("0.5")
_LIQUID = dict.fromkeys((Kind.BRL, Kind.FEDERAL_BOND, Kind.FIC, Kind.FILCB), UNLIMITED)
_CURRENCIES = {
    Kind.USD: (Kind.US_TREASURY, Kind.ADR, Kind.FOREIGN_SHARE),
    Kind.EUR: (Kind.GERMAN_BOND, Kind.FRENCH_BOND, Kind.DUTCH_BOND),
}


def illiquid(values: Mapping[Kind, Decimal], lines: Mapping[Kind, Decimal]) -> dict[Kind, Decimal]:
    """6.27 to 6.40: how much of one group's collateral, by kind, is beyond half the lines."""

    def beyond(value: Decimal, kind: Kind) -> Decimal:
        line = lines.get(kind, _LIQUID.get(kind, ZERO))
        return ZERO if line == UNLIMITED else max(ZERO, value - floor(line * _HALF))

    parts = {k: ZERO if k in _CURRENCIES else beyond(value, k) for k, value in values.items()}
    for currency, kinds in _CURRENCIES.items():
        # What is sold abroad must then be sold for reais, like the cash.
        cash = {k: values[k] - parts[k] for k in (currency, *kinds) if k in values}
        if cash:
            for kind, part in share_out(beyond(sum(cash.values(), ZERO), currency), cash).items():
                parts[kind] += part
    return parts


def limit_illiquid(book: Book, holdings: Sequence[Holding], unchecked: Unchecked) -> None:
    """6.41. The excess comes off each deposit pro rata to its illiquid part."""
    used: defaultdict[str, Decimal] = defaultdict(Decimal)
    for holder in book.holders.values():
        used[book.group(holder.holder)] += holder.liquidity_used
    groups: defaultdict[str, dict[Kind, list[Holding]]] = defaultdict(dict)
    for holding in holdings:
        groups[holding.group].setdefault(holding.asset.kind, []).append(holding)
    for group, kinds in groups.items():
        values = {kind: sum((h.counted for h in held), ZERO) for kind, held in kinds.items()}
        parts = illiquid(values, book.lines)
        total = sum(parts.values(), ZERO)
        if not total:
            continue
        available = unchecked.figure(book.parameters, "liquidity_available", "(6.41)")
        if available is None:
            return
        limit = quotient(max(ZERO, available - used[group]), book.parameters.illiquid_divisor)
        if total <= limit:
            continue
        reason = f"{group} has R$ {grouped(total)} illiquid, above R$ {grouped(limit)}"
        for kind, excess in share_out(total - limit, parts).items():
            held = kinds[kind]
            for n, cut in share_out(excess, dict(enumerate(h.counted for h in held))).items():
                held[n].cut(cut, "(6.41)", reason)


def limit_offshore(book: Book, holdings: Sequence[Holding], unchecked: Unchecked) -> list[Refusal]:
    """6.42 to 6.47. Returns what is wrong with the limits granted, or with the house's total."""
    abroad = [holding for holding in holdings if holding.asset.kind in OFFSHORE]
    margin = unchecked.figure(book.parameters, "total_margin", "(6.42)") if abroad else None
    if margin is None:
        return []
    ceiling = floor(GLOBAL_SHARE * margin)
    fixed = sum((holder.offshore_limit or ZERO for holder in book.holders.values()), ZERO)
    shares = sum((holder.offshore_share or ZERO for holder in book.holders.values()), ZERO)
    earlier: defaultdict[str, list[Holding]] = defaultdict(list)
    new: defaultdict[str, list[Holding]] = defaultdict(list)
    for holding in abroad:
        is_new = holding.deposit.deposited_on in (None, book.today)
        (new if is_new else earlier)[holding.account.holder].append(holding)
    standing = sum(holding.counted for held in earlier.values() for holding in held)
    reset = book.quarter_starts or standing > RESET_SHARE * margin
    for name in earlier.keys() | new.keys():
        holder = book.holder(name)
        limit, rules = holder.offshore_limit or ZERO, ("(6.46)", "(6.44)")
        if holder.offshore_share is not None:
            limit = floor(holder.offshore_share * max(ZERO, ceiling - fixed))
            rules = ("(6.47)", "(6.45)")
        reason = f"{name} is above its limit abroad of R$ {grouped(limit)}"
        room = limit - sum(holding.counted for holding in earlier[name])
        for holding in sorted(earlier[name], key=lambda h: OFFSHORE.index(h.asset.kind)):
            if reset and room < 0:
                holding.cut(cut := min(holding.counted, -room), rules[0], reason)
                room += cut
        for holding in new[name]:
            holding.cut(max(ZERO, holding.counted - max(ZERO, room)), rules[1], reason)
            room -= holding.counted
    total = sum((holding.counted for holding in abroad), ZERO)
    above = f"above 8% of the total margin, R$ {grouped(ceiling)}"
    return [
        Refusal(rule, reason)
        for broken, rule, reason in (
            (fixed > ceiling, "(6.42.b)", f"fixed limits total R$ {grouped(fixed)}, {above}"),
            (shares > 1, "(6.42.c)", f"the offshore shares total {shares}, above 1"),
            (total > ceiling, "(6.42)", f"R$ {grouped(total)} is counted abroad, {above}"),
        )
        if broken
    ]
