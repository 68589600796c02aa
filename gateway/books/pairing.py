"""Pairing a bank statement's lines with the ledger's movements of cash.

The surest evidence goes first, so that one fault does not take another line's partner: a shared
reference, then the same day and amount, and only then what is merely close.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from gateway.books.bank_statement import Line
from handlers.node.phrases import Text

NEAR_DAYS = 5  # How far apart two dates may be, and still be taken for one payment's.
_MOST_PARTS = 4


@dataclass(frozen=True, eq=False)
class Movement:
    entries: tuple[str, ...]
    at: datetime
    amount: Decimal  # Positive if it came in.
    cause: Text
    reference: str = ""  # A credit's id, or our transfer's control number.

    @property
    def day(self) -> date:
        return self.at.date()


@dataclass(frozen=True, eq=False)
class Claimed:
    """A line, with what the store knows of its references."""

    line: Line
    references: frozenset[str]  # Those that the store knows, as a movement would have them.
    booked: Decimal | None = None  # The amount of the credit that it names.

    @property
    def expected(self) -> Decimal:
        return self.line.amount if self.booked is None else self.booked


class Pair(NamedTuple):
    claimed: Claimed
    movement: Movement
    by: str  # "reference" or "amount".

    @property
    def differences(self) -> list[str]:
        line, movement = self.claimed.line, self.movement
        # Only a credit bears the bank's own number in the ledger.
        is_misnamed = self.by == "amount" and movement.reference and movement.amount > 0
        found = {
            "direction": (line.amount > 0) != (movement.amount > 0),
            "amount": abs(line.amount) != abs(movement.amount),
            "date": line.day != movement.day,
            "reference": bool(is_misnamed and line.references),
        }
        return [name for name, differs in found.items() if differs]


class Pairing:
    def __init__(self, lines: Sequence[Claimed], movements: Sequence[Movement]) -> None:
        self.pairs: list[Pair] = []
        self.duplicates: list[Claimed] = []
        self.lines, self.movements = dict.fromkeys(lines), dict.fromkeys(movements)  # Unpaired.
        self._by_reference(lambda c, m: (c.line.day, c.line.amount) == (m.day, m.amount))
        self._by_reference(lambda c, m: c.expected == m.amount)
        self._set_aside_duplicates(named_only=True)
        self._by_figures(lambda c: c.expected, near=False)
        self._by_parts()
        self._by_reference(lambda c, m: True)
        self._by_figures(lambda c: c.expected, near=True)
        self._by_figures(lambda c: -c.expected, near=False)
        self._set_aside_duplicates(named_only=False)

    def _pair(self, claimed: Claimed, parts: Sequence[Movement]) -> None:
        del self.lines[claimed]
        for part in parts:
            del self.movements[part]
        entries = tuple(entry for part in parts for entry in part.entries)
        whole = replace(parts[0], entries=entries, amount=sum((x.amount for x in parts), Decimal()))
        named = claimed.booked is not None or whole.reference in claimed.references
        self.pairs.append(Pair(claimed, whole, "reference" if named else "amount"))

    def _indexed(self, key: Callable[[Movement], Hashable]) -> dict[Hashable, list[Movement]]:
        index: dict[Hashable, list[Movement]] = defaultdict(list)
        for movement in self.movements:
            index[key(movement)].append(movement)
        return index

    def _by_reference(self, fits: Callable[[Claimed, Movement], bool]) -> None:
        index = self._indexed(lambda movement: movement.reference)
        for claimed in list(self.lines):
            for movement in (m for name in sorted(claimed.references) for m in index[name]):
                if movement in self.movements and fits(claimed, movement):
                    self._pair(claimed, [movement])
                    break

    def _by_figures(self, amount_of: Callable[[Claimed], Decimal], *, near: bool) -> None:
        index = self._indexed(lambda movement: movement.amount)
        for claimed in list(self.lines):
            apart = {
                movement: abs((movement.day - claimed.line.day).days)
                for movement in index[amount_of(claimed)]
                if movement in self.movements and _may_be(claimed, movement)
            }
            if apart and min(apart.values()) <= NEAR_DAYS * near:
                self._pair(claimed, [min(apart, key=apart.__getitem__)])

    def _by_parts(self) -> None:
        """One credit is several entries if part of it repaid a debt, was kept or went back."""
        index: dict[Decimal, list[list[Movement]]] = defaultdict(list)
        for parts in self._runs():
            index[sum((x.amount for x in parts), Decimal())].append(parts)
        for claimed in list(self.lines):
            for parts in index[claimed.expected]:
                is_free = all(x in self.movements and _may_be(claimed, x) for x in parts)
                if is_free and (claimed.booked is not None or parts[0].day == claimed.line.day):
                    self._pair(claimed, parts)
                    break

    def _runs(self) -> Iterator[list[Movement]]:
        credits = [movement for movement in self.movements if movement.amount > 0]
        for start, first in enumerate(credits):
            for end in range(start + 2, min(start + _MOST_PARTS, len(credits)) + 1):
                if credits[end - 1].at == first.at:
                    yield credits[start:end]

    def _set_aside_duplicates(self, *, named_only: bool) -> None:
        def content(line: Line) -> Hashable:
            return line.day, line.amount, line.references

        paired = {content(pair.claimed.line) for pair in self.pairs}
        for claimed in list(self.lines):
            if content(claimed.line) in paired and (claimed.references or not named_only):
                del self.lines[claimed]
                self.duplicates.append(claimed)


def _may_be(claimed: Claimed, movement: Movement) -> bool:
    """A line that names one of our payments is never taken for another that has a name."""
    if not claimed.references or movement.reference in claimed.references:
        return True
    return not movement.reference
