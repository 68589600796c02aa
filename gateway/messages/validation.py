"""Every fault in a message at once.

lxml decides whether it fits its schema, but stops explaining at a group's first misplaced tag.
So the faults are found by walking the schema's shape.
"""

import re
from codecs import BOM_UTF16_LE
from collections import Counter
from collections.abc import Iterator
from datetime import date
from difflib import SequenceMatcher, get_close_matches
from typing import Any, NamedTuple

from lxml import etree

from gateway.messages.fields import NotXml, name_of, parse
from gateway.messages.shapes import CODE, Catalogue, Schema, Shape, restrictions
from schemas import InvalidMessage
from schemas.catalogue import MESSAGES
from schemas.encoding import (
    FORBIDDEN_CHARACTER,
    MAX_CHARACTERS,
    from_any,
    from_wire,
)
from schemas.errors import EGEN
from schemas.parsing import Parser, trim_dates

_LONGEST_VALUE = 80
_MOST_TO_ORDER = 5_000
_FACETS = {
    "length": "must have {} characters",
    "minLength": "must have at least {} characters",
    "maxLength": "must have at most {} characters",
    "totalDigits": "must have at most {} digits",
    "fractionDigits": "must have at most {} decimals",
    "minExclusive": "must be above {}",
    "maxExclusive": "must be below {}",
    "minInclusive": "must be at least {}",
    "maxInclusive": "must be at most {}",
}
_BASES = {
    "date": "must be a date like 2026-10-20",
    "dateTime": "must be a time like 2026-10-20T09:00:00",
    "time": "must be a time like 09:00:00",
    "decimal": "must be a number like 1234.56",
}


class Fault(NamedTuple):
    line: int
    path: str
    value: str | None
    rule: str
    is_warning: bool = False  # The schema allows it, and a receiver would still refuse it.


class Verdict(NamedTuple):
    code: str | None
    faults: list[Fault]

    @property
    def valid(self) -> bool:
        return all(fault.is_warning for fault in self.faults)


def identify(root: etree._Element, catalogue: Catalogue) -> tuple[str | None, Schema | None]:
    """The code that a document claims, by its element, CodMsg or namespace, and that schema."""
    body = root.find("{*}SISMSG/*")
    space = str(root.tag).partition(".xsd}")[0].rpartition("/")[2]
    stated = (root.findtext("{*}SISMSG/*/{*}CodMsg") or "").strip()
    element = "" if body is None else name_of(body)
    if f"{element}E" in (space, stated):
        element += "E"
    claims = [claim for claim in (element, stated, space) if CODE.fullmatch(claim)]
    for claim in claims:
        if schema := catalogue.schema(claim):
            return claim, schema
    return next(iter(claims), None), None


def validate(body: str | bytes, catalogue: Catalogue) -> Verdict:
    xml = body if isinstance(body, str) else from_any(body)
    if len(xml) > MAX_CHARACTERS:
        return Verdict(None, [Fault(1, "/", None, f"longer than {MAX_CHARACTERS} characters")])
    try:
        root = parse(xml)
    except NotXml as error:
        return Verdict(None, [Fault(error.line, "/", None, str(error))])
    code, schema = identify(root, catalogue)
    faults = [*_wire_faults(xml, root), *_encoding_warnings(body)]
    trim_dates(root)
    if name_of(root) != "DOC":
        faults.append(_fault(root, "the root must be DOC"))
    elif schema is None:
        faults.append(_fault(root, catalogue.lack(code) if code else "it names no message's code"))
    elif not schema.judge.validate(root):
        refusals = [(error.line, error.message) for error in schema.judge.error_log]
        found = list(_element_faults(root, schema.shape))
        if (space := etree.QName(root).namespace or "") != schema.namespace:
            found.insert(0, _fault(root, f"the namespace must be {schema.namespace}", space))
        faults += found or [Fault(n, "/DOC", None, re.sub(r"\{.*?\}", "", m)) for n, m in refusals]
    faulty = {fault.path for fault in faults}
    faults += (fault for fault in _warnings(root, code or "") if fault.path not in faulty)
    return Verdict(code, sorted(faults, key=lambda fault: fault.line))


