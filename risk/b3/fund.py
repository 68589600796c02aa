"""The settlement fund's upkeep: indexation, replenishment, increases and recovery cash calls."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal, localcontext

from risk.b3.chain import Chain
from risk.b3.days import IsOpen, shifted
from risk.money import CENTAVO, EXACT, ZERO
from risk.safeguards import Call, Calls, cash_calls, window_room
from risk.safeguards.cash_calls import WINDOW_DAYS

HOUSE_MINIMUM = Decimal(600_000_000)
SELIC_SHARE = Decimal("0.66")
REPLENISHMENT_MULTIPLE = 3
INCREASE_DAYS = 20


@dataclass(frozen=True, slots=True)
class Requirement:
    """A contribution required from `since` on. The chain is a member's, a participant's or B3's."""

    chain: Chain
    amount: Decimal
    since: date = date.min


@dataclass(frozen=True, slots=True)
class Paid:
    """An earlier cash call, under an `execution` of the recovery plan, or else a replenishment."""

    chain: Chain
    day: date
    amount: Decimal
    execution: str = ""


@dataclass(frozen=True, slots=True)
class TopUp:
    """A shortfall is `replenish` now, plus what the cap has `deferred`, plus an `increase`."""

    required: Decimal
    balance: Decimal
    replenish: Decimal
    deferred: Decimal
    increase: Decimal
    increase_due_on: date | None


def indexed(required: Decimal, selic: Decimal) -> Decimal:
    """1.3.4: a contribution after a year in which Selic accumulated `selic`."""
    with localcontext(EXACT):
        return (required * (1 + SELIC_SHARE * selic)).quantize(CENTAVO, ROUND_HALF_UP)


class Fund:
    """The fund on one day."""

    def __init__(
        self,
        requirements: Iterable[Requirement],
        paid: Iterable[Paid],
        today: date,
        is_open: IsOpen,
    ) -> None:
        self._today, self._is_open = today, is_open
        self._paid = [payment for payment in paid if payment.day <= today]
        self._window = [shifted(today, -back, is_open) for back in reversed(range(WINDOW_DAYS))]
        self._history: defaultdict[Chain, list[Requirement]] = defaultdict(list)
        for requirement in sorted(requirements, key=lambda r: (r.chain, r.since)):
            if requirement.since <= today:
                self._history[requirement.chain].append(requirement)
        self.required = {chain: steps[-1].amount for chain, steps in self._history.items()}

    def top_ups(self, balances: Mapping[Chain, Decimal]) -> dict[Chain, TopUp]:
        """1.3.6 and 1.3.7. B3 has no cap: its board decides (rule 8)."""
        earlier = [Call(str(p.chain), p.day, p.amount) for p in self._paid if not p.execution]
        required = {str(chain): amount for chain, amount in self.required.items()}
        room = window_room(required, earlier, self._window, REPLENISHMENT_MULTIPLE, self._past())
        result = {}
        with localcontext(EXACT):
            for chain, amount in self.required.items():
                balance = balances.get(chain, amount)
                short = max(ZERO, amount - balance)
                raised, due_on = self._increase(self._history[chain])
                increase = min(short, raised)
                used = short - increase
                now = min(used, room[str(chain)]) if chain.member else used
                due_on = due_on if increase else None
                result[chain] = TopUp(amount, balance, now, used - now, increase, due_on)
        return result

    def cash_call(self, need: Decimal, execution: str, defaulters: Collection[str]) -> Calls:
        """1.8.5: only members are called, and only those that have not defaulted."""
        members = [c for c in self.required if c.member and not c.participant]
        called = {chain.member: chain for chain in members if chain.member not in defaulters}
        return cash_calls(
            need,
            {name: self.required[chain] for name, chain in called.items()},
            [Call(p.chain.member, p.day, p.amount, p.execution) for p in self._paid if p.execution],
            execution=execution,
            window=self._window,
            required_on={
                day: {name: then[str(chain)] for name, chain in called.items()}
                for day, then in self._past().items()
            },
        )

    def _past(self) -> dict[date, dict[str, Decimal]]:
        """Before it joined, a contributor is taken to have had its first requirement."""
        return {
            day: {
                str(chain): next((r for r in reversed(steps) if r.since <= day), steps[0]).amount
                for chain, steps in self._history.items()
            }
            for day in self._window
        }

    def _increase(self, steps: Sequence[Requirement]) -> tuple[Decimal, date | None]:
        """How far the requirement rose in the time allowed to pay, and the first deadline."""
        recent = shifted(self._today, -INCREASE_DAYS, self._is_open)
        for number in range(1, len(steps)):
            before, after = steps[number - 1 : number + 1]
            if after.since >= recent and after.amount > before.amount:
                due_on = shifted(after.since, INCREASE_DAYS, self._is_open)
                return max(ZERO, steps[-1].amount - before.amount), due_on
        return ZERO, None
