"""Times and directions for records that lack them, taken from the messages themselves."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, time

from gateway.captures.capture import UNKNOWN_TIME, Damaged, Record
from gateway.messages.fields import glance
from handlers.values import parse_moment

# When the sender issued it. DtHrSit, when a status was reached, is all that some replies have.
_STAMPS = ("DtHrBC", "DtHrBMC", "DtHrLDL", "DtHrPart", "DtHrIF", "DtHrSit")
_MOST_WAITING = 1_000
_LAST_RESORT = time(9)


def stamp_of(tags: Mapping[str, str]) -> datetime | None:
    for tag in _STAMPS:
        if tag in tags:
            with suppress(ValueError, OverflowError):
                return parse_moment(tags[tag])
    return None


def day_of(tags: Mapping[str, str]) -> datetime | None:
    for text in (tags.get("DtMovto", "")[:10], tags.get("NUOp", "")[8:16]):
        with suppress(ValueError):
            return parse_moment(text)
    return None


def completed(records: Iterable[Record | Damaged], house: str) -> Iterator[Record | Damaged]:
    """A record with no time takes the one before it, or, at the start of a day, the one after."""
    last = UNKNOWN_TIME
    waiting: list[Record] = []
    for record in records:
        if isinstance(record, Damaged):
            yield record
            continue
        if not record.kind or record.at == UNKNOWN_TIME:
            tags = glance(record.text)
            record.kind = record.kind or _direction(tags, house)
            if record.at == UNKNOWN_TIME:
                record.estimated, stamp = True, stamp_of(tags)
                day = day_of(tags) or UNKNOWN_TIME
                if not stamp and (waiting or last == UNKNOWN_TIME or day > last):
                    record.at = day
                    waiting.append(record)
                    if len(waiting) >= _MOST_WAITING:
                        yield from _released(waiting, last, None)
                    continue
                record.at = stamp or last
        if waiting:
            yield from _released(waiting, last, record.at)
        last = record.at
        yield record
    yield from _released(waiting, last, None)


def _released(
    waiting: list[Record], last: datetime, following: datetime | None
) -> Iterator[Record | Damaged]:
    """Empties `waiting`, whose records hold their day, if they name one."""
    for record in waiting:
        if following and record.at.date() in (following.date(), UNKNOWN_TIME.date()):
            last = following
        elif record.at > last:
            last = datetime.combine(record.at, _LAST_RESORT)
        record.at = last
        if last == UNKNOWN_TIME:
            yield Damaged(record.file, record.line, "at: missing, and no message gives a time")
        else:
            yield record
    waiting.clear()


def _direction(tags: Mapping[str, str], house: str) -> str:
    sender, receiver = tags.get("IdentdEmissor"), tags.get("IdentdDestinatario")
    if sender == house:
        return "out"
    return "other" if sender and receiver and receiver != house else "in"
