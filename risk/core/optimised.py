"""The optimised strategy (7.4.2.7), for futures that share a main risk factor.

It keeps the net exposure near zero while it closes, hedging, trading structures and rolling as its
rules allow. The roman numerals are the manual's steps.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import copysign, floor, inf

from risk.core.derivatives import add_variation
from risk.core.instruments import Instrument
from risk.core.plan import DUST, Plan, Trade
from risk.core.portfolio import Role, Rule


def close_optimised(plan: Plan, opening: Mapping[Instrument, float], rules: Sequence[Rule]) -> None:
    held = defaultdict(float, opening)
    trades: list[Trade] = []
    for number in range(1, plan.horizon + 1):
        day = Day(number, plan.horizon, held, rules)
        day.run()
        trades += day.trades
    closings: dict[Instrument, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for trade in trades:
        closings[trade.instrument][trade.day] -= trade.quantity
    for future, by_day in closings.items():
        add_variation(plan, future, opening.get(future, 0), list(by_day.items()))
    plan.trades += trades


class Day:
    """One day's trades, which change `held`."""

    def __init__(
        self, day: int, horizon: int, held: dict[Instrument, float], rules: Sequence[Rule]
    ) -> None:
        self.day, self.horizon, self.held = day, horizon, held
        self.trades: list[Trade] = []
        self._rules = [rule for rule in rules if rule.from_day <= day <= rule.to_day]
        self._used: dict[Instrument, float] = defaultdict(float)
        self._limits = {r.instrument: r.daily_limit for r in self._rules if r.role == Role.LIMIT}

    def run(self) -> None:
        if self.day == self.horizon or all(abs(q) <= self.room(f) for f, q in self.held.items()):
            for future in self._open():  # ii
                self._trade(future, -self.held[future], "close")
        else:
            self._shed(self.exposure(), "close")  # vi
            self._hedge()
            matched = min(self.reducible(1), -self.reducible(-1))  # viii
            self._shed(matched, "close")
            self._shed(-matched, "close")
            self._structures()
            self._rolls()
        for future in self._open():
            if future.expiry == self.day:
                self._trade(future, -self.held[future], "expiry")

    def room(self, future: Instrument) -> float:
        if not future.opens(self.horizon) <= self.day <= (future.expiry or inf):
            return 0
        return max(0, self._limits.get(future, future.daily_limit) - self._used[future])

    def exposure(self) -> float:
        return sum(quantity * _unit(future) for future, quantity in self.held.items())

    def reducible(self, side: int) -> float:
        """iv: the long or short exposure that today's limits can still close."""
        return side * sum(
            min(abs(q), self.room(f)) * _unit(f) for f, q in self.held.items() if q * side > 0
        )

    def _open(self) -> list[Instrument]:
        futures = (future for future, quantity in self.held.items() if abs(quantity) > DUST)
        return sorted(futures, key=lambda future: (future.expiry or inf, future.name))

    def _trade(self, future: Instrument, quantity: float, reason: str) -> None:
        if abs(quantity) > DUST:
            self.held[future] = self.held.get(future, 0) + quantity
            self.trades.append(Trade(self.day, future, quantity, reason))
            if reason in ("close", "hedge"):  # Structures and rolls have limits of their own.
                self._used[future] += abs(quantity)

    def _shed(self, exposure: float, reason: str) -> None:
        side, left = copysign(1, exposure), abs(exposure)
        for future in self._open():
            if left > 0 and self.held[future] * side > 0:
                size = min(_whole(left / _unit(future)), abs(self.held[future]), self.room(future))
                self._trade(future, -side * size, reason)
                left -= size * _unit(future)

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
        return sum(q * _unit(future) for future, q in self.held.items() if future.expiry == expiry)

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


def _unit(future: Instrument) -> float:
    return future.unit_exposure or 0


def _other(rule: Rule) -> Instrument:
    return rule.other_leg or rule.instrument


def _whole(contracts: float) -> int:
    return floor(contracts + 0.5)
