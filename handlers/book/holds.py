"""An index of the held trades, so that a change retries only those that it could cure.

Trades wait in one line for each buyer, seller and date, oldest first. One can pass only if it is
small enough for both banks, and a line finds its oldest such trade without looking at the others.
Retrying them all after every change would make a day's cost grow with the square of its length.
"""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from handlers.book.trade import Trade

_GONE = Decimal("Infinity")


class Parties(NamedTuple):
    buyer: str
    seller: str
    settles_on: date


class Line:
    """A binary tree over the trades, in which each node has the smallest amount below it."""

    def __init__(self) -> None:
        self.size = 0
        self._orders: list[int] = []
        self._ids: list[str] = []
        self._smallest = [_GONE, _GONE]

    def append(self, order: int, key: str, usd: Decimal) -> None:
        if len(self._orders) == len(self._smallest) // 2:
            self._make_room()
        self._orders.append(order)
        self._ids.append(key)
        self._set(len(self._orders) - 1, usd)
        self.size += 1

    def remove(self, order: int) -> None:
        self._set(bisect_right(self._orders, order) - 1, _GONE)
        self.size -= 1

    def first(self, after: int, most_usd: Decimal) -> tuple[int, str] | None:
        """The order and id of the oldest trade after that order which is no larger."""
        smallest, leaves = self._smallest, len(self._smallest) // 2
        node = leaves + bisect_right(self._orders, after)
        if node == 2 * leaves or smallest[1] > most_usd:
            return None
        while smallest[node] > most_usd:
            while node % 2:  # Up to where there is a branch further right.
                node //= 2
            if not node:
                return None
            node += 1
        while node < leaves:
            node = 2 * node + (smallest[2 * node] > most_usd)
        return self._orders[node - leaves], self._ids[node - leaves]

    def _set(self, place: int, usd: Decimal) -> None:
        smallest = self._smallest
        smallest[node := len(smallest) // 2 + place] = usd
        while node := node // 2:
            smallest[node] = min(smallest[2 * node], smallest[2 * node + 1])

    def _make_room(self) -> None:
        rows = zip(self._orders, self._ids, self._smallest[len(self._orders) :], strict=True)
        kept = [row for row in rows if row[2] != _GONE]
        self._smallest = [_GONE] * (4 << len(kept).bit_length())
        self.size, self._orders, self._ids = 0, [], []
        for row in kept:
            self.append(*row)


class Holds:
    def __init__(self) -> None:
        self.lines: dict[str, dict[Parties, Line]] = {}  # Each under both of its banks.
        self.retry_all = True  # Set when a trade of any size may have become ineligible.

    def add(self, trade: Trade, day: date, usd: Decimal) -> None:
        """Oldest first."""
        parties = Parties(trade.buyer, trade.seller, day)
        line = self.lines.setdefault(trade.buyer, {}).setdefault(parties, Line())
        self.lines.setdefault(trade.seller, {})[parties] = line
        line.append(trade.order, trade.id, usd)

    def remove(self, trade: Trade, day: date) -> None:
        parties = Parties(trade.buyer, trade.seller, day)
        (line := self.lines[trade.buyer][parties]).remove(trade.order)
        if not line.size:
            del self.lines[trade.buyer][parties], self.lines[trade.seller][parties]
