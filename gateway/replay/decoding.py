"""Decoding a capture's inputs a run at a time, which is quicker than between decisions."""

from collections.abc import Callable, Iterator

from gateway.errors import Unusable
from gateway.replay.capture import Damaged, Record
from schemas import Codec, Document, InvalidMessage, Message

_RUN_LINES, _RUN_CHARACTERS = 500, 200_000


def decode(record: Record, codec: Codec) -> Document[Message] | None:
    """None if it is invalid: the house finds the fault again, and answers it."""
    try:
        # A line that names its queue is from a live gateway, and is judged as it was there.
        return codec.decode(record.body, old_catalogue=not record.queue)
    except InvalidMessage:
        return None


def decoded(
    records: Iterator[Record | Damaged], codec: Codec, may_change: Callable[[str], bool]
) -> Iterator[tuple[Record | Damaged, Document[Message] | None]]:
    """Each record, with its document if it is a valid input whose text will stay as it is."""
    for run in _runs(records):
        yield from [
            (record, None)
            if isinstance(record, Damaged) or record.kind != "in" or may_change(record.text)
            else (record, decode(record, codec))
            for record in run
        ]


def _runs(records: Iterator[Record | Damaged]) -> Iterator[list[Record | Damaged]]:
    run, size = [], 0
    try:
        for record in records:
            run.append(record)
            size += len(record.body) if isinstance(record, Record) else 0
            if size > _RUN_CHARACTERS or len(run) >= _RUN_LINES:
                yield run
                run, size = [], 0
    except Unusable:
        yield run  # The damaged lines that show why.
        raise
    yield run
