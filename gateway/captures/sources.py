"""A capture as people have it: one file, or a folder or zip of many, read as one stream."""

import heapq
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from gateway.captures.capture import UNKNOWN_TIME, Damaged, Record
from gateway.captures.inference import completed, day_of, stamp_of
from gateway.captures.streams import READ_ERRORS, cause_of, read_stream
from gateway.captures.understanding import Understanding
from gateway.errors import Unusable
from gateway.messages.fields import glance

Records = Iterator[Record | Damaged]
_Place = tuple[datetime, int, int]  # When a file starts, its rank in that moment, and its index.

_HOPELESS_AFTER = 20  # Damaged lines with no good one before them.
_DRIFT = timedelta(seconds=2)
_MOST_OPEN = 200


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes]]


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
        members = []
        for path in paths:
            try:
                members += _members(path, stack)
            except READ_ERRORS as error:
                raise Unusable(f"{path}: cannot read the {what}: {cause_of(error)}") from None
        yield Capture(paths[0], members, house, understood or Understanding())


class Capture:
    def __init__(
        self, path: Path, members: list[_Member], house: str, understood: Understanding
    ) -> None:
        self.understood = understood
        understood.files = len(members)
        self.path = path
        # Opens a sealed body in place, so that its time and direction can be read.
        self.unseal: Callable[[Record], None] | None = None
        self._members = members
        self._house = house
        self._total = sum(member.size for member in members)
        self._finished = 0
        self._reading: list[IO[bytes]] = []

    def progress(self) -> float:
        """How much has been read, from 0 to 1."""
        partly = sum(stream.tell() for stream in self._reading if stream.seekable())
        return min(1, (self._finished + partly) / (self._total or 1))

    def as_stored(self) -> Records:
        """File by file, with only the times and directions that the capture itself gives."""
        return chain.from_iterable(map(self._read, self._members))

    def records(self) -> Records:
        """In order, each with a time and a direction. Raises Unusable if there are none."""
        many = len(self._members) > 1
        records = self._merged() if many else completed(self.as_stored(), self._house)
        records = self._counted(records)
        for damaged, record in enumerate(records, 1):
            yield record
            if isinstance(record, Record):
                yield from records
                return
            if damaged >= _HOPELESS_AFTER and not many:
                break
        raise Unusable(
            f"{self.path}: no usable record; a capture has one JSON object a line, "
            "or XML documents whose root is DOC"
        )

    def _counted(self, records: Records) -> Records:
        understood = self.understood
        for record in records:
            if isinstance(record, Record):
                understood.records += 1
                understood.first, understood.last = understood.first or record.at, record.at
            yield record

    def _read(self, member: _Member) -> Records:
        found = False
        try:
            with member.open() as stream:
                self._reading.append(stream)
                try:
                    for record in read_stream(member.name, stream):
                        found = True
                        if self.unseal and isinstance(record, Record):
                            self.unseal(record)
                        yield record
                finally:
                    self._reading.remove(stream)
        # A zip's member may be encrypted, or packed by a method that Python lacks.
        except (*READ_ERRORS, RuntimeError) as error:
            yield Damaged(member.name, 1, f"cannot read it: {cause_of(error)}")
            return
        self._finished += member.size
        if not found and len(self._members) > 1:
            is_xml = member.name.lower().endswith(".xml")
            yield Damaged(member.name, 1, "there is no message in it", harmless=not is_xml)

    def _merged(self) -> Records:
        """Logs that overlap in time, such as one for each direction, are interleaved."""
        starts = list(map(self._start, self._members))
        self._finished = 0
        times = _starting_times(starts)
        unopened = sorted(zip(times, starts, self._members, strict=True), reverse=True)
        heap: list[tuple[datetime, bool, _Place, Record, Records]] = []
        while unopened or heap:
            if unopened and (
                not heap or (unopened[-1][0][0] <= heap[0][0] and len(heap) < _MOST_OPEN)
            ):
                place, start, member = unopened.pop()
                at, records = place[0], self._read(member)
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

    def _start(self, member: _Member) -> _Start:
        records = (record for record in self._read(member) if isinstance(record, Record))
        first, second = next(records, None), next(records, None)
        if first is None:
            return _Start(None, None, "", False, True)
        tags = glance(first.text)
        at = stamp_of(tags) if first.at == UNKNOWN_TIME else first.at
        nuop = tags.get("NUOp", "")
        return _Start(at, day_of(tags), nuop, nuop.startswith(self._house), second is None)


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


def _members(path: Path, stack: ExitStack) -> list[_Member]:
    if str(path) == "-":
        return [_Member("-", 0, lambda: nullcontext(sys.stdin.buffer))]  # type: ignore[arg-type, return-value]
    if path.is_dir():
        files = (
            Path(top, name) for top, _, names in os.walk(path, onerror=_raise) for name in names
        )
        members = [
            _Member(str(file), file.stat().st_size, partial(_open, file))
            for file in files
            if file.is_file() and not _hidden(file.relative_to(path).as_posix())
        ]
    elif path.is_file() and _is_zip(path):
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = [
            _Member(f"{path}/{entry.filename}", entry.file_size, partial(archive.open, entry))
            for entry in archive.infolist()
            if not entry.filename.endswith("/") and not _hidden(entry.filename)
        ]
    else:
        return [_Member(str(path), path.stat().st_size, partial(_open, path))]
    return sorted(members, key=lambda member: _natural(member.name))


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_zip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != "." for part in name.split("/"))


def _natural(name: str) -> str:
    """So that 2.xml comes before 10.xml."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name.lower())


def _raise(error: OSError) -> None:
    raise error
