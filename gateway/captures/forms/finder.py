"""Finding XML documents in lines of plain text, and the text around each that may hold its time."""

import re
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from gateway.captures.capture import Damaged, Record
from gateway.captures.stamps import has_time
from gateway.captures.traffic import other_system
from schemas.encoding import MAX_CHARACTERS

Labels = tuple[tuple[str, str], ...]  # Text that may hold a time, each with where it stood.

_NEAR = 600  # Characters searched for a time, on each side of a document.
_LINES_ABOVE, _LINES_BELOW = 40, 5
_MARK = re.compile(
    r"<(?:(?P<declaration>\?xml\s)|(?P<open>(?:[\w.-]{1,60}:)?DOC[\s>])"
    r"|(?P<close>/(?:[\w.-]{1,60}:)?DOC\s{0,60}>)|!\[CDATA\[)"
)
_PROLOG = re.compile(r"<\?xml[^>]*+(?:>\s*+(?:<!--|<!DOCTYPE|<\?|\Z)|\Z)")
_CELL_START = re.compile(r"""(?:^"|[,;|\t]"|[,;|\t])(?:0x)?$""")
_SHAPE = str.maketrans("123456789", "000000000")
_LEAST_PREFIX = 4


class Place(NamedTuple):
    """Where a text came from, and what was taken off it."""

    line: int
    labels: Labels = ()
    forms: tuple[str, ...] = ()

    def inside(self, form: str, *labels: tuple[str, str]) -> "Place":
        forms = self.forms if form in self.forms or not form else (*self.forms, form)
        return Place(self.line, self.labels + labels, forms)


@dataclass(slots=True)
class Found:
    record: Record
    place: Place


