"""Typed models to XML text. The same models always give the same characters."""

import re
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from typing import Any

from schemas import types as t
from schemas.model import ErrorForm, Group, Header, Message, layout, path, repeats

_LINE = re.compile(r"(\w+)\[(\d+)\](?:/(.+))?")


def write_document(header: Header, message: Message, user_text: str | None = None) -> str:
    attached = "" if user_text is None else f"<USERMSG>{_character_data(user_text)}</USERMSG>"
    return (
        f'<?xml version="1.0"?><DOC xmlns="{message.namespace}"><BCMSG>{_fields(header)}</BCMSG>'
        f"<SISMSG>{write_body(message)}</SISMSG>{attached}</DOC>"
    )


def write_body(message: Message) -> str:
    """What SISMSG holds."""
    attribute = ""
    if message.is_error and isinstance(message, ErrorForm):
        attribute, fields = _mark(message.CodErro), _error_fields(message)
    else:
        fields = f"<CodMsg>{message.code}</CodMsg>{_fields(message)}"
    return f"<{message.element}{attribute}>{fields}</{message.element}>"


def write_line(tag: str, line: Group) -> str:
    """One occurrence of a repeating group."""
    return f"<{tag}>{_fields(line)}</{tag}>"


def texts_of(group: Group) -> dict[str, str]:
    """A message's texts by path, as reading it would give them."""
    texts = {"CodMsg": group.code} if isinstance(group, Message) else {}
    for tag, spell in _spellers(type(group)):
        value = getattr(group, tag)
        if tag in repeats(type(group)):
            for index, line in enumerate(value):
                texts |= {path(tag, index, key): text for key, text in texts_of(line).items()}
        elif value is not None:
            texts[tag] = value if isinstance(value, str) else spell(value)
    return texts


def _character_data(text: str) -> str:
    return "<![CDATA[" + text.replace("]]>", "]]]]><![CDATA[>") + "]]>"


def _escape(text: str) -> str:
    if text.isalnum():
        return text
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # A parser would turn a literal carriage return into a line feed.
    return text.replace('"', "&quot;").replace("\r", "&#13;")


def _fields(group: Group) -> str:
    values = group.__dict__
    if repeating := repeats(type(group)):
        return "".join(
            "".join([write_line(tag, line) for line in value])
            if tag in repeating
            else f"<{tag}>{spell(value)}</{tag}>"
            for tag, spell in _spellers(type(group))
            if (value := values[tag]) is not None
        )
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
    "xs:time": time.isoformat,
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
    code = f"<CodMsg{_mark(form.errors.get('CodMsg'))}>{form.code}</CodMsg>"
    return code + _marked_fields(form, form.request, "", [*form.values, *form.errors])


def _marked_fields(form: ErrorForm, model: type[Group], within: str, places: list[str]) -> str:
    """`places` are the paths that the form mentions, less their start, `within`."""
    lines: dict[str, dict[int, list[str]]] = {}
    for place in places:
        if found := _LINE.fullmatch(place):
            lines.setdefault(found[1], {}).setdefault(int(found[2]) - 1, []).append(found[3] or "")
    written = []
    for tag in model.model_fields:
        if repeat := repeats(model).get(tag):
            for index, inner in sorted(lines.get(tag, {}).items()):
                line = within + path(tag, index)
                fields = _marked_fields(form, repeat.group, f"{line}/", inner)
                written.append(f"<{tag}{_mark(form.errors.get(line))}>{fields}</{tag}>")
        elif (place := within + tag) in form.values or place in form.errors:
            text = _escape(form.values.get(place, ""))
            written.append(f"<{tag}{_mark(form.errors.get(place))}>{text}</{tag}>")
    return "".join(written)
