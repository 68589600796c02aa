"""JSON of any shape, as records of named texts."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from gateway.captures.forms.finder import Labels

Fields = list[tuple[str, str]]

_WINDOW = 2**22  # A larger value is opened, and read member by member.
_MOST_OPENED = 200
_DEEPEST = 40
_BETWEEN = re.compile(r"[\s,:\]}\[]*+")
_decoder = json.JSONDecoder(parse_float=str, strict=False)


class Broken(ValueError):
    def __init__(self, reason: str, line: int) -> None:
        super().__init__(reason)
        self.line = line


def parsed(line: str) -> Any:
    """None unless the line is one object, perhaps followed by a comma."""
    try:
        value, end = _decoder.raw_decode(line)
    except (ValueError, RecursionError):
        return None
    return None if line[end:].strip(", \t\r\n") else value


def values(stream: TextIO) -> Iterator[tuple[int, Any]]:
    """The members of a document's arrays, each with its line. What is not JSON comes as text."""
    text, position, line, opened, depth, more = "", 0, 1, 0, 0, True
    while True:
        if more and len(text) - position < _WINDOW:
            chunk = stream.read(_WINDOW)
            text, position, more = text[position:] + chunk, 0, bool(chunk)
            continue
        gap = _BETWEEN.match(text, position)[0]  # type: ignore[index]
        depth += gap.count("[") - gap.count("]") - gap.count("}")
        line, position = line + gap.count("\n"), position + len(gap)
        if position == len(text):
            if more:
                continue
            if depth > 0:
                raise Broken("the JSON breaks off here", line)
            return
        try:
            if gap.rstrip().endswith("[") and depth > 1 and text[position] != "{":
                position = text.rindex("[", 0, position)  # A row, whose cells belong together.
                line, depth = line - gap[gap.rindex("[") :].count("\n"), depth - 1
                if (row := _row(text, position)) is None:
                    position, depth = position + 1, depth + 1
                    raise ValueError
                value, end = row
            else:
                value, end = _decoder.raw_decode(text, position)
        except (ValueError, RecursionError):
            if (opened := opened + 1) > _MOST_OPENED:
                raise Broken("the rest is not JSON that can be read", line) from None
            if text[position : position + 1] == "{":
                position, depth = position + 1, depth + 1
                continue
            end = text.find("\n", position) + 1 or len(text)
            value = text[position:end]
        yield line, value
        line, position = line + text.count("\n", position, end), end


def _row(text: str, position: int) -> tuple[Any, int] | None:
    try:
        return _decoder.raw_decode(text, position)
    except (ValueError, RecursionError):
        return None


def records(
    value: Any,
    matters: Callable[[str], bool],
    outer: Labels = (),
    depth: int = 0,
    around: frozenset[str] = frozenset(),
) -> Iterator[tuple[Fields, Labels]]:
    """Each object or row, with the short values of its own and of those around it."""
    fields: Fields = []
    inner: list[Any] = []
    _gather(value, "", fields, inner, matters, depth)
    labels = (*((key, text) for key, text in fields if 8 <= len(text) <= 60), *outer)[:40]
    # Elastic repeats a record's `message` in its `event.original`.
    yield [field for field in fields if field[1] not in around], labels
    if inner:
        around |= {text for _, text in fields}
        outer = tuple((f"^{key}", text) for key, text in labels)
    for member in inner:
        yield from records(member, matters, outer, depth + 1, around)


def _gather(
    value: Any,
    key: str,
    fields: Fields,
    inner: list[Any],
    matters: Callable[[str], bool],
    depth: int,
) -> None:
    if depth > _DEEPEST:
        return
    if not isinstance(value, dict | list):
        fields.append((key, "" if value is None else str(value)))
    elif isinstance(value, list) and len(value) > 100 and all(type(n) is int for n in value):
        fields.append((key, bytes(n & 255 for n in value).hex()))  # A byte array.
    else:
        for name, member in value.items() if isinstance(value, dict) else enumerate(value):
            if _holds(member, matters, depth):
                inner.append(member)
            else:
                path = f"{key}.{name}" if key else str(name)
                _gather(member, path, fields, inner, matters, depth + 1)


def _holds(value: Any, matters: Callable[[str], bool], depth: int) -> bool:
    """Whether it is an object or array with a document, or a line of one, somewhere in it."""
    if not isinstance(value, dict | list) or depth > _DEEPEST:
        return False
    return any(
        matters(member) or "<" in member
        if isinstance(member, str)
        else _holds(member, matters, depth + 1)
        for member in (value.values() if isinstance(value, dict) else value)
    )
