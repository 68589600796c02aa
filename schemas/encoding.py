"""Bytes to text. We check the encoding ourselves, because lxml takes several that SPB forbids."""

import codecs
import re

from schemas.errors import EGEN, InvalidMessage

# The catalogue's limits, in characters.
PART_LIMITS = {"BCMSG": 2_768, "SISMSG": 30_000, "USERMSG": 1_048_576}
_SLACK = 4_096  # The declaration, DOC's own tags and padding.
MAX_CHARACTERS = sum(PART_LIMITS.values()) + _SLACK
MAX_BODY_BYTES = 2 * MAX_CHARACTERS

FORBIDDEN_CHARACTER = re.compile("[^\t\n\r\x20-\x7e\x85\xa0-\xff]")
_DECLARED = re.compile(r"""<\?xml[^>]{0,80}?encoding\s*=\s*["']([^"']{0,40})""")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_wire(xml: str) -> bytes:
    """A document's bytes on a queue."""
    return xml.encode("utf-16-be")


def from_wire(body: bytes) -> str:
    """The text of a body that must be UTF-16BE."""
    if not body.startswith((codecs.BOM_UTF16_BE, b"\0")) or body[:2] == b"\0\0":
        raise InvalidMessage(EGEN.NOT_UTF16BE, "the body is not UTF-16BE")
    try:
        text = _whole_characters(body).decode("utf-16-be").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        reason = f"the body is not UTF-16BE at byte {error.start}"
        raise InvalidMessage(EGEN.NOT_UTF16BE, reason) from None
    declared = _DECLARED.match(text)
    if declared and declared[1].upper() not in ("UTF-16", "UTF-16BE"):
        raise InvalidMessage(EGEN.NOT_UTF16BE, f"the body declares the encoding {declared[1]}")
    return text


def _whole_characters(utf16: bytes) -> bytes:
    # Padding need not come in pairs of bytes.
    return utf16.removesuffix(b"\0") if len(utf16) % 2 else utf16


def detect_encoding(start: bytes) -> str | None:
    """The encoding that a text's first bytes show, or None for UTF-8 and 8-bit code pages."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if start[1:2] == b"\0" else None


def from_any(data: bytes) -> str:
    """Text saved in any ordinary encoding. What cannot be read becomes U+FFFD."""
    if encoding := detect_encoding(data):
        return _whole_characters(data).decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def printable(text: str, length: int) -> str:
    """`text` cut down to what a free-text field can carry."""
    return FORBIDDEN_CHARACTER.sub("?", text[:length])
