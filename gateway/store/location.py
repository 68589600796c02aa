"""Where a store is: a file, or a PostgreSQL database."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from gateway.errors import Unusable

_AFTER_SCHEME = re.compile(r"(?:[^@/]*@)?([^@?]*)(?:\?[^@]*)?")


@dataclass(frozen=True)
class PostgresDatabase:
    """A PostgreSQL database. It prints without its credentials."""

    address: str
    url: str = field(repr=False)

    def __str__(self) -> str:
        return self.address


Location = Path | PostgresDatabase


def store_path(location: str | Path, named_by: str = "--store") -> Location:
    """What a path or a URL names."""
    if isinstance(location, Path):
        return location
    if "://" not in location:
        return user_path(location, named_by)
    scheme, _, rest = location.partition("://")
    system = scheme.partition("+")[0].strip().lower()
    if system in ("postgresql", "postgres"):
        # The URL may hold a password, so no message repeats it.
        if not (parts := _AFTER_SCHEME.fullmatch(rest)) or "\0" in rest:
            raise Unusable(f"{named_by}: in a user or a password, write @ as %40 and / as %2F")
        return PostgresDatabase(f"postgresql://{parts[1]}", f"postgresql://{rest}")
    if system != "sqlite" or not rest.startswith("/") or ":memory:" in rest:
        raise Unusable(f"{named_by}: give an SQLite file or a postgresql:// URL, not {scheme}")
    return user_path(rest[1:], named_by)


def user_path(text: str, named_by: str) -> Path:
    if not text.strip():
        raise Unusable(f"{named_by}: the path is empty")
    if "\0" in text:
        raise Unusable(f"{named_by}: a path cannot hold a NUL character")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise Unusable(f"{named_by}: {text}: there is no such home folder") from None


class FileWatch:
    """SQLite goes on committing to a file that was deleted or replaced, and all of that is lost."""

    def __init__(self, path: Path) -> None:
        resolved = path.resolve()
        self._identities = {file: _identity(file) for file in (resolved, Path(f"{resolved}-wal"))}

    def check(self) -> None:
        for file, identity in self._identities.items():
            if _identity(file) != identity:
                raise Unusable(
                    f"{file}: it was removed or replaced while in use; "
                    "messages not yet acknowledged stay in their queues"
                )


def _identity(file: Path) -> tuple[int, int] | None:
    try:
        found = file.stat()
    except FileNotFoundError:
        return None
    return found.st_dev, found.st_ino
