"""Numbers and dates as a file spells them.

Most cells can be read in one way only. For the rest (1.234, 01/02/2026) the file's other cells are
the evidence, and they are searched only when such a cell turns up.
"""

import logging
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path

from gateway.tables.reading import current
from gateway.tables.sources import NATIVE, Source

_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_POINT = re.compile(rf"(?:\d+\.?\d*|\.\d+){_EXPONENT}|[1-9]\d{{0,2}}(?:,\d{{3}})+(?:\.\d*)?", re.A)
_COMMA = re.compile(rf"(?:\d+,?\d*|,\d+){_EXPONENT}|[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d*)?", re.A)
_SPACED = re.compile(r"\d{1,3}(?:[ \xa0\u202f'\u2019]\d{3})+(?:[.,]\d*)?", re.A)
_SIGNED = re.compile(r"([+-]?)\s*(?:R\$)?\s*([+-]?)(.*?)(-?)", re.S)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.A)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", re.A)
_NAMED_MONTH = re.compile(r"(\d\d?)[-/ ](?:de )?([a-zç]{3})[a-zç]*\.?[-/ ](?:de )?(\d{4})")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_MONTHS = {
    name: month
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jan fev mar abr mai jun jul ago set out nov dez",
    )
    for month, name in enumerate(names.split(), 1)
}
_ACCOUNTING_ZERO = re.compile(r"R\$\s*-")
MAX_NUMBER_LENGTH = 60

log = logging.getLogger(__name__)


def shown(cell: str) -> str:
    return repr(cell.removeprefix(NATIVE)[:40])


def _readings(cell: str) -> dict[str, str]:
    """The plain number that the cell is under each decimal mark that fits it."""
    cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    if cell.startswith("R$"):
        cell = "0" if _ACCOUNTING_ZERO.fullmatch(cell) else cell[2:].lstrip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1].strip()
    if len(cell) > MAX_NUMBER_LENGTH or not (parts := _SIGNED.fullmatch(cell)):
        return {}
    sign, digits = parts[1] + parts[2] + parts[4], parts[3].strip()
    if len(sign) > 1:
        return {}
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"[^\d.,]", "", digits)
    found = {}
    if _POINT.fullmatch(digits):
        found["."] = sign + digits.replace(",", "")
    if _COMMA.fullmatch(digits):
        found[","] = sign + digits.replace(".", "").replace(",", ".")
    return found


class Spelling:
    def __init__(
        self, source: Source, cells: Callable[[str], Iterable[str]], decimal_mark: str | None
    ) -> None:
        """`cells` gives every cell of the file's "number" or "date" columns.

        `decimal_mark` is for all of a command's files, so it yields to one that shows the other.
        """
        self._source, self._cells, self._general = source, cells, decimal_mark
        self._own = current().mark_of(source.name)
        self._warned: set[str] = set()

    def warn(self, subject: str, doubt: str) -> None:
        """Once for each subject."""
        if subject not in self._warned:
            self._warned.add(subject)
            log.warning("%s: %s: %s", self._source.name, subject, doubt)

    @cached_property
    def _stated(self) -> str | None:
        if self._own or not self._general:
            return self._own
        if self._general == "." and self._only_points:
            return "."
        return None if self._shown_marks == {".", ","} - {self._general} else self._general

    @property
    def _only_points(self) -> bool:
        """No cell can hold a comma."""
        return self._source.separator == "," and self._source.plain_lines is not None

    @property
    def _option(self) -> str:
        name = Path(self._source.name)
        table = name.name.rpartition("#")[2] if self._source.separator is None else name.stem
        return f"--decimal-mark {table}=comma (or =point)"

    def number(self, cell: str, *, coarse: bool = False) -> str:
        """The cell as Python spells it. A `coarse` value is not written with three decimals."""
        if cell.startswith(NATIVE):
            return cell[1:]
        readings = _readings(cell)
        if not readings:
            raise ValueError(f"{shown(cell)} is not a number")
        if cell.isdigit():
            return cell
        if self._stated:
            if self._stated not in readings:
                raise ValueError(f"{shown(cell)} does not fit --decimal-mark {self._stated}")
            if self._stated == "," and self._only_points and "." in cell and not self._own:
                doubt = f"{shown(cell)} is read as {readings[',']}; if not so, give {self._option}"
                self.warn("commas separate the cells", doubt)
            return readings[self._stated]
        if len(set(readings.values())) == 1:
            return readings.popitem()[1]
        mark = self.mark
        # The separator alone may make a mark decimal, but never one of thousands.
        if mark is None or (coarse if mark in cell else not self._shown_marks):
            whole = readings["," if "." in cell else "."]
            raise ValueError(
                f"{shown(cell)} is ambiguous; write {whole} if that is meant, "
                f"or give {self._option}"
            )
        return readings[mark]

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark: as stated, or as the cells show, or as goes with the separator."""
        if self._stated:
            return self._stated
        usual = {",": ".", ";": ","}.get(self._source.separator or "")
        if self._only_points:
            return usual
        if len(self._shown_marks) == 1:
            return next(iter(self._shown_marks))
        return None if self._shown_marks else usual

    @cached_property
    def _shown_marks(self) -> set[str]:
        seen: set[str] = set()
        for cell in self._cells("number"):
            # Once a mark is known, only a cell with the other one is worth the time to read.
            if "." in seen and "," not in cell and cell.count(".") < 2:
                continue
            if "," in seen and "." not in cell and cell.count(",") < 2:
                continue
            if not cell.isdigit() and len(readings := _readings(cell.strip(" %"))) == 1:
                seen.update(readings)
            if len(seen) == 2:
                break
        return seen

    def plain_mark(self, cells: str) -> str | None:
        """The mark of these cells, if all of them can be read with it and without a closer look."""
        if "," in cells and "." in cells:
            return None
        mark = "," if "," in cells else "."
        return mark if mark not in cells or mark == self.mark else None

    def date(self, cell: str) -> date:
        text = _MIDNIGHT.sub("", cell.removeprefix(NATIVE))
        numbers = None
        if (parts := _YEAR_FIRST.fullmatch(text)) and len(text) >= 8:
            numbers = int(parts[1]), int(parts[3]), int(parts[4])
        elif (parts := _NAMED_MONTH.fullmatch(text.lower())) and parts[2] in _MONTHS:
            numbers = int(parts[3]), _MONTHS[parts[2]], int(parts[1])
        elif parts := _YEAR_LAST.fullmatch(text):
            first, second = int(parts[1]), int(parts[3])
            day_first = first > 12 or (second <= 12 and (first == second or self._day_first))
            if day_first is None:
                raise ValueError(f"{shown(cell)} is ambiguous; write dates like 2026-10-20")
            numbers = int(parts[4]), *((second, first) if day_first else (first, second))
        if numbers and 1900 <= numbers[0] <= 2200:
            with suppress(ValueError):
                return date(*numbers)
        raise ValueError(f"{shown(cell)} is not a date, like 2026-10-20")

    @cached_property
    def _day_first(self) -> bool | None:
        seen = set()
        for cell in self._cells("date"):
            if (parts := _YEAR_LAST.match(cell.strip())) and max(int(parts[1]), int(parts[3])) > 12:
                seen.add(int(parts[1]) > 12)
        if not seen and self._source.separator == ";":
            return True  # Where spreadsheets save with semicolons, the day comes first.
        return seen.pop() if len(seen) == 1 else None
