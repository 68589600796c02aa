"""From a file to typed columns.

The work is done a column at a time over some hundreds of rows, so that the loops run in C, and a
cell that repeats is parsed once and held once.
"""

import gc
import logging
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from gateway.errors import Unusable
from gateway.tables.columns import REQUIRED, Column
from gateway.tables.headings import column_places, locate
from gateway.tables.layout import blocks, fault
from gateway.tables.merged import unmerged
from gateway.tables.names import GATHERING, check_names, no_name, without_digits
from gateway.tables.sides import UnreadSides
from gateway.tables.sources import NATIVE, sources
from gateway.tables.spelling import Spelling, shown
from gateway.tables.totals import Totals, may_hold_totals

MAX_ROWS = 5_000_000
MAX_FAULTS = 10
_FEW_VALUES = 1000  # Up to here, remembering a column's cells beats parsing them in bulk.
_MAX_REMEMBERED = 2**14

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
    sided = [column.name for column in columns if column.side]
    asked, columns = columns, [*columns, *(column.side for column in columns if column.side)]
    source, heading_row, headings = locate(sources(path), columns)
    places = column_places(source, heading_row, headings, columns)
    given = [column for column in columns if column.name in places]
    source = unmerged(source, heading_row, {places[column.name]: column for column in given})

    def cells_of(family: str) -> Iterator[str]:
        wanted = [places[c.name] for c in columns if c.family == family and c.name in places]
        for _, cells in blocks(source, heading_row, headings, max_rows):
            for place in wanted:
                yield from set(cells[place])

    spelling = Spelling(source, cells_of, decimal_mark)
    parsers = {column.name: _Parser(column, spelling) for column in columns}
    for column in given:
        if column.is_fraction and "%" in headings[place := places[column.name]]:
            pieces = blocks(source, heading_row, headings, max_rows)
            distinct = {cell.strip() for _, piece in pieces for cell in piece[place]}
            parsers[column.name].column = _under_per_cent(column, distinct, spelling)
    present, chunk = frozenset(places), None
    texts = [c.name for c in given if c.family in ("text", "party") and c.quick]
    parties: dict[str, list[str]] = {
        name: [] for name in texts if name in GATHERING or parsers[name].column.family == "party"
    }
    figures = [c.name for c in given if c.family == "number"]
    totals = Totals(texts, figures)
    sides = UnreadSides(source, headings, places)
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
        chunk, suspects = Table(source.name, values, array("I", numbers), present), []
        for name in texts:
            parser = parsers[name]
            joined = "\0".join(filter(None, values[name])) if parser.met_new else ""
            if joined and name in parties:
                parties[name].append(joined)
            if not without_digits(joined):
                continue
            if name in parties and (cell := no_name(joined)):
                _object_to_name(chunk, parser.column, cell, spelling)
            if may_hold_totals(joined):
                parser.always_new = True  # A label may repeat, and each row is judged.
                suspects.append(name)
        totals.see(chunk, suspects)
        sides.see(cells, {name: values[name] for name in figures})
        if sided:
            _apply_sides(chunk, sided)
        yield chunk
    sides.finish(heading_row)
    totals.finish()
    for name, seen in parties.items():
        check_names(source.name, name, "\0".join(seen))
    if chunk is None:
        empty: dict[str, list[Any]] = {c.name: [] for c in asked}
        yield Table(source.name, empty, array("I"), present)
        log.warning("%s: no rows below the headings; is the export complete?", source.name)


def _object_to_name(chunk: Table, column: Column, lowered: str, spelling: Spelling) -> None:
    index = [(name or "").lower() for name in chunk[column.name]].index(lowered)
    cell = shown(chunk[column.name][index])
    if "e+" in lowered:
        cause = f"{cell} is a code written as a number; format the column as text"
        raise chunk.error(index, column.name, cause)
    if column.default is REQUIRED:
        raise chunk.error(index, column.name, f"{cell} is not a name")
    spelling.warn(f"column {column.name}", f"{cell} counts as a name; for none, leave it empty")


def _apply_sides(chunk: Table, columns: Sequence[str]) -> None:
    sides = chunk.columns.pop("side")
    for name in columns if "side" in chunk.present else ():
        for index, (side, quantity) in enumerate(zip(sides, chunk[name], strict=True)):
            if side == 1 and quantity < 0:
                raise chunk.error(index, None, "a long side with a negative quantity")
            if side == -1 and quantity > 0:
                chunk[name][index] = quantity.copy_negate()


def _under_per_cent(column: Column, cells: set[str], spelling: Spelling) -> Column:
    """Under a heading such as "rate (%)", 14.15 is a percentage, but 0.14 may be either."""
    sizes = []
    for cell in cells:
        with suppress(ValueError):
            sizes.append(abs(float(spelling.number(cell))))
    # Excel holds a cell that shows 35% as 0.35, and one that shows 120% as 1.2.
    native = any(cell.startswith(NATIVE) for cell in cells)
    per_cent = (min if native else max)(filter(None, sizes), default=0) > 1

    def parse(cell: str, spelling: Spelling) -> Any:
        if per_cent or cell.endswith("%"):
            return column.parse(cell.removesuffix("%") + "%", spelling)
        if value := column.parse(cell, spelling):
            if not native:
                cause = "is ambiguous under a heading with %; put the sign in the cells instead"
                raise ValueError(f"{shown(cell)} {cause}")
            spelling.warn(f"column {column.name}", f"{shown(cell)} is read as {value:%}")
        return value

    return replace(column, parse=parse)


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
        self.met_new = self.always_new = False  # Whether the last cells may hold a new value.

    def __missing__(self, cell: str) -> Any:
        if content := cell.strip():
            value = self.column.parse(content, self.spelling)
        elif (value := self.column.default) is REQUIRED:
            raise ValueError("is empty")
        self[cell], self.met_new = value, True
        return value

    def read(self, cells: Sequence[str]) -> list[Any]:
        self.met_new = self.always_new or len(self) >= _FEW_VALUES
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
