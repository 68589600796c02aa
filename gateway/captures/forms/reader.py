"""Taking the wrappings off a log's lines, rows and values, until documents show."""

import json
import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from gateway.captures.capture import Damaged, LineReader, Record, is_capture_line
from gateway.captures.forms import json_log
from gateway.captures.forms.bodies import RUN, SHORTEST_RUN, Body, decoded_run
from gateway.captures.forms.dumps import Dumps
from gateway.captures.forms.escapes import Escape, escape_at, first_start
from gateway.captures.forms.finder import Finder, Found, Labels, Place
from gateway.captures.options import ReadOptions

MAX_LINE_CHARACTERS = 8 * 2**20

_DEEPEST = 8  # Wrappings, one inside another.
_MOST_PUBLISHED = 100_000
_DOCKER_PART = 16_000
_CONTAINER = re.compile(r"(\S{20,40}) (std(?:out|err)) ([PF]) ")
_SIGN = re.compile(r"DOC|\?xml|%3[Ff]xml|D(?:\0|\\{1,4}(?:u00|x)00)O|\?\0x")
_ESCAPED_RUN = re.compile(r"[A-Za-z0-9+/]{60}\\")
_RUN_ESCAPES = re.compile(r"\\+(?:[rn]|(/)|u00(2[BbFf]|3[Dd]))")
_WRAPPED = re.compile(r"[A-Za-z0-9+/]{60}\r?\n")

Items = Iterator[Found | Damaged]


def _matters(text: str) -> bool:
    """Whether a document may start or end in it."""
    if "DOC" in text or "xml" in text or "\0" in text:
        return bool(_SIGN.search(text)) or bool(RUN.search(text))
    if len(text) < SHORTEST_RUN:
        return False
    if "\\" in text and (_SIGN.search(text) or _ESCAPED_RUN.search(text)):
        return True
    if max(map(len, text.split(" "))) < 60:  # Far quicker than the patterns.
        return text.count(" ") * 4 > len(text) and bool(RUN.search(text))
    return bool(RUN.search(text) or _WRAPPED.search(text))


