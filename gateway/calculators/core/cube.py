"""An archive's `price[scenario, day, instrument]`, read a run of scenarios at a time.

A memory map would be simpler, but every page that it touches counts as the process's memory.
"""

import struct
import tempfile
import threading
import weakref
import zipfile
from io import RawIOBase
from math import prod
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from risk.core import CoreError
from risk.core.scenarios import Cube

_BLOCK_BYTES = 2**20
_ENTRY = struct.Struct("<26xHH")  # A zip entry's header ends with the sizes of two fields.


class StoredCube(Cube):
    def __init__(self, file: RawIOBase, offset: int, header: tuple[Any, ...]) -> None:
        shape, self._by_series, self.dtype = header
        self.shape = shape[::-1]
        self._file, self._offset = file, offset
        self._lock, self._last = threading.Lock(), threading.local()
        weakref.finalize(self, file.close)

    def __getitem__(self, key: tuple[Any, Any, slice]) -> NDArray[Any]:
        rows, days, run = key
        instruments, horizon, count = self.shape
        start, stop, _ = run.indices(count)
        if self._by_series:  # Fortran order, in which a transposed array is saved.
            firsts = np.asarray((rows * horizon + days) * count + start)
            prices = self._read(firsts.ravel().tolist(), stop - start)
            return prices.reshape(*firsts.shape, stop - start)
        last = self._last
        if getattr(last, "run", None) != (start, stop):
            last.prices = last.run = None  # So that two runs are never held at once.
            size = horizon * instruments
            flat = self._read([start * size], (stop - start) * size)
            last.prices, last.run = flat.reshape(-1, horizon, instruments).T, (start, stop)
        return np.asarray(last.prices[rows, days])

    def _read(self, firsts: list[int], length: int) -> NDArray[Any]:
        out = np.empty((len(firsts), length), self.dtype)
        with self._lock:
            for first, part in zip(firsts, out.view(np.uint8), strict=True):
                self._file.seek(self._offset + first * self.dtype.itemsize)
                if self._file.readinto(part) != len(part):
                    raise CoreError("scenarios.npz was cut short while in use")
        return out


def stored_cube(path: Path, name: str) -> StoredCube | None:
    """None unless the array is 3-D. A compressed one is unpacked to a temporary file."""
    with zipfile.ZipFile(path) as archive:
        entry = archive.getinfo(name if name in archive.namelist() else f"{name}.npy")
        with archive.open(entry) as member:
            early = npy.read_magic(member) == (1, 0)
            header = (npy.read_array_header_1_0 if early else npy.read_array_header_2_0)(member)
            shape, _, dtype = header
            if len(shape) != 3:
                return None
            if entry.file_size - member.tell() != prod(shape) * dtype.itemsize:
                raise ValueError(f"{name} is not as long as its shape says")
            packed = entry.compress_type != zipfile.ZIP_STORED
            if packed:
                file, offset = tempfile.TemporaryFile(buffering=0), 0  # noqa: SIM115
            else:
                file = path.open("rb", buffering=0)
                file.seek(entry.header_offset)
                skipped = sum(_ENTRY.unpack(file.read(_ENTRY.size))) + member.tell()
                offset = file.tell() + skipped
            cube = StoredCube(cast(RawIOBase, file), offset, header)
            while block := member.read(_BLOCK_BYTES):  # Reading to the end tests the checksum.
                while packed and block:
                    block = block[file.write(block) :]
    return cube
