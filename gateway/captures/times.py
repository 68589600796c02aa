"""A capture's times: ISO 8601, or another spelling that can mean only one moment."""

import re
from datetime import datetime, tzinfo

from handlers.values import brasilia_time, parse_moment

_YEAR_FIRST = re.compile(r"^(\d{4})[/.](\d\d)[/.](\d\d)")
_YEAR_LATER = re.compile(r"(?!\d{4}).{4,25}\b20\d\d\b.{0,30}")
_DEFAULTS = (datetime(2001, 1, 1), datetime(2002, 2, 2))


def read_time(text: str, zone: tzinfo | None = None, day_first: bool | None = None) -> datetime:
    """In Brasília time. `zone` is that of a time with no offset, if it is not Brasília's."""
    try:
        return _moment(_YEAR_FIRST.sub(r"\1-\2-\3", text.strip()), zone)
    except ValueError:
        readings = _readings(text, day_first) if _YEAR_LATER.fullmatch(text.strip()) else []
        if not readings:
            raise
    if len(readings) > 1:
        raise ValueError(f"{text!r} is ambiguous; write it like 2026-10-20T09:00")
    return _moment(readings[0].isoformat(), zone)


def _moment(text: str, zone: tzinfo | None) -> datetime:
    at = parse_moment(text)
    if zone and not datetime.fromisoformat(text.upper()).tzinfo:
        return brasilia_time(at.replace(tzinfo=zone))
    return at


def _readings(text: str, order: bool | None) -> list[datetime]:
    from dateutil import parser  # Seldom needed.

    def offset(name: str | None, seconds: int | None) -> int | None:
        if name and name not in ("UTC", "GMT"):
            raise ValueError(name)  # A zone's abbreviation can stand for several offsets.
        if seconds and abs(seconds) >= 86_400:
            raise ValueError(seconds)
        return seconds

    # Two defaults, so that a missing day, month or year shows up as a second reading.
    try:
        return list(
            {
                parser.parse(text, default=default, dayfirst=day_first, tzinfos=offset)
                for default in _DEFAULTS
                for day_first in ((True, False) if order is None else (order,))
            }
        )
    except (ValueError, OverflowError):
        return []
