"""Typed models to XML text. The same models always give the same characters."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from schemas import types as t
from schemas.model import ErrorForm, Group, Header, Message, layout


def write_document(header: Header, message: Message) -> str:
    attribute = ""
    if message.is_error and isinstance(message, ErrorForm):
        attribute, fields = _mark(message.CodErro), _error_fields(message)
    else:
        fields = f"<CodMsg>{message.code}</CodMsg>{_fields(message)}"
    return (
        f'<?xml version="1.0"?><DOC xmlns="{message.namespace}"><BCMSG>{_fields(header)}</BCMSG>'
        f"<SISMSG><{message.element}{attribute}>{fields}</{message.element}></SISMSG></DOC>"
    )


def _escape(text: str) -> str:
    if text.isalnum():
        return text
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # A parser would turn a literal carriage return into a line feed.
    return text.replace('"', "&quot;").replace("\r", "&#13;")


def _fields(group: Group) -> str:
    values = group.__dict__
    return "".join(
        [
            f"<{tag}>{spell(value)}</{tag}>"
            for tag, spell in _spellers(type(group))
            if (value := values[tag]) is not None
        ]
    )


def _decimal(value: Decimal) -> str:
    return f"{value:f}"


def _date_time(value: datetime) -> str:
    return value.isoformat("T", "seconds")


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    "xs:string": _escape,
    "xs:integer": str,
    "xs:decimal": _decimal,
    "xs:date": date.isoformat,
    "xs:dateTime": _date_time,
}


@cache
def _spellers(model: type[Group]) -> tuple[tuple[str, Callable[[Any], str]], ...]:
    return tuple(
        (tag, _SPELLINGS[kind.base or kind.name] if isinstance(kind, t.Simple) else _fields)
        for tag, kind, _ in layout(model)
    )


def _mark(error_code: str | None) -> str:
    return f' CodErro="{_escape(error_code)}"' if error_code else ""


def _error_fields(form: ErrorForm) -> str:
    values = form.values | {"CodMsg": form.code}
    return "".join(
        f"<{tag}{_mark(form.errors.get(tag))}>{_escape(values.get(tag, ''))}</{tag}>"
        for tag in ("CodMsg", *form.request.model_fields)
        if tag in values or tag in form.errors
    )