def _encoding_warnings(body: str | bytes) -> Iterator[Fault]:
    """Only for what looks like a queue's bytes: UTF-16, unless saved as editors save it."""
    if isinstance(body, bytes) and b"\0" in body[:4] and not body.startswith(BOM_UTF16_LE):
        try:
            from_wire(body)
        except InvalidMessage as fault:
            yield Fault(1, "/", None, f"on a queue, {fault.reason} ({fault.code})", True)


def _wire_faults(xml: str, root: etree._Element) -> Iterator[Fault]:
    placed = False
    for element in root.iter():
        if found := FORBIDDEN_CHARACTER.search(element.text or ""):
            placed = True
            rule = f"the character U+{ord(found[0]):04X} is not allowed"
            yield _fault(element, rule, element.text)
    try:
        Parser().parse(xml.lstrip("\ufeff \t\r\n").rstrip("\0 \t\r\n\x1a"))
    except InvalidMessage as fault:
        if not (placed and fault.code == EGEN.BAD_CHARACTER):
            yield _fault(root, fault.reason)


def _element_faults(element: etree._Element, shape: Shape) -> Iterator[Fault]:
    for name, value in element.attrib.items():
        if name in shape.attributes:
            for rule in _broken_rules(shape.attributes[name], value):
                yield _fault(element, rule, value, f"/@{name}")
        elif "XMLSchema-instance" not in name:
            yield _fault(element, "this attribute is not allowed", value, f"/@{name}")
    text = element.text or ""
    if shape.value_type is None:
        if stray := (text + "".join(child.tail or "" for child in element)).strip():
            yield _fault(element, "a group may hold only tags", stray)
        yield from _group_faults(element, shape)
    elif len(element):
        yield _fault(element, "must hold a value, not tags")
    elif shape.fixed is not None:
        if text and text != shape.fixed:
            yield _fault(element, f"must be {shape.fixed}", text)
    elif rules := _broken_rules(shape.value_type, text):
        yield _fault(element, "; ".join(rules), text)


def _group_faults(group: etree._Element, shape: Shape) -> Iterator[Fault]:
    known, seen = [], Counter[str]()
    names = {name_of(child) for child in group}
    absent = {tag.lower(): tag for tag in shape.children if tag not in names}
    misspelt = set()
    for child in group:
        name = name_of(child)
        if name not in shape.children:
            close = [absent[x] for x in get_close_matches(name[:60].lower(), absent, 1, 0.8)]
            misspelt.update(close)
            hint = f"; did you mean {close[0]}?" if close else ""
            yield _fault(child, f"{shape.tag} has no such field{hint}", _text(child))
            continue
        if etree.QName(child).namespace != etree.QName(group).namespace:
            yield _fault(child, "must be in the document's namespace", etree.QName(child).namespace)
        seen[name] += 1
        most = shape.children[name].most
        if shape.is_choice and seen.total() > 1:
            yield _fault(child, f"{shape.tag} holds only one message")
        elif most is not None and seen[name] == most + 1:
            times = "once" if most == 1 else f"{most} times"
            yield _fault(child, f"may appear at most {times}", _text(child))
        elif most is None or seen[name] <= most:
            known.append(child)
        yield from _element_faults(child, shape.children[name])
    if shape.is_choice:
        if not len(group):
            yield _fault(group, f"must hold one of {', '.join(shape.children)}")
        return
    order = {tag: place for place, tag in enumerate(shape.children)}
    for tag, child_shape in shape.children.items():
        if seen[tag] < child_shape.least and tag not in misspelt:
            after = next((x for x in known if order[name_of(x)] > order[tag]), group)
            rule = (
                "this field is required" if not seen[tag] else f"needs {child_shape.least} entries"
            )
            yield Fault(after.sourceline or 1, f"{_path(group)}/{tag}", None, rule)
    yield from _order_faults(known[:_MOST_TO_ORDER], order)


