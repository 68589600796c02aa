"""A calculator's input: a folder with a file for each table, or a workbook with a sheet each."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path

from gateway.errors import Unusable
from gateway.tables.columns import Column
from gateway.tables.reader import Table, read_table
from gateway.tables.sources import WORKBOOKS, sheet_names


@dataclass(frozen=True)
class Folder:
    path: Path
    decimal_mark: str | None = None
    files: list[Path] = field(default_factory=list)  # Those found so far.

    def find(self, stem: str) -> Path | None:
        """STEM.csv or STEM.xlsx, in any letter case, or the workbook's sheet."""
        folder = self.path
        if folder.is_file() and folder.suffix.lower() in WORKBOOKS:
            return Path(f"{folder}#{stem}") if stem in sheet_names(folder) else None
        names = {f"{stem}.{suffix}" for suffix in ("csv", "tsv", "xlsx")}
        try:
            found = sorted(path for path in folder.iterdir() if path.name.lower() in names)
        except OSError as error:
            raise Unusable(f"{folder}: cannot read the folder: {error.strerror}") from None
        if len(found) > 1:
            raise Unusable(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
        self.files.extend(found)
        return found[0] if found else None

    def need(self, stem: str) -> Path:
        if path := self.find(stem):
            return path
        ways = f"a file {stem}.csv or {stem}.xlsx, or a sheet"
        raise Unusable(f"{self.path}: has no table {stem} ({ways})")

    def read(self, stem: str, *columns: Column) -> Table:
        return read_table(self.need(stem), columns, decimal_mark=self.decimal_mark)

    def optional(self, stem: str, *columns: Column) -> Table:
        """An absent table has no rows, and no column `present`."""
        if path := self.find(stem):
            return read_table(path, columns, decimal_mark=self.decimal_mark)
        name = str(self.path / f"{stem}.csv")
        return Table(name, {column.name: [] for column in columns}, array("I"), frozenset())
