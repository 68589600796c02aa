"""A calculator's input: a folder with a file for each table, or a workbook with a sheet each."""

from array import array
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from pathlib import Path

from gateway.errors import Unusable
from gateway.tables.columns import Column
from gateway.tables.reader import Table, read_table
from gateway.tables.reading import current
from gateway.tables.sources import WORKBOOKS, sheet_names
from gateway.tables.vocabulary import TABLES, folded

_READ = (".csv", ".tsv", ".xlsx")
_TABLE_LIKE = (*_READ, ".xls", ".xlsm", ".xlsb", ".ods")


@dataclass(frozen=True)
class Folder:
    path: Path
    decimal_mark: str | None = None
    files: list[Path] = field(default_factory=list)  # Those found so far.

    def find(self, stem: str) -> Path | None:
        """STEM.csv or STEM.xlsx, or the workbook's sheet, in any letter case or in Portuguese."""
        current().folders[self.path] = self._tables
        readable = {p: n for p, n in self._entries.items() if self._is_book or _suffix(p) in _READ}
        found = [path for path, name in readable.items() if name.lower() == stem]
        spellings = (folded(stem), *TABLES.get(stem, ()))
        found = found or [path for path, name in readable.items() if folded(name) in spellings]
        if len(found) > 1:
            raise Unusable(f"{self.path}: has both {found[0].name} and {found[1].name}; keep one")
        if not found:
            self._refuse_near(stem, spellings)
            return None
        current().opened.add(found[0])
        self.files.extend(() if self._is_book else found)
        return found[0]

    @cached_property
    def _is_book(self) -> bool:
        return self.path.is_file() and _suffix(self.path) in WORKBOOKS

    @cached_property
    def _entries(self) -> dict[Path, str]:
        """Each sheet or file, and its name without an extension."""
        if self._is_book:
            return {Path(f"{self.path}#{name}"): name for name in sheet_names(self.path)}
        try:
            paths = sorted(self.path.iterdir())
        except OSError as error:
            raise Unusable(f"{self.path}: cannot read the folder: {error.strerror}") from None
        # The others are hidden files, and those by which Excel locks a workbook.
        return {p: p.stem for p in paths if not p.name.startswith((".", "~$")) and not p.is_dir()}

    def _tables(self) -> list[Path]:
        tables = (p for p in self._entries if self._is_book or _suffix(p) in _TABLE_LIKE)
        return [path for path in tables if path not in self.files]

    def _refuse_near(self, stem: str, spellings: tuple[str, ...]) -> None:
        """An optional table under nearly its name would otherwise be taken for absent."""
        for path, name in self._entries.items():
            if not (self._is_book or _suffix(path) in (*_TABLE_LIKE, ".txt", "")):
                continue
            key = folded(name).removesuffix("csv").removesuffix("xlsx").rstrip("0123456789")
            another = key != folded(stem) and key in TABLES
            near = any(SequenceMatcher(None, key, word).ratio() >= 0.85 for word in spellings)
            if near and not another and path not in current().opened:
                wanted = stem if self._is_book else f"{stem}.csv or {stem}.xlsx"
                cause = f"is not read; if it is the table {stem}, save it as {wanted}"
                raise Unusable(f"{path}: {cause}, and otherwise move it away")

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


def _suffix(path: Path) -> str:
    return path.suffix.lower()
