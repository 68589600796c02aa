"""The language of pages and reports. `pt_BR/` has a gettext catalogue for each area.

Everything is English except within `speaking`, so JSON, logs and the store never vary.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel.messages.catalog import Message


class Language(StrEnum):
    ENGLISH = "en"
    PORTUGUESE = "pt-BR"


_current = ContextVar("language", default=Language.ENGLISH)


def current() -> Language:
    return _current.get()


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    before = _current.set(language)
    try:
        yield
    finally:
        _current.reset(before)


def _(message: str, /, **values: object) -> str:
    """The message in the current language, with any `%(name)s` filled from `values`."""
    text = _translation(None, message) or message
    return text % values if values else text


def N_(message: str) -> str:
    """Marks a constant, which is translated where it is shown."""
    return message


def ngettext(singular: str, plural: str, count: int) -> str:
    return _translation(None, singular, count != 1) or (singular if count == 1 else plural)


def pgettext(context: str, message: str) -> str:
    """For an English word that has several translations."""
    return _translation(context, message) or message


def term(name: str) -> str:
    """A status, a stage, an event's name or a marked constant, in words."""
    found = _translation("term", name) or _translation(None, name)
    return found or name.replace("_", " ").replace("usd", "dollar")


def portuguese_messages() -> Iterator["Message"]:
    from babel.messages.pofile import read_po  # Slow to import, and English needs none of it.

    for file in sorted(files(__package__).joinpath("pt_BR").iterdir(), key=lambda f: f.name):
        if file.name.endswith(".po"):
            with file.open("rb") as lines:
                yield from (m for m in read_po(lines, abort_invalid=True) if m.id and not m.fuzzy)


@cache
def portuguese() -> Mapping[tuple[str | None, str], tuple[str, ...]]:
    """Each message's forms, the singular first, by its context and its English."""
    return {(m.context, forms(m.id)[0]): forms(m.string or "") for m in portuguese_messages()}


def forms(text: str | tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text)


def _translation(context: str | None, message: str, plural: bool = False) -> str:
    if _current.get() is Language.ENGLISH:
        return ""
    return portuguese().get((context, message), ("",))[-1 if plural else 0]
