"""A column of purchases and sales, or debits and credits, that would be dropped."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from gateway.errors import Unusable
from gateway.tables.headings import SKIP_HINT, unused
from gateway.tables.layout import Cells, fault
from gateway.tables.sources import Source
from gateway.tables.spelling import shown
from gateway.tables.vocabulary import HEADINGS, SIDE_SIGNS, folded

_FIGURE = int | float | Decimal


class UnreadSides:
    """Refuses such a column, unless it only repeats the signs that the figures have."""

    def __init__(self, source: Source, headings: list[str], places: dict[str, int]) -> None:
        self._source, self._headings = source, headings
        watched = [] if "side" in places else unused(headings, places)
        self._words: dict[int, set[str]] = {place: set() for place in watched}
        # The columns of figures whose signs have agreed with each one so far.
        self._agreeing = {place: set(places) for place in watched}

    def see(self, cells: Cells, figures: Mapping[str, Sequence[Any]]) -> None:
        for place, words in list(self._words.items()):
            if place >= len(cells):
                continue
            signs = {}
            for cell in set(cells[place]):
                word = cell.strip() if cell.strip() in ("+", "-") else folded(cell)
                words.add(word)
                signs[cell] = SIDE_SIGNS.get(word)
                if signs[cell] is None and not self._named(place):
                    del self._words[place]
                    break
            else:
                sides = [signs[cell] for cell in cells[place]]
                self._agreeing[place] = {
                    name
                    for name in self._agreeing[place] & figures.keys()
                    if all(map(_agrees, sides, figures[name]))
                }

    def finish(self, heading_row: int) -> None:
        for place, words in self._words.items():
            # Alone, a B or a C may be a class, an S may be "sim", and a dash may be nothing.
            doubtful = words <= {"", "b", "c", "-"} or words <= {"", "s", "-"}
            # Only a minus sign shows that the figures carry their sides.
            repeats = self._agreeing[place] and any(SIDE_SIGNS.get(w) == -1 for w in words)
            if words - {""} and not repeats and (self._named(place) or not doubtful):
                cause = (
                    f"column {shown(self._headings[place])} gives a side, which would be lost; "
                    f"put the sign in the figures, {SKIP_HINT}"
                )
                raise Unusable(fault(self._source.name, heading_row, None, cause))

    def _named(self, place: int) -> bool:
        return folded(self._headings[place]) in ("side", "dc", "sinal", "sign", *HEADINGS["side"])


def _agrees(side: int | None, figure: Any) -> bool:
    """A zero agrees with nothing, or a column of zeros would vouch for any sides."""
    return side == 0 or (side is not None and isinstance(figure, _FIGURE) and side * figure > 0)
