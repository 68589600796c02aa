"""The journal's hash chain. Each entry's hash covers the one before, its replies and its events.

What goes into a hash is part of the stored format, and is spelt out in docs/operate/store.md.
"""

import json
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

import sqlalchemy as sa

from gateway.store.bulk import read_rows
from gateway.store.schema import events, journal, outbox

START = bytes(32)

_INPUT = "id at kind queue message_id code nuop trade outcome detail issuer resolves body sealed"
_REPLY = "id journal_id queue code nuop trade body sealed"
_EVENT = "id journal_id trade name text alert working"
_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode

Fields = Sequence[Any]


class ChainedEntry(NamedTuple):
    """One entry as it is stored."""

    entry: Fields
    replies: list[Fields]
    events: list[Fields]
    hash: bytes | None


def chained(before: bytes, entry: Fields, replies: list[Fields], notes: list[Fields]) -> bytes:
    rows: list[Fields] = []
    bodies: list[bytes] = []
    for *fields, body, sealed in (entry, *replies):
        rows.append((*fields, len(body), None if sealed is None else len(sealed)))
        bodies += (body, sealed or b"")
    return sha256(b"".join((before, _as_json((rows, notes)).encode(), *bodies))).digest()


def chained_entries(connection: sa.Connection) -> Iterator[ChainedEntry]:
    """Oldest first. Replies and events that no entry claims come last, with no entry."""

    def rows(table: sa.Table, names: str) -> Iterator[Fields]:
        return read_rows(connection, *(table.c[name] for name in names.split()))

    replies, notes = _Following(rows(outbox, _REPLY)), _Following(rows(events, _EVENT))
    for *entry, stored in rows(journal, f"{_INPUT} hash"):
        yield ChainedEntry(entry, replies.up_to(entry[0]), notes.up_to(entry[0]), stored)
    if replies.next or notes.next:
        yield ChainedEntry((), [], [], None)


class _Following:
    def __init__(self, rows: Iterator[Fields]) -> None:
        self._rows = rows
        self.next = next(rows, None)

    def up_to(self, entry: int) -> list[Fields]:
        taken: list[Fields] = []
        while self.next and not (isinstance(self.next[1], int) and self.next[1] > entry):
            taken.append(tuple(self.next))
            self.next = next(self._rows, None)
        return taken
