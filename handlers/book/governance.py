"""What the book keeps of settings and proposals. These are stored: new fields need defaults."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from handlers.node.phrases import Text

SETTINGS_KIND = "settings"
LATEST = "latest"  # The key of a copy of the version in force. The others' keys are numbers.


class Difference(NamedTuple):
    """One key of the configuration. An empty side had no such key."""

    key: str
    before: str
    after: str


@dataclass(slots=True)
class SettingsVersion:
    number: int
    at: datetime
    settings: str  # All of them, defaults included, as JSON.
    differences: list[Difference]
    issuer: str = ""
    confirmed_by: str = ""


@dataclass(slots=True)
class Proposal:
    """A command that waits for a second operator."""

    type: str
    command: str  # As JSON.
    summary: Text
    why: Text
    at: datetime
    signed_by: list[str]  # Its issuer, if that has a name, and then those who confirmed it.
    deadline: datetime | None = None
