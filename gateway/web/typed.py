"""What an operator types in a form, read as a Brazilian means it, with faults for its fields."""

import re
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, ValidationError

from gateway.views.serialization import Json
from gateway.web.commands import MODELS
from gateway.web.fields import FormField, inputs_of
from gateway.web.formats import read_day
from gateway.wording.language import N_, _
from handlers.values import parse_number

_SYMBOL = re.compile(r"(R\$|US\$|U\$|BRL|USD)\s*(.*)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")
_STRAY_POINT = re.compile(r"\d+\.\d{3,}")  # 1000.000 may be a million with a point left out.
_MOMENT = re.compile(r"(?:(\S+/\S+?),?\s+)?(\d\d?)[:h](\d\d)(:\d\d)?")
_FRACTIONS = ("fraction", "stress", "trading_stress")
_RATES = ("rate", "bid", "ask")  # 5.421 is no thousands.
# By a part of the validators' own English.
_FAULTS = {
    "Field required": N_("Fill this in."),
    "ambiguous": N_("This is ambiguous. Write it like 1.234,56."),
    "is not a number": N_("Write a number, like 1.234,56."),
    "more than 2 decimals": N_("Use at most two decimals."),
    "above zero": N_("It must be above zero."),
    "zero or more": N_("It must be zero or more."),
    "must be a fraction": N_("Write a fraction from 0 to 1, like 0,10."),
    "valid integer": N_("Write a whole number."),
    "outside the years": N_("The year must be from 2000 to 2099."),
    "ISO 8601 time": N_("Write a date and time, like 22/10/2026 13:17."),
    "at most": N_("This is too long."),
    "less than": N_("This is too large."),
    "greater than": N_("This is too small."),
    "out of range": N_("This is out of range."),
    "below 10000": N_("This is out of range."),
    "from 0 to 10": N_("This is out of range."),
}


class Mistyped(Exception):
    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__(faults)
        self.faults = faults  # By field.


def read_form(name: str, typed: dict[str, str | bool], today: date) -> tuple[Json, BaseModel]:
    """The fields as the API takes them, and the command that they make."""
    fields: Json = {}
    faults: dict[str, str] = {}
    for field in inputs_of(name):
        value = typed.get(field.name, "")
        try:
            if isinstance(value, bool):
                fields[field.name] = value
            elif value.strip():
                currency = _currency(name, field.name, typed)
                fields[field.name] = _read(field, value.strip(), currency, today)
        except ValueError as error:
            faults[field.name] = str(error)
    try:
        command = MODELS[name].model_validate(fields)
    except ValidationError as error:
        for fault in error.errors():
            known = (text for part, text in _FAULTS.items() if part in fault["msg"])
            text = next(known, N_("This field does not take that value."))
            faults.setdefault(str(fault["loc"][0]) if fault["loc"] else "", _(text))
    if faults:
        raise Mistyped(faults)
    return fields, command


def _currency(name: str, field: str, typed: dict[str, str | bool]) -> str:
    in_dollars = field.endswith("usd") or name == "usd_credit"
    return "USD" if in_dollars else str(typed.get("currency") or "BRL")


def _read(field: FormField, text: str, currency: str, today: date) -> str:
    if field.kind == "number":
        return _number(field.name, text, currency)
    if field.kind == "day":
        return _day(text).isoformat()
    if field.kind == "moment" and (parts := _MOMENT.fullmatch(text)):
        day, hour, minute, seconds = parts.groups()
        clock = f"{hour:0>2}:{minute}{seconds or ''}"
        if not day and field.name == "at":  # A stage's time, on its session's own day.
            return clock
        return f"{_day(day) if day else today}T{clock}"
    return text


def _day(text: str) -> date:
    try:
        return read_day(text)
    except ValueError:
        fault = _("%(text)s is not a date. Write one like 22/10/2026.", text=text[:40])
        raise ValueError(fault) from None


def _number(name: str, text: str, currency: str) -> str:
    if marked := _SYMBOL.fullmatch(text):
        if marked[1].upper().startswith("U") != (currency == "USD"):
            raise ValueError(_("This field is in %(currency)s.", currency=currency))
        text = marked[2]
    if name in _FRACTIONS and text.endswith("%"):
        try:
            return f"{parse_number(text[:-1]) / Decimal(100):f}"
        except ValueError:
            return text
    if name in (*_FRACTIONS, *_RATES):
        return text
    if not _THOUSANDS.fullmatch(text):
        if name not in ("price", "quantity") and _STRAY_POINT.fullmatch(text):
            raise ValueError(_("This is ambiguous. Write it like 1.234,56."))
        return text
    if name == "price" and text.count(".") == 1:  # It may have three decimals.
        raise ValueError(_("This is ambiguous. Write it like 1.234,56."))
    return text.replace(".", "")
