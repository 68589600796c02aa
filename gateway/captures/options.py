"""What a user can say about a log that does not say it itself."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from gateway.errors import Unusable

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", re.I)
_DATE_ORDERS = {"day-first": True, "dmy": True, "month-first": False, "mdy": False}


@dataclass(frozen=True)
class ReadOptions:
    """None leaves each to be worked out from the log."""

    zone: tzinfo | None = None  # Of the times that have no offset.
    day_first: bool | None = None  # Whether 05/10 is in October.
    copies_within: timedelta | None = None  # A message repeated sooner is a copy, not a resend.

    @classmethod
    def parse(cls, zone: str | None, dates: str | None, copies: float | None) -> "ReadOptions":
        if dates and dates.lower() not in _DATE_ORDERS:
            raise Unusable(f"--dates: {dates} is not day-first or month-first")
        if copies is not None and not 0 <= copies <= 3600:
            raise Unusable(f"--copies-within: {copies:g} is not from 0 to 3600 seconds")
        return cls(
            _zone(zone.strip()) if zone else None,
            _DATE_ORDERS[dates.lower()] if dates else None,
            None if copies is None else timedelta(seconds=copies),
        )

    def flags(self) -> list[str]:
        """Those in force, as they would be typed."""
        flags = [f"--zone {self.zone}"] if self.zone else []
        if self.day_first is not None:
            flags.append(f"--dates {'day' if self.day_first else 'month'}-first")
        if self.copies_within is not None:
            flags.append(f"--copies-within {self.copies_within.total_seconds():g}")
        return flags


def _zone(text: str) -> tzinfo:
    if found := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    names = {name.lower(): name for name in available_timezones()}
    names |= {"z": "UTC"} | dict.fromkeys(("brt", "brasilia", "brasília"), "America/Sao_Paulo")
    if text.lower() not in names:
        raise Unusable(f"--zone: {text} is not a time zone, like UTC, -03:00 or America/Sao_Paulo")
    return ZoneInfo(names[text.lower()])
