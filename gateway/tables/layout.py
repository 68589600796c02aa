"""Where a table lies in a file: its headings, and the cells below them."""

import csv
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice

from gateway.errors import Unusable
from gateway.tables.columns import Column, folded
from gateway.tables.sources import Source
from gateway.tables.spelling import shown

MAX_TITLE_ROWS = 50
_CHUNK_ROWS = 250

log = logging.getLogger(__name__)

Cells = list[Sequence[str]]  # By column.


def fault(name: str, row: int, column: str | None, cause: str) -> str:
    return f"{name}: row {row}{f', column {column}' if column else ''}: {cause}"


def _known(columns: Sequence[Column]) -> dict[str, str]:
    return {folded(heading): c.name for c in columns for heading in (*c.aliases, c.name)}


def locate(ways: list[Source], columns: Sequence[Column]) -> tuple[Source, int, list[str]]:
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
        raise Unusable(fault(source.name, number, None, cause))
    rivals = [entry[2].name for entry in found if entry[0] == len(required) and entry[1]]
    if source.separator is None and len(rivals) > 1:
        raise Unusable(f"{' and '.join(rivals)} have the same columns; name one of them that way")
    return source, number, row


def column_places(
    source: Source, number: int, headings: list[str], columns: Sequence[Column]
) -> dict[str, int]:
    known = _known(columns)
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        if (name := known.get(folded(heading))) and places.setdefault(name, place) != place:
            raise Unusable(fault(source.name, number, name, "appears twice"))
    absent = {key: name for key, name in known.items() if name not in places}
    others = [heading for heading in headings if folded(heading) not in {"", *known}]
    for heading in others:
        # A misspelt heading must not become a silent default.
        if close := get_close_matches(folded(heading), absent, 1, 0.85):
            cause = f"unknown column {shown(heading)}; did you mean {absent[close[0]]}?"
            raise Unusable(fault(source.name, number, None, cause))
    if others:
        log.warning("%s: columns not used: %s", source.name, ", ".join(map(shown, others[:20])))
    return places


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
