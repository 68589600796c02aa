"""Telling the market's files apart by their content, loose, in a folder or zipped."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import IO

from gateway.calculators.market.data import DOLLAR, MarketData
from gateway.calculators.market.delimited import find_layout, missing_headings, read_delimited
from gateway.calculators.market.fixed_width import read_cotahist, read_swap_rates
from gateway.calculators.market.price_report import read_price_report
from gateway.errors import Unusable
from gateway.tables.ptax import read_ptax
from gateway.tables.reading import current

MAX_BYTES = 2 * 2**30  # Unpacked. A year's COTAHIST is under half of it.
MAX_HELD_BYTES = 256 * 2**20  # For what must be held whole: a table, or a zip within a zip.
_HEAD_BYTES = 20_000
_ZIP = b"PK\x03\x04"
_PTAX = re.compile(r'cotacaoVenda|^"?[\d/-]{7,10}"?([;,\t])"?\d+"?\1"?[AB]"?\1', re.I | re.M)

Reader = Callable[[str, IO[bytes], MarketData], None]


def read_market(paths: Iterable[Path], until: date | None = None) -> MarketData:
    market, given = MarketData(until or date.max), list(paths)
    for path in market_files(given):
        current().opened.add(path)
        try:
            with path.open("rb") as stream:
                if not _read(str(path), stream, path.stat().st_size, market):
                    _add_ptax(path, market)
        except OSError as error:
            raise Unusable(f"{path}: cannot read: {error.strerror or error}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise Unusable(f"{path}: the zip is damaged or locked: {error}") from None
    if not market.days:
        when = f" up to {until}" if until else ""
        raise Unusable(f"{', '.join(map(str, given))}: no market data{when}")
    return market


def market_files(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the files in it, except hidden ones."""
    found: list[Path] = []
    for path in paths:
        found += sorted(p for p in path.glob("[!.]*") if p.is_file()) if path.is_dir() else [path]
    return found


def is_market_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    return bool(_reader(head) or _PTAX.search(_text(head)))


def _read(name: str, stream: IO[bytes], size: int, market: MarketData, depth: int = 0) -> bool:
    """Whether the file was recognised."""
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    reader = _reader(head)
    held = reader is _read_table or (depth > 0 and head.startswith(_ZIP))
    if size > (limit := MAX_HELD_BYTES if held else MAX_BYTES):
        raise Unusable(f"{name}: larger than the limit of {limit >> 20} MB")
    # B3 sends the price report as a zip within a zip.
    if head.startswith(_ZIP) and depth < 2:
        with zipfile.ZipFile(io.BytesIO(stream.read()) if depth else stream) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return False  # A workbook.
            members = [member for member in archive.infolist() if not member.is_dir()]
            # Each report of a day replaces the one before it, and they are named in order.
            reports = sorted(m.filename for m in members if "BVBG.086" in m.filename)
            for member in members:
                if member.filename in reports[:-1] and depth:
                    continue
                place = f"{name}#{member.filename}"
                with archive.open(member) as inner:
                    if not _read(place, inner, member.file_size, market, depth + 1):
                        raise _unknown(place)
        return True
    if reader:
        reader(name, stream, market)
    elif missing := missing_headings(_text(head)):
        raise Unusable(f"{name}: no column {', '.join(missing)}; give the file as it is published")
    return reader is not None


def _reader(head: bytes) -> Reader | None:
    text = "" if head.startswith(_ZIP) else _text(head).lstrip()
    if text.startswith("00COTAHIST") or re.match(r"01\d{10}.{233}\r?\n", text):
        return read_cotahist
    if re.match(r"\d{19}.{22}\d{10}[+-]\d{14}", text):
        return read_swap_rates
    if text.startswith("<") and re.search(r"PricRpt|BVBG\.(086|187)", text):
        return read_price_report
    return _read_table if find_layout(text) else None


def _read_table(name: str, stream: IO[bytes], market: MarketData) -> None:
    read_delimited(name, _text(stream.read()), market)


def _text(data: bytes) -> str:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.removeprefix(b"\xef\xbb\xbf").decode("latin-1")


def _add_ptax(path: Path, market: MarketData) -> None:
    try:
        for quote in read_ptax(path):
            if market.admits(quote.day):
                market.add_price(DOLLAR, quote.day, quote.sell)
    except Unusable as error:
        # Any wide table of figures passes for PTAX until its currency is read.
        foreign = "is not a currency" in str(error) and not is_market_file(path)
        raise _unknown(str(path)) if foreign or "not a PTAX file" in str(error) else error from None


def _unknown(name: str) -> Unusable:
    return Unusable(
        f"{name}: not a market file that is known here: B3's COTAHIST, price report, instrument "
        "list (CSV), open interest or swap rates, ANBIMA's or the Treasury's bond prices, or PTAX"
    )
