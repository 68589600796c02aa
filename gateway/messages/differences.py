"""Comparing two messages field by field, by value: `1.50` equals `1.5`."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from gateway.messages.fields import Fields, walk
from schemas.catalogue import MESSAGES

# Given a tag and its two texts, which are not equal as values: whether they still agree.
# A text is None where the tag is absent.
Tolerance = Callable[[str, str | None, str | None], bool]

_NUMBER = re.compile(r"[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})", re.ASCII)
_ZONED_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)")
_MOST_CANDIDATES = 50


class Difference(NamedTuple):
    path: str
    expected: str | None  # None where the field is absent.
    actual: str | None


def differences(
    expected: Fields, actual: Fields, tolerate: Tolerance = lambda *_: False, prefix: str = ""
) -> list[Difference]:
    """Every field that is missing, extra or different. A group's entries may come in any order."""
    found: list[Difference] = []
    for tag in expected if expected.keys() == actual.keys() else expected | actual:
        wanted, got = expected.get(tag), actual.get(tag)
        if wanted == got:
            continue
        if isinstance(wanted, list) or isinstance(got, list):
            sides = [side if isinstance(side, list) else [] for side in (wanted, got)]
            found += _groups(sides[0], sides[1], tolerate, prefix + tag)
        elif not tolerate(tag, wanted, got) and (
            wanted is None or got is None or canonical(tag, wanted) != canonical(tag, got)
        ):
            found.append(Difference(prefix + tag, wanted, got))
    return found


def canonical(tag: str, text: str) -> str:
    """One spelling for each value."""
    if tag in _numeric_tags():
        if _NUMBER.fullmatch(text):
            number = f"{Decimal(text) or 0:f}"
            return number.rstrip("0").rstrip(".") if "." in number else number
    elif tag.startswith("CNPJ") and not tag.startswith("CNPJBase"):
        return text.zfill(14)  # An integer in catalogue 5.04.
    elif tag.startswith("Dt") and (zoned := _ZONED_DATE.fullmatch(text)):
        return zoned[1]
    return text


def _groups(
    expected: list[Fields], actual: list[Fields], tolerate: Tolerance, path: str
) -> Iterator[Difference]:
    """Equal entries pair first; each of the rest takes the nearest that is left."""
    spare: dict[frozenset[tuple[str, str]], list[int]] = {}
    for index in reversed(range(len(actual))):
        spare.setdefault(_content(actual[index]), []).append(index)
    left, unequal = dict(enumerate(actual)), []
    for number, entry in enumerate(expected, 1):
        if equal := spare.get(_content(entry)):
            del left[equal.pop()]
        else:
            unequal.append((number, entry))
    for number, entry in unequal:
        nearest: tuple[int, list[Difference]] | None = None
        for index, _ in zip(left, range(_MOST_CANDIDATES), strict=False):
            found = differences(entry, left[index], tolerate, f"{path}[{number}]/")
            if nearest is None or len(found) < len(nearest[1]):
                nearest = index, found
            if not found:
                break
        # With an entry to spare on this side, one that is far from all the others is the odd one.
        if nearest and not (len(nearest[1]) > 1 and _surplus(unequal, number, left)):
            del left[nearest[0]]
            yield from nearest[1]
        else:
            yield Difference(f"{path}[{number}]", _summary(entry), None)
    for index, entry in left.items():
        yield Difference(f"{path}[{index + 1}]", None, _summary(entry))


def _surplus(unequal: list[tuple[int, Fields]], number: int, left: dict[int, Fields]) -> bool:
    return sum(later >= number for later, _ in unequal) > len(left)


def _content(entry: Fields) -> frozenset[tuple[str, str]]:
    return frozenset((path, canonical(tag, text)) for path, tag, text in walk(entry))


def _summary(entry: Fields) -> str:
    return ", ".join(f"{tag} {text}" for tag, text in entry.items() if isinstance(text, str))


@cache
def _numeric_tags() -> frozenset[str]:
    tags: set[str] = {"amount"}  # A payment order's.

    def visit(tag: str, kind: Any) -> None:
        if kind in (int, Decimal):
            tags.add(tag)
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                visit(name, field.annotation)
        else:
            for argument in get_args(kind):
                visit(tag, argument)

    for model in MESSAGES.values():
        visit("", model)
    return frozenset(tags)
