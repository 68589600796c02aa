"""Other systems' logs, kept on disk until their times are known, and then read back in order."""

import pickle
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import groupby, islice
from typing import Any

from gateway.captures.capture import UNKNOWN_TIME, Damaged, Record
from gateway.captures.clock import Clock, stamps_of
from gateway.captures.forms.finder import Found
from gateway.captures.inference import day_of, stamp_of
from gateway.captures.traffic import OUR_GROUPS, other_system
from gateway.captures.understanding import Understanding
from gateway.messages.fields import glance
from schemas.catalogue import MESSAGES

_MICROSECOND = timedelta(microseconds=1)
_MOST_TIED = 1_000
_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE found (id INTEGER PRIMARY KEY, clues BLOB, record BLOB);
    CREATE TABLE timed (id INTEGER PRIMARY KEY, at INTEGER);
    CREATE TABLE placed (file, moment, rank, id, at, PRIMARY KEY (file, moment, rank))
        WITHOUT ROWID;
"""


class Spool:
    """`add` each file, `settle` once, and then read each one's `records`."""

    def __init__(self, house: str, understood: Understanding) -> None:
        self._house, self._understood = house, understood
        # With no name, SQLite keeps a small cache and a temporary file that it deletes itself.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(_TABLES)
        self._files: dict[int, tuple[str, Clock, int, int]] = {}  # With their first and last ids.
        self._warnings: dict[int, list[Damaged]] = {}
        self.size = 0

    def __contains__(self, file: int) -> bool:
        return file in self._files

    def close(self) -> None:
        self._database.close()

    def add(self, file: int, name: str, items: Iterable[Found | Damaged]) -> None:
        clock, first = Clock(name, self._understood), self.size + 1
        self._database.executemany("INSERT INTO found VALUES (?, ?, ?)", self._rows(items, clock))
        self._files[file] = name, clock, first, self.size

    def settle(self) -> None:
        hours: Counter[int] = Counter()
        orders: Counter[str] = Counter()
        for _, clock, _, _ in self._files.values():
            own_hours, own_orders = clock.evidence()
            hours.update(own_hours)
            orders.update(own_orders)
        for file, (name, clock, first, last) in self._files.items():
            if warnings := clock.settle(hours, orders):
                self._warnings[file] = warnings
            self._place(file, name, clock, first, last)

    def records(self, file: int) -> Iterator[Record | Damaged]:
        yield from self._warnings.get(file, ())
        rows = self._database.execute(
            "SELECT at, record FROM placed JOIN found USING (id) WHERE file = ? "
            "ORDER BY moment, rank",
            (file,),
        )
        for at, moment in groupby(rows, key=lambda row: row[0]):
            while tied := [pickle.loads(row[1]) for row in islice(moment, _MOST_TIED)]:
                for record in tied:
                    if at and isinstance(record, Record):
                        record.at = UNKNOWN_TIME + at * _MICROSECOND
                yield from _requests_first(tied) if at and len(tied) > 1 else tied

    def _rows(self, items: Iterable[Found | Damaged], clock: Clock) -> Iterator[tuple[Any, ...]]:
        for item in items:
            clues = None
            if isinstance(item, Found):
                record, (line, labels, forms) = item.record, item.place
                tags = glance(record.body) if isinstance(record.body, str) else {}
                day = moment.date() if (moment := day_of(tags)) else None
                # DtHrSit is when a status was reached, which may be long before.
                own = stamp_of({tag: tags[tag] for tag in tags if tag != "DtHrSit"})
                stamps = stamps_of(labels, day)
                clock.observe(line, stamps, own, day)
                if group := self._other_system(record, tags):
                    self._understood.other_systems[group] += 1
                    continue
                self._understood.forms[", ".join(forms) or "text"] += 1
                record.foreign = not record.kind
                origin = tags.get("IdentdEmissor"), tags.get("NUOp", ""), tags.get("CodMsg", "")
                clues = pickle.dumps((line, stamps, day, own, record.at, origin))
            self.size += 1
            yield self.size, clues, pickle.dumps(item.record if isinstance(item, Found) else item)

    def _other_system(self, record: Record, tags: dict[str, str]) -> str | None:
        if not tags or record.queue or record.set_aside:
            return None
        code, parties = (
            tags.get("CodMsg", ""),
            (tags.get("IdentdEmissor"), tags.get("IdentdDestinatario")),
        )
        # A bank's own FX contracts and its other clearing houses use codes of our groups.
        is_unknown = (
            code.startswith(OUR_GROUPS) and code not in MESSAGES and code[:7] not in MESSAGES
        )
        if is_unknown and all(parties) and self._house not in parties:
            return code[:3]
        return other_system(record.text)

    def _place(self, file: int, name: str, clock: Clock, first: int, last: int) -> None:
        database, direction = self._database, _Direction()

        def times() -> Iterator[tuple[int, int | None]]:
            query = "SELECT id, clues FROM found WHERE id BETWEEN ? AND ? ORDER BY id"
            for number, clues in database.execute(query, (first, last)):
                at = None
                if clues:
                    line, stamps, day, own, given, origin = pickle.loads(clues)
                    at = clock.time(line, stamps, day) if given == UNKNOWN_TIME else given
                    direction.observe(at, own, origin)
                    if not at:
                        text = "a message with no time in the log has its own, or its neighbour's"
                        self._understood.infer(text, name, line)
                yield number, (at - UNKNOWN_TIME) // _MICROSECOND if at else None

        def places() -> Iterator[tuple[int, int, int, int, int | None]]:
            order = "DESC" if direction.is_backwards else "ASC"
            query = f"SELECT id, at FROM timed WHERE id BETWEEN ? AND ? ORDER BY id {order}"
            moment, sign = 0, -1 if direction.reverses_ties else 1
            for number, at in database.execute(query, (first, last)):
                moment = at or moment  # What has no time stays beside its neighbour.
                yield file, moment, sign * number, number, at

        database.executemany("INSERT INTO timed VALUES (?, ?)", times())
        database.executemany("INSERT INTO placed VALUES (?, ?, ?, ?, ?)", places())
        if direction.is_backwards:
            self._understood.infer(
                "the newest record is first, so the file is read backwards", name
            )
        elif direction.logged[-1]:
            text = "a record that is earlier than the one before it is put in its place"
            self._understood.infer(text, name, count=direction.logged[-1])


