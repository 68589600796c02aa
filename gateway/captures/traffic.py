"""What a log holds besides the day's events: other systems' messages, and copies."""

import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from hashlib import blake2b

from gateway.captures.capture import Damaged, Record
from gateway.captures.understanding import Understanding

COPIES_WITHIN = timedelta(seconds=2)

OUR_GROUPS = ("BMC", "CAM", "GEN", "LDL")
# In our own format any other unknown code is an input to be refused, as it was when recorded.
OTHER_GROUPS = frozenset(
    (
        "STR",
        "SEL",
        "PAG",
        "LTR",
        "RDC",
        "RCO",
        "SLB",
        "SME",
        "CIR",
        "CCR",
        "CTP",
        "DDA",
        "TES",
        "LPI",
    )
)
_GROUP = re.compile(r"CodMsg>\s*+([A-Z]{3})\d{4}")
_SCHEMA = re.compile(r"/A?([A-Z]{3})\d{3,4}E?\.xsd")
_ROOT = re.compile(r"<(?:[\w.-]+:)?DOC[\s>]")
_LAYOUT = re.compile(r">\s+<")
_MOST_REMEMBERED = 100_000


def other_system(xml: str) -> str | None:
    """The group of a message that is no business of an FX clearing house, like STR."""
    found = _GROUP.search(xml) or _SCHEMA.search(xml, 0, 400)
    return found[1] if found and found[1] not in OUR_GROUPS else None


def without_copies(
    records: Iterable[Record | Damaged], understood: Understanding
) -> Iterator[Record | Damaged]:
    """Records are in order. Within one capture of our own, a repeat is what really happened."""
    given = understood.options.copies_within
    window = COPIES_WITHIN if given is None else given
    cause = (
        f"a message logged again within {window.total_seconds():g} s is a copy, not a resend; "
        "--copies-within says otherwise"
    )
    seen: OrderedDict[object, tuple[datetime, str]] = OrderedDict()
    for record in records:
        # An estimated time is the same for a resend, so it shows nothing.
        if isinstance(record, Record) and window and (given or not record.estimated):
            key = _identity(record)
            at, file = seen.get(key, (None, ""))
            if (
                at
                and abs(record.at - at) < window
                and (file != record.file or record.foreign or given)
            ):
                understood.copies += 1
                understood.infer(cause, record.file, record.line)
                continue
            seen[key] = record.at, record.file
            seen.move_to_end(key)
            while len(seen) > _MOST_REMEMBERED or record.at - next(iter(seen.values()))[0] > window:
                seen.popitem(last=False)
        yield record


def _identity(record: Record) -> object:
    if not record.body:
        return record.at, repr(record.command), repr(record.timers)
    text = record.text
    if root := _ROOT.search(text):
        text = text[root.start() : text.rfind(">")]
    if "\n" in text or "> " in text:
        text = _LAYOUT.sub("><", text)
    return blake2b(text.encode("utf-8", "replace"), digest_size=16).digest()
