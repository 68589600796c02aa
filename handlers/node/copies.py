"""Finding a message that we sent, without keeping the day's messages in memory.

A store has them all in its outbox. Any other archive is handed them as retired records.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

from pydantic_core import to_json

from handlers.node.queues import BUSINESS_KINDS, queue_name
from handlers.node.tables import Archive, Row
from schemas.encoding import from_wire

_KIND = "sent"
_LATER_PART = re.compile(r"[^>]*>(?:(?!<SISMSG>).)*<NumSeq>(?!1<)")


@runtime_checkable
class Outbox(Protocol):
    def bodies_sent(self, queues: Sequence[str], nuop: str) -> list[bytes]: ...


class Copies:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._outbox = archive if isinstance(archive, Outbox) else None
        self._recent: dict[str, list[str]] = {}  # Sent since the last changes were taken.

    def add(self, receiver: str, domain: str, nuop: str, parts: list[str], first: int = 1) -> None:
        """`first` is above 1 for the later stretches of a message that goes over several steps."""
        self._recent[_key(receiver, domain, nuop, first)] = parts

    def latest(self, sender: str, receiver: str, domain: str, nuop: str) -> list[str]:
        """The parts of the last message under a NUOp. Repeating an old answer does not count."""
        parts: list[str] = []
        if self._outbox and _key(receiver, domain, nuop) not in self._recent:
            queues = [queue_name(kind, sender, receiver, domain) for kind in BUSINESS_KINDS]
            for xml in map(from_wire, dict.fromkeys(self._outbox.bodies_sent(queues, nuop))):
                parts = [*parts, xml] if _LATER_PART.match(xml) else [xml]
        while stretch := self._stretch(_key(receiver, domain, nuop, len(parts) + 1)):
            parts += stretch
        return parts

    def _stretch(self, key: str) -> list[str]:
        if key in self._recent or self._outbox:
            return self._recent.get(key, [])
        return list(json.loads(self._archive.retired(_KIND, key) or "[]"))

    def take_changes(self) -> Iterator[Row]:
        recent, self._recent = self._recent, {}
        if self._outbox is None:
            for key, parts in recent.items():
                yield Row(_KIND, key, to_json(parts).decode(), retired=True)


def _key(receiver: str, domain: str, nuop: str, first: int = 1) -> str:
    key = f"{nuop[8:]}{nuop[:8]}{domain[0]}{receiver}"  # It grows with time, as an index likes.
    return key if first == 1 else f"{key}#{first}"
