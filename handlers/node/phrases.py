"""What a handler has to say, as a code and its values. `gateway.wording` has the words."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any


@dataclass(frozen=True, slots=True)
class Phrase:
    """Values are kept as JSON has them, so a stored phrase equals the one that was made."""

    code: str
    values: "dict[str, Phrase | str | tuple[Phrase | str, ...]]"

    def as_json(self) -> dict[str, Any]:
        return {"code": self.code, "values": {k: _as_json(v) for k, v in self.values.items()}}


# A plain string is shown as it is: what a person typed, or a sentence from an older store.
Text = Phrase | str
Value = Text | Decimal | int | date | Iterable[Text]


def phrase(code: str, /, **values: Value) -> Phrase:
    return Phrase(code, {name: _stored(value) for name, value in values.items()})


def _stored(value: Value) -> Text | tuple[Text, ...]:
    if isinstance(value, Phrase):
        return value
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, str | int) else tuple(value)


def _as_json(value: Text | tuple[Text, ...]) -> object:
    if isinstance(value, tuple):
        return [_as_json(each) for each in value]
    return value.as_json() if isinstance(value, Phrase) else value
