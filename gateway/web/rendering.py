"""The console's templates and files. Every value is escaped."""

from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from jinja2 import Environment

from gateway.views.reports import templates
from gateway.views.timetable import STAGES
from gateway.views.trades import CONTROLS
from gateway.web import formats

_FILTERS = ("amount", "money", "rate", "count", "percent", "day", "moment", "prose")


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def static_text(name: str) -> str:
    return files("gateway.web").joinpath("static", name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = templates("gateway.web")
    environment.filters |= {name: getattr(formats, name) for name in _FILTERS}
    environment.filters["segment"] = lambda text: quote(text, safe="")
    environment.filters["words"] = lambda name: name.replace("_", " ").replace("usd", "dollar")
    environment.filters["pairs"] = lambda values: [(value, value) for value in values]
    environment.filters["largest"] = lambda amounts: max(amounts, key=Decimal)
    environment.globals.update(share=formats.share, STAGES=STAGES, CONTROLS=CONTROLS)
    return environment
