"""One file's content: a capture of our own, or some other form, in any ordinary encoding."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import IO, TextIO

from gateway.captures.archives import SAMPLE_BYTES, ZIP, Member, cause_of, unpacked
from gateway.captures.capture import (
    CAPTURE_KEYS,
    UNKNOWN_TIME,
    Damaged,
    LineReader,
    Record,
    is_capture_line,
)
from gateway.captures.forms import bodies, json_log, workbook
from gateway.captures.forms.bodies import SECURITY_HEADER
from gateway.captures.forms.finder import Found, Place
from gateway.captures.forms.reader import MAX_LINE_CHARACTERS, LogReader
from gateway.captures.understanding import Understanding
from schemas.encoding import MAX_BODY_BYTES, detect_encoding, from_any

__all__ = ["SECURITY_HEADER", "Content"]

_JSON_LINE = re.compile(
    r'(?:^|\r)\W{0,9}\{.{0,999}?"(?:at|direction|xml|body_base64|command)"\s*:', re.I | re.M
)
# In a capture's JSON the quote would be escaped.
_LOG_LINE = re.compile(r'DOC\s+xmlns[:\w]{0,60}="')
_JSON_DOCUMENT = re.compile(r'\s*+(?:(?:\[\s*+)++(?:\{\s*+)?"|\{ *+[\r\n]\s*+"|\{"[^\n]*+\Z)')
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as .xlsx or CSV",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed by zstd; unpack it first",
}


class Content:
    def __init__(self, member: Member, stream: IO[bytes], understood: Understanding) -> None:
        self._member, self._file, self._understood = member, member.name, understood
        self._layer = unpacked(stream, member)
        self._bytes = io.BufferedReader(self._layer, SAMPLE_BYTES)
        sample = self._layer.sample
        self._start, self._encoding = from_any(sample).lstrip("\ufeff"), detect_encoding(sample)
        if self._encoding and b"D\0O\0C" in sample and "DOC" not in self._start:
            self._encoding = None  # A binary header, and not the text's first character.
        # Our own format, oldest first, which needs no sorting.
        self.is_capture = self._is_capture()

    def capture(self, unseal: Callable[[Record], None] | None) -> Iterator[Record | Damaged]:
        file, stream, number = self._file, self._text(), 0
        read = LineReader(file, self._understood.options).read
        while line := stream.readline(MAX_LINE_CHARACTERS):
            number += 1
            if len(line) == MAX_LINE_CHARACTERS:
                while line and not line.endswith("\n"):
                    line = stream.readline(MAX_LINE_CHARACTERS)
                yield Damaged(file, number, f"longer than {MAX_LINE_CHARACTERS} characters")
            elif not line.isspace():
                if not line.isascii():
                    # Joined files can bring a mark, or another code page, to any line.
                    line = from_any(line.encode("utf-8", "surrogateescape"))
                record = read(number, line)
                if unseal and type(record) is Record and type(record.body) is bytes:
                    unseal(record)
                yield record
        yield from self._fault(number)

    def found(self) -> Iterator[Found | Damaged]:
        reader, line = LogReader(self._file, self._understood.options), 0
        for item in self._items(reader):
            line = item.line if isinstance(item, Damaged) else item.place.line
            yield item
        yield from self._fault(line)
        if reader.deliveries:
            self._understood.copies += reader.deliveries
            text = "a message traced as published and again as received is one message"
            self._understood.infer(text, self._file, count=reader.deliveries)

    def _items(self, reader: LogReader) -> Iterator[Found | Damaged]:
        sample = self._layer.sample
        if sample.startswith(SECURITY_HEADER):
            body = self._bytes.read(MAX_BODY_BYTES + SAMPLE_BYTES)
            yield Found(Record(self._file, 1, body=body), Place(1, (), ("sealed",)))
        elif magic := next(filter(sample.startswith, _UNREADABLE), None):
            yield Damaged(self._file, 1, f"this is {_UNREADABLE[magic]}")
        elif sample.startswith(ZIP):  # Any other zip has been opened already.
            with self._member.open() as stream:
                yield from reader.rows(workbook.rows(stream))
        elif len(sample) < SAMPLE_BYTES and (whole := self._one_body(sample)):
            yield from reader.body(whole)
        elif _JSON_DOCUMENT.match(self._start):
            yield from reader.json(self._text())
        else:
            yield from reader.text(self._text())

    def _one_body(self, data: bytes) -> bodies.Body | None:
        """A message saved from a queue, with its header or in a mainframe's code page."""
        has_header = data.startswith(b"RFH ") and data.count(b"RFH ") < 3
        is_ebcdic = data.startswith(("<?xml".encode("cp500"), "<DOC".encode("cp500")))
        return bodies.opened(data) if has_header or is_ebcdic else None

    def _text(self) -> TextIO:
        encoding = self._encoding
        errors = "replace" if encoding and encoding != "utf-8-sig" else "surrogateescape"
        return io.TextIOWrapper(self._bytes, encoding or "utf-8", errors)

    def _fault(self, line: int) -> Iterator[Damaged]:
        if fault := self._layer.fault:
            yield Damaged(self._file, line + 1, f"the rest cannot be read: {cause_of(fault)}")

    def _is_capture(self) -> bool:
        start = self._start
        if start.lstrip()[:1] == "[" or re.match(r"\s*\{ *[\r\n]", start):
            return False
        if len(_JSON_LINE.findall(start)) < max(1, len(_LOG_LINE.findall(start))):
            return False
        read, ours, others, times = LineReader(self._file).read, 0, 0, []
        for line in start.splitlines()[:100]:
            if not isinstance(data := json_log.parsed(line.strip()), dict):
                continue
            keys = {key.strip().lower() for key in data}
            if is_capture_line(data):
                ours += 1
                if isinstance(record := read(0, line), Record) and record.at != UNKNOWN_TIME:
                    times.append(record.at)
            elif keys - CAPTURE_KEYS or len(line) > 300:
                others += 1
        steps = [later > earlier for earlier, later in pairwise(times) if later != earlier]
        is_newest_first = steps.count(False) > max(1, 2 * steps.count(True))
        # One step back may be a mistyped first line, unless the second has the same time.
        is_newest_first |= steps == [False] and times[0] == times[1]
        is_one_value = len(start) > 60_000 and "\n" not in start and '"at"' not in start[:9]
        return ours >= others and not is_newest_first and not (is_one_value and "[" in start[:99])
