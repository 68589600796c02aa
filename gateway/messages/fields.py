"""A message as plain fields, however its XML was spelled and whether or not it is valid.

The header's tags and the body's stand side by side. A group is a list of further fields, and an
attribute has a key like `RegOpCaml@CodErro`.
"""

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from lxml import etree

Fields: TypeAlias = dict[str, "str | list[Fields]"]

_PARSER = etree.XMLParser(
    encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
)
_PLAIN_LEAF = re.compile(r"<(\w++)>([^<]*+)</")
_ANY_LEAF = re.compile(r"<(?:[\w.-]++:)?(\w++)(?:\s[^<>]*+)?>([^<]*+)</")


class NotXml(ValueError):
    def __init__(self, reason: str, line: int = 1) -> None:
        super().__init__(reason)
        self.line = line


def parse(xml: str) -> etree._Element:
    """The tree of a text that is already decoded. Raises NotXml."""
    text = xml.lstrip("\ufeff \t\r\n").rstrip("\0 \t\r\n\x1a")
    try:
        root = etree.fromstring(text.encode("utf-8", "replace"), _PARSER)
    except etree.XMLSyntaxError as error:
        reason = re.sub(r", line \d+, column \d+$", "", error.msg or "it is empty")
        raise NotXml(f"malformed XML: {reason}", error.lineno or 1) from None
    if "<!DOCTYPE" in text and root.getroottree().docinfo.doctype:
        raise NotXml("DTDs and entities are not allowed")
    return root


def name_of(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def read_fields(xml: str) -> Fields:
    """Raises NotXml."""
    fields: Fields = {}
    for part in parse(xml):
        name = name_of(part)
        if name == "BCMSG":
            _collect(part, fields)
        elif name == "SISMSG":
            for body in part:
                _collect(body, fields)
        else:
            fields[name] = (part.text or "").strip()
    return fields


def _collect(parent: etree._Element, fields: Fields) -> Fields:
    if error := parent.get("CodErro"):
        fields["@CodErro"] = error
    for child in parent:
        name = name_of(child)
        if len(child) or name.startswith("Grupo_"):
            group = fields.setdefault(name, [])
            if isinstance(group, list):
                group.append(_collect(child, {}))
                continue
        if name in fields:
            name = f"{name}[{len(fields)}]"
        fields[name] = (child.text or "").strip()
        if error := child.get("CodErro"):
            fields[f"{name}@CodErro"] = error
    return fields


def glance(xml: str) -> dict[str, str]:
    """Each tag's first value, several times quicker than parsing. It reads even broken XML."""
    if "<!" in xml or "&" in xml:
        try:
            leaves = [leaf for leaf in parse(xml).iter() if not len(leaf)]
            return {name_of(leaf): (leaf.text or "").strip() for leaf in reversed(leaves)}
        except NotXml:
            pass
    if xml.find(" ", xml.find("<BCMSG>")) < 0 and xml.endswith("</DOC>") and "\n" not in xml:
        return dict(reversed(_PLAIN_LEAF.findall(xml)))
    return {tag: text.strip() for tag, text in reversed(_ANY_LEAF.findall(xml))}


def join_parts(parts: Iterable[Fields]) -> Fields:
    """A message that was sent in parts, as if it had been sent whole."""
    whole: Fields = {}
    for part in parts:
        part.pop("Grupo_Seq", None)
        _extend(whole, part)
    return whole


def _extend(whole: Fields, part: Fields) -> None:
    for tag, value in part.items():
        earlier = whole.setdefault(tag, value)
        if earlier is value or not (isinstance(earlier, list) and isinstance(value, list)):
            continue
        # A cut inside an outer group repeats that group's own fields in the next part.
        own = _own(value[0])
        if len(own) < len(value[0]) and own == _own(earlier[-1]):
            _extend(earlier[-1], value.pop(0))
        earlier += value


def _own(group: Fields) -> dict[str, str]:
    return {tag: value for tag, value in group.items() if isinstance(value, str)}


def walk(fields: Fields, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """The path, tag and text of each value. A path reads like `Grupo_X[1]/VlrME`."""
    for tag, value in fields.items():
        if isinstance(value, str):
            yield prefix + tag, tag, value
        else:
            for number, group in enumerate(value, 1):
                yield from walk(group, f"{prefix}{tag}[{number}]/")
