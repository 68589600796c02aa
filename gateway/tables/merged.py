"""A sheet's merged cells, whose value Excel keeps in the first cell alone."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from gateway.errors import Unusable
from gateway.tables.columns import Column
from gateway.tables.layout import fault
from gateway.tables.sources import Merge, Source


def unmerged(source: Source, heading_row: int, columns: Mapping[int, Column]) -> Source:
    """A name or a date holds for each row that it spans. A figure may be each row's, or theirs."""
    starting: dict[int, list[Merge]] = {}
    for merge in source.merges():
        if merge.top > heading_row:
            starting.setdefault(merge.top, []).append(merge)

    def rows() -> Iterator[list[str]]:
        spanning: list[tuple[Merge, str]] = []
        for number, row in enumerate(source.rows(), 1):
            spanning = [(merge, value) for merge, value in spanning if merge.bottom >= number]
            for merge in starting.get(number, ()):
                if merge.left < len(row) and row[merge.left].strip():
                    spanning.append((merge, row[merge.left]))
            for merge, value in spanning if "".join(row).strip() else ():
                for place, column in columns.items():
                    if not merge.left <= place <= merge.right:
                        continue
                    if place > merge.left or (number > merge.top and column.family == "number"):
                        cause = f"the cells {merge.name} are merged; give each its own value"
                        raise Unusable(fault(source.name, number, column.name, cause))
                    row.extend([""] * (place + 1 - len(row)))
                    row[place] = value
            yield row

    return replace(source, rows=rows) if starting else source
