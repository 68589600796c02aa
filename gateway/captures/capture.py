"""The capture format: what a record holds, and its line of JSON."""

import base64
import json
import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from json.encoder import encode_basestring_ascii
from typing import Any, NamedTuple

from gateway.captures.options import ReadOptions
from gateway.captures.times import read_time
from handlers.commands import Command, InvalidCommand, parse_command, write_command
from handlers.node.step import Outbound
from schemas.encoding import from_any

UNKNOWN_TIME = datetime.min
CAPTURE_KEYS = frozenset(
    ("at", "direction", "xml", "body_base64", "command", "order", "queue", "message_id")
) | {"timers", "due", "failed", "set_aside", "unsent"}

_QUEUE = re.compile(r"QL\.(REQ|RSP|SUP|REP)(\.[0-9A-Z]{8}){2}\.0[12]")
_decode = json.JSONDecoder(parse_float=Decimal).decode


class Timers(NamedTuple):
    """A live gateway found timers overdue since `due`, and ran them or held them back."""

    ran: bool
    due: datetime
    failed: dict[str, str]  # Those that raised an exception there, each with its error.


@dataclass(slots=True)
class Record:
    file: str
    line: int
    at: datetime = UNKNOWN_TIME
    kind: str = ""  # "in", "out", "order", "command", "timers" or "other"; empty until known.
    body: str | bytes = ""
    queue: str | None = None
    message_id: str | None = None
    command: Command | None = None
    timers: Timers | None = None
    set_aside: str | None = None  # Why a live gateway did, for a cause that the body does not show.
    sealed: bytes | None = None  # The recorded bytes, if `body` was taken out of an envelope.
    changes: dict[str, str] | None = None  # Numbers of ours that were put in `body`, by tag.
    unsent: bool = False  # It was committed, but no broker had confirmed it.
    estimated: bool = False  # The time is not the capture's own.
    foreign: bool = False  # It is from another system's log, and not a capture of our own.
    folded: bool = False  # The whole document was on one line of the file.

    @property
    def text(self) -> str:
        return self.body if isinstance(self.body, str) else from_any(self.body)


class Damaged(NamedTuple):
    file: str
    line: int
    reason: str
    harmless: bool = False  # Worth a warning only.


def message_line(at: datetime, direction: str, xml: str) -> str:
    text = encode_basestring_ascii(xml)
    return f'{{"at": "{at.isoformat()}", "direction": "{direction}", "xml": {text}}}\n'


def sent_line(at: datetime, sent: Outbound) -> str:
    if sent.is_message:
        return message_line(at, "out", sent.xml)
    return any_line(at, order=json.loads(sent.xml))


def command_line(at: datetime, command: Command) -> str:
    return f'{{"at": "{at.isoformat()}", "command": {write_command(command)}}}\n'


def any_line(at: datetime, **keys: object) -> str:
    given = {key: value for key, value in keys.items() if value is not None}
    return json.dumps({"at": at.isoformat(), **given}) + "\n"


def is_capture_line(data: dict[str, Any]) -> bool:
    """Another system's JSON may have a key or two of ours, with other meanings."""
    data = _lower_keys(data)
    if not isinstance(data.get("at", ""), str | None):
        return False
    if "at" not in data and data.keys() - CAPTURE_KEYS:
        return False
    if isinstance(command := data.get("command") or data.get("order"), dict):
        return "type" in _lower_keys(command)
    xml, queue = data.get("xml"), data.get("queue")
    has_body = "body_base64" in data or (isinstance(xml, str) and "<" in xml[:9])
    return "timers" in data or (
        has_body
        and str(data.get("direction") or "").strip().lower() in ("in", "out", "")
        and (queue is None or str(queue).upper().startswith("QL."))
    )


class LineReader:
    def __init__(self, file: str, options: ReadOptions | None = None) -> None:
        self._file = file
        self._options = options or ReadOptions()
        self._last_text, self._last_time = "", UNKNOWN_TIME

    def read(self, number: int, line: str) -> Record | Damaged:
        try:
            data = _decode(line)
        except json.JSONDecodeError as error:
            reason = f"not JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
            return Damaged(self._file, number, reason)
        except (ValueError, ArithmeticError, RecursionError):
            reason = "not JSON that can be read: a number or the nesting is too large"
            return Damaged(self._file, number, reason)
        try:
            if not isinstance(data, dict):
                raise ValueError("expected a JSON object")
            at, direction, xml = data.get("at"), data.get("direction"), data.get("xml")
            if len(data) == 3 and at and type(xml) is str and direction in ("in", "out"):
                return Record(self._file, number, self._time(at), direction, xml)
            return self._record(number, _lower_keys(data))
        except (ValueError, InvalidCommand, RecursionError) as error:
            return Damaged(self._file, number, str(error))

    def _record(self, number: int, data: dict[str, Any]) -> Record:
        record = Record(self._file, number, self._time(data.get("at")))
        record.unsent = data.get("unsent") is True
        if (command := data.get("command")) is not None:
            fields = _lower_keys(command) if isinstance(command, dict) else command
            record.kind, record.command = "command", parse_command(fields)
        elif (order := data.get("order")) is not None:
            if not isinstance(order, dict):
                raise ValueError("order: expected a JSON object")
            record.kind, record.body = "order", json.dumps(_lower_keys(order), default=str)
        elif (timers := data.get("timers")) is not None:
            if timers not in ("ran", "held") or record.at == UNKNOWN_TIME:
                raise ValueError('timers: must be "ran" or "held", on a line that has `at`')
            due = self._time(data.get("due"), "due")
            if not isinstance(failed := data.get("failed") or {}, dict):
                raise ValueError("failed: expected a JSON object")
            errors = {name: str(error) for name, error in failed.items()}
            record.kind, record.timers = "timers", Timers(timers == "ran", due, errors)
        else:
            _read_message(record, data)
        return record

    def _time(self, text: object, key: str = "at") -> datetime:
        if text is None or text == "":
            return UNKNOWN_TIME
        if not isinstance(text, str):
            raise ValueError(f"{key}: must be text like 2026-10-20T09:00:01")
        if text != self._last_text:
            try:
                at = read_time(text, self._options.zone, self._options.day_first)
                self._last_text, self._last_time = text, at
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return self._last_time


def _read_message(record: Record, data: dict[str, Any]) -> None:
    record.kind = str(data.get("direction") or "").strip().lower()
    if record.kind not in ("in", "out", ""):
        raise ValueError('direction: must be "in" or "out"')
    queue, message_id, set_aside = (data.get(key) for key in ("queue", "message_id", "set_aside"))
    if queue is not None and not _QUEUE.fullmatch(queue := str(queue).upper()):
        raise ValueError(f"queue: {queue[:40]!r} is not like QL.RSP.00038166.60934221.02")
    record.body, record.queue = _body(data), queue
    record.message_id, record.set_aside = (
        str(value) if value else None for value in (message_id, set_aside)
    )


def _lower_keys(data: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in data.items()}


def _body(data: dict[str, Any]) -> str | bytes:
    xml, encoded = data.get("xml"), data.get("body_base64")
    if isinstance(encoded, str):  # The bytes are the better evidence, when a line has both.
        try:
            return base64.b64decode("".join(encoded.split()), validate=True)
        except ValueError as error:
            raise ValueError(f"body_base64: {error}") from None
    if isinstance(xml, str):
        return xml
    raise ValueError("the line has neither xml nor body_base64 as text, nor a command")
