"""The cells below a table's headings, some rows at a time."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from gateway.errors import Unusable
from gateway.tables.sources import Source

MAX_TITLE_ROWS = 50
_CHUNK_ROWS = 250

Cells = list[Sequence[str]]  # By column.


def fault(name: str, row: int, column: str | None, cause: str) -> str:
    return f"{name}: row {row}{f', column {column}' if column else ''}: {cause}"


def blocks(
    source: Source, heading_row: int, headings: list[str], max_rows: int
) -> Iterator[tuple[Sequence[int], Cells]]:
    """Row numbers and cells, some rows at a time, without the empty ones."""
    too_many = Unusable(f"{source.name}: more than the limit of {max_rows:,} rows")
    if source.line_count > 2 * max_rows + MAX_TITLE_ROWS:  # Known at once, unlike the exact count.
        raise too_many
    width = max(place for place, heading in enumerate(headings, 1) if heading.strip())
    last, count = heading_row, 0
    for size, cells, rows in _pieces(source, heading_row, len(headings)):
        numbers: Sequence[int] = range(last + 1, last + 1 + size)
        last += size
        # One full column shows that no row is empty.
        if any(map(any, cells[width:])) or not any(all(map(str.strip, c)) for c in cells):
            kept = {n: row for n, row in zip(numbers, rows, strict=True) if "".join(row).strip()}
            for number, row in kept.items():
                # In a CSV this is how an unquoted decimal comma shows. In a sheet it is a note.
                if source.separator and "".join(row[width:]).strip():
                    cause = f"more cells than the {width} headings; is a separator not in quotes?"
                    raise Unusable(fault(source.name, number, None, cause))
                row[width:] = [""] * (width - len(row))
            numbers, cells = list(kept), list(zip(*kept.values(), strict=True))
        if (count := count + len(numbers)) > max_rows:
            raise too_many
        if numbers:
            yield numbers, cells


def _pieces(
    source: Source, skip: int, width: int
) -> Iterator[tuple[int, Cells, Iterable[list[str]]]]:
    """A count of rows, their cells if every row has `width` of them, and the rows themselves."""
    if source.plain_lines and (mark := source.separator):
        stream = islice(source.plain_lines(), skip, None)
        while lines := list(islice(stream, _CHUNK_ROWS)):
            # Each line's end becomes a cell, which shows whether the rows line up.
            flat = "".join(lines).replace("\n", f"{mark}\n{mark}").split(mark)
            even = flat[width :: width + 1] == ["\n"] * len(lines)
            cells: Cells = [flat[at : -1 : width + 1] for at in range(width)] if even else []
            yield len(lines), cells, (line.rstrip("\n").split(mark) for line in lines)
        return
    reader = islice(source.rows(), skip, None)
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _CHUNK_ROWS))
        except csv.Error as error:
            cause = f"a quotation mark is out of place, or a cell is too long ({error})"
            raise Unusable(fault(source.name, skip + len(rows) + 1, None, cause)) from None
        if not rows:
            return
        skip += len(rows)
        even = set(map(len, rows)) == {width}
        yield len(rows), list(zip(*rows, strict=True)) if even else [], rows
