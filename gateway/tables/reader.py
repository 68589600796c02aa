"""From a file to typed columns.

The work is done a column at a time over some hundreds of rows, so that the loops run in C, and a
cell that repeats is parsed once and held once.
"""

import csv
import gc
import logging
from array import array
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from gateway.errors import Unusable
from gateway.tables.columns import REQUIRED, Column, folded
from gateway.tables.sources import WORKBOOKS, Source, sheet_names, sources
from gateway.tables.spelling import Spelling, shown

MAX_ROWS = 5_000_000
MAX_TITLE_ROWS = 50
MAX_FAULTS = 10
_CHUNK_ROWS = 250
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

    def refer(self, column: str, known: Container[Any], table: str) -> None:
        """Refuse a name that another table does not have."""
        for index, name in enumerate(self[column]):
            if name not in known:
                raise self.error(index, column, f"{name} is not in the table of {table}")

    def not_empty(self) -> None:
        if not self:
            raise Unusable(f"{self.name}: no rows below the headings")

    def error(self, index: int, column: str | None, cause: str) -> Unusable:
        return Unusable(_fault(self.name, self.row_numbers[index], column, cause))


def find_table(folder: Path, stem: str) -> Path | None:
    """The folder's STEM.csv or STEM.xlsx, in any letter case. A workbook is a folder of sheets."""
    if folder.is_file() and folder.suffix.lower() in WORKBOOKS:
        return Path(f"{folder}#{stem}") if stem in sheet_names(folder) else None
    names = {f"{stem}.{suffix}" for suffix in ("csv", "tsv", "xlsx")}
    try:
        found = sorted(path for path in folder.iterdir() if path.name.lower() in names)
    except OSError as error:
        raise Unusable(f"{folder}: cannot read the folder: {error.strerror}") from None
    if len(found) > 1:
        raise Unusable(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def need_table(folder: Path, stem: str) -> Path:
    if path := find_table(folder, stem):
        return path
    raise Unusable(f"{folder}: has no table {stem} (a file {stem}.csv or {stem}.xlsx, or a sheet)")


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
    source, heading_row, headings = _locate(sources(path), columns)
    places = _places(source, heading_row, headings, columns)
    if source.lines > 2 * max_rows + MAX_TITLE_ROWS:  # Known at once, unlike the exact count.
        raise Unusable(f"{source.name}: more than the limit of {max_rows:,} rows")

    def cells_of(family: str) -> Iterator[str]:
        wanted = [places[c.name] for c in columns if c.family == family and c.name in places]
        for _, cells in _blocks(source, heading_row, headings, max_rows):
            for place in wanted:
                yield from set(cells[place])

    spelling = Spelling(source, cells_of, decimal_mark)
    parsers = {column.name: _Parser(column, spelling) for column in columns}
    present, empty = frozenset(places), True
    for numbers, cells in _blocks(source, heading_row, headings, max_rows):
        try:
            values = {
                name: parser.read(cells[places[name]])
                if name in places
                else [parser.column.default] * len(numbers)
                for name, parser in parsers.items()
            }
        except ValueError:
            faults = (
                _fault(source.name, number, name, cause)
                for index, number in enumerate(numbers)
                for name, place in places.items()
                if (cause := parsers[name].objection(cells[place][index]))
            )
            raise Unusable("\n".join(islice(faults, MAX_FAULTS))) from None
        empty = False
        yield Table(source.name, values, array("I", numbers), present)
    if empty:
        yield Table(source.name, {name: [] for name in parsers}, array("I"), present)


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


def _fault(name: str, row: int, column: str | None, cause: str) -> str:
    return f"{name}: row {row}{f', column {column}' if column else ''}: {cause}"


def _known(columns: Sequence[Column]) -> dict[str, str]:
    return {folded(heading): c.name for c in columns for heading in (*c.aliases, c.name)}


def _locate(ways: list[Source], columns: Sequence[Column]) -> tuple[Source, int, list[str]]:
    """The separator or sheet, and the row, in which the most headings are found."""
    known, required = _known(columns), {c.name for c in columns if c.required}
    found = []
    for source in ways:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(islice(source.rows(), MAX_TITLE_ROWS + 1))
        for number, row in enumerate(rows, 1):
            names = {known[key] for key in map(folded, row[:1000]) if key in known}
            found.append((len(names & required), len(names), source, number, row, names))
            if names and names >= required:
                break
    best = max(found, key=lambda entry: entry[:2], default=None)
    if best is None or not best[1]:
        raise Unusable(
            f"{ways[0].name}: no row of headings; expected {', '.join(c.name for c in columns)}"
        )
    *_, source, number, row, names = best
    if missing := [c.name for c in columns if c.name in required - names]:
        cause = f"no column {', '.join(missing)}; found {', '.join(map(shown, row[:20]))}"
        raise Unusable(_fault(source.name, number, None, cause))
    rivals = [entry[2].name for entry in found if entry[0] == len(required) and entry[1]]
    if source.separator is None and len(rivals) > 1:
        raise Unusable(f"{' and '.join(rivals)} have the same columns; name one of them that way")
    return source, number, row


def _places(
    source: Source, number: int, headings: list[str], columns: Sequence[Column]
) -> dict[str, int]:
    known = _known(columns)
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        if (name := known.get(folded(heading))) and places.setdefault(name, place) != place:
            raise Unusable(_fault(source.name, number, name, "appears twice"))
    absent = {key: name for key, name in known.items() if name not in places}
    others = [heading for heading in headings if folded(heading) not in {"", *known}]
    for heading in others:
        # A misspelt heading must not become a silent default.
        if close := get_close_matches(folded(heading), absent, 1, 0.85):
            cause = f"unknown column {shown(heading)}; did you mean {absent[close[0]]}?"
            raise Unusable(_fault(source.name, number, None, cause))
    if others:
        log.warning("%s: columns not used: %s", source.name, ", ".join(map(shown, others[:20])))
    return places


def _blocks(
    source: Source, heading_row: int, headings: list[str], max_rows: int
) -> Iterator[tuple[Sequence[int], list[tuple[str, ...]]]]:
    """Row numbers and columns of cells, without the empty rows."""
    width = max(place for place, heading in enumerate(headings, 1) if heading.strip())
    reader = islice(source.rows(), heading_row, None)
    last, count = heading_row, 0
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _CHUNK_ROWS))
        except csv.Error as error:
            cause = f"a quotation mark is out of place, or a cell is too long ({error})"
            raise Unusable(_fault(source.name, last + len(rows) + 1, None, cause)) from None
        if not rows:
            return
        numbers: Sequence[int] = range(last + 1, last + 1 + len(rows))
        last += len(rows)
        cells = list(zip(*rows, strict=True)) if set(map(len, rows)) == {width} else None
        if cells is None or not any(all(map(str.strip, column)) for column in cells):
            kept = {n: row for n, row in zip(numbers, rows, strict=True) if "".join(row).strip()}
            for number, row in kept.items():
                # In a CSV this is how an unquoted decimal comma shows. In a sheet it is a note.
                if source.separator and "".join(row[width:]).strip():
                    cause = f"more cells than the {width} headings; is a separator not in quotes?"
                    raise Unusable(_fault(source.name, number, None, cause))
                row[width:] = [""] * (width - len(row))
            numbers, cells = list(kept), list(zip(*kept.values(), strict=True))
        if (count := count + len(numbers)) > max_rows:
            raise Unusable(f"{source.name}: more than the limit of {max_rows:,} rows")
        if numbers:
            yield numbers, cells
