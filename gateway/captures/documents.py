"""The messages in a file: one document, or all those of a log, a capture, a folder or a zip."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from gateway.captures.capture import Damaged, Record
from gateway.captures.sources import open_capture
from gateway.errors import Unusable
from schemas.encoding import MAX_BODY_BYTES, from_any

_ROOT = re.compile(r"<(?:[\w.-]+:)?DOC[\s>]")
# Other XML, such as an export of rows, may have messages inside it.
_STARTS_AS_ONE = re.compile(r"(?:<[?!][^>]*+>[^<]*+)*+<(?:[\w.-]+:)?DOC[\s>]")
_DATA = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|$)", re.DOTALL)


def documents(path: Path, unseal: Callable[[Record], None] | None) -> Iterator[Record | Damaged]:
    """A file that is one document is given whole, however malformed, and with its bytes."""
    with open_capture(path, what="file") as capture:
        capture.unseal, whole = unseal, None
        if path.is_file() and path.stat().st_size <= 2 * MAX_BODY_BYTES:
            try:
                content = path.read_bytes()
            except OSError as error:
                raise Unusable(f"{path}: cannot read it: {error.strerror}") from None
            text = from_any(content)
            start = text.lstrip("\ufeff \t\r\n")
            if start.startswith("<") and len(_ROOT.findall(_DATA.sub("", text))) <= 1:
                whole = Record(str(path), 1 + text[: -len(start)].count("\n"), body=content)
                if _STARTS_AS_ONE.match(start) or "<!DOCTYPE" in start[:200].upper():
                    yield whole
                    return
        found = False
        for record in capture.as_stored():
            if whole and not found and isinstance(record, Damaged):
                break
            if isinstance(record, Damaged) or record.kind in ("", "in", "out"):
                found = True
                yield record
        if not found:
            yield whole or Damaged(str(path), 1, "there is no XML message in it")
