"""Self-contained HTML reports. Templates extend `page.html`, and every value is escaped."""

from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from lxml import etree

from gateway.messages.fields import NotXml, parse
from gateway.wording import translated
from gateway.wording.language import _, current, ngettext, pgettext, term
from gateway.wording.styles import current_style


def templates(package: str) -> Environment:
    """A package's `templates` folder, with every value escaped.

    `_()` trusts its message as HTML, so a text that is not a literal goes through `term`
    or, if it must otherwise stay as it is, through `translated`.
    """
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        extensions=["jinja2.ext.i18n"],
    )
    environment.install_gettext_callables(  # type: ignore[attr-defined]
        _, ngettext, newstyle=True, pgettext=pgettext
    )
    environment.policies["ext.i18n.trimmed"] = True
    # Jinja would work out a plain filter of a literal once, in the first reader's language.
    environment.filters["term"] = pass_context(lambda context, name: term(name))
    environment.filters["translated"] = pass_context(lambda context, text: _(text))
    environment.globals["language"] = current
    return environment


def render(template: str, **values: Any) -> Iterator[str]:
    """The page, a piece at a time, in the current language."""
    environment = templates("gateway.views")
    environment.filters["indented"] = indented
    environment.filters["prose"] = translated
    style = current_style()
    environment.filters |= {x: style[x] for x in ("amount", "count", "date", "minute", "moment")}
    return environment.get_template(template).generate(**values)


def indented(xml: str) -> str:
    """A document laid out for reading, or the text as it is if it is not XML."""
    try:
        root = parse(xml)
    except NotXml:
        return xml.encode("utf-8", "replace").decode()
    etree.indent(root)
    return etree.tostring(root, encoding="unicode")
