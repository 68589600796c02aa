"""Writing result files without harming what is already there."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from gateway.errors import Unusable


def check_distinct(paths: Mapping[str, Path | None]) -> None:
    """Refuse a result file that is also an input, or another result."""
    seen: dict[Path, str] = {}
    for name, path in paths.items():
        if path is None or _is_stream(path):
            continue
        if (other := seen.setdefault(path.resolve(), name)) != name:
            raise Unusable(f"{name}: {path} is also {other}, and would be overwritten")


@contextmanager
def result_file(path: Path | None) -> Iterator[TextIO | None]:
    """The file takes its name only once it is complete. `-` is standard output."""
    if path is None or str(path) == "-":
        yield sys.stdout if path else None
        return
    target = path if _is_stream(path) else path.resolve()
    partial = target if _is_stream(path) else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8", newline="\n") as stream:
            yield stream
        if partial != target:
            partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Unusable(f"{path}: cannot write: {error.strerror}") from None
    finally:
        if partial != target and partial.exists():
            partial.unlink()


def _is_stream(path: Path) -> bool:
    return str(path).startswith(("/dev/std", "/dev/fd/")) or (path.exists() and not path.is_file())
