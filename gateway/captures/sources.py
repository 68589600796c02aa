"""A capture as people have it: files, folders and archives of any form, read as one stream.

Our own format is streamed as it stands. Any other is first read whole into a spool on disk, since
its zone and its order are known only then.
"""

import heapq
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import IO, NamedTuple

from gateway.captures.archives import READ_ERRORS, Member, cause_of, members_of
from gateway.captures.capture import UNKNOWN_TIME, Damaged, Record
from gateway.captures.causality import causes_first
from gateway.captures.forms.finder import Found
from gateway.captures.inference import completed, day_of, stamp_of
from gateway.captures.spool import Spool
from gateway.captures.streams import Content
from gateway.captures.traffic import OTHER_GROUPS, without_copies
from gateway.captures.understanding import Understanding
from gateway.errors import Unusable
from gateway.messages.fields import glance

Records = Iterator[Record | Damaged]
_Place = tuple[datetime, int, int]  # When a file starts, its rank in that moment, and its index.

_HOPELESS_AFTER = 20  # Damaged lines with no good one before them.
_DRIFT = timedelta(seconds=2)
_MOST_OPEN = 200


class _Start(NamedTuple):
    """What a member's first record says about its place."""

    at: datetime | None
    day: datetime | None
    nuop: str
    is_reply: bool
    alone: bool


@contextmanager
def open_capture(
    paths: Path | Sequence[Path],
    house: str = "",
    what: str = "capture",
    understood: Understanding | None = None,
) -> Iterator["Capture"]:
    """`house` is the ISPB that tells a message's direction. `-` is standard input.

    `understood` brings the user's options, and is filled in as the records are read.
    """
    paths = [paths] if isinstance(paths, Path) else paths
    with ExitStack() as stack:
        understood = understood or Understanding()
        members = members_of(paths, what, stack)
        spool = stack.enter_context(closing(Spool(house, understood)))
        yield Capture(", ".join(map(str, paths)), members, house, spool, understood)


