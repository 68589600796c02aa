"""Where a store's file is, and whether it is still there."""

from pathlib import Path

from gateway.errors import Unusable


def store_path(location: str, named_by: str = "--store") -> Path:
    """The file that a path or an SQLAlchemy URL names."""
    if "://" not in location:
        return user_path(location, named_by)
    scheme, _, rest = location.partition("://")
    if scheme.partition("+")[0] != "sqlite" or not rest.startswith("/") or ":memory:" in rest:
        raise Unusable(
            f"{named_by}: give an SQLite file, as a path or sqlite:///path, not {scheme}"
        )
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
