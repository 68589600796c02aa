"""A message's bytes, as hex or base64, packed, or behind a header such as IBM MQ's RFH2."""

import base64
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from schemas.encoding import MAX_BODY_BYTES, from_any

SECURITY_HEADER = b"\x02\x4c"  # Its first field is its own size.
SHORTEST_RUN = 120

_SEALED = re.compile(rb"\x02\x4c[\x02\x03].{585}", re.DOTALL)
RUN = re.compile(r"(?<![\w+/-])[\w+/-]{120,}+=*|(?<![\w:.])(?:[0-9A-Fa-f]{2} ){60,}+\w?\w?", re.A)
_HEX = re.compile(r"(?:0?[xX])?((?:[0-9A-Fa-f]{2}[ :-]?)++)[0-9A-Fa-f]?")
_WIDE_START = re.compile(rb"<\0(?:\?\0x\0m\0l|(?:(?:\w\0){1,60}:\0)?D\0O\0C)")
_EBCDIC_START = "<DOC".encode("cp500")
_URL_SAFE = str.maketrans("-_", "+/")


class Body(NamedTuple):
    content: str | bytes  # Bytes if it is sealed.
    forms: tuple[str, ...]


def decoded_run(run: str, depth: int = 0) -> Body | None:
    """None unless a message is in it."""
    for form, data in _readings(run):
        if body := opened(data, depth):
            return Body(body.content, (form, *body.forms))
    return None


def _readings(run: str) -> Iterator[tuple[str, bytes]]:
    if found := _HEX.fullmatch(run):
        yield "hex", bytes.fromhex(re.sub("[:-]", "", found[1]))
        return
    letters = run.rstrip("=").translate(_URL_SAFE)
    for skipped in range(4):  # A word before it may have run into it.
        rest = letters[skipped:]
        with suppress(ValueError):
            yield "base64", base64.b64decode(rest[: len(rest) - (len(rest) % 4 == 1)] + "==")


def opened(data: bytes, depth: int = 0) -> Body | None:
    """None unless a message is in it."""
    forms: tuple[str, ...] = ()
    while data.startswith(b"RFH ") and len(data) > 36:
        order = "big" if data[4] == 0 else "little"
        data = data[max(32, int.from_bytes(data[8:12], order)) :]  # type: ignore[arg-type]
        forms = ("RFH2 header",)
    if data.startswith((b"\x1f\x8b", b"\x78\x9c", b"\x78\xda", b"\x78\x01")):
        with suppress(zlib.error):
            data = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data, 2 * MAX_BODY_BYTES)
            forms += ("compressed body",)
    if wide := _WIDE_START.search(data):
        # Read from its first "<", either byte order is little-endian, but for a shift of one.
        start = wide.start()
        is_big = data[start - 1 : start] == b"\0" and _is_big_endian(data, start)
        text = data[start - is_big :]
        text = text[: len(text) // 2 * 2]
        return Body(text.decode("utf-16-be" if is_big else "utf-16-le", "replace"), forms)
    if (
        b"DOC" in data
        and re.search(rb"DOC(?:[\s>&]|\\u)", data)
        and re.search(rb"SISMSG|BCMSG|xmlns", data)
    ):
        return Body(data.decode("utf-8", "surrogateescape"), forms)
    if _EBCDIC_START in data:
        return Body(data.decode("cp500").replace("\x85", "\n"), (*forms, "EBCDIC"))
    if _SEALED.match(data):
        return Body(data, forms)
    if (
        depth < 2
        and (run := RUN.search(from_any(data)))
        and (inner := decoded_run(run[0], depth + 1))
    ):
        return Body(inner.content, forms + inner.forms)
    return None


def _is_big_endian(data: bytes, start: int) -> bool:
    """A zero before the first "<" may be a header's last byte, so the end is asked too."""
    end = data.rfind(b">")
    return (len(data) - start) % 2 == 1 or end == len(data) - 1 or start % 2 == 1
