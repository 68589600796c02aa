"""One input, and everything that came of it."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple, Protocol

from handlers.node.phrases import Text, phrase
from schemas import to_wire


class Outcome(StrEnum):
    APPLIED = "applied"
    DUPLICATE = "duplicate"
    WAITING = "waiting"  # For a message that should have come first, or with it.
    REFUSED = "refused"  # Understood and turned down: an E form, or a command's answer.
    QUARANTINED = "quarantined"  # Not usable. The sender gets a GEN0004 unless it sent an error.


class Inbound(NamedTuple):
    body: bytes | str
    queue: str | None = None  # A capture need not say.
    message_id: str | None = None


@dataclass(frozen=True, slots=True)
class Outbound:
    queue: str
    code: str
    nuop: str
    xml: str
    trade: str | None = None

    @property
    def is_message(self) -> bool:
        """False for an order to the correspondent bank, whose text is JSON."""
        return self.queue.startswith("QL.")

    @property
    def wire(self) -> bytes:
        return to_wire(self.xml) if self.is_message else self.xml.encode()


class Working(Protocol):
    def as_json(self) -> dict[str, Any]: ...


class Event(NamedTuple):
    """Something that happened, for an operator to read. An alert asks for attention."""

    name: str
    text: Text
    trade: str | None = None
    working: Working | None = None
    alert: bool = False


@dataclass(slots=True)
class Step:
    at: datetime
    code: str | None = None  # The CodMsg, or the command's type.
    nuop: str | None = None
    trade: str | None = None
    outcome: Outcome = Outcome.APPLIED
    detail: Text = ""
    sent: list[Outbound] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def end(self, outcome: Outcome, detail: Text) -> None:
        self.outcome, self.detail = outcome, detail


class Refusal(Exception):
    """A request's content is wrong: `tag` gets `code` in its E form.

    Inside a repeating group, `tag` is a `schemas.model.path`; a bare tag means its first line.
    Like InvalidMessage, raise it before changing anything.
    """

    def __init__(self, code: str, tag: str, reason: Text) -> None:
        super().__init__(code, tag)
        self.code = code
        self.tag = tag
        self.reason = phrase("field_refused", error=code, tag=tag, why=reason)


class BrokenInvariant(Exception):
    """Our mistake, never a counterparty's. The state in memory must be thrown away."""
