"""Text to an element tree, within the catalogue's limits on characters and size."""

import re

from lxml import etree

from schemas.encoding import FORBIDDEN_CHARACTER, MAX_CHARACTERS, PART_LIMITS
from schemas.errors import EGEN, InvalidMessage

_ALLOWED_BYTES = bytes(code for code in range(256) if not FORBIDDEN_CHARACTER.match(chr(code)))
_SMALLEST_LIMIT = min(PART_LIMITS.values())
_TOO_LARGE = {
    "BCMSG": EGEN.TOO_LARGE,
    "SISMSG": EGEN.SISMSG_TOO_LARGE,
    "USERMSG": EGEN.USERMSG_TOO_LARGE,
}
# A DTD can stand only here, after the declaration and any comments.
_DTD = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)
_START_TAGS = {
    name: re.compile(rf"<((?:[\w.-]++:)?{name})(?:\s[^<>]*+)?>") for name in ("BCMSG", "SISMSG")
}


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def trim_dates(root: etree._Element) -> None:
    """XSD ignores the white space around a date or a time, and libxml2 does not."""
    for element in root.iter():
        if element.text and local_name(element).startswith("Dt"):
            element.text = element.text.strip(" \t\r\n")


class Parser:
    def __init__(self) -> None:
        # The text is already decoded, so the encoding given here overrides any declaration.
        self._parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )

    def parse(self, text: str) -> etree._Element:
        if len(text) > MAX_CHARACTERS:
            reason = f"{len(text)} characters, over the limit of {MAX_CHARACTERS}"
            raise InvalidMessage(EGEN.MESSAGE_TOO_LARGE, reason)
        _check_characters(text)
        if "<!DOCTYPE" in text and _DTD.match(text):
            raise InvalidMessage(EGEN.MALFORMED_XML, "DTDs and entities are not allowed")
        try:
            root = etree.fromstring(text.encode(), self._parser)
        except etree.XMLSyntaxError as error:
            raise InvalidMessage(EGEN.MALFORMED_XML, f"malformed XML: {error.msg[:400]}") from None
        if "&#" in text:  # A reference can spell a character that the text may not hold.
            _check_characters("".join([*root.itertext(), *root.xpath("//@CodErro")]))
        if len(text) > _SMALLEST_LIMIT:
            _check_sizes(text, root)
        return root


def _check_characters(text: str) -> None:
    # Deleting the allowed bytes is several times quicker than searching for the others.
    if text.isascii() and not text.encode().translate(None, _ALLOWED_BYTES):
        return
    if found := FORBIDDEN_CHARACTER.search(text):
        reason = f"character U+{ord(found[0]):04X} at position {found.start() + 1} is not allowed"
        raise InvalidMessage(EGEN.BAD_CHARACTER, reason)


def _check_sizes(text: str, root: etree._Element) -> None:
    # Measured in the text: writing elements out again copies every namespace in scope for each.
    sizes = {
        name: text.find(f"</{start[1]}", start.end()) - start.end()
        for name, start_tag in _START_TAGS.items()
        if (start := start_tag.search(text))
    }
    sizes["USERMSG"] = len(root.findtext("{*}USERMSG") or "")
    for name, size in sizes.items():
        if size > PART_LIMITS[name]:
            reason = f"{name} has {size} characters, over the limit of {PART_LIMITS[name]}"
            raise InvalidMessage(_TOO_LARGE[name], reason)
