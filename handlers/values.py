"""Numbers, identifiers and times as people write them, in settings and in commands."""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

BRASILIA = ZoneInfo("America/Sao_Paulo")
# A tenth of what a message's amount can hold, which leaves room for sums across dates.
LARGEST_TOTAL = 10**16

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+|[+-]?\d{1,3}(\.\d{3}){2,}", re.ASCII)
_COMMA_GROUPS = re.compile(r"[+-]?\d{1,3}((,\d{3})+\.\d+|(,\d{3}){2,})", re.ASCII)
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


def brasilia_time(moment: datetime) -> datetime:
    """Every time in the book is naive Brasília time (operations manual, section 4)."""
    return moment.astimezone(BRASILIA).replace(tzinfo=None) if moment.tzinfo else moment


def parse_moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not an ISO 8601 time, like 2026-10-20T09:00") from None
    if not 2000 <= moment.year <= 2099:
        raise ValueError(f"{text[:40]!r} is outside the years 2000 to 2099")
    return brasilia_time(moment)


def parse_number(value: object, *, money: bool = False) -> Decimal:
    """A decimal written with a point or a comma. Money has at most two decimals."""
    if isinstance(value, bool) or not isinstance(value, int | float | str | Decimal):
        raise ValueError("expected a number")
    text = str(value).strip()
    if money and (group := _ONE_GROUP.fullmatch(text)):
        raise ValueError(
            f"{text} is ambiguous; write {text.replace(group[1], '')}, or two decimals at most"
        )
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(".", "").replace(",", ".")
    elif _COMMA_GROUPS.fullmatch(text):
        text = text.replace(",", "")
    elif isinstance(value, str) and not _PLAIN.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not a number")
    number = Decimal(text)
    if not number.is_finite() or not -30 < number.adjusted() < 17:
        raise ValueError(f"{text[:40]} is out of range")
    places = 2 if money else 15
    if len(f"{number:f}".partition(".")[2].rstrip("0")) > places:
        raise ValueError(f"{text[:40]} has more than {places} decimals")
    return number


def _number(holds: Callable[[Decimal], bool], rule: str, *, money: bool = False) -> BeforeValidator:
    def check(value: object) -> Decimal:
        number = parse_number(value, money=money)
        if not holds(number):
            raise ValueError(f"must be {rule}, not {number}")
        return number

    return BeforeValidator(check)


def _identifier(pattern: str, length: int, rule: str) -> BeforeValidator:
    def check(value: object) -> str:
        # Spreadsheets and unquoted numbers drop leading zeros, and a guess could name another bank.
        text = re.sub(r"[./\s-]", "", str(value)).upper()
        if not isinstance(value, str | int) or not re.fullmatch(pattern, text):
            raise ValueError(f"must be {length} {rule}, in quotes, not {str(value)[:40]!r}")
        return text

    return BeforeValidator(check)


Money = Annotated[Decimal, _number(lambda n: n >= 0, "zero or more", money=True)]
Payment = Annotated[Decimal, _number(lambda n: n > 0, "above zero", money=True)]
Rate = Annotated[Decimal, _number(lambda n: 0 < n < 10_000, "above 0 and below 10000")]
Fraction = Annotated[Decimal, _number(lambda n: 0 <= n <= 1, "a fraction (0.10 for 10%)")]
Surcharge = Annotated[Decimal, _number(lambda n: 0 <= n <= 10, "from 0 to 10 (0.5 for 50%)")]
Ispb = Annotated[str, _identifier("[0-9A-Z]{8}", 8, "digits or letters")]
Cnpj = Annotated[str, _identifier("[0-9A-Z]{12}[0-9]{2}", 14, "digits or letters")]
Upper = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)
Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class Form(BaseModel):
    """Something that a person fills in. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                close = get_close_matches(str(key).lower(), cls.model_fields, 1)
                hint = f"did you mean {close[0]}?" if close else "known: " + cls.known_keys()
                # JSON can spell half a character, which no store or log could then write.
                raise UnknownKey(str(key)[:60].encode(errors="replace").decode(), hint)
        return data

    @classmethod
    def known_keys(cls) -> str:
        return ", ".join(cls.model_fields)


class UnknownKey(ValueError):
    def __init__(self, key: str, hint: str) -> None:
        super().__init__(f"unknown key; {hint}")
        self.key = key


def explain(error: ValidationError) -> list[str]:
    """One line for each fault, starting with its key."""
    lines = []
    for fault in error.errors():
        place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, UnknownKey):
            place += f".{cause.key}"
        text = "missing" if fault["type"] == "missing" else fault["msg"]
        text = text.removeprefix("Value error, ").replace("Input should be", "must be")
        lines.append(f"{place.lstrip('.')}: {text}" if place else text)
    return lines


def bank_time(stamp: datetime) -> datetime:
    """A time that another participant wrote, in Brasília."""
    try:
        return brasilia_time(stamp)
    except OverflowError:  # Valid XSD, at the very edge of the calendar.
        return stamp.replace(tzinfo=None)
