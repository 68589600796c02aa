"""Who pays the additional margin (5.3), and whether a waiver would endanger the house (5.4)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext

from risk.concentration.checks import Check
from risk.concentration.products import Instrument, Level, Side
from risk.money import EXACT, ZERO
from risk.safeguards.shares import split

_Charge = tuple[str, Check, Decimal | None]


@dataclass(frozen=True)
class Margins:
    """An amount is None where one of its parts could not be priced."""

    clients: Mapping[str, Decimal | None]
    participants: Mapping[str, Decimal | None]  # For AG5.


@dataclass(frozen=True)
class Waiver:
    counted_clients: Mapping[str, Decimal]
    risk: Decimal
    endangers_stability: bool


def additional_margins(checks: Iterable[Check]) -> Margins:
    clients: list[_Charge] = []
    participants: list[_Charge] = []
    for check in checks:
        if check.breach and check.holder.level is Level.AG5:
            participants.append((check.holder.participant or "", check, check.additional_margin))
        elif check.breach:
            amount, sizes = check.additional_margin, check.exposure.clients
            shares = {} if amount is None else split(amount, sizes)
            clients += ((client, check, shares.get(client)) for client in sizes)
    return Margins(_totals(clients), _totals(participants))


def waiver_test(checks: Iterable[Check], worst_clients: int, maximum: Decimal) -> Waiver:
    """Equations 5.38 and 5.39, with B3's N and M."""
    own = (check for check in checks if check.over_2 and check.holder.level <= Level.AG2)
    risks = {}
    for client, risk in _totals((c.holder.name or "", c, c.excess_risk) for c in own).items():
        if risk is None:
            raise ValueError(f"the waiver test needs the unit_margin of what {client} holds")
        risks[client] = risk
    counted = dict(list(risks.items())[:worst_clients])
    with localcontext(EXACT):
        total = sum(counted.values(), ZERO)
    return Waiver(counted, total, total > maximum)


def _totals(charges: Iterable[_Charge]) -> dict[str, Decimal | None]:
    """Largest first. The levels measure one position again, so only the costliest counts."""
    by_level: defaultdict[tuple[str, Instrument, Side], dict[Level, Decimal]] = defaultdict(dict)
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    unpriced = set()
    with localcontext(EXACT):
        for name, check, amount in charges:
            if amount is None:
                unpriced.add(name)
            levels, level = by_level[name, check.instrument, check.holder.side], check.holder.level
            levels[level] = levels.get(level, ZERO) + (amount or ZERO)
        for (name, _, _), levels in by_level.items():
            totals[name] += max(levels.values())
        ranked = sorted(totals, key=lambda name: (-totals[name], name))
    return {name: None if name in unpriced else totals[name] for name in ranked}