class LogReader:
    def __init__(self, file: str, options: ReadOptions) -> None:
        self._finder = Finder(file)
        self._dumps = Dumps(self._body)
        self._capture_lines = LineReader(file, options)
        self._escapes: list[Escape] = []  # Of the document in hand, for its further lines.
        self._field: str | None = None  # In which that document is, if it is in rows or objects.
        self._partial: dict[str, tuple[list[str], Place]] = {}  # A container's, by stream.
        self._ends_lines = False
        self._published: OrderedDict[int, None] = OrderedDict()
        self.deliveries = 0  # Passed over, since their publication is in the same trace.

    def text(self, stream: TextIO) -> Items:
        finder, dumps = self._finder, self._dumps
        for number, line in _lines(stream):
            is_busy = finder.parts or dumps.form or self._partial
            if is_busy or _matters(line) or dumps.may_take(line) or " P " in line or line[0] == "{":
                self._line(line, Place(number), 0)
            else:
                finder.skip(line)
            if finder.found:
                yield from finder.take()
        yield from self._finish()

    def json(self, stream: TextIO) -> Items:
        try:
            for number, value in json_log.values(stream):
                self._value(value, Place(number, (), ("JSON",)), 0)
                yield from self._finder.take()
        except json_log.Broken as error:
            self._finder.add(Damaged(self._finder.file, error.line, str(error)))
        yield from self._finish()

    def rows(self, rows: Iterable[tuple[int, json_log.Fields]]) -> Items:
        try:
            for number, fields in rows:
                labels = tuple((key, text) for key, text in fields if len(text) <= 60)
                self._fields(fields, labels, Place(number, (), ("Excel",)), 0)
                yield from self._finder.take()
        except json_log.Broken as error:
            self._finder.add(Damaged(self._finder.file, error.line, str(error)))
        yield from self._finish()

    def body(self, body: Body) -> Items:
        self._body(body, Place(1), "", "")
        yield from self._finish()

    def _finish(self) -> Items:
        while self._partial:
            parts, place = self._partial.popitem()[1]
            self._text("".join(parts), place, 1)
        self._dumps.flush()
        self._finder.finish()
        yield from self._finder.take()

    def _text(self, text: str, place: Place, depth: int) -> None:
        """A value, which may have several lines."""
        if text.lstrip()[:1] in ("{", "[") and (value := json_log.parsed(text.strip())):
            self._value(value, place.inside("JSON"), depth + 1)
            return
        for line in re.findall(r"[^\n]*\n|[^\n]+", text):
            self._line(line, place, depth + 1)

    def _line(self, line: str, place: Place, depth: int) -> None:
        finder, dumps = self._finder, self._dumps
        if depth > _DEEPEST:
            finder.add(Damaged(finder.file, place.line, f"wrapped more than {_DEEPEST} times"))
        elif " std" in line[:45] and (found := _CONTAINER.match(line)):
            rest, is_part = line[found.end() :], found[3] == "P"
            inside = place.inside("container log", ("time", found[1]))
            self._part(found[2], rest.rstrip("\r\n") if is_part else rest, is_part, inside, depth)
        elif line[:1] == "{" and self._is_json(line, place, depth):
            pass
        elif finder.parts and not self._starts_afresh(line):
            for escape in self._escapes:
                line = escape.undo(line)
            self._plain(line.replace("\0", "") if "\0" in line else line, place, depth)
        elif (dumps.form or dumps.may_take(line)) and dumps.take(line, place):
            pass
        elif _matters(line):
            self._unwrap(line, place, depth)
        else:
            finder.skip(line)

    def _starts_afresh(self, line: str) -> bool:
        """After a document that was cut short, the next may be wrapped in another way."""
        if self._finder.may_hold_copy() or "USERMSG" in line[: max(0, first_start(line))]:
            return False
        if (start := first_start(line)) >= 0:
            return escape_at(line, start) is not None
        if any(decoded_run(run[0]) for run in RUN.finditer(line)):
            self._finder.abandon()
        return not self._finder.parts

    def _is_json(self, line: str, place: Place, depth: int) -> bool:
        is_busy = self._finder.parts or self._partial or self._dumps.form
        may_be_ours = '"command"' in line or '"order"' in line or '"timers"' in line
        may_be_part = '"stream"' in line and '\\n"' not in line
        if not (is_busy or may_be_ours or may_be_part or _matters(line) or line.count(",") > 100):
            self._ends_lines = self._ends_lines or '\\n","stream"' in line
            self._finder.skip(line)
            return True
        if (value := json_log.parsed(line)) is None:
            return False
        self._value(value, place.inside("JSON"), depth + 1)
        return True

    def _unwrap(self, line: str, place: Place, depth: int) -> None:
        self._escapes = []
        for _ in range(_DEEPEST):
            if "\0" in line:  # UTF-16 among 8-bit text. A message has only Latin-1 characters.
                line, place = line.replace("\0", ""), place.inside("UTF-16 inside")
            if (start := first_start(line)) < 0 or not (escape := escape_at(line, start)):
                break
            line, place = escape.undo(line), place.inside(escape.name)
            self._escapes.append(escape)
        if start >= 0 or not self._encoded(line, place):
            self._plain(line, place, depth)

    def _plain(self, text: str, place: Place, depth: int) -> None:
        rest = ""
        for line in re.findall(r"[^\n]*\n|[^\n]+", text) if "\n" in text[:-1] else (text,):
            rest = self._finder.feed(line, place)
        if len(rest) > SHORTEST_RUN and _matters(rest):
            self._line(rest, place, depth + 1)

    def _encoded(self, line: str, place: Place) -> bool:
        if "\\" in line:
            line = _RUN_ESCAPES.sub(lambda m: chr(int(m[2], 16)) if m[2] else m[1] or "", line)
        bodies = [(run, body) for run in RUN.finditer(line) if (body := decoded_run(run[0]))]
        starts = [run.start() for run, _ in bodies[1:]] + [len(line)]
        end = 0
        for (run, body), following in zip(bodies, starts, strict=False):
            self._body(body, place, line[end : run.start()], line[run.end() : following])
            end = run.end()
        return bool(bodies)

    def _body(self, body: Body | None, place: Place, before: str, after: str) -> None:
        finder = self._finder
        if body is None:
            finder.skip(before)
            return
        finder.abandon()
        place = finder.surrounded(place, before).inside("", ("after", after[:600]))
        for form in body.forms:
            place = place.inside(form)
        if isinstance(body.content, bytes):
            finder.add(Found(Record(finder.file, place.line, body=body.content), place))
        elif len(place.labels) > 200:
            finder.add(Damaged(finder.file, place.line, f"wrapped more than {_DEEPEST} times"))
        else:
            self._text(body.content, place, len(place.forms) // 2)
            finder.abandon()

    def _part(self, stream: str, text: str, is_part: bool, place: Place, depth: int) -> None:
        """A container runtime cuts a long line into parts."""
        parts, place = self._partial.pop(stream, ([], place))
        parts.append(text)
        if (
            is_part
            and len(parts) * len(parts[0] or " ") < MAX_LINE_CHARACTERS
            and len(parts) < 9999
        ):
            self._partial[stream] = parts, place
        elif self._finder.parts and self._field not in (None, stream):
            self._finder.skip(text)  # The other stream, in the middle of a document.
        else:
            self._text("".join(parts), place, depth)
            self._field = stream if self._finder.parts else None

    def _value(self, value: Any, place: Place, depth: int) -> None:
        if isinstance(value, dict):
            if is_capture_line(value):
                record = self._capture_lines.read(place.line, json.dumps(value))
                self._finder.add(Found(record, place) if isinstance(record, Record) else record)
                return
            if "routing_keys" in value and "payload" in value:
                place = place._replace(forms=(*place.forms[:-1], "RabbitMQ trace"))
                if self._is_delivery(value):
                    return
            elif isinstance(log := value.get("log"), str) and "stream" in value:
                self._ends_lines = self._ends_lines or log.endswith("\n")
                is_cut = self._ends_lines or len(log) >= _DOCKER_PART or _is_unfinished(log)
                labels = next(json_log.records(value, _matters))[1]
                inside = place.inside("container log", *(x for x in labels if x[0] != "log"))
                self._part(str(value["stream"]), log, is_cut and log[-1:] != "\n", inside, depth)
                return
        for fields, labels in json_log.records(value, _matters):
            self._fields(fields, labels, place, depth)

    def _fields(self, fields: json_log.Fields, labels: Labels, place: Place, depth: int) -> None:
        finder, seen = self._finder, set()
        for key, text in fields:
            # A search tool gives the same text under several names.
            if text not in seen and (_matters(text) or (finder.parts and key == self._field)):
                seen.add(text)
                own = (label for label in labels if label[0] != key)
                self._text(text, place.inside("", *own), depth)
                self._dumps.flush()
                self._field = key if finder.parts else self._field

    def _is_delivery(self, event: dict[str, Any]) -> bool:
        """RabbitMQ traces a message as it is published, and again as it is received."""
        key = hash(str(event["payload"]))
        if event.get("type") == "published":
            self._published[key] = None
            if len(self._published) > _MOST_PUBLISHED:
                self._published.popitem(last=False)
        elif event.get("type") == "received" and key in self._published:
            self.deliveries += 1
            return True
        return False


def _is_unfinished(text: str) -> bool:
    return text.rfind("<") > text.rfind(">")


def _lines(stream: TextIO) -> Iterator[tuple[int, str]]:
    """A line that is too long comes in pieces, each cut after a document if it can be."""
    number, carried = 1, ""
    while line := stream.readline(MAX_LINE_CHARACTERS):
        is_cut = len(line) == MAX_LINE_CHARACTERS and line[-1] != "\n"
        if carried:
            line, carried = carried + line, ""
        if is_cut:
            cut = line.rfind("DOC>") + 4 if "DOC>" in line[-(2**21) :] else len(line)
            line, carried = line[:cut], line[cut:]
        yield number, line
        number += not is_cut
    if carried:
        yield number, carried
