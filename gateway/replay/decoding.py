"""Decoding a capture's inputs a run at a time, which is quicker than between decisions."""

from collections.abc import Iterator
from pathlib import Path

from gateway.replay.capture import Damaged, Record, read_capture
from schemas import Codec, Document, InvalidMessage, Message

_RUN_LINES, _RUN_CHARACTERS = 500, 200_000


def read_decoded(
    capture: Path, codec: Codec
) -> Iterator[tuple[int, Record | Damaged, Document[Message] | None]]:
    """Each line with its number, and its document if it is a valid `in` message."""
    for run in _runs(capture):
        yield from [(line, record, _decode(record, codec)) for line, record in run]


def _runs(capture: Path) -> Iterator[list[tuple[int, Record | Damaged]]]:
    run, size = [], 0
    for line, record in read_capture(capture):
        run.append((line, record))
        size += len(record.body) if isinstance(record, Record) else 0
        # A damaged line ends the run, so that a file that is no capture is refused quickly.
        if size > _RUN_CHARACTERS or len(run) >= _RUN_LINES or isinstance(record, Damaged):
            yield run
            run, size = [], 0
    yield run


def _decode(record: Record | Damaged, codec: Codec) -> Document[Message] | None:
    if isinstance(record, Damaged) or record.direction != "in":
        return None
    try:
        # A line that names its queue is from a live gateway, and is judged as it was there.
        return codec.decode(record.body, old_catalogue=not record.queue)
    except InvalidMessage:
        return None
