"""YAML as plain text, lists and mappings that know their line.

Nothing is constructed from a tag, and no value is guessed at: 10:45 is no number of minutes,
00038166 keeps its zeros, and N is not false.
"""

import logging
from pathlib import Path
from typing import Any

import yaml

from gateway.errors import Unusable
from schemas.encoding import detect_encoding, from_any

MAX_FILE_BYTES = 2**20
_MOST_LEVELS = 20

log = logging.getLogger(__name__)


class Table(dict[str, Any]):
    place: str  # Its file and line.


def read_yaml(path: Path) -> Any:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Unusable(f"{path}: cannot read it: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise Unusable(f"{path}: larger than {MAX_FILE_BYTES // 2**20} MB")
    text = from_any(content)
    if not detect_encoding(content) and text.encode() != content:
        log.warning("%s: not UTF-8, so it is read as Windows-1252", path)
    text = text.rstrip("\x1a")
    try:
        return _assemble(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), path)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        shown = "".join(text.splitlines()[line - 1 : line])[:80]  # As a repr, so that tabs show.
        raise Unusable(f"{path}:{line}: not valid YAML: {error.problem}: {shown!r}") from None
    except yaml.YAMLError as error:
        raise Unusable(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


def _assemble(events: Any, path: Path) -> Any:
    documents: list[Any] = []
    stack: list[Any] = [documents]
    keys: list[str | None] = [None]  # At each level, the key that waits for its value.
    for event in events:
        place = f"{path}:{event.start_mark.line + 1}"
        if isinstance(event, yaml.CollectionEndEvent):
            stack.pop()
            keys.pop()
        if not isinstance(event, yaml.NodeEvent):
            continue
        if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None):
            raise Unusable(f"{place}: YAML's aliases (*) and tags (!) are not read; use a flow")
        value: Any = event.value if isinstance(event, yaml.ScalarEvent) else []
        if isinstance(event, yaml.MappingStartEvent):
            value = Table()
            value.place = place
        parent, key = stack[-1], keys[-1]
        if isinstance(parent, list):
            parent.append(value)
        elif key is not None:
            parent[key], keys[-1] = value, None
        elif not isinstance(value, str):
            raise Unusable(f"{place}: a key must be a word")
        elif value in parent:
            raise Unusable(f"{place}: {value[:40]} is given twice")
        else:
            keys[-1] = value
        if not isinstance(value, str):
            stack.append(value)
            keys.append(None)
        if len(stack) > _MOST_LEVELS:
            raise Unusable(f"{place}: nested more than {_MOST_LEVELS} deep")
    if len(documents) > 1:
        raise Unusable(f"{path}: it holds several YAML documents; remove the --- between them")
    return documents[0] if documents else None