def _order_faults(children: list[etree._Element], order: dict[str, int]) -> Iterator[Fault]:
    """Blames the fewest tags: those outside the longest run that is in order."""
    runs = [x for n, x in enumerate(children) if not n or x.tag != children[n - 1].tag]
    names = [name_of(child) for child in runs]
    wanted = sorted(set(names), key=order.__getitem__)
    blocks = SequenceMatcher(None, names, wanted, autojunk=False).get_matching_blocks()
    in_place = {block.a + n for block in blocks for n in range(block.size)}
    for index, child in enumerate(runs):
        if index not in in_place:
            place = wanted.index(names[index])
            where = f"after {wanted[place - 1]}" if place else "first"
            yield _fault(child, f"is out of order; it belongs {where}", _text(child))


def _broken_rules(kind: Any, text: str) -> list[str]:
    base, facets = restrictions(kind)
    if not base.is_valid(text):
        return [_BASES.get(base.local_name, f"must be a valid {base.local_name}")]
    rules = []
    for error in kind.iter_errors(text):
        name = next((name for name, x in facets.items() if x is error.validator), "")
        if name == "pattern":
            rules.append(f"must match {' or '.join(facets[name].regexps)}")
        elif name.endswith("Length") and kind.min_length == kind.max_length:
            rules.append(_FACETS["length"].format(kind.min_length))
        elif name in _FACETS:
            rules.append(_FACETS[name].format(facets[name].value))
        else:
            rules.append(str(error.reason))
    return [rule.replace(" 1 characters", " 1 character") for rule in dict.fromkeys(rules)]


def _warnings(root: etree._Element, code: str) -> Iterator[Fault]:
    model = MESSAGES.get(code)
    domain, nuop = (root.find(f"{{*}}BCMSG/{{*}}{tag}") for tag in ("DomSist", "NUOp"))
    rules = []
    if model and domain is not None and domain.text not in model.domains:
        rules.append(
            (domain, f"{code} travels in {' or '.join(model.domains)} ({EGEN.BAD_DOMAIN})")
        )
    if nuop is not None and (text := nuop.text or ""):
        sender, absent = (root.findtext(f"{{*}}BCMSG/{{*}}Identd{x}") for x in ("Emissor", "Contg"))
        if model and model.is_request and sender not in (text[:8], absent):
            rule = f"a request's NUOp starts with its sender's ISPB ({EGEN.NUOP_NOT_THE_SENDERS})"
            rules.append((nuop, rule))
        is_short = domain is not None and domain.text == "SPB02"  # Its year has two digits.
        try:
            date.fromisoformat(f"20{text[8:14]}" if is_short else text[8:16])
        except ValueError:
            rules.append(
                (nuop, f"characters 9 to {14 if is_short else 16} must be a date ({EGEN.BAD_NUOP})")
            )
    return (_fault(x, rule, x.text)._replace(is_warning=True) for x, rule in rules)


def _fault(element: etree._Element, rule: str, value: str | None = None, more: str = "") -> Fault:
    if value and len(value) > _LONGEST_VALUE:
        value = f"{value[:_LONGEST_VALUE]}... ({len(value)} characters)"
    return Fault(element.sourceline or 1, _path(element) + more, value, rule)


def _text(element: etree._Element) -> str | None:
    return None if len(element) else element.text or ""


def _path(element: etree._Element) -> str:
    steps = []
    for step in (element, *element.iterancestors()):
        name = name_of(step)
        if name.startswith("Grupo_") and name != "Grupo_Seq":
            name += f"[{1 + len(list(step.itersiblings(str(step.tag), preceding=True)))}]"
        steps.append(name)
    return "/" + "/".join(reversed(steps))
