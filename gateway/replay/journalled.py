"""Replaying an export by the settings that it carries."""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from gateway.captures.capture import Damaged, LineReader, Record
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.replay.what_if import changed
from handlers.commands import Configure
from handlers.recorded import as_recorded
from schemas.encoding import from_any

_HEAD_BYTES = 4 * 2**20  # A configuration is at most 1 MB, and may have been saved as UTF-16.
_HEAD_LINES = 20


def opening_settings(logs: Sequence[Path]) -> Configuration | None:
    """Those that an export begins with, ahead of any other input."""
    found = [record for record in map(_opening, logs) if record]
    command = min(found, key=lambda record: record.at).command if found else None
    return (
        Configuration.model_validate(command.settings) if isinstance(command, Configure) else None
    )


def with_changes(
    records: Iterator[Record | Damaged], changes: Sequence[str], absent: set[str]
) -> Iterator[Record | Damaged]:
    """A what-if holds through every change of settings. `absent` are banks still to be admitted."""
    for record in records:
        if isinstance(record, Record) and isinstance(command := record.command, Configure):
            settings = changed(Configuration.model_validate(command.settings), changes, set())
            absent -= {agent.ispb for agent in settings.agents}
            command = command.model_copy(update={"settings": as_recorded(settings)})
            yield replace(record, command=command)
        else:
            yield record
    if absent:
        raise Unusable(f"--set: no agent has the ISPB {min(absent)}")


def _opening(path: Path) -> Record | None:
    try:
        if not path.is_file():  # A pipe can be read only once.
            return None
        with path.open("rb") as stream:
            is_packed = stream.read(2) == b"\x1f\x8b"
        with gzip.open(path) if is_packed else path.open("rb") as packed:
            head = packed.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return None  # The replay itself says what is wrong with the file.
    reader = LineReader(str(path))
    for number, line in enumerate(from_any(head).split("\n", _HEAD_LINES)[:_HEAD_LINES], 1):
        if not line.strip():
            continue
        record = reader.read(number, line.strip())
        if isinstance(record, Damaged) or record.kind == "in":
            return None
        if isinstance(record.command, Configure):
            return record
    return None
