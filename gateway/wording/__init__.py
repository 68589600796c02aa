"""The words for the handlers' phrases. `english/` has a template for each code, and
`pt_BR/phrases.po` its Portuguese.

A template names the phrase's values, each with the way to write it: `{bank} owes {amount:brl}`.
What a person typed is a value with no format, and so is never respelt. Stores keep
phrases, so a released code keeps its template, with no new value in it.
"""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any, Self

from pydantic import TypeAdapter
from pydantic_core import to_json

from gateway.wording.language import Language, current, pgettext
from gateway.wording.styles import ENGLISH, PORTUGUESE, Style
from handlers.node.phrases import Phrase, Text

_PHRASE = TypeAdapter(Phrase)
_SEPARATORS = {"and": " and ", "or": " or ", "commas": ", ", "semicolons": "; "}
_PORTUGUESE_SEPARATORS = _SEPARATORS | {"and": " e ", "or": " ou "}


class Worded(str):
    """A phrase in English, as JSON and logs have it, that a page can word again in its style."""

    phrase: Phrase

    def __new__(cls, text: str, phrase: Phrase) -> Self:
        worded = super().__new__(cls, text)
        worded.phrase = phrase
        return worded

    def __getnewargs__(self) -> tuple[str, Phrase]:  # type: ignore[override]
        return str(self), self.phrase


def words(text: Text, style: Style = ENGLISH) -> str:
    """In English, whoever is reading."""
    return _fill(text, style, Language.ENGLISH)


def translated(text: Text, style: Style = ENGLISH) -> str:
    """In the current language. `style` is for English, since Portuguese has its own."""
    language = current()
    return _fill(text, style if language is Language.ENGLISH else PORTUGUESE, language)


def _fill(text: Text, style: Style, language: Language) -> str:
    if isinstance(text, Worded):
        text = text.phrase
    if isinstance(text, str):
        return text
    template, separators = templates()[text.code], _SEPARATORS
    if language is not Language.ENGLISH:
        template, separators = pgettext(text.code, template), _PORTUGUESE_SEPARATORS
    pieces = []
    for literal, name, form in _parsed(template):
        pieces.append(literal)
        if name:
            value = text.values[name]
            if isinstance(value, tuple):
                pieces.append(separators[form].join(_fill(x, style, language) for x in value))
            elif form and isinstance(value, str):
                pieces.append(style[form](value))
            else:
                pieces.append(_fill(value, style, language))
    return "".join(pieces)


def worded(text: Text) -> str:
    return Worded(words(text), text) if isinstance(text, Phrase) else text


def said(key: str, text: Text, prefix: str | None = None) -> dict[str, Any]:
    """JSON for a text: its words under `key` and, if it has them, `key_code` and `key_values`."""
    prefix = f"{key}_" if prefix is None else prefix
    return {key: worded(text)} | {prefix + k: v for k, v in (coded(text) or {}).items()}


def coded(text: Text) -> dict[str, Any] | None:
    found = text.phrase if isinstance(text, Worded) else text
    return None if isinstance(found, str) else found.as_json()


def keep(text: Text) -> tuple[str, str | None]:
    """A text's two columns in the store: its words, for searching, and its phrase as JSON."""
    found = text.phrase if isinstance(text, Worded) else text
    if isinstance(found, str):
        return found, None
    return words(found), to_json(found).decode()


def recall(stored_words: str, stored_phrase: str | None) -> str:
    """The hash chain covers the words, so a phrase counts only while it gives those very words."""
    with suppress(ValueError, KeyError, ArithmeticError):
        if stored_phrase and words(found := _PHRASE.validate_json(stored_phrase)) == stored_words:
            return Worded(stored_words, found)
    return stored_words


@cache
def templates() -> Mapping[str, str]:
    found: dict[str, str] = {}
    for file in files(__name__).joinpath("english").iterdir():
        found |= tomllib.loads(file.read_text(encoding="utf-8"))
    return found


@cache
def _parsed(template: str) -> list[tuple[str, str | None, str]]:
    parts = Formatter().parse(template)
    return [(literal, name, form or "") for literal, name, form, _ in parts]
