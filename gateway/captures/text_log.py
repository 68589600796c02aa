"""Finding XML documents in a text, whatever lies between them."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import TextIO

from gateway.captures.capture import UNKNOWN_TIME, Damaged, Record
from gateway.captures.times import read_time
from schemas.encoding import MAX_CHARACTERS

_CHUNK = 2**16
_OVERLAP = 400  # Enough for a tag, or a line's prefix, that a chunk's end cuts in two.
_MARK = re.compile(
    r"<(?:(?P<declaration>\?xml\s)|(?P<open>(?:[\w.-]{1,60}:)?DOC[\s>])"
    r"|(?P<close>/(?:[\w.-]{1,60}:)?DOC\s{0,60}>)|!\[CDATA\[)"
)
_STAMP = re.compile(
    r"(?<!\d)(?:(?P<iso>20\d\d[-/.]\d\d[-/.]\d\d)|(?P<day>\d\d)[-/.](?P<month>\d\d)[-/.]"
    r"(?P<year>20\d\d))[T ]+(?P<time>\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?)"
    r"(?P<zone>Z\b| ?UTC\b| ?[+-]\d\d:?\d\d\b)?"
)


def read_text(file: str, stream: TextIO) -> Iterator[Record | Damaged]:
    """Each document, with the time that its own line or the one before gives, if any does."""
    text, line, counted, position = "", 1, 0, 0
    start: int | None = None  # Of the document in hand.
    opened, before, previous_end, more = False, "", 0, True
    while True:
        mark = _MARK.search(text, position)
        # A copy of a message can lie inside another, as character data.
        is_data = mark and not mark.lastgroup and start is not None
        data_end = text.find("]]>", mark.end()) if mark and is_data else 0
        if mark is None or data_end < 0:
            if start is not None and (not more or len(text) - start > MAX_CHARACTERS):
                cause = f"is longer than {MAX_CHARACTERS} characters" if more else "has no end"
                if opened:
                    yield Damaged(file, line, f"the document that starts here {cause}")
                start = None
                continue
            if not more:
                return
            position = mark.start() if mark else max(position, len(text) - _OVERLAP)
            keep = max(0, position - _OVERLAP) if start is None else start
            if keep > counted:
                line, counted = line + text.count("\n", counted, keep), keep
            chunk = stream.read(_CHUNK)
            text, more = text[keep:] + chunk, bool(chunk)
            position, counted, previous_end = position - keep, counted - keep, previous_end - keep
            start = start if start is None else 0
            continue
        position = mark.end()
        if mark.lastgroup is None:
            position = max(position, data_end)
        elif mark.lastgroup == "close" and start is not None and opened:
            xml = _unquoted(_decoded(text[start:position]))
            yield Record(file, line, _time(before, xml), body=xml)
            start, previous_end = None, position
        elif (
            mark.lastgroup == "open"
            and start is not None
            and not opened
            and _prolog(text, start, mark.start())
        ):
            opened = True
        else:
            if start is not None and opened:
                yield Damaged(file, line, "the document that starts here has no end")
            line, counted = line + text.count("\n", counted, mark.start()), mark.start()
            if mark.lastgroup == "close":
                yield Damaged(file, line, "a document ends here that has no start")
                start, previous_end = None, position
            else:
                start, opened = mark.start(), mark.lastgroup == "open"
                before = text[max(0, previous_end, start - _OVERLAP) : start]


def _prolog(text: str, start: int, end: int) -> bool:
    """Whether a declaration belongs to this DOC, and not to some other XML earlier in the log."""
    return text[start:end].rstrip().endswith(("?>", "-->", "]>")) or "<!DOCTYPE" in text[start:end]


def _decoded(text: str) -> str:
    """Bytes that were not UTF-8 are Latin-1, the only other characters that a message may have."""
    if text.isascii():
        return text
    raw = text.encode("utf-8", "surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _unquoted(xml: str) -> str:
    """A log that is itself JSON has each document as a string, with its quotes escaped."""
    if '=\\"' in xml[:_OVERLAP]:
        with suppress(ValueError):
            return str(json.loads(f'"{xml}"'))
    return xml


def _time(before: str, xml: str) -> datetime:
    own, *earlier = reversed(before.split("\n"))
    stamp = _STAMP.search(own) or _STAMP.search(next(filter(str.strip, earlier), ""))
    if stamp is None:
        return UNKNOWN_TIME
    day = stamp["iso"]
    if not day:
        # The message's own dates tell 05/10 from 10/05.
        year, first, second = stamp["year"], stamp["day"], stamp["month"]
        readings = [f"{year}-{b}-{a}" for a, b in ((first, second), (second, first)) if b <= "12"]
        if len(set(readings)) > 1:
            readings = [reading for reading in readings if f"DtMovto>{reading}" in xml]
        if not readings:
            return UNKNOWN_TIME
        day = readings[0]
    zone = (stamp["zone"] or "").strip().replace("UTC", "Z")
    try:
        return read_time(f"{day}T{stamp['time']}{zone}")
    except ValueError:
        return UNKNOWN_TIME
