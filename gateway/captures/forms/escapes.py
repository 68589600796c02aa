"""Escapes that a log puts on a document. Each is known by how the document's start looks."""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import unquote, unquote_plus

_HEAD = 300
_START = re.compile(
    r"(?:<|&(?:amp;){0,4}(?:lt|#0*60|#x0*3c);|\\(?:u00|x)3c|%(?:25)?3c)(?:\\{1,4}(?:u00|x)00)?"
    r"(?-i:(?:\?|%3[Ff])xml|(?:[\w.-]{1,60}(?::|%3[Aa]))?DOC(?![A-Z])|D\\{1,4}(?:u00|x)00O)",
    re.I,
)
_BACKSLASH = re.compile(r"\\(?:u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "0": "\0"} | {c: c for c in "\\/\"'=,;|"}
_ENTITY = re.compile(r"&(?:#(\d{1,5})|#[xX]([0-9a-fA-F]{1,4})|(lt|gt|amp|quot|apos));")
_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_SYSLOG = {"#012": "\n", "#015": "\r", "#011": "\t"}


class Escape(NamedTuple):
    name: str
    sign: re.Pattern[str]
    undo: Callable[[str], str]


def _unslashed(text: str) -> str:
    def character(found: re.Match[str]) -> str:
        code = found[1] or found[2]
        return chr(int(code, 16)) if code else _CONTROLS.get(found[3], found[0])

    return _BACKSLASH.sub(character, text)


def _without_entities(text: str) -> str:
    def character(found: re.Match[str]) -> str:
        return _ENTITIES.get(found[3]) or chr(int(found[1]) if found[1] else int(found[2], 16))

    return _ENTITY.sub(character, text)


def _unquoted(text: str) -> str:
    is_form = re.search(r"(?:xml|DOC)\+", text)
    start = text.find("%")  # A plus before that may be a time's offset.
    return text[:start] + (unquote_plus if is_form else unquote)(
        text[start:], errors="surrogateescape"
    )


def _syslog_breaks(text: str) -> str:
    return re.sub("#01[125]", lambda found: _SYSLOG[found[0]], text)


# A sign is looked for only in the first tags, since a value may hold anything.
_FIRST_TAGS = r"(?:[^<>]*+>\s*+<(?![/!])){0,2}[^<>]*?"
_ESCAPES = (
    Escape("URL encoding", re.compile("%"), _unquoted),
    Escape("XML entities", re.compile("&"), _without_entities),
    Escape(
        "backslash escapes",
        re.compile(rf"\\|<{_FIRST_TAGS}(?:\\[\"'/ux\\]|>\s*+\\+[nrt](?:\\+[nrt]|\s)*+<)"),
        _unslashed,
    ),
    Escape("doubled quotes", re.compile(rf'<{_FIRST_TAGS}=""+\w'), lambda t: t.replace('""', '"')),
    Escape("doubled quotes", re.compile(rf"<{_FIRST_TAGS}=''+\w"), lambda t: t.replace("''", "'")),
    Escape("syslog escapes", re.compile(rf"<{_FIRST_TAGS}>#01[25]"), _syslog_breaks),
)


def first_start(text: str) -> int:
    """Where the first document starts, escaped or not, or -1."""
    found = _START.search(text)
    return found.start() if found else -1


def escape_at(text: str, start: int) -> Escape | None:
    head = text[start : start + _HEAD]
    return next((escape for escape in _ESCAPES if escape.sign.match(head)), None)
