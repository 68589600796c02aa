"""Times as loggers, databases and spreadsheets write them, anywhere in a text."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from handlers.values import brasilia_time

_MONTHS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jan fev mar abr mai jun jul ago set out nov dez",
    )
    for number, name in enumerate(names.split(), 1)
}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zç]{{0,6}}\.?"
_STAMP = re.compile(
    rf"""(?<![\d.:+])(?:
      (?:(?:(?P<a>\d{{4}}|\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<c>\d{{4}}|\d\d?)
          | (?P<day>\d\d?)(?:[-/ ]|\ de\ )(?P<month>{_MONTH})(?:[-/ ]|\ de\ )(?P<year>\d{{4}}|\d\d)
          | \b(?P<month2>{_MONTH})\ {{1,2}}(?P<day2>\d\d?)(?:,?\ (?P<year2>\d{{4}}))?
          | (?P<compact>20\d{{6}})
         )(?:[T\s,;|"'_:@-]{{1,5}}|\ às\ )
         (?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d))?
       | (?P<packed>20\d\d[01]\d[0-3]\d)[T_ -]?
         (?P<clock>[0-2]\d[0-5]\d[0-5]\d)(?P<milli>\d{{3}})?(?!\d)
       | (?P<bare>[0-2]\d:[0-5]\d:[0-5]\d)
      )(?:\.(?P<point>\d{{1,9}})|[,:](?P<comma>\d{{3,9}}(?![\d,x])|\d\d?(?=[\ \]])))?
      (?:[\ \u00a0\u202f]?(?P<half>[AP])(?:M\b|\.\ ?M\b\.?))?
      (?:\ ?(?P<name>Z|UTC|GMT|BRT|BRST|America/Sao_Paulo)(?![a-z]))?
      (?P<offset>\ ?[+-](?:0\d|1[0-4]):?[0134][05](?!\d)|[+-](?:0\d|1[0-4])(?![\d:-]))?
      (?:\ (?P<year3>20\d\d)\b(?![-/.]))?
    | (?<!\w)(?P<epoch>[1-4]\d{{9}})(?:\.(?P<part>\d{{1,9}})|(?P<units>(?:\d{{3}}){{1,3}}))?(?!\w)
    )""",
    re.X | re.I | re.A,
)
_ANY_TIME = re.compile(
    r"\d[:.]\d\d[:.]\d\d|[ T]\d\d?:\d\d|\b1\d{9}(?:\d{3})?\b|\b20\d{6}[T_ -]?\d{6}"
)
_SERIAL = re.compile(r"([45]\d{4})[.,](\d+)", re.A)  # A spreadsheet's days, with their fraction.
_SERIAL_ZERO = datetime(1899, 12, 30)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BRT": -3, "BRST": -2}
_EPOCH_WITHIN = timedelta(days=3)  # Of the message's day, or else it is just a number.

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"


class Stamp(NamedTuple):
    text: str
    readings: dict[str, datetime]  # By the order of the date's parts, or "" if that is plain.
    zone: str = ""  # If it names one, and then the readings are in Brasília time.
    dateless: bool = False  # The date is the message's.


def has_time(text: str) -> bool:
    return _ANY_TIME.search(text) is not None


def stamps_in(text: str, day: date | None) -> list[Stamp]:
    """`day` is the message's, for a time that lacks its year or its date."""
    if day and (serial := _SERIAL.fullmatch(text)):
        return _serial(serial, day)
    stamps = []
    for found in _STAMP.finditer(text) if has_time(text) or text.isdigit() else ():
        with suppress(ValueError, OverflowError):
            if (stamp := _epoch(found, day) if found["epoch"] else _written(found, day)).readings:
                stamps.append(stamp)
    return stamps


def _serial(found: re.Match[str], day: date) -> list[Stamp]:
    seconds = float(f"0.{found[2]}") * 86_400
    seconds = round(seconds, 3 if len(found[2]) > 8 else 0)  # Fewer places hold no milliseconds.
    at = _SERIAL_ZERO + timedelta(days=int(found[1]), seconds=seconds)
    return [Stamp(found[0], {"": at})] if abs(at.date() - day) <= _EPOCH_WITHIN else []


def _epoch(found: re.Match[str], day: date | None) -> Stamp:
    at = datetime.fromtimestamp(int(found["epoch"]), UTC)
    at = brasilia_time(at.replace(microsecond=_microseconds(found["part"] or found["units"])))
    is_near = abs(at.date() - day) <= _EPOCH_WITHIN if day else bool(found["units"])
    return Stamp(found[0], {"": at} if is_near and at.year < 2100 else {}, "UTC")


def _written(found: re.Match[str], day: date | None) -> Stamp:
    if digits := (found["clock"] or found["bare"] or "").replace(":", ""):
        hour, minute, second = int(digits[:2]), int(digits[2:4]), int(digits[4:])
    else:
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].upper() == "P")
    fraction = _microseconds(found["point"] or found["comma"] or found["milli"])
    zone = _zone(found)
    clock, readings = time(hour, minute, second, fraction, zone), {}
    for order, (year, month, number) in _dates(found, day).items():
        with suppress(ValueError):
            if 2000 <= (year := year + 2000 * (year < 100)) <= 2099:
                readings[order] = brasilia_time(datetime.combine(date(year, month, number), clock))
    return Stamp(found[0], readings, str(zone or ""), bool(found["bare"]))


def _dates(found: re.Match[str], day: date | None) -> dict[str, tuple[int, int, int]]:
    if found["a"]:
        a, b, c = int(found["a"]), int(found["b"]), int(found["c"])
        if a > 99:
            return {"": (a, b, c)}
        orders = {DAY_FIRST: (c, b, a), MONTH_FIRST: (c, a, b)}
        return orders | {YEAR_FIRST: (a, b, c)} if c < 99 else orders
    if digits := found["compact"] or found["packed"]:
        return {"": (int(digits[:4]), int(digits[4:6]), int(digits[6:]))}
    if found["bare"]:
        return {"": (day.year, day.month, day.day)} if day else {}
    month = _MONTHS[(found["month"] or found["month2"])[:3].lower()]
    year = int(found["year"] or found["year2"] or found["year3"] or 0)
    if not year and day:
        year = day.year + round((day.month - month) / 12)
    return {"": (year, month, int(found["day"] or found["day2"]))} if year else {}


def _zone(found: re.Match[str]) -> tzinfo | None:
    if offset := (found["offset"] or "").strip().replace(":", ""):
        size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:] or 0))
        return timezone(-size if offset[0] == "-" else size)
    name = found["name"]
    return timezone(timedelta(hours=_ZONES.get(name.upper(), -3))) if name else None


def _microseconds(digits: str | None) -> int:
    return int((digits or "").ljust(6, "0")[:6])
