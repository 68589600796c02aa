"""A small file, kept apart from the store, that says which store was last used and how far it got.

A store cannot know that it is a stale copy, or that a mistyped path has just made it. This can.
"""

import logging
import os
from datetime import datetime
from enum import Enum, auto
from pathlib import Path

from pydantic import BaseModel, ValidationError

from gateway.store.database import StoreFailure
from gateway.store.store import Store
from handlers.house import House

_BYTES = 512  # One sector, written in place, so that a power cut leaves the old or the new.

log = logging.getLogger(__name__)


class Standing(Enum):
    CURRENT = auto()
    BEHIND = auto()  # The same house's history, but it lacks what was last committed.
    OTHER = auto()


class Position(BaseModel):
    ispb: str
    store: str
    first_hash: str
    entry: int
    hash: str
    at: datetime
    sequence: int  # Of that day's NUOps.
    reference: int

    def standing_of(self, store: Store) -> Standing:
        """By content and not by name, so a store that was moved or renamed is still current."""
        if (store.entry_hash(self.entry) or b"").hex() == self.hash:
            return Standing.CURRENT
        is_same = (store.entry_hash(1) or b"").hex() == self.first_hash
        return Standing.BEHIND if is_same else Standing.OTHER


def witness_path(config: Path) -> Path:
    return config.with_name(f"{config.name}.witness")


class Witness:
    def __init__(self, path: Path, ispb: str) -> None:
        self.path = path
        self._ispb = ispb
        self._store: Store | None = None
        self._first_hash = self._name = ""
        self._entry = 0
        self._failing = False

    def read(self) -> Position | None:
        try:
            with self.path.open("rb") as stream:
                position = Position.model_validate_json(stream.read(4 * _BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValidationError):
            log.warning("%s cannot be read, so a wrong or stale store would go unseen", self.path)
            return None
        return position if position.ispb == self._ispb else None

    def record(self, store: Store, house: House, *, durably: bool) -> None:
        """After a commit, and before its messages leave."""
        if not store.head.entry or (store is self._store and store.head.entry == self._entry):
            return
        if store is not self._store:
            try:
                self._first_hash = (store.entry_hash(1) or b"").hex()
            except StoreFailure:  # The commit stands, and the next one will be recorded.
                return
            place = store.path.resolve() if isinstance(store.path, Path) else store.path
            self._store, self._name = store, str(place).encode()[-180:].decode(errors="ignore")
        self._entry = store.head.entry
        position = Position(
            ispb=self._ispb,
            store=self._name,
            first_hash=self._first_hash,
            entry=store.head.entry,
            hash=store.head.hash.hex(),
            at=house.now,
            sequence=house.book.progress.last_sequence,
            reference=house.book.totals.last_reference,
        )
        try:
            self._write(position.model_dump_json().encode().ljust(_BYTES - 1) + b"\n", durably)
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.warning(
                    "%s: %s, so a wrong or stale store would go unseen; give --witness a file "
                    "that can be written",
                    self.path,
                    error.strerror,
                )
            self._failing = True

    def _write(self, content: bytes, durably: bool) -> None:
        descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o644)
        try:
            os.write(descriptor, content)
            os.ftruncate(descriptor, len(content))
            if durably:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
