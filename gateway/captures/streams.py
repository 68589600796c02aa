"""One file's records: compressed or not, JSON Lines or text, in any ordinary encoding."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, TextIO

from gateway.captures.capture import Damaged, LineReader, Record
from gateway.captures.text_log import read_text
from schemas.encoding import MAX_BODY_BYTES, detect_encoding, from_any

MAX_LINE_CHARACTERS = 8 * 2**20
SECURITY_HEADER = b"\x02\x4c"  # Its first field is its own size.

# A damaged archive can also have a bad name, an unknown version or a huge dictionary.
READ_ERRORS = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(UnicodeDecodeError, NotImplementedError, MemoryError),
)

_SAMPLE_BYTES = 2**16
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zX": lzma.open,
}
_JSON_LINE = re.compile(
    r'(?:^|\r)\W{0,9}\{.{0,999}?"(?:at|direction|xml|body_base64|command)"\s*:', re.I | re.M
)
# In a capture's JSON the quote would be escaped.
_LOG_LINE = re.compile(r'DOC\s+xmlns[:\w]{0,60}="')
_JSON_DOCUMENT = re.compile(
    r'\s*+(?:\[\s*+\{|\{ *+[\r\n])\s*+"(?:at|direction|xml|body_base64|command)"\s*+:', re.I
)


class _Resumed(io.RawIOBase):
    """A stream whose start was sampled. It ends at a fault, so that all before that is read."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.fault: BaseException | None = None
        self.sample = b""
        while len(self.sample) < _SAMPLE_BYTES and (more := self._more(_SAMPLE_BYTES)):
            self.sample += more
        self._pending = self.sample

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._pending or self._more(len(buffer))
        data, self._pending = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def _more(self, size: int) -> bytes:
        try:
            return b"" if self.fault else bytes(self._stream.read1(size))
        except READ_ERRORS as error:
            self.fault = error
            return b""


def read_stream(file: str, stream: IO[bytes]) -> Iterator[Record | Damaged]:
    layers = [_Resumed(stream)]
    for magic, unpack in _UNPACKERS.items():
        if layers[0].sample.startswith(magic):
            layers.append(_Resumed(unpack(io.BufferedReader(layers[0]))))
    line = 0
    for record in _records(file, layers[-1]):
        line = record.line
        yield record
    if fault := layers[0].fault or layers[-1].fault:
        yield Damaged(file, line + 1, f"the rest cannot be read: {cause_of(fault)}")


def cause_of(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def _records(file: str, raw: _Resumed) -> Iterator[Record | Damaged]:
    sample, stream = raw.sample, io.BufferedReader(raw, _SAMPLE_BYTES)
    if sample.startswith(SECURITY_HEADER):
        yield Record(file, 1, body=stream.read(MAX_BODY_BYTES + _SAMPLE_BYTES))
    elif sample.startswith(b"PK\x03\x04") or sample[257:262] == b"ustar":
        yield Damaged(file, 1, "this archive cannot be read in place; unpack it first")
    else:
        encoding = detect_encoding(sample)
        errors = "replace" if encoding and encoding != "utf-8-sig" else "surrogateescape"
        text = io.TextIOWrapper(stream, encoding or "utf-8", errors)
        start = from_any(sample)
        if _JSON_DOCUMENT.match(start):
            reason = "this JSON is an array or is spread over lines; write one object a line"
            yield Damaged(file, 1, reason)
        elif len(_JSON_LINE.findall(start)) >= max(1, len(_LOG_LINE.findall(start))):
            yield from _json_lines(file, text)
        else:
            yield from read_text(file, text)


def _json_lines(file: str, stream: TextIO) -> Iterator[Record | Damaged]:
    read, number = LineReader(file).read, 0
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
            yield read(number, line)
