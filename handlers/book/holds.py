"""An index of the held trades, so that a change retries only those that it could cure.

A trade is filed, by size, under one agent that fails with it. It cannot pass until that agent's
standing changes, and then only if it is small enough. Retrying them all after every trade would
make a day's cost grow with the square of its length.
"""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from operator import itemgetter

from handlers.book.trade import Terms, Trade

_Shelf = tuple[date, bool]  # The settlement date, and whether the agent buys.
_Entry = tuple[Decimal, int, str]  # Dollars, order and id.


class Holds:
    def __init__(self) -> None:
        self.unfiled: dict[str, int] = {}  # Id: order. These need a try whatever changed.
        self._shelves: dict[str, dict[_Shelf, list[_Entry]]] = {}
        self._places: dict[str, tuple[str, _Shelf, _Entry]] = {}

    def add(self, trade: Trade) -> None:
        self.unfiled[trade.id] = trade.order

    def file(self, trade: Trade, terms: Terms, *, buyer_fails: bool) -> None:
        self.remove(trade)
        ispb, shelf = trade.buyer if buyer_fails else trade.seller, (terms.settles_on, buyer_fails)
        entry = (terms.usd, trade.order, trade.id)
        insort(self._shelves.setdefault(ispb, {}).setdefault(shelf, []), entry)
        self._places[trade.id] = ispb, shelf, entry

    def remove(self, trade: Trade) -> None:
        if self.unfiled.pop(trade.id, None) is None:
            ispb, shelf, entry = self._places.pop(trade.id)
            entries = self._shelves[ispb][shelf]
            del entries[bisect_right(entries, entry) - 1]
            if not entries:
                del self._shelves[ispb][shelf]

    def unfile_all(self) -> None:
        self.unfiled.update((key, order) for _, _, (_, order, key) in self._places.values())
        self._shelves.clear()
        self._places.clear()

    def within(
        self, ispb: str, ceiling_usd: Callable[[str, date, bool], Decimal]
    ) -> Iterator[tuple[int, str]]:
        """The order and id of each trade that fails on this agent and is under its ceiling."""
        for shelf, entries in self._shelves.get(ispb, {}).items():
            end = bisect_right(entries, ceiling_usd(ispb, *shelf), key=itemgetter(0))
            yield from map(itemgetter(1, 2), entries[:end])
