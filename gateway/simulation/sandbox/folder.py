"""The sandbox's files: its store, the snapshots of it, and its members."""

import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from pydantic import ValidationError

from gateway.errors import Unusable
from gateway.simulation.sandbox.members import Members
from gateway.store.database import failures
from gateway.store.store import Store, open_store
from handlers.values import explain


class Folder:
    store: Store

    def __init__(self, path: Path, owner: str) -> None:
        if path.exists() and not path.is_dir():
            raise Unusable(f"--data: {path} is not a folder")
        # Not `house.db`, so that a reset can never empty the store of a `serve`.
        self.location = path / "sandbox.db"
        self.blank = path / "blank.db"
        self._snapshots = path / "snapshots"
        self._members = path / "members.json"
        self._owner = owner
        self._opened = ExitStack()
        if not self.blank.exists():
            with open_store(self.blank, owner, writer=True):
                pass
        if not self.location.exists():
            shutil.copyfile(self.blank, self.location)
        self.reopen()
        # While this is open SQLite keeps its log file, which the console's readers also use.
        self._keeper = sqlite3.connect(self.location, timeout=30)
        self._keeper.execute("SELECT count(*) FROM sqlite_master").fetchall()

    def reopen(self) -> None:
        """Forget what was not committed."""
        self._opened.close()
        opening = open_store(self.location, self._owner, writer=True)
        self.store = self._opened.enter_context(opening)

    def replace_with(self, copy: Path) -> None:
        """The whole store, in one commit. Call `reopen` next."""
        self._opened.close()
        with failures(copy), closing(sqlite3.connect(copy)) as source:
            source.backup(self._keeper)

    def close(self) -> None:
        self._opened.close()
        self._keeper.close()

    def snapshot(self, name: str) -> Path:
        return self._snapshots / f"{name}.db"

    def snapshots(self) -> list[str]:
        return sorted(path.stem for path in self._snapshots.glob("*.db"))

    def take_snapshot(self, name: str) -> None:
        unfinished = self._snapshots / "unfinished"
        with failures(self._snapshots):
            self._snapshots.mkdir(exist_ok=True)
            unfinished.unlink(missing_ok=True)
            with closing(sqlite3.connect(unfinished)) as copy:
                self._keeper.backup(copy)
            unfinished.replace(self.snapshot(name))

    def read_members(self) -> Members:
        try:
            return Members.model_validate_json(self._members.read_bytes())
        except FileNotFoundError:
            return Members()
        except ValidationError as error:
            raise Unusable(f"{self._members}: {explain(error)[0]}") from None

    def write_members(self, members: Members) -> None:
        unfinished = self._members.with_suffix(".new")
        with failures(self._members):
            with unfinished.open("w", encoding="utf-8") as stream:
                stream.write(members.model_dump_json(indent=1, exclude_none=True))
                stream.flush()
                os.fsync(stream.fileno())
            unfinished.replace(self._members)
