"""The files in folders and archives, however nested, within limits that no real log reaches."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from gateway.errors import Unusable

MAX_DEPTH = 8  # Archives and compression, one inside another.
MAX_FILES = 500_000
MAX_UNPACKED_BYTES = 64 * 2**30
MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_RATIO = 500  # Of unpacked to packed bytes, past the first FREE_BYTES.
FREE_BYTES = 128 * 2**20
SAMPLE_BYTES = 2**16

# A damaged archive can also have a bad name, an unknown version or a huge dictionary. A zip's
# member may be encrypted, or packed by a method that Python lacks.
READ_ERRORS = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
    *(UnicodeDecodeError, RuntimeError, MemoryError),
)
ZIP = (b"PK\x03\x04", b"PK\x05\x06")

_PROBED_BYTES = 2**14
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zX": lzma.open,
}


class Allowance:
    """How much one file on disk may unpack to."""

    def __init__(self, name: str, packed: int) -> None:
        self._name = name
        self._left = min(MAX_UNPACKED_BYTES, FREE_BYTES + MAX_RATIO * packed)
        self._spent: dict[str, int] = {}

    def spend(self, name: str, total: int) -> None:
        """`name` has unpacked to `total` so far. Reading it a second time costs nothing."""
        if (more := total - self._spent.get(name, 0)) > 0:
            self._spent[name], self._left = total, self._left - more
        if self._left < 0:
            raise _too_large(self._name)


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes]]
    allowance: Allowance
    depth: int = 0


class Layer(io.RawIOBase):
    """A stream whose start was sampled. It ends at a fault, so that all before that is read."""

    def __init__(self, stream: Any, member: Member, under: "Layer | None" = None) -> None:
        self._stream, self._member, self._under = stream, member, under
        self._fault: BaseException | None = None
        self.depth: int = under.depth + 1 if under else member.depth
        self.count = 0  # Taken from the stream.
        self.served = 0
        self.sample = b""
        while len(self.sample) < SAMPLE_BYTES and (more := self._more(SAMPLE_BYTES)):
            self.sample += more
        self._pending = self.sample

    @property
    def fault(self) -> BaseException | None:
        return (self._under.fault if self._under else None) or self._fault

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._pending or self._more(len(buffer))
        data, self._pending = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        self.served += len(data)
        return len(data)

    def probe(self) -> None:
        """Unpacks for as long as it looks like a bomb, to refuse one before it is parsed."""
        under = self._under
        while under and self.count * 2 > MAX_RATIO * (under.served - _PROBED_BYTES):
            if not self._more(2**18):
                return

    def _more(self, size: int) -> bytes:
        try:
            data = b"" if self._fault else bytes(self._stream.read1(size))
        except READ_ERRORS as error:
            self._fault = error
            return b""
        self.count += len(data)
        if self._under:
            self._member.allowance.spend(f"{self._member.name}#{self.depth}", self.count)
            if self.count > FREE_BYTES + MAX_RATIO * self._under.count:
                raise _too_large(self._member.name)
        return data


def unpacked(stream: IO[bytes], member: Member) -> Layer:
    """With any compression taken off."""
    layer = Layer(stream, member)
    while magic := next(filter(layer.sample.startswith, _UNPACKERS), None):
        _check_depth(member.name, layer.depth + 1)
        layer = Layer(_UNPACKERS[magic](io.BufferedReader(layer)), member, layer)
    return layer


def cause_of(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def members_of(paths: Sequence[Path], what: str, stack: ExitStack) -> list[Member]:
    """By name, with 2 before 10. `stack` keeps their archives and temporary files open."""
    members: list[Member] = []
    unpacker, seen = _Unpacker(stack), set()
    for path in paths:
        try:
            for file in _files(path):
                if (real := file.absolute()) not in seen:
                    seen.add(real)
                    members += unpacker.expand(unpacker.on_disk(file), alone=file == path)
        except READ_ERRORS as error:
            raise Unusable(f"{path}: cannot read the {what}: {cause_of(error)}") from None
    return sorted(members, key=lambda member: _natural(member.name))


class _Slice(io.RawIOBase):
    """Part of a temporary file, which several may read at once."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._start, self._size, self._position = file, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._position)
        data = self._file.read(max(0, min(len(buffer), self._size - self._position)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class _Unpacker:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._count = 0

    @cached_property
    def _scratch(self) -> IO[bytes]:
        return self._stack.enter_context(tempfile.TemporaryFile())

    def on_disk(self, path: Path) -> Member:
        opener: Callable[[], IO[bytes]] = partial(_open, path)
        if str(path) == "-":
            size, opener = self._kept(sys.stdin.buffer)
        elif path.is_file():
            size = path.stat().st_size
        else:  # A pipe, which can be read only once.
            with opener() as stream:
                size, opener = self._kept(stream)
        return Member(str(path), size, opener, Allowance(str(path), size))

    def expand(self, member: Member, *, alone: bool = False) -> Iterator[Member]:
        """A damaged archive among other files is left to say so when it is read."""
        inside: list[Member] | None = None
        try:
            with member.open() as stream:
                layer = unpacked(stream, member)
                if layer.sample[257:262] == b"ustar":
                    inside = self._tar(member, layer)
                elif layer.sample.startswith(ZIP):
                    if layer.depth:  # A zip is read from its end, so it must be whole on disk.
                        size, opener = self._kept(layer)
                        member = member._replace(size=size, open=opener, depth=layer.depth)
                    inside = self._zip(member)
                else:
                    layer.probe()
        except READ_ERRORS as error:
            if alone:
                raise
            yield member._replace(open=partial(_raise, error))
            return
        if inside is None:
            yield member
        for inner in inside or ():
            yield from self.expand(inner)

    def _zip(self, member: Member) -> list[Member] | None:
        """None for a workbook, which is a zip too."""
        _check_depth(member.name, member.depth + 1)
        archive = zipfile.ZipFile(self._stack.enter_context(member.open()))
        entries = archive.infolist()
        total = sum(entry.file_size for entry in entries)
        member.allowance.spend(member.name, total)
        if "xl/workbook.xml" in archive.namelist():
            if total > MAX_WORKBOOK_BYTES:
                limit = f"{MAX_WORKBOOK_BYTES >> 20} MB; export it as CSV"
                raise Unusable(f"{member.name}: the workbook unpacks to more than {limit}")
            return None
        return [
            self._inside(member, entry.filename, entry.file_size, partial(archive.open, entry))
            for entry in entries
            if not entry.filename.endswith("/") and not _hidden(entry.filename)
        ]

    def _tar(self, member: Member, layer: Layer) -> list[Member]:
        member, inside, total = member._replace(depth=layer.depth), [], 0
        _check_depth(member.name, member.depth + 1)
        fault: BaseException | None = None
        try:
            with tarfile.open(fileobj=io.BufferedReader(layer), mode="r|") as archive:
                for entry in archive:
                    member.allowance.spend(member.name, total := total + entry.size)
                    if entry.isfile() and not _hidden(entry.name):
                        kept = self._kept(archive.extractfile(entry))
                        inside.append(self._inside(member, entry.name, *kept))
                    else:
                        self._count_one(member)
        except (*READ_ERRORS, ValueError) as error:
            fault = OSError(cause_of(error))
        if fault := layer.fault or fault:
            inside.append(member._replace(size=0, open=partial(_raise, fault)))
        return inside

    def _inside(
        self, archive: Member, name: str, size: int, opener: Callable[[], IO[bytes]]
    ) -> Member:
        self._count_one(archive)
        name = f"{archive.name}/{name.removeprefix('./')}"
        return Member(name, size, opener, archive.allowance, archive.depth + 1)

    def _count_one(self, archive: Member) -> None:
        self._count += 1
        if self._count > MAX_FILES:
            raise Unusable(
                f"{archive.name}: more than the limit of {MAX_FILES:,} files in archives"
            )

    def _kept(self, stream: Any) -> tuple[int, Callable[[], IO[bytes]]]:
        scratch = self._scratch
        start = end = scratch.seek(0, os.SEEK_END)
        while block := stream.read(2**20):
            scratch.seek(end)  # The stream may itself be reading from this file.
            end += scratch.write(block)
        return end - start, lambda: io.BufferedReader(_Slice(scratch, start, end - start))


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for top, _, names in os.walk(path, onerror=_raise):
        for file in (Path(top, name) for name in names):
            if file.is_file() and not _hidden(file.relative_to(path).as_posix()):
                yield file


def _check_depth(name: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Unusable(f"{name}: packed more than the limit of {MAX_DEPTH} times; unpack it first")


def _too_large(name: str) -> Unusable:
    return Unusable(
        f"{name}: unpacks to more than the limit of {MAX_RATIO} times its size, or of "
        f"{MAX_UNPACKED_BYTES >> 30} GB; if it is a real log, unpack it first"
    )


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _hidden(name: str) -> bool:
    parts = name.split("/")
    return any(part.startswith((".", "__MACOSX")) and part not in (".", "..") for part in parts)


def _natural(name: str) -> str:
    """So that 2.xml comes before 10.xml."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name.lower())


def _raise(error: BaseException) -> Any:
    raise error
