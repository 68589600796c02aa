"""Keyed records that know what changed, so that a store writes only that.

A finished record is retired: it leaves memory and is read back from the archive if a late
message asks for it. So memory follows open business, and no duplicate is ever too old to spot.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast

from pydantic import TypeAdapter

V = TypeVar("V")


class Row(NamedTuple):
    kind: str
    key: str
    value: str  # JSON
    retired: bool = False


class Archive(Protocol):
    def retired(self, kind: str, key: str) -> str | None: ...


@cache
def _json(record: Any) -> TypeAdapter[Any]:
    """Slow to build, and most runs use few of the tables."""
    return TypeAdapter(record)


class Table(Generic[V]):
    def __init__(
        self, kind: str, record: type[V], archive: Archive, highest_retired: dict[str, str]
    ) -> None:
        self.kind = kind
        self.live: dict[str, V] = {}
        self._record: Any = record
        self._archive = archive
        self._highest_retired = highest_retired
        self._changed: set[str] = set()
        self._leaving: dict[str, V] = {}

    def get(self, key: str) -> V | None:
        """The record, wherever it is. After changing it, `put` it."""
        record = self.live.get(key)
        # Most keys grow with time, so a new one rarely costs a look in the archive.
        if record is not None or key > self._highest_retired.get(self.kind, ""):
            return record
        if key in self._leaving:
            return self._leaving[key]
        stored = self._archive.retired(self.kind, key)
        return None if stored is None else self.parse(stored)

    def put(self, key: str, record: V) -> None:
        self.live[key] = record
        self._changed.add(key)

    def retire(self, key: str) -> None:
        self._leaving[key] = self.live.pop(key)
        self._highest_retired[self.kind] = max(key, self._highest_retired.get(self.kind, ""))

    def retire_all(self) -> None:
        if self.live:
            self.retire(max(self.live))
            # Handed over, not copied: this runs when memory is at its fullest.
            leaving, self.live = self.live, {}
            for key, record in self._leaving.items():
                leaving.setdefault(key, record)
            self._leaving = leaving

    def parse(self, stored: str) -> V:
        return cast(V, _json(self._record).validate_json(stored))

    def take_changes(self, *, retired_only: bool = False) -> Iterator[Row]:
        changed, self._changed = self._changed, set()
        leaving, self._leaving = self._leaving, {}
        for key, record in leaving.items():
            if key not in self.live:
                yield Row(self.kind, key, self._dump(record), retired=True)
        for key in () if retired_only else sorted(changed):
            if key in self.live:
                yield Row(self.kind, key, self._dump(self.live[key]))

    def _dump(self, record: V) -> str:
        return _json(self._record).dump_json(record, exclude_none=True).decode()
