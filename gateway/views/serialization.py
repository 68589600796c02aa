"""Results as JSON, and users' text as a CSV cell."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Any

from risk.money import plain

Json = dict[str, Any]

_SIGN = r"[=+\-@\uff1d\uff0b\uff0d\uff20]"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SUSPECT = re.compile(f"{_SIGN}|{_CONTROL.pattern}")
# Also after a separator: a spreadsheet set for another country splits there, even in quotes.
_FORMULA = re.compile(rf"""(^|[;,])(?=[\s"]*{_SIGN})""")


def csv_text(text: str) -> str:
    """Text that no spreadsheet runs as a formula. Not for numbers, whose minus it would mark."""
    return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", text)) if _SUSPECT.search(text) else text


def write_json(
    document: Mapping[str, Any], write: Callable[[str], object], *, compact: bool = False
) -> None:
    """Decimals become strings. A top-level iterator is streamed, an item to a line.

    `compact` does the same for top-level lists and indents nothing else, which lets the standard
    library use its C encoder, several times faster.
    """
    line = json.JSONEncoder(default=_json_value, allow_nan=False, check_circular=False).encode
    indented = json.JSONEncoder(default=_json_value, indent=1).encode
    streamed = Iterable if compact else Iterator
    write("{")
    for count, (key, value) in enumerate(document.items()):
        write(f"{',' if count else ''}\n {line(key)}: ")
        if isinstance(value, streamed) and not isinstance(value, str | Mapping):
            write("[")
            for index, item in enumerate(value):
                write(f"{',' if index else ''}\n  {line(item)}")
            write("\n ]")
        else:
            write(line(value) if compact else indented(value).replace("\n", "\n "))
    write("\n}\n")


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Enum):
        return value.value
    raise TypeError(f"no JSON form for {type(value).__name__}")
