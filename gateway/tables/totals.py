"""Rows of totals, which would pass for one more party and count everything twice."""

import logging
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import takewhile
from math import isclose
from typing import TYPE_CHECKING, Any

from gateway.tables.spelling import shown
from gateway.tables.vocabulary import folded

if TYPE_CHECKING:
    from gateway.tables.reader import Table

_WORD = r"(?:sub[- ]?|grand )?tota(?:l|ls|is)(?: geral)?|soma|somat[oó]rio|sum"
_LINK = r"(?:(?:d[aeo]s?|of|for)\s+)?(?:(?:cliente?|participante?|conta|account)\s+)?"
_LABEL = re.compile(rf"\W*(?:{_WORD})(?![^\W_])[\W_]*{_LINK}(.*)|(.*?)[\W_](?:{_WORD})\W*", re.I)
# These label a total only where the figures add up.
_LOOSE_WORDS = ("consolidado", "consolidated", "todos", "todas")
_NAMES_TOO = {"total", "soma", "sum"}  # Companies are called so.
_MOST_EXAMINED = 200

log = logging.getLogger(__name__)


def may_hold_totals(joined: str) -> bool:
    text = joined.lower()
    return any(word in text for word in ("tota", "soma", "sum", *_LOOSE_WORDS))


class Totals:
    """Sees a table a piece at a time, and judges a row by its name and by the rows near it."""

    def __init__(self, texts: Sequence[str], numbers: Sequence[str]) -> None:
        self._texts, self._numbers = texts, numbers
        self._before: Table | None = None
        self._doubted: list[str] = []
        self._examined = 0

    def see(self, piece: "Table", suspects: Iterable[str]) -> None:
        """`suspects` are the columns for which `may_hold_totals`."""
        for column in suspects:
            for index, name in enumerate(piece[column]):
                if name and (label := _LABEL.fullmatch(name)):
                    self._judge(piece, index, column, folded(label[1] or label[2] or ""))
                    continue
                loose = name and name.lower() in _LOOSE_WORDS and self._examined < _MOST_EXAMINED
                if loose and self._adds_up(*self._near(piece, index), column, 2):
                    raise _refusal(piece, index, column)
        self._before = piece

    def finish(self) -> None:
        if self._doubted and self._before:
            names = ", ".join(self._doubted[:5])
            log.warning("%s: counted as a name, and not as a total: %s", self._before.name, names)

    def _near(self, piece: "Table", index: int) -> tuple[dict[str, list[Any]], int]:
        """This piece after the one before it, and the row's place in them."""
        before = self._before
        near = {
            key: (before[key] if before else []) + piece[key]
            for key in (*self._texts, *self._numbers)
        }
        return near, index + (len(before) if before else 0)

    def _judge(self, piece: "Table", index: int, column: str, rest: str) -> None:
        name, (near, at) = piece[column][index], self._near(piece, index)
        if rest:
            beside = (near[key][max(at - 1, 0) : at + 2] for key in self._texts)
            others = {folded(cell) for cells in beside for cell in cells if cell}
            # "Fundo A Total" may be a fund next to "Fundo A", but only a total starts that way.
            total = folded(name).startswith("subtota") or (
                rest in others
                and (not folded(name).startswith(rest) or self._adds_up(near, at, column, 1))
            )
            total = total or self._adds_up(near, at, column, 2)
        else:
            # A party of that name is read if it comes first, with its rows together.
            leads = near[column][: at + 1].count(name) == at + 1
            total = not leads or folded(name) not in _NAMES_TOO
            total = total or self._adds_up(near, at, column, 2)
        if total:
            raise _refusal(piece, index, column)
        if shown(name) not in self._doubted[:5]:
            self._doubted.append(shown(name))

    def _adds_up(self, near: dict[str, list[Any]], at: int, column: str, fewest: int) -> bool:
        """Whether a figure is the sum of the whole group of rows above it, or below it."""
        self._examined += 1
        if self._examined > _MOST_EXAMINED:
            return False
        names = near[column]
        for rows in (range(at - 1, -1, -1), range(at + 1, len(names))):
            run = list(takewhile(lambda row: not _LABEL.fullmatch(names[row] or ""), rows))
            groups = [run, *(_alike(near[key], run) for key in self._texts)]
            for key in self._numbers:
                own = near[key][at]
                for group in groups if own and isinstance(own, int | float | Decimal) else ():
                    parts = [float(near[key][row] or 0) for row in group]
                    if sum(map(bool, parts)) >= fewest and isclose(sum(parts), own, abs_tol=0.011):
                        return True
        return False


def _refusal(piece: "Table", index: int, column: str) -> Exception:
    cause = f"looks like a row of totals ({shown(piece[column][index])}); remove it, or rename it"
    return piece.error(index, column, cause)


def _alike(cells: list[Any], rows: list[int]) -> list[int]:
    return list(takewhile(lambda row: cells[row] == cells[rows[0]], rows))
