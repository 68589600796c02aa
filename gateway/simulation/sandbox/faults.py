"""Faults that wait for a message, and what they leave to happen later. These are stored."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from gateway.simulation.sandbox.forms import Action
from handlers.node.queues import queue_name
from handlers.node.step import Outbound
from schemas import Codec, Document, Header, Message
from schemas.error_forms import error_form
from schemas.errors import EGEN

DEFAULT_SECONDS = 60


@dataclass
class Fault:
    id: int
    code: str
    action: Action
    bank: str | None = None
    error: str | None = None
    seconds: int | None = None
    times: int = 1
    set_by_bank: bool = False

    def meets(self, code: str, banks: Collection[str]) -> bool:
        """`banks` are those whose message it is. A bank's own fault spares one that it shares."""
        if code != self.code or (self.bank and self.bank not in banks):
            return False
        return not self.set_by_bank or len(banks) == 1


@dataclass
class Delayed:
    until: datetime
    message: Outbound


@dataclass
class PendingTransfer:
    until: datetime
    nuop: str


def refusal_of(request: Document[Message], error: str | None, codec: Codec) -> Outbound:
    """The E form that the request's receiver would hand back."""
    asked = request.header
    sender, receiver = asked.IdentdDestinatario, asked.IdentdEmissor
    header = Header(
        IdentdEmissor=sender, IdentdDestinatario=receiver, DomSist=asked.DomSist, NUOp=asked.NUOp
    )
    form = error_form(request, "", error or str(EGEN.PROCESSING_ERROR))
    queue = queue_name("RSP", sender, receiver, asked.DomSist)
    return Outbound(queue, form.code, asked.NUOp, codec.encode(header, form))


def corrupted(message: Outbound) -> Outbound:
    """Its last tag is cut off, so it is not well formed but still shows its NUOp."""
    cut = message.xml[: message.xml.rfind("</")]
    return Outbound(message.queue, message.code, message.nuop, cut, message.trade)
