"""Positions at the five levels of aggregation (5.2). Different clients never net."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from typing import NamedTuple

from risk.concentration.parameters import whole_contracts
from risk.concentration.products import (
    ALL_EXPIRIES,
    Contract,
    FactorMember,
    Family,
    Instrument,
    Level,
    Measure,
    Position,
    Side,
)
from risk.concentration.scan import price_scan
from risk.money import EXACT, ZERO


class Holder(NamedTuple):
    level: Level
    participant: str | None
    name: str | None  # The client or the group.
    side: Side


@dataclass(slots=True)
class Exposure:
    """A holder's quantity, without its sign, and what it is made of."""

    quantity: Decimal = ZERO
    contracts: dict[Contract, Decimal] = field(default_factory=dict)
    clients: dict[str, Decimal] = field(default_factory=dict)

    def add(self, other: "Exposure") -> None:
        self.quantity += other.quantity
        for contract, size in other.contracts.items():
            self.contracts[contract] = self.contracts.get(contract, ZERO) + size
        for client, size in other.clients.items():
            self.clients[client] = self.clients.get(client, ZERO) + size


Exposures = dict[Holder, Exposure]
_Legs = list[tuple[Contract, Decimal]]  # Signed, in the instrument's unit.


def aggregate(
    positions: Iterable[Position],
    client_groups: Mapping[str, str] | None = None,
    factors: Iterable[FactorMember] = (),
) -> dict[Instrument, Exposures]:
    """`client_groups` gives the group of each client that has one."""
    memberships: defaultdict[Contract, list[FactorMember]] = defaultdict(list)
    for member in factors:
        memberships[member.contract].append(member)
    held: dict[Instrument, dict[str, dict[str, _Legs]]] = {}
    with localcontext(EXACT):
        for position in positions:
            for instrument, size in _sizes(position, memberships[position.contract]):
                accounts = held.setdefault(instrument, {}).setdefault(position.client, {})
                accounts.setdefault(position.participant, []).append((position.contract, size))
        result = {instrument: _clients(instrument, legs) for instrument, legs in held.items()}
        for instrument, exposures in list(result.items()):
            if instrument.rule.measure in (Measure.DELTA, Measure.SCAN):
                together = result.setdefault(instrument._replace(expiry=ALL_EXPIRIES), {})
                for holder, exposure in exposures.items():
                    if holder.level is Level.AG1:  # Equations 5.19 and 5.20: nothing nets.
                        _add(together, holder, exposure)
                        _add(together, holder._replace(level=Level.AG2, participant=None), exposure)
        for exposures in result.values():
            add_upper_levels(exposures, client_groups or {})
    return result


def add_upper_levels(exposures: Exposures, client_groups: Mapping[str, str]) -> None:
    """AG3 to AG5 from AG1 and AG2 (5.13 to 5.15)."""
    for (level, participant, client, side), exposure in list(exposures.items()):
        if level is Level.AG1:
            _add(exposures, Holder(Level.AG5, participant, None, side), exposure)
        if group := client_groups.get(client or ""):
            upper = Level.AG3 if level is Level.AG1 else Level.AG4
            _add(exposures, Holder(upper, participant, group, side), exposure)


def open_interest(positions: Iterable[Position]) -> dict[Instrument, Decimal]:
    """Of each instrument, if these are all the market's positions."""
    totals: defaultdict[Instrument, Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for position in positions:
            for instrument, size in _sizes(position, ()):
                if instrument.family in (Family.FUTURE, Family.EQUITY_FUTURE):
                    totals[instrument] += abs(size) * Decimal("0.5")
                    continue
                totals[instrument] += max(ZERO, size)
                if instrument.rule.measure is Measure.DELTA:
                    totals[instrument._replace(expiry=ALL_EXPIRIES)] += max(ZERO, size)
    return {
        instrument: whole_contracts(total) if instrument.family is Family.OPTION else total
        for instrument, total in totals.items()
        if instrument.rule.reference == "open_interest"
    }


def _sizes(position: Position, groups: Iterable[FactorMember]) -> list[tuple[Instrument, Decimal]]:
    """The instruments in which a position counts, with its size in each."""
    if position.early_settlement:
        return []
    contract, quantity = position.contract, position.quantity
    instrument = contract.instrument
    sizes = [(member.group, quantity * member.factor) for member in groups]
    if instrument.rule.measure is Measure.DELTA:
        # Equation 5.17 prints the delta with its sign, but example A3-2 takes a bought put as long.
        quantity *= abs(contract.delta or ZERO)
    if not position.covered_call:
        sizes.append((instrument, quantity))
    if contract.family is Family.EQUITY_FUTURE:
        sizes.append((instrument._replace(expiry=ALL_EXPIRIES), quantity))
    return sizes


def _clients(instrument: Instrument, held: Mapping[str, Mapping[str, _Legs]]) -> Exposures:
    nets = instrument.rule.measure in (Measure.NET, Measure.DELTA)
    exposures: Exposures = {}
    for client, accounts in held.items():
        for participant, legs in accounts.items():
            for side, exposure in _measure(instrument, client, legs).items():
                exposures[Holder(Level.AG1, participant, client, side)] = exposure
                if not nets:
                    _add(exposures, Holder(Level.AG2, None, client, side), exposure)
        if nets:
            pooled = [leg for legs in accounts.values() for leg in legs]
            for side, exposure in _measure(instrument, client, pooled).items():
                exposures[Holder(Level.AG2, None, client, side)] = exposure
    return exposures


def _measure(instrument: Instrument, client: str, legs: _Legs) -> dict[Side, Exposure]:
    measure = instrument.rule.measure
    if measure is Measure.GROSS:
        long = _by_contract(leg for leg in legs if leg[1] > 0)
        short = _by_contract(leg for leg in legs if leg[1] < 0)
    else:
        long = short = _by_contract(legs)
    if measure is Measure.SCAN:
        scan = price_scan(long)
        most, least = max(scan), min(scan)
    else:
        most, least = sum(long.values(), ZERO), sum(short.values(), ZERO)
    if instrument.family is Family.OPTION:
        most, least = whole_contracts(most), whole_contracts(least)
    return {
        side: Exposure(size, {c: abs(q) for c, q in contracts.items() if q}, {client: size})
        for side, size, contracts in ((Side.LONG, most, long), (Side.SHORT, -least, short))
        if size > 0
    }


def _by_contract(legs: Iterable[tuple[Contract, Decimal]]) -> dict[Contract, Decimal]:
    totals: dict[Contract, Decimal] = {}
    for contract, size in legs:
        totals[contract] = totals.get(contract, ZERO) + size
    return totals


def _add(exposures: Exposures, holder: Holder, exposure: Exposure) -> None:
    if holder not in exposures:
        exposures[holder] = Exposure()
    exposures[holder].add(exposure)
