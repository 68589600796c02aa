"""The capture format: JSON Lines, read one line at a time in any ordinary encoding."""

import base64
import io
import json
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import Any, NamedTuple

from gateway.errors import Unusable
from gateway.replay.times import read_time
from handlers.commands import Command, InvalidCommand, parse_command, write_command
from schemas.encoding import detect_encoding, from_any

MAX_LINE_CHARACTERS = 8 * 2**20

_QUEUE = re.compile(r"QL\.(REQ|RSP|SUP|REP)(\.[0-9A-Z]{8}){2}\.0[12]")
_decode = json.JSONDecoder(parse_float=Decimal).decode


class Record(NamedTuple):
    at: datetime
    direction: str  # "in", "out" or "command".
    body: str | bytes = ""
    queue: str | None = None
    message_id: str | None = None
    command: Command | None = None


class Damaged(NamedTuple):
    reason: str


def message_line(at: datetime, direction: str, xml: str) -> str:
    text = encode_basestring_ascii(xml)
    return f'{{"at": "{at.isoformat()}", "direction": "{direction}", "xml": {text}}}\n'


def command_line(at: datetime, command: Command) -> str:
    return f'{{"at": "{at.isoformat()}", "command": {write_command(command)}}}\n'


def read_capture(path: Path) -> Iterator[tuple[int, Record | Damaged]]:
    """Each line that is not blank, with its number."""
    reader = _Reader()
    try:
        with path.open("rb") as raw:
            start = raw.peek(4)[:4]
            if start.startswith((b"\x1f\x8b", b"PK\x03\x04")):
                raise Unusable(f"{path}: the capture is compressed; unpack it first")
            encoding = detect_encoding(start)
            errors = "replace" if encoding else "surrogateescape"
            stream, number = io.TextIOWrapper(raw, encoding or "utf-8", errors), 0
            while line := stream.readline(MAX_LINE_CHARACTERS):
                number += 1
                if len(line) == MAX_LINE_CHARACTERS:
                    while line and not line.endswith("\n"):
                        line = stream.readline(MAX_LINE_CHARACTERS)
                    yield number, Damaged(f"longer than {MAX_LINE_CHARACTERS} characters")
                elif not line.isspace():
                    if not line.isascii():
                        # Joined files can bring a mark, or another code page, to any line.
                        line = from_any(line.encode("utf-8", "surrogateescape"))
                    yield number, reader.read(line)
    except OSError as error:
        raise Unusable(f"{path}: cannot read the capture: {error.strerror}") from None


class _Reader:
    def __init__(self) -> None:
        self._last_text, self._last_time = "", datetime.min

    def read(self, line: str) -> Record | Damaged:
        try:
            data = _decode(line)
        except json.JSONDecodeError as error:
            return Damaged(f"not JSON: {error.msg.removesuffix(' at')} at column {error.colno}")
        except (ValueError, ArithmeticError, RecursionError):
            return Damaged("not JSON that can be read: a number or the nesting is too large")
        if not isinstance(data, dict):
            return Damaged("expected a JSON object")
        try:
            return self._record(data)
        except (ValueError, InvalidCommand):
            pass
        try:
            return self._record(_lower_keys(data))
        except (ValueError, InvalidCommand) as error:
            return Damaged(str(error))

    def _record(self, data: dict[str, Any]) -> Record:
        at = self._time(data.get("at"))
        direction, xml = data.get("direction"), data.get("xml")
        if len(data) == 3 and type(xml) is str and direction in ("in", "out"):
            return Record(at, direction, xml)
        data = _lower_keys(data)
        if data.get("command") is not None:
            command = data["command"]
            fields = _lower_keys(command) if isinstance(command, dict) else command
            return Record(at, "command", command=parse_command(fields))
        direction = str(data.get("direction")).strip().lower()
        if direction not in ("in", "out"):
            raise ValueError('direction: must be "in" or "out", unless the line has a command')
        queue, message_id = data.get("queue"), data.get("message_id")
        if queue is not None and not _QUEUE.fullmatch(queue := str(queue).upper()):
            raise ValueError(f"queue: {queue[:40]!r} is not like QL.RSP.00038166.60934221.02")
        return Record(at, direction, _body(data), queue, message_id and str(message_id))

    def _time(self, text: object) -> datetime:
        if not isinstance(text, str) or not text:
            raise ValueError("at: missing, or not text like 2026-10-20T09:00:01")
        if text != self._last_text:
            try:
                self._last_text, self._last_time = text, read_time(text)
            except ValueError as error:
                raise ValueError(f"at: {error}") from None
        return self._last_time


def _lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in data.items()}


def _body(data: dict[str, Any]) -> str | bytes:
    xml, encoded = data.get("xml"), data.get("body_base64")
    if isinstance(encoded, str):  # The bytes are the better evidence, when a line has both.
        try:
            return base64.b64decode("".join(encoded.split()), validate=True)
        except ValueError as error:
            raise ValueError(f"body_base64: {error}") from None
    if isinstance(xml, str):
        return xml
    raise ValueError("the line has neither xml nor body_base64 as text")
