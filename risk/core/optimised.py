"""The optimised strategy (7.4.2.7), for positions that share a main risk factor.

It keeps the net exposure near zero while it closes, hedging, trading structures and rolling as its
rules allow. The roman numerals are the manual's steps.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import copysign, floor, inf

from risk.core.derivatives import add_values, add_variation
from risk.core.instruments import Instrument, Kind
from risk.core.plan import DUST, Plan, Trade
from risk.core.portfolio import Role, Rule


def close_optimised(
    plan: Plan, opening: Mapping[Instrument, float], fixed: Sequence[Trade], rules: Sequence[Rule]
) -> None:
    """`opening` has the derivatives. `fixed` has the trades that close the assets."""
    held = defaultdict(float, opening)
    trades: list[Trade] = []
    for number in range(1, plan.horizon + 1):
        assets = [-t.quantity * _unit(t.instrument) for t in fixed if t.day > number]
        day = Day(number, plan.horizon, held, rules, assets)
        day.run()
        trades += day.trades
    closings: dict[Instrument, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for trade in trades:
        closings[trade.instrument][trade.day] -= trade.quantity
    for contract, by_day in closings.items():
        if contract.kind == Kind.FUTURE:
            add_variation(plan, contract, opening.get(contract, 0), list(by_day.items()))
        else:
            add_values(plan, contract, list(by_day.items()))
    plan.trades += trades


class Day:
    """One day's trades, which change `held`. `assets` are the exposures that outlast the day."""

    def __init__(
        self,
        day: int,
        horizon: int,
        held: dict[Instrument, float],
        rules: Sequence[Rule],
        assets: Sequence[float] = (),
    ) -> None:
        self.day, self.horizon, self.held, self._assets = day, horizon, held, assets
        self.trades: list[Trade] = []
        self._rules = [rule for rule in rules if rule.from_day <= day <= rule.to_day]
        self._used: dict[Instrument, float] = defaultdict(float)
        self._limits = {r.instrument: r.daily_limit for r in self._rules if r.role == Role.LIMIT}

    def run(self) -> None:
        closable = all(abs(q) <= self.room(c) for c, q in self.held.items())
        if self.day == self.horizon or (closable and not self._assets):
            for contract in self._open():  # ii
                self._trade(contract, -self.held[contract], "close")
        else:
            self._shed(self.exposure(), "close")  # vi
            self._hedge()
            matched = min(self.reducible(1), -self.reducible(-1))  # viii
            self._shed(matched, "close")
            self._shed(-matched, "close")
            self._structures()
            self._rolls()
        for contract in self._open():
            if contract.expiry == self.day:
                self._trade(contract, -self.held[contract], "expiry")

    def room(self, contract: Instrument) -> float:
        if not contract.opens(self.horizon) <= self.day <= (contract.expiry or inf):
            return 0
        return max(0, self._limits.get(contract, contract.daily_limit) - self._used[contract])

    def exposure(self) -> float:
        return sum(self._assets) + sum(q * _unit(c) for c, q in self.held.items())

    def reducible(self, side: int) -> float:
        """iv: the long or short exposure that today's limits can still close."""
        return side * sum(
            min(abs(q), self.room(c)) * abs(_unit(c))
            for c, q in self.held.items()
            if q * _unit(c) * side > 0
        )

    def _open(self) -> list[Instrument]:
        contracts = (contract for contract, quantity in self.held.items() if abs(quantity) > DUST)
        return sorted(contracts, key=lambda contract: (contract.expiry or inf, contract.name))

    def _trade(self, contract: Instrument, quantity: float, reason: str) -> None:
        if abs(quantity) > DUST:
            self.held[contract] = self.held.get(contract, 0) + quantity
            self.trades.append(Trade(self.day, contract, quantity, reason))
            if reason in ("close", "hedge"):  # Structures and rolls have limits of their own.
                self._used[contract] += abs(quantity)

    def _shed(self, exposure: float, reason: str) -> None:
        side, left = copysign(1, exposure), abs(exposure)
        for contract in self._open():
            held, unit = self.held[contract], _unit(contract)
            if left > 0 and held * unit * side > 0:
                size = min(_whole(left / abs(unit)), abs(held), self.room(contract))
                self._trade(contract, -copysign(size, held), reason)
                left -= size * abs(unit)

    def _usable(self, role: Role) -> list[Rule]:
        return [
            rule
            for rule in self._rules
            if rule.role == role
            and all((leg.expiry or inf) > self.day for leg in (rule.instrument, _other(rule)))
        ]

    def _hedge(self) -> None:  # vii
        for rule in self._usable(Role.HEDGE):
            exposure, hedge = self.exposure(), rule.instrument
            size = min(_whole(abs(exposure) / _unit(hedge)), self.room(hedge), rule.daily_limit)
            self._trade(hedge, -copysign(size, exposure), "hedge")

    def _expiring(self, expiry: int | None) -> float:
        return sum(
            q * _unit(contract) for contract, q in self.held.items() if contract.expiry == expiry
        )

    def _structures(self) -> None:  # ix, x
        hedge_expiries = {rule.instrument.expiry for rule in self._usable(Role.HEDGE)}
        offsets: dict[Instrument, float] = defaultdict(float)
        for rule in self._usable(Role.STRUCTURE):
            long_leg, short_leg = rule.instrument, _other(rule)
            quantity = self.held.get(long_leg, 0)
            size = min(abs(quantity), rule.daily_limit)
            if short_leg.expiry in hedge_expiries and (short_leg.expiry or inf) <= self.horizon:
                mismatch = self._expiring(short_leg.expiry) + offsets[short_leg]
                useful = abs(mismatch) if mismatch * quantity < 0 else 0
                size = min(size, _whole(useful / _unit(long_leg)))
            self._trade(long_leg, -copysign(size, quantity), "structure")
            offsets[short_leg] += copysign(size, quantity) * _unit(long_leg)
        for leg, exposure in offsets.items():
            self._trade(leg, copysign(_whole(abs(exposure) / _unit(leg)), exposure), "structure")

    def _rolls(self) -> None:  # xi, xii
        for rule in self._usable(Role.ROLL):
            front = rule.instrument
            expiring = self._expiring(front.expiry)
            size = copysign(min(_whole(abs(expiring) / _unit(front)), rule.daily_limit), expiring)
            self._trade(front, -size, "roll")
            self._trade(_other(rule), size, "roll")


def _unit(contract: Instrument) -> float:
    return contract.unit_exposure or 0


def _other(rule: Rule) -> Instrument:
    return rule.other_leg or rule.instrument


def _whole(contracts: float) -> int:
    return floor(contracts + 0.5)
