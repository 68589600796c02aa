"""A second process that parses and validates, so that a long replay uses two cores.

It only checks and reads: every decision stays in the first process, in order, and whatever the
second cannot do the first does itself. So the result never depends on it. The two take turns on
the pipes, with one request in hand at a time, and it ends when its input does.
"""

import gc
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from schemas import Codec, InvalidMessage
from schemas.reading import read_texts

Reading = tuple[str, dict[str, Any], dict[str, str]]  # A code, its header and its texts.


class DecodingJob(NamedTuple):
    inputs: list[tuple[str | bytes, bool]]  # Each body, and whether catalogue 5.04 is allowed.
    replies: list[str]


class SecondCore:
    def __init__(self, official_schemas: Path | None, any_encoding: bool) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._send((official_schemas, any_encoding))

    def ask(self, request: DecodingJob) -> None:
        self._send(tuple(request))

    def answer(self) -> list[Reading | None] | None:
        """None if a reply is invalid, or the process is gone."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            if self._process.stdout:
                readings: list[Reading | None] | None = pickle.load(self._process.stdout)
                return readings
        return None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass

    def _send(self, value: object) -> None:
        with suppress(OSError):
            if self._process.stdin:
                self._process.stdin.write(pickle.dumps(value))
                self._process.stdin.flush()


def is_available() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return bool(sys.executable) and (cores or 1) > 1


def _read(codec: Codec, body: str | bytes, old_catalogue: bool) -> Reading | None:
    try:
        root, model = codec.validated(body, old_catalogue=old_catalogue)
    except InvalidMessage:
        return None
    if (found := read_texts(root, model)) is None:
        return None
    # A tag that is one object is sent, rebuilt and hashed once a run, not once a message.
    header, texts = ({sys.intern(tag): text for tag, text in each.items()} for each in found)
    return model.code, header, texts


def _serve() -> None:
    gc.freeze()  # What was imported stays, so collections need not walk it.
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    official_schemas, any_encoding = pickle.load(source)
    codec = Codec(official_schemas, any_encoding=any_encoding)
    while True:
        inputs, replies = pickle.load(source)
        try:
            for xml in replies:
                codec.validated(xml)
            readings = [_read(codec, *item) for item in inputs]
        except InvalidMessage:
            readings = None
        sink.write(pickle.dumps(readings))
        sink.flush()


if __name__ == "__main__":
    with suppress(EOFError):
        _serve()