class Capture:
    def __init__(
        self, name: str, members: list[Member], house: str, spool: Spool, understood: Understanding
    ) -> None:
        # Opens a sealed body in place, so that its time and direction can be read.
        self.unseal: Callable[[Record], None] | None = None
        self.understood = understood
        understood.files = len(members)
        self._name, self._members, self._house, self._spool = name, members, house, spool
        self._total = sum(member.size for member in members)
        self._finished = 0
        self._reading: list[IO[bytes]] = []

    def progress(self) -> float:
        """How much has been read, from 0 to 1."""
        if self._spool.size:
            return min(1, self.understood.records / self._spool.size)
        partly = sum(stream.tell() for stream in self._reading if stream.seekable())
        return min(1, (self._finished + partly) / (self._total or 1))

    def as_stored(self) -> Records:
        """File by file, with only the times and directions that a capture of our own gives."""
        for member in self._members:
            if self._is_capture(member):
                yield from self._captured(member)
            else:
                found = self._found(member)
                yield from self._unsealed(x.record if isinstance(x, Found) else x for x in found)

    def records(self) -> Records:
        """In order, each with a time and a direction. Raises Unusable if there are none."""
        understood, many = self.understood, len(self._members) != 1
        self._fill_spool()
        records = self._merged() if many else completed(self._ordered(0), self._house)
        if many or self._spool.size or understood.options.copies_within:
            records = without_copies(records, understood)
        if many:
            records = causes_first(records)
        damaged, is_streamed = 0, not many and not self._spool.size
        try:
            for record in records:
                if isinstance(record, Record):
                    body = record.body
                    if not record.foreign and type(body) is str and not record.queue:
                        code = body.find("CodMsg>") + 7
                        if body[code : code + 3] in OTHER_GROUPS:
                            understood.other_systems[body[code : code + 3]] += 1
                            continue
                    understood.records += 1
                    understood.last = record.at
                    understood.first = understood.first or record.at
                yield record
                if (
                    not understood.first
                    and is_streamed
                    and (damaged := damaged + 1) >= _HOPELESS_AFTER
                ):
                    break
        finally:
            if (ours := understood.records - understood.forms.total()) > 0:
                understood.forms["capture"] += ours
        if not understood.first:
            others = ", ".join(f"{n:,} {group}" for group, n in understood.other_systems.items())
            raise Unusable(
                f"{self._name}: no usable record; it has only other systems' messages: {others}"
                if others
                else f"{self._name}: no usable record; a capture has one JSON object a line, "
                "or XML documents whose root is DOC"
            )

    def _fill_spool(self) -> None:
        try:
            for index, member in enumerate(self._members):
                if not self._is_capture(member):
                    self._spool.add(index, member.name, self._found(member))
            self._spool.settle()
        except sqlite3.OperationalError as error:
            raise Unusable(f"{self._name}: cannot sort it in a temporary file: {error}") from None

    def _is_capture(self, member: Member) -> bool:
        try:
            with member.open() as stream:
                return Content(member, stream, self.understood).is_capture
        except READ_ERRORS:
            return False

    def _found(self, member: Member) -> Iterator[Found | Damaged]:
        is_empty = True
        try:
            with member.open() as stream:
                for item in Content(member, stream, self.understood).found():
                    is_empty = False
                    yield item
        except READ_ERRORS as error:
            yield Damaged(member.name, 1, f"cannot read it: {cause_of(error)}")
            return
        if is_empty and len(self._members) > 1:
            is_xml = member.name.lower().endswith(".xml")
            yield Damaged(member.name, 1, "there is no message in it", harmless=not is_xml)

    def _captured(self, member: Member, *, again: bool = False) -> Records:
        try:
            with member.open() as stream:
                self._reading.append(stream)
                try:
                    yield from Content(member, stream, self.understood).capture(self.unseal)
                finally:
                    self._reading.remove(stream)
        except READ_ERRORS as error:
            yield Damaged(member.name, 1, f"cannot read it: {cause_of(error)}")
        self._finished += 0 if again else member.size

    def _ordered(self, index: int, *, again: bool = False) -> Records:
        """One file's records. With `again` they will be read once more, and so are no progress."""
        if index in self._spool:
            return self._unsealed(self._spool.records(index))
        return self._captured(self._members[index], again=again)

    def _unsealed(self, records: Records) -> Records:
        for record in records:
            if self.unseal and isinstance(record, Record) and type(record.body) is bytes:
                self.unseal(record)
            yield record

    def _merged(self) -> Records:
        """Logs that overlap in time, such as one for each direction, are interleaved."""
        starts = list(map(self._start, range(len(self._members))))
        times = _starting_times(starts)
        unopened = sorted(zip(times, starts, strict=True), reverse=True)
        heap: list[tuple[datetime, bool, _Place, Record, Records]] = []
        while unopened or heap:
            if unopened and (
                not heap or (unopened[-1][0][0] <= heap[0][0] and len(heap) < _MOST_OPEN)
            ):
                place, start = unopened.pop()
                at, records = place[0], self._ordered(place[-1])
                if start.alone and not start.at and at != UNKNOWN_TIME:
                    records = _placed(records, at)
                records = completed(records, self._house)
            else:
                at, _, place, first, records = heapq.heappop(heap)
                yield first
            for record in records:
                if isinstance(record, Record):
                    # Within one moment a log's requests go first, ahead of another log's replies.
                    later = record.kind != "out" or starts[place[-1]].alone
                    heapq.heappush(heap, (max(at, record.at), later, place, record, records))
                    break
                yield record

    def _start(self, index: int) -> _Start:
        records = (
            record for record in self._ordered(index, again=True) if isinstance(record, Record)
        )
        first, second = next(records, None), next(records, None)
        if first is None:
            return _Start(None, None, "", False, True)
        tags = glance(first.text)
        at = stamp_of(tags) if first.at == UNKNOWN_TIME else first.at
        nuop = tags.get("NUOp", "")
        alone = second is None and not (first.foreign and first.at != UNKNOWN_TIME)
        return _Start(at, day_of(tags), nuop, nuop.startswith(self._house), alone)


def _placed(records: Records, at: datetime) -> Records:
    for record in records:
        if isinstance(record, Record):
            record.at, record.estimated = at, True
        yield record


def _starting_times(starts: list[_Start]) -> list[_Place]:
    """A sort key for each file. The names' order stands unless the messages' times belie it."""
    first = latest = next((start.at for start in starts if start.at), UNKNOWN_TIME)
    openings: dict[date, datetime] = {}
    for at in sorted(start.at for start in starts if start.at):
        openings.setdefault(at.date(), at)
    by_name, timed, behind = [], 0, 0
    for index, start in enumerate(starts):
        if start.at:
            timed, behind = timed + 1, behind + (latest - start.at > _DRIFT)
            latest = max(latest, start.at)
        elif start.day:
            latest = max(latest, openings.get(start.day.date(), latest))
        own = latest if start.alone else start.at or UNKNOWN_TIME
        by_name.append((own, 0, index))
    if behind * 10 <= timed:
        return by_name
    # A message with no time, such as a CAM0008, goes just before the reply that shares its NUOp.
    answered = {start.nuop: start.at for start in reversed(starts) if start.at and start.nuop}
    by_time, latest = [], first
    for index, start in enumerate(starts):
        latest = start.at or answered.get(start.nuop) or latest
        rank = 1 if not start.at else 2 if start.is_reply else 0
        by_time.append((latest if start.alone or start.at else UNKNOWN_TIME, rank, index))
    return by_time