class _Direction:
    """Counts a file's steps forwards (1) and backwards (-1)."""

    def __init__(self) -> None:
        self.logged: Counter[int] = Counter()
        self._own: Counter[int] = Counter()
        self._tied: Counter[int] = Counter()
        self._at: datetime | None = None
        self._own_at: datetime | None = None
        self._origin: tuple[str | None, str, str] = (None, "", "")

    def observe(
        self, at: datetime | None, own: datetime | None, origin: tuple[str | None, str, str]
    ) -> None:
        (sender, nuop, code), (last_sender, last_nuop, last_code) = origin, self._origin
        if at and self._at and at != self._at:
            self.logged[1 if at > self._at else -1] += 1
        elif nuop == last_nuop and code[:7] == last_code[:7] and code != last_code:
            self._tied[1 if code > last_code else -1] += 1  # A reply follows its request.
        elif sender == last_sender and nuop[:16] == last_nuop[:16] and nuop != last_nuop:
            self._tied[1 if nuop > last_nuop else -1] += 1
        if own and self._own_at and own != self._own_at:
            self._own[1 if own > self._own_at else -1] += 1
        self._at, self._own_at, self._origin = at or self._at, own or self._own_at, origin

    @property
    def is_backwards(self) -> bool:
        if self.logged:
            return self.logged[-1] > self.logged[1]
        return (
            self._own[-1] > 2 * self._own[1]
            and self._tied[-1] >= self._tied[1]
            and self._own[-1] + self._tied[-1] > 1
        )

    @property
    def reverses_ties(self) -> bool:
        """A query that sorts newest first may leave the records of one moment as they were."""
        return self.is_backwards and self._tied[1] <= self._tied[-1]


def _requests_first(tied: list[Record | Damaged]) -> list[Record | Damaged]:
    """Within one moment the log's order stands, except that a reply never precedes its request."""
    keys = []
    for record in tied:
        tags = glance(record.text) if isinstance(record, Record) else {}
        keys.append((tags.get("NUOp"), tags.get("CodMsg", "")))
    places = {key: place for place, key in reversed(list(enumerate(keys)))}

    def place(index: int) -> tuple[int, bool]:
        nuop, code = keys[index]
        request = places.get((nuop, code[:7]), index) if nuop else index
        return max(index, request), request > index

    return [tied[index] for index in sorted(range(len(tied)), key=place)]
