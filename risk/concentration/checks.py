"""Each holder's position against its limits, with the additional margin of equation 5.37."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from math import ceil

from risk.concentration.aggregation import Exposure, Holder, aggregate, open_interest
from risk.concentration.parameters import Limit, Setting, Settings, limits
from risk.concentration.products import (
    ALL_EXPIRIES,
    Contract,
    FactorMember,
    Instrument,
    Level,
    Position,
    Side,
)
from risk.money import EXACT, ZERO


@dataclass(frozen=True, slots=True)
class Check:
    instrument: Instrument
    holder: Holder
    exposure: Exposure
    limit_1: Limit | None  # None where it does not apply.
    limit_2: Limit
    over_1: Decimal  # All that is above Limit 1, as in annex 3's tables.
    over_2: Decimal
    # None where a unit margin or the margin rate is not given.
    additional_margin: Decimal | None
    excess_risk: Decimal | None  # Of what is above Limit 2 (5.39).

    @property
    def breach(self) -> int:
        """The highest limit exceeded, or 0. A position equal to a limit is within it."""
        return 2 if self.over_2 else 1 if self.over_1 else 0


@dataclass(frozen=True)
class Assessment:
    checks: list[Check]  # Breaches first, and then by the share of Limit 2 in use.
    unchecked: dict[Instrument, list[Level]]  # For want of a setting.


def assess(
    positions: Sequence[Position],
    settings: Iterable[Setting],
    *,
    client_groups: Mapping[str, str] | None = None,
    factors: Sequence[FactorMember] = (),
    whole_market: bool = False,
    ag5_limit_1: bool = False,
    published_interest: Mapping[Instrument, Decimal] | None = None,
) -> Assessment:
    """An open interest that no setting gives is the published one, or the `whole_market`'s."""
    known = Settings(settings)
    interest = open_interest(positions) if whole_market else {}
    interest |= published_interest or {}
    pivots: dict[Instrument, dict[Contract, Decimal]] = {}
    for member in factors:
        pivots.setdefault(member.group, {})[member.contract] = member.factor
    checks, unchecked = [], {}
    for instrument, exposures in aggregate(positions, client_groups, factors).items():
        scopes = sorted({(holder.level, holder.side) for holder in exposures})
        found = {s: _terms(known, instrument, *s, interest.get(instrument)) for s in scopes}
        if missing := sorted({level for (level, _), terms in found.items() if not terms}):
            if instrument.expiry != ALL_EXPIRIES and not any(found.values()):
                raise ValueError(f"{instrument}: no limits are given for it")
            unchecked[instrument] = missing
        for holder, exposure in exposures.items():
            if terms := found[holder.level, holder.side]:
                first, second, rate = terms
                applied = first if ag5_limit_1 or holder.level is not Level.AG5 else None
                excess = _excess(exposure, applied, second, rate, pivots.get(instrument, {}))
                checks.append(Check(instrument, holder, exposure, applied, second, *excess))
    checks.sort(key=_rank)
    return Assessment(checks, unchecked)


def _terms(
    known: Settings, instrument: Instrument, level: Level, side: Side, interest: Decimal | None
) -> tuple[Limit, Limit, Decimal | None] | None:
    if (parameters := known.find(instrument, level, side)) is None:
        return None
    try:
        return *limits(instrument, parameters, interest), parameters.margin_rate
    except ValueError as error:
        raise ValueError(f"{instrument}, {level}: {error}") from None


def _excess(
    exposure: Exposure,
    first: Limit | None,
    second: Limit,
    rate: Decimal | None,
    pivots: Mapping[Contract, Decimal],
) -> tuple[Decimal, Decimal, Decimal | None, Decimal | None]:
    if exposure.quantity <= (first or second).quantity:
        return ZERO, ZERO, ZERO, ZERO
    with localcontext(EXACT):
        over_1 = exposure.quantity - first.quantity if first else ZERO
        over_2 = max(ZERO, exposure.quantity - second.quantity)
        band_1 = over_1 - over_2 if first else ZERO
        charged = None if band_1 and rate is None else band_1 * (rate or ZERO) + over_2
    unit = _unit_margin(exposure.contracts, pivots)
    return over_1, over_2, _cost(charged, unit), _cost(over_2, unit)


def _unit_margin(
    sizes: Mapping[Contract, Decimal], pivots: Mapping[Contract, Decimal]
) -> Fraction | None:
    """MTMax, weighted by each contract's size. In a risk-factor group a unit is the pivot's."""
    total = Fraction(0)
    for contract, size in sizes.items():
        if contract.unit_margin is None:
            return None
        total += abs(Fraction(contract.unit_margin) / Fraction(pivots.get(contract, 1))) * Fraction(
            size
        )
    return total / sum(map(Fraction, sizes.values()))


def _cost(quantity: Decimal | None, unit: Fraction | None) -> Decimal | None:
    if quantity == 0:
        return ZERO
    if quantity is None or unit is None:
        return None
    return Decimal(ceil(Fraction(quantity) * unit * 100)).scaleb(-2, EXACT)


def _rank(check: Check) -> tuple[object, ...]:
    limit = float(check.limit_2.quantity)
    used = float(check.exposure.quantity) / limit if limit else float("inf")
    level, participant, name, side = check.holder
    return -check.breach, -used, str(check.instrument), level, participant or "", name or "", side
