"""What all commands share."""

import re
from datetime import date, datetime, time
from typing import Annotated

from pydantic import BeforeValidator, Field
from pydantic.json_schema import SkipJsonSchema

from handlers.settings import ShortText
from handlers.values import (
    Form,
    Ispb,
    parse_moment,
)


def _day(value: object) -> object:
    """Only ISO 8601: 01/02/2026 has two readings, and a bare number is no date."""
    try:
        day = value if type(value) is date else date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{str(value)[:40]!r} is not a date like 2026-10-22") from None
    if not 2000 <= day.year <= 2099:
        raise ValueError(f"{day} is outside the years 2000 to 2099")
    return day


def _moment(value: object) -> object:
    return parse_moment(str(value))


def time_or_moment(value: object) -> object:
    return (
        time.fromisoformat(text)
        if re.fullmatch(r"\d\d:\d\d(:\d\d)?", text := str(value))
        else _moment(value)
    )


Day = Annotated[date, BeforeValidator(_day)]
RegOpCaml = Annotated[int, Field(gt=0, lt=10**12)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Quantity = Annotated[int, Field(gt=0, lt=10**13)]


class Command(Form):
    command_id: ShortText | None = None
    # Whom the transport vouches for. The gateway fills it in, whatever a sender wrote.
    issuer: SkipJsonSchema[str | None] = None


class AboutAgent(Command):
    agent: Ispb


class AboutTrade(Command):
    trade: ShortText
