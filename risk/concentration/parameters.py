"""Limits 1 and 2 (5.1), from B3's parameters."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

from risk.concentration.products import (
    ALL_EXPIRIES,
    FACTOR_FAMILIES,
    RULES,
    WITHOUT_EXPIRY,
    Family,
    Instrument,
    Level,
    Measure,
    OptionType,
    Side,
)
from risk.money import EXACT


@dataclass(frozen=True)
class Parameters:
    """A limit is stated outright, or follows from the rest."""

    limit_1: Decimal | None = None
    limit_2: Decimal | None = None
    share_1: Decimal | None = None  # P
    share_2: Decimal | None = None
    floor_1: Decimal | None = None  # L
    floor_2: Decimal | None = None
    open_interest: Decimal | None = None
    traded: Decimal | None = None  # The daily median, or a bond's measure of liquidity.
    circulation: Decimal | None = None
    circulation_share_1: Decimal | None = None  # Pcirc
    circulation_share_2: Decimal | None = None
    deliverable: Decimal | None = None  # QE, in contracts
    deliverable_share_1: Decimal | None = None  # Alpha
    deliverable_share_2: Decimal | None = None
    convergence_days_1: int | None = None  # d
    convergence_days_2: int | None = None
    days_to_notice: int | None = None  # d_AE
    margin_rate: Decimal | None = None  # p1

    def __post_init__(self) -> None:
        if self.limit_1 is not None and self.limit_2 is not None and self.limit_2 < self.limit_1:
            raise ValueError(f"limit_2, {self.limit_2:f}, is below limit_1, {self.limit_1:f}")


@dataclass(frozen=True)
class Setting:
    """Parameters for whatever fits. None fits anything, except that no expiry means each one."""

    family: Family
    underlying: str
    parameters: Parameters
    expiry: str | None = None
    option_type: OptionType | None = None
    barrier: bool | None = None
    level: Level | None = None
    side: Side | None = None

    def __post_init__(self) -> None:
        # A setting that can fit nothing would leave a wider one in force, unnoticed.
        measure = RULES[self.family].measure
        if self.expiry and self.family in (*WITHOUT_EXPIRY, *FACTOR_FAMILIES):
            raise ValueError(f"{self.family} has one limit for all expiries; leave expiry empty")
        across = measure in (Measure.DELTA, Measure.SCAN) or self.family is Family.EQUITY_FUTURE
        if self.expiry == ALL_EXPIRIES and not across:
            raise ValueError(f"{self.family} has no limit across expiries; empty means each one")
        if self.option_type and measure is not Measure.DELTA:
            raise ValueError(f"{self.family} has no limits by option_type")


class Limit(NamedTuple):
    quantity: Decimal
    binding: str  # The term of the formula that sets it.


class Settings:
    def __init__(self, settings: Iterable[Setting]) -> None:
        self._by_underlying: dict[tuple[Family, str], list[Setting]] = {}
        for s in sorted(settings, key=lambda s: [value is not None for value in _scope(s)]):
            self._by_underlying.setdefault((s.family, s.underlying), []).append(s)

    def find(self, instrument: Instrument, level: Level, side: Side) -> Parameters | None:
        """Each parameter comes from the narrowest setting that has it."""
        actual = side, level, bool(instrument.barrier), instrument.option_type, instrument.expiry
        fitting = [
            {name: value for name, value in vars(setting.parameters).items() if value is not None}
            for setting in self._by_underlying.get((instrument.family, instrument.underlying), ())
            if all(want in (None, have) for want, have in zip(_scope(setting), actual, strict=True))
            and (setting.expiry or instrument.expiry != ALL_EXPIRIES)
        ]
        given: dict[str, Any] = {}
        for narrower in fitting:
            for n in "12":  # A narrower formula replaces a wider stated limit.
                if narrower.keys() & {f"share_{n}", f"floor_{n}"}:
                    given.pop(f"limit_{n}", None)
            given |= narrower
        return Parameters(**given) if fitting else None


def _scope(setting: Setting) -> tuple[object, ...]:
    return setting.side, setting.level, setting.barrier, setting.option_type, setting.expiry


def whole_contracts(quantity: Decimal) -> Decimal:
    """Listed options' limits and positions are rounded so, in example A3-2."""
    return quantity.quantize(Decimal(1), ROUND_HALF_UP, EXACT)


def limits(
    instrument: Instrument, parameters: Parameters, open_interest: Decimal | None = None
) -> tuple[Limit, Limit]:
    """`open_interest` serves where the parameters have none."""
    if parameters.open_interest is None:
        parameters = replace(parameters, open_interest=open_interest)
    with localcontext(EXACT):
        first, second = (_limit(instrument, parameters, n) for n in (1, 2))
    if second.quantity >= first.quantity:
        return first, second
    if second.binding == "convergence":  # It may start sooner than Limit 1's.
        return second, second
    raise ValueError(f"Limit 2, {second.quantity:f}, is below Limit 1, {first.quantity:f}")


def _limit(instrument: Instrument, parameters: Parameters, n: int) -> Limit:
    def need(name: str) -> Decimal:
        if (value := getattr(parameters, name)) is None:
            raise ValueError(f"Limit {n} needs {name}, or else limit_{n}")
        return Decimal(value)

    if getattr(parameters, f"limit_{n}") is not None:
        return Limit(need(f"limit_{n}"), "stated")
    rule = instrument.rule
    share, floor = need(f"share_{n}") * need(rule.reference), need(f"floor_{n}")
    limit = Limit(share, rule.reference) if share > floor else Limit(floor, "floor")
    if rule.capped and (cap := need(f"circulation_share_{n}") * need("circulation")) < limit[0]:
        limit = Limit(cap, "circulation")
    if parameters.deliverable is not None or parameters.days_to_notice is not None:
        if instrument.family not in (Family.FUTURE, Family.OPTION):
            raise ValueError("only futures and options converge to the deliverable quantity")
        target = need(f"deliverable_share_{n}") * need("deliverable")
        days = int(need(f"convergence_days_{n}"))
        elapsed = min(days, days - int(need("days_to_notice")))
        if elapsed > 0 and target < limit.quantity:
            fall = Fraction(limit.quantity - target) * elapsed / days
            limit = Limit(limit.quantity - Decimal(round(fall * 10**6)).scaleb(-6), "convergence")
    if instrument.family is Family.OPTION:
        return Limit(whole_contracts(limit.quantity), limit.binding)
    return limit
