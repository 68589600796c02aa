"""A file as rows of text: its encoding, its separator or sheet, and its row of headings."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gateway.errors import Unusable
from gateway.tables.reading import current

MAX_BYTES = 512 * 2**20  # A workbook counts unpacked.
MAX_LINE_BYTES = 2**20
MAX_SHEET_COLUMNS = 1000
MAX_SHEET_ROWS = 2**20
WORKBOOKS = (".xlsx", ".xlsm")

# Starts a cell that Excel holds as a number, whose point is beyond doubt. No text contains it.
NATIVE = "\0"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")


class Merge(NamedTuple):
    """Rows count from 1, as on the sheet, and columns from 0, as in a row's list."""

    name: str
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Source:
    """One way to read a file: a separator of a CSV, or a sheet of a workbook."""

    name: str
    rows: Callable[[], Iterator[list[str]]]
    separator: str | None = None
    # The lines of a CSV with no quotation marks, which only need splitting.
    plain_lines: Callable[[], Iterator[str]] | None = None
    line_count: int = 0
    merges: Callable[[], list[Merge]] = list


def sources(path: Path) -> list[Source]:
    """`BOOK.xlsx#Name` is one sheet of a workbook."""
    book, _, sheet = str(path).rpartition("#")
    if not book.lower().endswith(WORKBOOKS) or path.exists():
        book, sheet = str(path), ""
    data = _load(Path(book))
    current().opened.add(path)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(book, data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unusable(f"{book}: an old or password-protected workbook; save it as .xlsx or CSV")
    encoding = _encoding(book, data)
    for at in range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES):
        if all(data.find(end, at, at + MAX_LINE_BYTES) < 0 for end in (b"\n", b"\r")):
            raise Unusable(f"{book}: a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
    plain = None if b'"' in data else lambda: io.TextIOWrapper(io.BytesIO(data), encoding)
    count = data.count(b"\n")
    return [
        Source(book, partial(_csv_rows, data, encoding, separator), separator, plain, count)
        for separator in ",;\t|"
    ]


def sheet_names(path: Path) -> list[str]:
    return [sheet.title for sheet in _workbook(str(path), _load(path)).worksheets]


def _load(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            data = bytearray()  # A pipe has no size to ask for.
            while max(size, len(data)) <= MAX_BYTES and (block := stream.read(2**22)):
                data += block
    except OSError as error:
        raise Unusable(f"{path}: cannot read: {error.strerror}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise Unusable(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB")
    if not data:
        raise Unusable(f"{path}: the file is empty")
    return bytes(data)


def _encoding(name: str, data: bytes) -> str:
    candidates = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not candidates and b"\0" in data[:200]:
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        candidates = ["utf-16-be" if even > odd else "utf-16-le"]
    for encoding in candidates or ["utf-8", "cp1252", "cp850"]:
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            blocks = (decoder.decode(data[at : at + 2**20]) for at in range(0, len(data), 2**20))
            if any("\0" in block for block in blocks):
                break
            decoder.decode(b"", final=True)
        except UnicodeError:
            continue
        # The same name would otherwise be read as two, one from each part of the file.
        if encoding == "cp1252" and re.search(rb"[a-z]\xc3[\xa0-\xbc]", data):
            raise Unusable(f"{name}: mixes UTF-8 with another encoding; save it again as UTF-8")
        return encoding
    raise Unusable(f"{name}: not a CSV or .xlsx file, or a damaged one")


def _csv_rows(data: bytes, encoding: str, separator: str) -> Iterator[list[str]]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    # Strict, or else a stray quotation mark would swallow the rows after it.
    return csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)


def _workbook(name: str, data: bytes) -> Any:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise Unusable(f"{name}: unpacks to more than the limit of {MAX_BYTES >> 20} MB")
            for part in archive.namelist():
                # Such a cell would read as empty, and so take its column's default.
                if "worksheets/" in part and (cell := _UNCALCULATED.search(archive.read(part))):
                    raise Unusable(
                        f"{name}: the formula in cell {cell[1].decode()} was never calculated; "
                        "open the workbook in a spreadsheet and save it"
                    )
        with warnings.catch_warnings(action="ignore"):
            return load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Unusable:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise.
        raise Unusable(f"{name}: not an .xlsx workbook, or a damaged one") from None


def _sheets(name: str, data: bytes, wanted: str) -> list[Source]:
    book = _workbook(name, data)
    sheets = [
        sheet
        for sheet in book.worksheets
        if (sheet.title.lower() == wanted.lower() if wanted else sheet.sheet_state == "visible")
    ]
    if not sheets:
        raise Unusable(f"{name}: no sheet {wanted!r}; it has {', '.join(book.sheetnames)}")
    places = [f"{name}#{sheet.title}" for sheet in sheets]
    return [
        Source(place, partial(_sheet_rows, place, sheet), merges=partial(_merges, sheet))
        for place, sheet in zip(places, sheets, strict=True)
    ]


def _merges(sheet: Any) -> list[Merge]:
    from openpyxl.utils.cell import range_boundaries

    with sheet._get_source() as stream:  # Read-only sheets do not offer their merged cells.
        names = [name.decode() for name in _MERGE.findall(stream.read())]
    bounds: Any = map(range_boundaries, names)
    return [Merge(n, a - 1, b, c - 1, d) for n, (a, b, c, d) in zip(names, bounds, strict=True)]


def _sheet_rows(name: str, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some writers state them wrongly, which would drop rows.
    try:
        for count, row in enumerate(sheet.iter_rows(values_only=True)):
            if count >= MAX_SHEET_ROWS:
                raise Unusable(f"{name}: more rows than a sheet can hold")
            yield [_cell(value) for value in row[:MAX_SHEET_COLUMNS]]
    except Unusable:
        raise
    except Exception:
        raise Unusable(f"{name}: the sheet is damaged") from None


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, float):
        return f"{NATIVE}{value:.15g}"  # The digits that Excel shows, without binary noise.
    if type(value) is int:
        return f"{NATIVE}{value}"
    return "" if value is None else str(value)
