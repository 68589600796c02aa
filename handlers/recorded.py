"""Settings as the journal keeps them, and the difference between two sets."""

import json
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from functools import lru_cache
from typing import Any

from handlers.book.governance import LATEST, SETTINGS_KIND, Difference
from handlers.node.tables import Archive
from handlers.settings import HouseSettings, Settings

# What tells a list's tables apart, so that a new bank does not seem to change those after it.
_NAMES = ("ispb", "code", "id")


def as_recorded(settings: Settings) -> dict[str, Any]:
    """Only what decisions read: never a path, a store's URL or a token.

    Defaults are spelt out, since a later release may have others.
    """
    house = set(HouseSettings.model_fields) - {"official_schemas"}
    include: dict[str, Any] = dict.fromkeys(Settings.model_fields, True) | {"house": house}
    data = settings.model_dump(include=include, exclude_none=True)
    recorded: dict[str, Any] = json.loads(json.dumps(data, default=_text))
    return recorded


def settings_in_force(archive: Archive, key: str = LATEST) -> Settings | None:
    """None for a store in which no gateway has recorded any. `key` may name an older version."""
    stored = archive.retired(SETTINGS_KIND, key)
    return _parse(stored) if stored else None


def differences(before: Settings, after: Settings) -> list[Difference]:
    old, new = (dict(_flatten("", _only_decisive(each))) for each in (before, after))
    return [
        Difference(key, _text(old.get(key, "")), _text(new.get(key, "")))
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _only_decisive(settings: Settings) -> dict[str, Any]:
    """Parsed, so that numbers are compared by value."""
    return Settings.model_validate(as_recorded(settings)).model_dump(exclude_none=True)


@lru_cache(maxsize=4)
def _parse(stored: str) -> Settings:
    return Settings.model_validate_json(json.loads(stored)["settings"])


def _flatten(place: str, value: Any) -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flatten(f"{place}.{key}".lstrip("."), each)
    elif isinstance(value, tuple) and value and isinstance(value[0], dict):
        name = next(key for key in _NAMES if key in value[0])
        yield place, tuple(table[name] for table in value)  # Their order can break a tie.
        for table in value:
            rest = {key: each for key, each in table.items() if key != name}
            yield from _flatten(f"{place}.{table[name]}", rest)
    elif value != ():
        yield place, value


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)
