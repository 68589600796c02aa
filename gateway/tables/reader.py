"""From a file to typed columns.

The work is done a column at a time over some hundreds of rows, so that the loops run in C, and a
cell that repeats is parsed once and held once.
"""

import gc
import logging
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, TypeVar

from gateway.errors import Unusable
from gateway.tables.columns import REQUIRED, Column, folded
from gateway.tables.layout import blocks, column_places, fault, locate
from gateway.tables.sources import sources
from gateway.tables.spelling import Spelling, shown

MAX_ROWS = 5_000_000
MAX_FAULTS = 10
_FEW_VALUES = 1000  # Up to here, remembering a column's cells beats parsing them in bulk.
_MAX_REMEMBERED = 2**14
_TOTALS = {"total", "totals", "totais", "totalgeral", "grandtotal", "subtotal", "sum", "soma"}

T = TypeVar("T")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Table:
    """`table["name"]` is a column's values. An index counts data rows from 0."""

    name: str
    columns: dict[str, list[Any]]
    row_numbers: "array[int]"  # As a spreadsheet shows them.
    present: frozenset[str]  # The columns that the file has.

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def rows(self) -> Iterator[dict[str, Any]]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    def build(self, make: Callable[..., T]) -> list[T]:
        """`make(**row)` for each row. Its ValueError is reported at that row."""
        made: list[T] = []
        for row in self.rows():
            try:
                made.append(make(**row))
            except ValueError as error:
                raise self.error(len(made), None, str(error)) from None
        return made

    def unique(self, *columns: str) -> None:
        """Refuse two rows that agree in all these columns."""
        seen: dict[tuple[Any, ...], int] = {}
        for index, key in enumerate(zip(*(self[name] for name in columns), strict=True)):
            if (first := seen.setdefault(key, index)) != index:
                given = [name for name in columns if self[name][index] is not None]
                cause = f"repeats the {', '.join(given)} of row {self.row_numbers[first]}"
                raise self.error(index, given[-1] if given else None, cause)

    def refer(self, column: str, known: Iterable[Any], table: str) -> None:
        """Refuse a name that another table does not have. An empty cell names nothing."""
        names = {None, "", *known}
        for index, name in enumerate(self[column]):
            if name not in names:
                raise self.error(index, column, f"{name} is not in the table of {table}")

    def not_empty(self) -> None:
        if not self:
            raise Unusable(f"{self.name}: no rows below the headings")

    def error(self, index: int, column: str | None, cause: str) -> Unusable:
        return Unusable(fault(self.name, self.row_numbers[index], column, cause))


def read_table(
    path: Path,
    columns: Sequence[Column],
    *,
    decimal_mark: str | None = None,
    max_rows: int = MAX_ROWS,
) -> Table:
    with collector_paused():
        chunks = read_chunks(path, columns, decimal_mark=decimal_mark, max_rows=max_rows)
        table = next(chunks)
        for chunk in chunks:
            table.row_numbers.extend(chunk.row_numbers)
            for name, values in chunk.columns.items():
                table[name].extend(values)
        return table


def read_chunks(
    path: Path,
    columns: Sequence[Column],
    *,
    decimal_mark: str | None = None,
    max_rows: int = MAX_ROWS,
) -> Iterator[Table]:
    """The table in pieces, for a caller that packs them into arrays. There is at least one."""
    source, heading_row, headings = locate(sources(path), columns)
    places = column_places(source, heading_row, headings, columns)

    def cells_of(family: str) -> Iterator[str]:
        wanted = [places[c.name] for c in columns if c.family == family and c.name in places]
        for _, cells in blocks(source, heading_row, headings, max_rows):
            for place in wanted:
                yield from set(cells[place])

    spelling = Spelling(source, cells_of, decimal_mark)
    parsers = {column.name: _Parser(column, spelling) for column in columns}
    present, chunk, count = frozenset(places), None, 0
    parties: dict[str, list[str]] = {c.name: [] for c in columns if c.family == "party"}
    for numbers, cells in blocks(source, heading_row, headings, max_rows):
        try:
            values = {
                name: parser.read(cells[places[name]])
                if name in places
                else [parser.column.default] * len(numbers)
                for name, parser in parsers.items()
            }
        except ValueError:
            faults = (
                fault(source.name, number, name, cause)
                for index, number in enumerate(numbers)
                for name, place in places.items()
                if (cause := parsers[name].objection(cells[place][index]))
            )
            raise Unusable("\n".join(islice(faults, MAX_FAULTS))) from None
        for name, seen in parties.items():
            seen.append("\0".join(filter(None, set(values[name]))))
        chunk, count = Table(source.name, values, array("I", numbers), present), count + 1
        yield chunk
    for name, seen in parties.items():
        _warn_of_twins(source.name, name, "\0".join(seen))
    if chunk is None:
        yield Table(source.name, {name: [] for name in parsers}, array("I"), present)
    elif count > 1 or len(chunk) > 1:
        _refuse_totals(chunk, [columns[0].name, *parties])


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching millions of them for one takes longer than the work."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Parser(dict[str, Any]):
    def __init__(self, column: Column, spelling: Spelling) -> None:
        self.column, self.spelling = column, spelling

    def __missing__(self, cell: str) -> Any:
        if content := cell.strip():
            value = self.column.parse(content, self.spelling)
        elif (value := self.column.default) is REQUIRED:
            raise ValueError("is empty")
        self[cell] = value
        return value

    def read(self, cells: Sequence[str]) -> list[Any]:
        if self.column.quick and len(self) >= _FEW_VALUES:
            with suppress(ValueError, ArithmeticError):
                if (values := self.column.quick(cells, self.spelling)) is not None:
                    return values
        if len(self) > _MAX_REMEMBERED:
            self.clear()
        return list(map(self.__getitem__, cells))

    def objection(self, cell: str) -> str | None:
        try:
            self[cell]
        except ValueError as error:
            return str(error)
        return None


def _refuse_totals(end: Table, columns: Sequence[str]) -> None:
    """A last row of totals would pass for one more party, and count everything twice."""
    for column in columns:
        name = end[column][-1]
        if type(name) is str and folded(name) in _TOTALS and end[column].count(name) == 1:
            cause = "looks like a row of totals; remove it, or move it up if that is a name"
            raise end.error(len(end) - 1, column, cause)


def _warn_of_twins(file: str, column: str, joined: str) -> None:
    def bare(text: str) -> str:
        return text.replace(" ", "").replace(".", "").replace("/", "").replace("-", "")

    if len(bare(joined)) == len(joined) and joined in (joined.upper(), joined.casefold()):
        return  # Plain codes, of which there may be millions.
    names = list(set(joined.split("\0")) - {""})
    keys = bare("\0".join(names).casefold()).split("\0")
    if len(set(keys)) < len(names):
        pairs = pairwise(sorted(zip(keys, names, strict=True)))
        twins = next(f"{shown(a)} and {shown(b)}" for (x, a), (y, b) in pairs if x == y)
        log.warning("%s: column %s: %s are counted apart; are they one?", file, column, twins)
