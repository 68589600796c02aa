"""Names that differ only by leading zeros, letter case, accents or punctuation.

A column's names are held as one text with NUL between them: there may be millions, and a text is
small and is searched in C.
"""

import logging
import re
import unicodedata
from array import array
from collections import defaultdict

from gateway.errors import Unusable
from gateway.tables.reading import current
from gateway.tables.spelling import shown

# Rows are gathered by these columns, in whichever table they stand.
GATHERING = frozenset(
    {"account", "agent", "client", "participant", "member", "clearing_member", "master"}
    | {"trading_participant", "group", "conglomerate", "holder", "issuer", "underlying", "request"}
)
_CASELESS = "conglomerate"  # Its one reader ignores letter case.
_ANY_PARTY = "entity"  # Names a client or a participant alike.
_PARTIES = ("client", "participant", "clearing_member", "trading_participant")
_PUNCTUATION = " ./-,_"
# A mark for "nothing", or a long code that a spreadsheet has rounded to 1,23457E+13.
_NO_NAME = re.compile(r"\0([-?*`\u2013\u2014]+|n/[ad]|nan|null|\d(?:[.,]\d+)?e\+\d+)\0")
_PIECE, _MANY = 2**16, 2**21  # In characters.

log = logging.getLogger(__name__)


def without_digits(joined: str) -> str:
    """Nothing is left of plain numbers, which need no closer look."""
    return joined.encode().translate(None, b"0123456789\0").decode()


def no_name(joined: str) -> str | None:
    """The first cell, in lower case, that would gather unrelated rows under one name."""
    found = _NO_NAME.search(f"\0{joined.lower()}\0")
    return found[1] if found else None


def check_names(file: str, column: str, joined: str) -> None:
    """Warn of twins in one table. Refuse those across two, whose rows would fail to meet."""
    joined = joined.casefold() if column == _CASELESS else joined
    seen = current().names
    for twins in _twins(joined)[:5]:
        spellings = " and ".join(map(shown, twins[:3]))
        log.warning("%s: column %s: %s are counted apart; are they one?", file, column, spellings)
    earlier = {**(seen.get(_ANY_PARTY, {}) if column in _PARTIES else {}), **seen.get(column, {})}
    for other, theirs in earlier.items():
        if other == file or not (groups := _twins(f"{joined}\0{theirs}")):
            continue
        here, there = set(joined.split("\0")), set(theirs.split("\0"))
        for twins in groups:
            ours, known = [n for n in twins if n in here], [n for n in twins if n in there]
            if ours and known and set(ours).isdisjoint(known):
                cause = f"{shown(known[0])} is spelt {shown(ours[0])} in {file}"
                raise Unusable(f"{other}: {column} {cause}; spell them alike, or rename one")
    seen.setdefault(column, {})[file] = joined


def _twins(joined: str) -> list[list[str]]:
    if _plain(joined) or (len(joined) > _MANY and not _may_have_twins(joined)):
        return []
    names = list(set(joined.split("\0")) - {""})
    keys = _bare("\0".join(names)).split("\0")
    if len(set(keys)) >= len(names):
        return []
    groups = defaultdict(list)
    for key, name in zip(keys, names, strict=True):
        groups[key].append(name)
    return sorted(sorted(group) for group in groups.values() if len(group) > 1)


def _plain(joined: str) -> bool:
    """Codes that have no second spelling among them."""
    rest = without_digits(joined)
    if not rest.isascii() or any(sign in rest for sign in _PUNCTUATION):
        return False
    if rest != rest.upper() and rest != rest.lower():
        return False
    # Leading zeros make no twins among codes of one length.
    step = joined.find("\0") + 1 or len(joined) + 1
    ends = joined[step - 1 :: step]
    even = (len(joined) + 1) % step == 0 and len(ends) == ends.count("\0") == joined.count("\0")
    return even or not (joined.startswith("0") or "\0" + "0" in joined)


def _may_have_twins(joined: str) -> bool:
    """By hashes, a piece at a time, since a million names and keys would fill the memory."""
    import numpy as np

    names, keys, at = array("q"), array("q"), 0
    while at < len(joined):
        end = joined.find("\0", at + _PIECE)
        piece = joined[at : end if end > 0 else None]
        names.extend(map(hash, piece.split("\0")))
        keys.extend(map(hash, _bare(piece).split("\0")))
        at += len(piece) + 1
    spellings, meanings = (np.count_nonzero(np.diff(np.sort(each))) for each in (names, keys))
    return bool(spellings != meanings)


def _bare(joined: str) -> str:
    text = f"\0{joined.casefold()}\0".replace(".0\0", "\0")  # A code once held as a float.
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    for sign in _PUNCTUATION:
        text = text.replace(sign, "")
    return re.sub("\0" + "0+", "\0", text)[1:-1]