class Finder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.found: list[Found | Damaged] = []
        self.parts: list[str] = []  # Of the document in hand, or of only its declaration so far.
        self._above: deque[str] = deque(maxlen=_LINES_ABOVE)
        self._lines_below = 0  # That may still give the last document its time.
        self._place, self._prefix, self._size = Place(0), "", 0
        self._opened = self._in_data = self._in_user_part = False

    def take(self) -> list[Found | Damaged]:
        """What has been found, but for a last document whose time may yet follow it."""
        ready = len(self.found) - bool(self._lines_below)
        taken, self.found = self.found[:ready], self.found[ready:]
        return taken

    def skip(self, text: str) -> None:
        """A line with no document."""
        self._above.append(text)
        if self._lines_below:
            self._lines_below -= 1
            if has_time(text[:_NEAR]) and isinstance(last := self.found[-1], Found):
                last.place, self._lines_below = last.place.inside("", ("below", text[:_NEAR])), 0

    def surrounded(self, place: Place, before: str) -> Place:
        """`place` with what precedes a document that starts now."""
        above = next((text for text in reversed(self._above) if has_time(text[:_NEAR])), "")
        self._above.clear()
        self._lines_below = 0
        near = before if len(before) < 2 * _NEAR else f"{before[:_NEAR]} {before[-_NEAR:]}"
        form = "table" if _CELL_START.search(before[-4:]) else ""
        return place.inside(form, ("before", near), ("above", above[:_NEAR]))

    def add(self, item: Found | Damaged) -> None:
        self.found.append(item)
        self._lines_below = _LINES_BELOW if isinstance(item, Found) else 0

    def feed(self, text: str, place: Place) -> str:
        """Takes one line, and returns what is left of it after its last document."""
        whole = text
        if self.parts and not self._in_data:
            text = self._continued(text)
        start = position = 0  # `start` is the first character that is not yet dealt with.
        before = ""
        while True:
            if self._in_data:  # A copy of a message can lie inside another, as character data.
                if (position := text.find("]]>", position)) < 0:
                    break
                self._in_data = False
            if not (mark := _MARK.search(text, position)):
                break
            position, kind = mark.end(), mark.lastgroup
            if kind is None:
                self._in_data = self._opened
            elif kind == "close" and self._opened:
                following = _MARK.search(text, position, position + _NEAR)
                after = text[position : following.start() if following else position + _NEAR]
                self._close(text[start:position], after, place.line)
                start = position
            elif kind == "close":
                self.abandon()
                self.add(Damaged(self.file, place.line, "a document ends here that has no start"))
                start = position
            elif kind == "open" and self._has_prolog(text[start : mark.start()]):
                self._opened = True
            else:
                if self.parts:
                    self.parts.append(text[start : mark.start()])
                    self.abandon()
                between = text[start : mark.start()]
                if not start and text is not whole:
                    between = whole[: max(0, len(whole) - len(text) + mark.start())]
                # Several documents on one line share its time, unless each has its own.
                before = between if not before or has_time(between[-_NEAR:]) else before
                self._place, self._prefix = self.surrounded(place, before), between[:_NEAR]
                self.parts, self._size, self._opened = [""], 0, kind == "open"
                start = mark.start()
        if not self.parts:
            if not start:
                self.skip(text)
            return text[start:] if start else ""
        self._hold(text[start:], whole)
        return ""

    def may_hold_copy(self) -> bool:
        """Whether the document in hand has come to where another may be quoted."""
        return self._in_data or self._in_user_part

    def abandon(self, cause: str = "has no end") -> None:
        if self._opened and not other_system("".join(self.parts)):
            self.add(Damaged(self.file, self._place.line, f"the document that starts here {cause}"))
        self.parts = []
        self._opened = self._in_data = self._in_user_part = False

    def finish(self) -> None:
        self.abandon()
        self._lines_below = 0

    def _hold(self, text: str, line: str) -> None:
        if text:
            self.parts.append(text)
        self._size += len(text)
        self._in_user_part = self._in_user_part or "USERMSG" in text
        if self._size > MAX_CHARACTERS:
            self.abandon(f"is longer than {MAX_CHARACTERS} characters")
        elif not self._opened and (len(self.parts) > _LINES_ABOVE or not self._may_be_prolog()):
            self.abandon()
            self.skip(line)

    def _may_be_prolog(self) -> bool:
        """A declaration may be of some other XML in the log. A row may go on after it."""
        text = "".join(self.parts)
        return bool(_PROLOG.match(text)) or (len(self.parts) == 2 and text.count("<") == 1)

    def _has_prolog(self, rest: str) -> bool:
        if not self.parts or self._opened:
            return False
        text = "".join(self.parts) + rest
        ends = text.rstrip().endswith(("?>", "-->", "]>")) or "<!DOCTYPE" in text
        return ends and bool(_PROLOG.match(text))

    def _close(self, last: str, after: str, line: int) -> None:
        xml = _decoded("".join(self.parts) + last)
        if len(xml) > MAX_CHARACTERS:
            self.abandon(f"is longer than {MAX_CHARACTERS} characters")
            return
        first = self._place.line
        record = Record(self.file, first, body=xml, folded=line == first)
        self.parts, self._opened, self._in_user_part = [], False, False
        self.add(Found(record, self._place.inside("", ("after", after))))

    def _continued(self, text: str) -> str:
        """A further line of a document, less a prefix like that of its first line."""
        if not self._prefix.strip(" \t\"'\ufeff") or not (shared := _shared(self._prefix, text)):
            return text
        self._place = self._place.inside("a prefix on every line")
        held = self.parts[-1]
        last_tag, rest = held[held.rfind("<") :], text[shared:]
        first_tag = rest[rest.find("<") :] if "<" in rest else ""
        is_closed = last_tag.startswith(("</", "<?", "<!")) or "/>" in last_tag
        if not first_tag and last_tag.rstrip().endswith(">") and shared < len(self._prefix):
            return ""  # Another thread's line.
        if ">" not in last_tag or not (is_closed or first_tag[:2] not in ("</", "")):
            # Inside a tag or a value, where only what is surely the prefix may go.
            return rest if shared == len(self._prefix) else text[text.rfind(" ", 0, shared) + 1 :]
        # Between tags, all else is the log's: the end of a row, or another thread's line.
        self.parts[-1] = held[: held.rfind(">") + 1] + "\n"
        return first_tag


def _shared(prefix: str, text: str) -> int:
    """How much of a line's start is like `prefix`, digits aside; 0 if it has no such prefix."""
    if text.lstrip()[:1] == "<" and prefix[:1] != "<":
        return 0
    first, this = prefix.translate(_SHAPE), text[: len(prefix)].translate(_SHAPE)
    shared = len(this)
    if not first.startswith(this):
        shared = next(n for n, character in enumerate(this) if character != first[n])
    if prefix[:1] == "<" and not has_time(text[:shared]):  # Both start with a tag, and no more.
        return 0
    if shared >= min(_LEAST_PREFIX, len(prefix)) and text[:shared].strip():
        return shared
    return int(has_time(prefix) and has_time(text.partition("<")[0][:_NEAR]))


def _decoded(text: str) -> str:
    """Bytes that were not UTF-8 are Latin-1, the only other characters that a message may have."""
    if text.isascii():
        return text
    try:
        raw = text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # Half of a pair, from an escape.
        return text.encode("utf-8", "replace").decode()
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
