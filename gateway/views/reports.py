"""Self-contained HTML reports. Templates extend `page.html`, and every value is escaped."""

from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from lxml import etree

from gateway.messages.fields import NotXml, parse
from gateway.wording.styles import ENGLISH


def templates(package: str) -> Environment:
    """A package's `templates` folder, with every value escaped."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def render(template: str, **values: Any) -> Iterator[str]:
    """The page, a piece at a time."""
    environment = templates("gateway.views")
    environment.filters["indented"] = indented
    environment.filters["amount"] = ENGLISH["amount"]
    return environment.get_template(template).generate(**values)


def indented(xml: str) -> str:
    """A document laid out for reading, or the text as it is if it is not XML."""
    try:
        root = parse(xml)
    except NotXml:
        return xml.encode("utf-8", "replace").decode()
    etree.indent(root)
    return etree.tostring(root, encoding="unicode")
