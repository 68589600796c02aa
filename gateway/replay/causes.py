"""Saying a cause that repeats once, with its count."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, TypeVar

from gateway.wording.language import _
from gateway.wording.styles import current_style

T = TypeVar("T")

_MOST_CAUSES, _MOST_PLACES = 5_000, 5
# A value, such as a control number, a date or an amount. Message and error codes are not.
_VALUE = re.compile(r"\b(?![A-Z]{3,4}\d{4}(?:R\d|E)?\b)\w*\d[\w.,:-]*")


def without_values(text: str) -> str:
    return _VALUE.sub("#", text)


@dataclass
class Repeated(Generic[T]):
    first: T
    second: T | None = None
    count: int = 1
    places: list[str] = field(default_factory=list)  # Of the next few.

    def others(self) -> str:
        if self.count == 1:
            return ""
        more = ", ..." if self.count - 1 > len(self.places) else ""
        times, places = current_style()["count"](str(self.count)), ", ".join(self.places) + more
        if self.places:
            return _("%(count)s times in all, also at %(places)s", count=times, places=places)
        return _("%(count)s times in all", count=times)


class Causes(Generic[T]):
    def __init__(self) -> None:
        self._causes: dict[Hashable, Repeated[T]] = {}
        self.left_out = 0  # Of causes past the most that are kept.

    def add(self, cause: Hashable, item: T, place: str | None) -> None:
        if known := self._causes.get(cause):
            known.count += 1
            known.second = known.second or item
            if place and len(known.places) < _MOST_PLACES:
                known.places.append(place)
        elif len(self._causes) < _MOST_CAUSES:
            self._causes[cause] = Repeated(item)
        else:
            self.left_out += 1

    def __iter__(self) -> Iterator[Repeated[T]]:
        return iter(self._causes.values())


class Problems(Causes[tuple[int, str]]):
    """What is wrong at a log's lines, in the order that it came up."""

    def __init__(self) -> None:
        super().__init__()
        self._serials = count()

    def note(self, file: str, line: int, text: str) -> None:
        place = f"{file}:{line}"
        shown = f"{place}: {text}".replace("\n", " ")
        self.add(without_values(text), (next(self._serials), shown), place)

    def lines(self) -> list[str]:
        found = []
        for cause in self:
            if cause.count > 2:
                found.append((cause.first[0], f"{cause.first[1]} ({cause.others()})"))
            else:  # Two are as short said in full, with their own values.
                found += filter(None, (cause.first, cause.second))
        lines = [text for _serial, text in sorted(found)]
        return lines + [f"{self.left_out:,} more problems are not shown"] * bool(self.left_out)
