"""A validated element tree to typed models."""

import re
from datetime import datetime, timedelta
from functools import cache

from lxml import etree
from pydantic import ValidationError

from schemas import types as t
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Header, Message, layout
from schemas.parsing import local_name

_ZONE = re.compile(r"(Z|[+-]\d\d:\d\d)$")


def read_document(root: etree._Element, model: type[Message]) -> Document[Message]:
    start = len(model.namespace) + 2  # Tags read "{namespace}name".
    header = {
        str(child.tag)[start:]: _texts(child, start) if len(child) else child.text or ""
        for child in root[0]
    }
    body = root[1][0]
    texts = _texts(body, start)
    for tag in _tags_of_type(model, "CNPJ"):
        # Under a user's 5.04 schemas a CNPJ is an integer.
        if len(texts.get(tag, "")) != 14 and tag in texts:
            texts[tag] = texts[tag].strip().zfill(14)
    try:
        message = _error_form(model, body, texts) if model.is_error else None
        return Document(Header.model_validate(header), message or _message(model, texts), texts)
    except ValidationError as error:
        fault = error.errors()[0]
        tag = str(fault["loc"][0])
        raise InvalidMessage(EGEN.BAD_CONTENT, f"{tag}: {fault['msg']}") from None


def restore_cnpj_zeros(root: etree._Element, model: type[Message]) -> bool:
    """Bring a catalogue 5.04 message up to date, and say whether that changed anything."""
    changed = False
    for tag in _tags_of_type(model, "CNPJ"):
        for element in root.iter(f"{{*}}{tag}"):
            if re.fullmatch("[0-9]{1,13}", digits := (element.text or "").strip()):
                element.text, changed = digits.zfill(14), True
    return changed


def _texts(parent: etree._Element, start: int) -> dict[str, str]:
    return {str(child.tag)[start:]: child.text or "" for child in parent}


def _message(model: type[Message], texts: dict[str, str]) -> Message:
    try:
        return model.model_validate(texts)
    except ValidationError:
        return model.model_validate(texts | _respelled(model, texts))


def _respelled(model: type[Message], texts: dict[str, str]) -> dict[str, str]:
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


def _error_form(
    model: type[Message], body: etree._Element, texts: dict[str, str]
) -> ErrorForm | None:
    if not issubclass(model, ErrorForm):
        return None
    return model(
        values={tag: text for tag, text in texts.items() if tag != "CodMsg"},
        errors={local_name(child): code for child in body if (code := child.get("CodErro"))},
        CodErro=body.get("CodErro"),
    )


@cache
def _tags_of_type(model: type[Message], name: str) -> tuple[str, ...]:
    if issubclass(model, ErrorForm):
        return ()
    return tuple(
        tag for tag, kind, _ in layout(model) if isinstance(kind, t.Simple) and kind.name == name
    )
