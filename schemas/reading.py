"""A validated element tree to typed models."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from lxml import etree
from pydantic import ValidationError

from schemas import types as t
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Group, Header, Message, layout, path, repeats
from schemas.parsing import local_name

_ZONE = re.compile(r"(Z|[+-]\d\d:\d\d)$")


def read_document(root: etree._Element, model: type[Message]) -> Document[Message]:
    start = _name_start(model)
    header, body = _header(root, start), root[1][0]
    try:
        if model.is_error and issubclass(model, ErrorForm):
            texts = _texts_by_path(body, model.request)
            message: Message = _error_form(model, body, texts)
        elif repeats(model):
            texts = _texts_by_path(body, model)
            message = model.model_validate(_nested(body, model, start))
        else:
            texts = _padded(model, _texts(body, start))
            message = _message(model, texts)
        if model.has_user_text and len(root) > 2:
            texts["USERMSG"] = root[2].text or ""
        return Document(Header.model_validate(header), message, texts)
    except ValidationError as error:
        fault = error.errors()[0]
        tag = [part for part in fault["loc"] if isinstance(part, str)][-1]
        raise InvalidMessage(EGEN.BAD_CONTENT, f"{tag}: {fault['msg']}") from None


def read_texts(
    root: etree._Element, model: type[Message]
) -> tuple[dict[str, Any], dict[str, str]] | None:
    """The header's texts and the message's, or None if they alone would not rebuild it."""
    if model.is_error or model.has_user_text or repeats(model):
        return None
    start = _name_start(model)
    return _header(root, start), _padded(model, _texts(root[1][0], start))


def restore_cnpj_zeros(root: etree._Element, model: type[Group]) -> None:
    """Bring a catalogue 5.04 message up to date."""
    for tag in _cnpj_tags(model):
        for element in root.iter(f"{{*}}{tag}"):
            if re.fullmatch("[0-9]{1,13}", digits := (element.text or "").strip()):
                element.text = digits.zfill(14)
    for repeat in repeats(model).values():
        restore_cnpj_zeros(root, repeat.group)


def _name_start(model: type[Message]) -> int:
    return len(model.namespace) + 2  # Tags read "{namespace}name".


def _header(root: etree._Element, start: int) -> dict[str, Any]:
    return {
        str(child.tag)[start:]: _texts(child, start) if len(child) else child.text or ""
        for child in root[0]
    }


def _texts(parent: etree._Element, start: int) -> dict[str, str]:
    return {str(child.tag)[start:]: child.text or "" for child in parent}


def _padded(model: type[Group], texts: dict[str, str]) -> dict[str, str]:
    for tag in _cnpj_tags(model):
        # Under a user's 5.04 schemas a CNPJ is an integer.
        if len(texts.get(tag, "")) != 14 and tag in texts:
            texts[tag] = texts[tag].strip().zfill(14)
    return texts


def _nested(parent: etree._Element, model: type[Group], start: int) -> dict[str, Any]:
    texts = _padded(model, _texts(parent, start))
    groups = {
        tag: [_nested(child, repeat.group, start) for child in parent.iterchildren(f"{{*}}{tag}")]
        for tag, repeat in repeats(model).items()
    }
    return {**texts, **_respelled(model, texts), **groups}


def _walk(
    parent: etree._Element, model: type[Group], within: str = ""
) -> Iterator[tuple[str, etree._Element, bool]]:
    """Each element's path, and whether it is a group."""
    groups = repeats(model)
    seen = dict.fromkeys(groups, 0)
    for child in parent:
        tag = local_name(child)
        if tag in groups:
            place = within + path(tag, seen[tag])
            seen[tag] += 1
            yield place, child, True
            yield from _walk(child, groups[tag].group, f"{place}/")
        else:
            yield within + tag, child, False


def _texts_by_path(body: etree._Element, model: type[Group]) -> dict[str, str]:
    return {place: child.text or "" for place, child, group in _walk(body, model) if not group}


def _message(model: type[Message], texts: dict[str, str]) -> Message:
    try:
        return model.model_validate(texts)
    except ValidationError:
        return model.model_validate(texts | _respelled(model, texts))


def _respelled(model: type[Group], texts: dict[str, str]) -> dict[str, str]:
    """Spellings that XSD allows and pydantic does not: spaces, a date's zone, hour 24."""
    result = {}
    for tag, wire_type, _ in layout(model):
        if tag not in texts or not isinstance(wire_type, t.Simple) or wire_type.base == "xs:string":
            continue
        text = texts[tag].strip()
        if wire_type.name == "xs:date":
            text = _ZONE.sub("", text)
        elif wire_type.name == "xs:dateTime" and re.match(r"2\d{3}-\d\d-\d\dT24", text):
            midnight = datetime.fromisoformat(text.replace("T24", "T00"))
            text = (midnight + timedelta(days=1)).isoformat()
        result[tag] = text
    return result


def _error_form(model: type[ErrorForm], body: etree._Element, texts: dict[str, str]) -> ErrorForm:
    marked = _walk(body, model.request)
    return model(
        values={tag: text for tag, text in texts.items() if tag != "CodMsg"},
        errors={place: code for place, child, _ in marked if (code := child.get("CodErro"))},
        CodErro=body.get("CodErro"),
    )


@cache
def _cnpj_tags(model: type[Group]) -> tuple[str, ...]:
    if issubclass(model, ErrorForm):
        return ()
    return tuple(
        tag for tag, kind, _ in layout(model) if isinstance(kind, t.Simple) and kind.name == "CNPJ"
    )
