"""A message's fields with their meanings, and the JSON form that `build` reads back."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lxml import etree

from gateway.messages.fields import name_of, parse
from gateway.messages.shapes import Catalogue, Shape
from gateway.messages.validation import identify
from schemas import errors
from schemas.catalogue import MESSAGES
from schemas.meanings import MEANINGS

_YES_OR_NO = {"S": "yes", "N": "no"}
_DEBIT_OR_CREDIT = {"D": "debit", "C": "credit"}
_SETTLEMENT = {
    **dict.fromkeys(("1", "2", "3"), "settled"),
    **dict.fromkeys(("17", "19"), "pending"),
    **dict.fromkeys(("14", "15"), "cancelled"),
    **dict.fromkeys(("5", "6", "8", "9", "22", "23", "24", "25"), "rejected"),
}
# By the start of a tag; the first that fits is used.
_VALUES = {
    "IndrActe": {"S": "accepts", "N": "rejects"},
    "Indr": _YES_OR_NO,
    "TpOpCAM": {"C": "buys", "V": "sells"},
    "TpPosComprd": {"C": "long", "V": "short"},
    "TpDeb_Cred": _DEBIT_OR_CREDIT,
    "TpInf": {"P": "preview", "D": "final", "C": "complementary"},
    "TpConf_Divg": {"C": "confirms", "D": "disputes"},
    "TpMovtc": {"1": "deposit", "2": "withdrawal", "3": "return"},
    "SitLancLDL": _SETTLEMENT,
    "CodMoeda": {"220": "USD"},
}
_ERRORS = {
    str(code): code.name.lower().replace("_", " ")
    for family in (errors.EGEN, errors.ECAM, errors.EBMC, errors.ELDL)
    for code in family
}
_OWN = {"CodMsg": "The message's code", "USERMSG": "Free text from the sender"}


class Row(NamedTuple):
    depth: int
    tag: str
    value: str | None  # None for a group.
    reading: str  # What this value means.
    meaning: str  # What the tag means.


class Description(NamedTuple):
    code: str | None
    title: str
    rows: list[Row]
    data: dict[str, Any]


def describe(xml: str, catalogue: Catalogue, names: Mapping[str, str]) -> Description:
    """Works on an invalid message too. `names` are by ISPB or CNPJ. Raises NotXml."""
    root = parse(xml)
    code, schema = identify(root, catalogue)
    model = MESSAGES.get(code or "")
    # Our own declarations explain most messages, without the cost of reading a schema.
    unexplained = any(name_of(x) not in MEANINGS.keys() | _OWN.keys() for x in _fields(root))
    shape = schema.shape if schema and (unexplained or not model) else None
    title = (model.__doc__ or "").strip().split("\n")[0] if model else ""
    rows: list[Row] = []
    data: dict[str, Any] = {"code": code}
    for part in root:
        name, part_shape = name_of(part), _child(shape, part)
        if name == "SISMSG" and len(part):
            part, part_shape = part[0], _child(part_shape, part[0])
            title = title or (part_shape.meaning if part_shape else "")
        if len(part):
            data["header" if name == "BCMSG" else "message"] = _data(part)
            rows += _marks(part, 0)
            rows += (row for x in part for row in _rows(x, _child(part_shape, x), names, 0))
        else:
            data[name] = part.text or ""
            rows += _rows(part, part_shape, names, 0)
    data["meanings"] = {row.tag: row.meaning for row in rows if row.meaning}
    return Description(code, title, rows, data)


def _fields(root: etree._Element) -> Iterator[etree._Element]:
    yield from root.iterfind("{*}BCMSG//*")
    yield from root.iterfind("{*}SISMSG/*//*")


def _child(shape: Shape | None, element: etree._Element) -> Shape | None:
    return shape.children.get(name_of(element)) if shape else None


def _rows(
    element: etree._Element, shape: Shape | None, names: Mapping[str, str], depth: int
) -> Iterator[Row]:
    tag, text = name_of(element), (element.text or "").strip()
    meaning = MEANINGS.get(tag) or _OWN.get(tag) or (shape.meaning if shape else "")
    yield Row(depth, tag, None if len(element) else text, _reading(tag, text, names), meaning)
    yield from _marks(element, depth + 1)
    for child in element:
        yield from _rows(child, _child(shape, child), names, depth + 1)


def _marks(element: etree._Element, depth: int) -> Iterator[Row]:
    if error := element.get("CodErro"):
        yield Row(depth, "@CodErro", error, _ERRORS.get(error, ""), "What is wrong with it")


def _reading(tag: str, text: str, names: Mapping[str, str]) -> str:
    if tag.startswith(("ISPB", "CNPJ", "Identd")):
        return names.get(text, "")
    if tag == "ErroGEN":
        return _ERRORS.get(text, "")
    values = next((values for start, values in _VALUES.items() if tag.startswith(start)), {})
    return values.get(text, "")


def _data(group: etree._Element) -> dict[str, Any]:
    data: dict[str, Any] = {f"@{name}": value for name, value in group.attrib.items()}
    for child in group:
        tag = name_of(child)
        value: Any = _data(child) if len(child) else child.text or ""
        if tag in data and not isinstance(data[tag], list):
            data[tag] = [data[tag]]
        if tag in data or (len(child) and tag != "Grupo_Seq"):
            data.setdefault(tag, []).append(value)
        else:
            data[tag] = value
        if not len(child):
            data |= {f"{tag}@{name}": text for name, text in child.attrib.items()}
    return data
