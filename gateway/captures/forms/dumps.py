"""A body written over many lines: IBM MQ's dumps, hex dumps, and wrapped hex or base64."""

import re
from collections.abc import Callable

from gateway.captures.forms.bodies import RUN, SHORTEST_RUN, Body, decoded_run, opened
from gateway.captures.forms.finder import Place
from schemas.encoding import MAX_BODY_BYTES

_MOST = 4 * MAX_BODY_BYTES
_NARROWEST = 60
_QLOAD = re.compile(r'X ([0-9A-Fa-f]++)(?:\s.*)?|S "(.*)"\s*', re.DOTALL)
_PUT_DATE = re.compile(r"(?:^A PTD |PutDate\s*:\s*')(\d{8})")
_PUT_TIME = re.compile(r"(?:^A PTT |PutTime\s*:\s*')(\d{6})(\d\d)")
_ROW = r"(?<!\w){offset}[:|]? {{1,3}}((?:(?:[0-9a-f]{{2}}){{1,4}}(?: {{1,2}}|\s*$)){{1,16}})"
_HEX_ROW = re.compile(_ROW.format(offset="([0-9a-f]{8})"), re.I)
_FIRST_ROW = re.compile(_ROW.format(offset="(0{8})"), re.I)
_LAST_WORD = re.compile(r"(?<![A-Za-z0-9+/])([A-Za-z0-9+/]++=*+)([^A-Za-z0-9].*)?\s*", re.DOTALL)
_LONG_WORD = re.compile(r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{60,}+(?=\s*+\Z)")

# A body, or None if it holds no message; its place; and the text before and after it.
Deliver = Callable[[Body | None, Place, str, str], None]


class Dumps:
    def __init__(self, deliver: Deliver) -> None:
        self.form = ""  # Of the body in hand.
        self._deliver = deliver
        self._data = bytearray()
        self._place, self._before, self._width = Place(0), "", 0
        self._put_date = self._put_time = ""

    def may_take(self, line: str) -> bool:
        """A quick look, which passes most lines of a log."""
        return (
            line[1:2] == " "
            or "00000000" in line
            or "Put" in line
            or (len(line) > _NARROWEST and " " not in line[-_NARROWEST:-2])
        )

    def take(self, line: str, place: Place) -> bool:
        """Whether the line is part of a dump, and so needs no other reading."""
        if self.form and self._goes_on(line):
            if len(self._data) > _MOST:
                self.flush()
            return True
        self.flush()
        if found := _PUT_DATE.search(line):
            self._put_date = found[1]
        if found := _PUT_TIME.search(line):
            self._put_time = f"{found[1]}.{found[2]}"
        if _QLOAD.fullmatch(line):
            return self._start("IBM MQ dump", place, "") and self._goes_on(line)
        if "00000000" in line and (row := _FIRST_ROW.search(line)):
            return self._start("hex dump", place, line[: row.start()]) and self._goes_on(line)
        if len(line) < 1000 and "DOC" not in line and (word := _LONG_WORD.search(line)):
            # The word may be only the end of a body in base64's URL alphabet.
            if any(len(run[0]) > 2 * SHORTEST_RUN for run in RUN.finditer(line)):
                return False
            self._start("wrapped", place, line[: word.start()])
            self._data += word[0].encode()
            self._width = 0
            return True
        return False

    def flush(self, after: str = "") -> None:
        form, data = self.form, bytes(self._data)
        if not form:
            return
        self.form = ""
        self._data.clear()
        if form == "wrapped":
            body = decoded_run(data.decode()) if len(data) >= SHORTEST_RUN else None
            self._deliver(body, self._place, self._before, after)
            return
        place = self._place.inside("IBM MQ dump" if self._put_date else form)
        if self._put_date and self._put_time:  # A queue manager keeps UTC.
            place = place.inside("", ("PutTime", f"{self._put_date}T{self._put_time}Z"))
        self._put_date = self._put_time = ""
        self._deliver(opened(data), place, self._before, after)

    def _start(self, form: str, place: Place, before: str) -> bool:
        self.form, self._place, self._before = form, place, before
        return True

    def _goes_on(self, line: str) -> bool:
        if self.form == "IBM MQ dump":
            if not (found := _QLOAD.fullmatch(line)):
                return False
            if digits := found[1]:
                self._data += bytes.fromhex(digits[: len(digits) // 2 * 2])
            else:
                self._data += _raw(found[2])
            return True
        if self.form == "hex dump":
            rows = (row for row in _HEX_ROW.finditer(line) if int(row[1], 16) == len(self._data))
            if row := next(rows, None):
                self._data += bytes.fromhex(row[2])[:16]
            return bool(row)
        return self._wraps_on(line)

    def _wraps_on(self, line: str) -> bool:
        """All lines but the first and last are equally wide, and may have the first's prefix."""
        text = line.strip()
        if (word := _LONG_WORD.search(text)) and not (
            word.start() and text[word.start() - 1] != " "
        ):
            if word.start() and self._width and len(word[0]) != self._width:
                self._data += word[0].encode()
                self.flush()
                return True
            if self._width in (0, len(word[0])):
                self._data += word[0].encode()
                self._width = len(word[0])
                return True
        if not self._width:
            return False
        last = _LAST_WORD.fullmatch(text) or _LAST_WORD.fullmatch(text.rpartition(" ")[2])
        if self._before and " " in text and text[:2] == self._before[:2]:
            last = _LAST_WORD.fullmatch(text.rpartition(" ")[2])
        # If the body ended with the line before, this adds only noise after its last tag.
        self._data += last[1].encode() if last else b""
        self.flush((last[2] or "") if last and last[2] and last[2][0] in '",;\t|<' else "")
        return False


def _raw(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:
        return text.encode("utf-8", "replace")
