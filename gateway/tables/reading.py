"""What holds for all the tables of one command: the user's directions, and what was seen."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from gateway.tables.vocabulary import folded

log = logging.getLogger(__name__)


@dataclass
class Reading:
    columns: list[tuple[str, str]] = field(default_factory=list)  # A column, and its heading.
    skipped: set[str] = field(default_factory=set)  # Folded headings.
    marks: dict[str, str] = field(default_factory=dict)  # Decimal marks, by table.
    followed: set[object] = field(default_factory=set)  # Those of `columns` and `marks` that fit.
    names: dict[str, dict[str, str]] = field(default_factory=dict)  # See names.py.
    opened: set[Path] = field(default_factory=set)
    folders: dict[Path, Callable[[], list[Path]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def mark_of(self, source: str) -> str | None:
        path = Path(source)
        book, _, sheet = path.name.rpartition("#")
        spellings = {folded(name) for name in (path.name, path.stem, book, sheet, source) if name}
        for table, mark in self.marks.items():
            if folded(table) in spellings:
                self.followed.add(table)
                return mark
        return None

    def finish(self) -> list[str]:
        """Every warning, after those for what no table turned out to use."""
        opened = {path.resolve() for path in self.opened}
        for folder, tables in self.folders.items():
            if unread := [path.name for path in tables() if path.resolve() not in opened]:
                log.warning("%s: tables not read: %s", folder, ", ".join(unread[:20]))
        for name, heading in self.columns:
            if (name, heading) not in self.followed:
                log.warning("--column %s=%s: fits no table that was read", name, heading)
        for table in sorted(self.marks.keys() - self.followed):
            log.warning("--decimal-mark: no table %s was read", table)
        self.folders, self.columns, self.marks = {}, [], {}
        return self.warnings


_current: ContextVar[Reading | None] = ContextVar("reading", default=None)


def current() -> Reading:
    """Outside a command, each table stands alone."""
    return _current.get() or Reading()


class _Collector(logging.Handler):
    def __init__(self, into: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._into = into

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._into:
            self._into.append(message)


@contextmanager
def reading() -> Iterator[Reading]:
    state = Reading()
    token, collector = _current.set(state), _Collector(state.warnings)
    logging.getLogger("gateway").addHandler(collector)
    try:
        yield state
    finally:
        logging.getLogger("gateway").removeHandler(collector)
        _current.reset(token)
