"""What may yet fall away. It counts against an agent, and never for it.

The collateral to link is the largest of a few straight lines in the balance, and each line is the
loss at one price. So the worst that pending items can do to a line is for exactly those that lose
at its price to come to pass. Keeping that sum for each price makes a check cost the same however
many are pending.
"""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from risk.fx.linked_collateral import Balance
from risk.money import EXACT, ZERO

_FLAT = Balance()
_PRICES_KEPT = 24  # Enough for every line of one market rate.


def plus(first: Balance, second: Balance) -> Balance:
    return Balance(EXACT.add(first.brl, second.brl), EXACT.add(first.usd, second.usd))


def minus(first: Balance, second: Balance) -> Balance:
    return Balance(EXACT.subtract(first.brl, second.brl), EXACT.subtract(first.usd, second.usd))


def value_at(balance: Balance, price: Decimal) -> Decimal:
    return balance.usd.fma(price, balance.brl, EXACT)


class Pending(NamedTuple):
    """One agent's pending items on one date. `losing_at` sums those that lose at a price."""

    items: int = 0
    total: Balance = _FLAT
    buy_usd: Decimal = ZERO
    sell_usd: Decimal = ZERO
    losing_at: Callable[[Decimal], Balance] = lambda _: _FLAT

    def having(self, more: Iterable[Balance] = (), less: Iterable[Balance] = ()) -> "Pending":
        """As it would be with other items, or without some of its own."""
        changes = [(x, 1) for x in more if x != _FLAT] + [(x, -1) for x in less if x != _FLAT]

        def losing_at(price: Decimal) -> Balance:
            losing = self.losing_at(price)
            for item, sign in changes:
                losing = _if_losing(losing, item, sign, price)
            return losing

        pending = self
        for item, sign in changes:
            pending = _counted(pending, item, sign, losing_at)
        return pending


NOTHING_PENDING = Pending()


class PendingItems:
    """Keeps a `Pending` up to date as items come and go."""

    def __init__(self) -> None:
        self.items: dict[str, Balance] = {}
        self.pending = NOTHING_PENDING
        self._losing: dict[Decimal, Balance] = {}

    def add(self, key: str, change: Balance) -> None:
        """Changes under one key are one item, which stands or falls whole."""
        if before := self.items.pop(key, None):
            if self.items:
                self._count(before, -1)
            else:
                self.pending, self._losing = NOTHING_PENDING, {}
            change = plus(before, change)
        if change != _FLAT:
            self.items[key] = change
            self._count(change, 1)

    def _count(self, item: Balance, sign: int) -> None:
        self.pending = _counted(self.pending, item, sign, self._losing_at)
        for price, losing in self._losing.items():
            self._losing[price] = _if_losing(losing, item, sign, price)

    def _losing_at(self, price: Decimal) -> Balance:
        if price not in self._losing:
            if len(self._losing) >= _PRICES_KEPT:
                del self._losing[next(iter(self._losing))]
            losing = _FLAT
            for item in self.items.values():
                losing = _if_losing(losing, item, 1, price)
            self._losing[price] = losing
        return self._losing[price]


def _if_losing(losing: Balance, item: Balance, sign: int, price: Decimal) -> Balance:
    if value_at(item, price) >= 0:
        return losing
    return plus(losing, item) if sign > 0 else minus(losing, item)


def _counted(
    pending: Pending, item: Balance, sign: int, losing_at: Callable[[Decimal], Balance]
) -> Pending:
    items, total, buy_usd, sell_usd, _ = pending
    if item.usd > 0:
        buy_usd = item.usd.fma(sign, buy_usd, EXACT)
    else:
        sell_usd = item.usd.fma(-sign, sell_usd, EXACT)
    total = minus(total, item) if sign < 0 else plus(total, item) if items else item
    return Pending(items + sign, total, buy_usd, sell_usd, losing_at)
