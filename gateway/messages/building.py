"""XML from JSON, in the form that `describe` prints. The schema supplies the order of the tags."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from gateway.messages.shapes import CODE, Catalogue, Schema, Shape
from schemas.catalogue import MESSAGES

_KEYS = ("code", "header", "message", "usermsg", "meanings", "file", "line")


class NotBuildable(ValueError):
    pass


def build(data: Any, catalogue: Catalogue) -> str:
    """The document, which is still to be validated. Raises NotBuildable."""
    if isinstance(data, dict) and isinstance(data.get("messages"), list):
        if len(data["messages"]) != 1:
            raise NotBuildable(f"messages: there are {len(data['messages'])}; give one")
        data = data["messages"][0]
    given = {key.lower(): value for key, value in _object(data, "the file").items()}
    if unknown := given.keys() - set(_KEYS):
        raise NotBuildable(f"{min(unknown)}: unknown key; known: code, header, message, USERMSG")
    header, message = (_object(given.get(key), key) for key in ("header", "message"))
    code = str(given.get("code") or message.get("CodMsg") or "").strip().upper()
    schema, leg = _leg(code, catalogue)
    usual = {"DomSist": MESSAGES[code].domains[0]} if code in MESSAGES else {}
    parts = schema.shape.children
    document = {
        "BCMSG": usual | _spelled(header, parts["BCMSG"]),
        "SISMSG": {leg.tag: {"CodMsg": code} | _spelled(message, leg)},
        "USERMSG": given.get("usermsg"),
    }
    content = "".join(_content(document, schema.shape, ""))
    return f'<?xml version="1.0"?><DOC xmlns="{schema.namespace}">{content}</DOC>'


def template(code: str, catalogue: Catalogue) -> dict[str, Any]:
    """JSON to fill in: an empty text where a value is required, and null where it is optional."""
    schema, leg = _leg(code, catalogue)
    header = _blank(schema.shape.children["BCMSG"])
    header = {tag: "" for tag, value in header.items() if value == ""}
    if code in MESSAGES:
        header["DomSist"] = MESSAGES[code].domains[0]
    message = _blank(leg)
    del message["CodMsg"]
    return {"code": code, "header": header, "message": message}


def _leg(code: str, catalogue: Catalogue) -> tuple[Schema, Shape]:
    if not CODE.fullmatch(code):
        raise NotBuildable(f"code: {code[:40]!r} is not like CAM0006")
    schema = catalogue.schema(code)
    leg = schema and schema.shape.children["SISMSG"].children.get(code.removesuffix("E"))
    if not (schema and leg):
        raise NotBuildable(f"code: {catalogue.lack(code)}")
    return schema, leg


def _blank(shape: Shape) -> dict[str, Any]:
    return {
        tag: [_blank(child)] if child.children else "" if child.least else None
        for tag, child in shape.children.items()
    }


def _object(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise NotBuildable(f"{place}: expected a JSON object")
    return value


def _spelled(values: dict[str, Any], shape: Shape | None) -> dict[str, Any]:
    """Keys in the catalogue's own letter case."""
    tags = {tag.lower(): tag for tag in shape.children} if shape else {}
    return {tags.get(key.strip().lower(), key): value for key, value in values.items()}


def _content(values: dict[str, Any], shape: Shape | None, place: str) -> Iterator[str]:
    values, known = _spelled(values, shape), shape.children if shape else {}
    # An unknown tag is written too, so that validation names it along with every other fault.
    for tag in [*known, *(key for key in values if key not in known and "@" not in key)]:
        if not (tag.isascii() and tag.isidentifier()):
            raise NotBuildable(f"{place}{tag[:40]}: this is no tag")
        value = values.get(tag)
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(entry, dict):
                inside = "".join(_content(entry, known.get(tag), f"{place}{tag}."))
                yield f"<{tag}{_mark(entry.get('@CodErro'))}>{inside}</{tag}>"
            elif entry is not None:
                text = escape(_text(entry, place + tag), {"\r": "&#13;"})
                yield f"<{tag}{_mark(values.get(f'{tag}@CodErro'))}>{text}</{tag}>"


def _mark(error: Any) -> str:
    return f" CodErro={quoteattr(str(error))}" if error else ""


def _text(value: Any, place: str) -> str:
    if isinstance(value, bool):
        return "S" if value else "N"
    if isinstance(value, Decimal) and abs(value.adjusted()) < 40:
        return f"{value:f}"
    if isinstance(value, str | int):
        return str(value)
    raise NotBuildable(f"{place}: expected a text or a number")
