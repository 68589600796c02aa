"""Mapping the recorded system's numbers onto ours, so that a recorded reply answers our request.

The nth CAM0008 that the capture shows for a RegOpCaml stands for the nth that we send for it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from handlers.node.step import Inbound, Outbound
from handlers.otc.formalization import control_number
from schemas import Document, Message
from schemas.catalogue.general import GEN0004
from schemas.catalogue.otc import CAM0008E, CAM0008R1
from schemas.encoding import from_any

T = TypeVar("T")

_NUOP, _CONTROL, _NUMBER = (
    re.compile(rf"{tag}(?:\s[^<>]*)?>([^<]*)</") for tag in ("NUOp", "NumCtrlCamr", "RegOpCaml")
)


@dataclass(slots=True)
class Reply:
    line: int
    inbound: Inbound
    document: Document[Message]


@dataclass(slots=True)
class _Unmatched:
    """A recorded CAM0008 that we have not sent yet, as when we hold a trade that it decided."""

    nuop: str
    control: str
    replies: list[Reply] = field(default_factory=list)


class Numbering:
    def __init__(self) -> None:
        # Recorded number: our NUOp. A day has hundreds of thousands, so they are kept bare.
        self._nuops: dict[str, str | _Unmatched] = {}
        self._controls: dict[str, str | _Unmatched] = {}
        # By RegOpCaml, oldest first: requests that only one side has made so far.
        self._ours: dict[int, list[str]] = {}
        self._theirs: dict[int, list[_Unmatched]] = {}
        self._last_sent = ""

    def recorded(self, body: str | bytes) -> None:
        """Take note of an `out` line."""
        text = body if isinstance(body, str) else from_any(body)
        if "CAM0008" not in text:
            return
        nuop, control, number = _NUOP.search(text), _CONTROL.search(text), _number(text)
        if not nuop or not control or number is None or nuop[1] in self._nuops:
            return
        target: str | _Unmatched | None = _take(self._ours, number)
        if target is None:
            self._theirs.setdefault(number, []).append(target := _Unmatched(nuop[1], control[1]))
        self._nuops[nuop[1]] = self._controls[control[1]] = target

    def sent(self, message: Outbound) -> list[Reply]:
        """Take note of our CAM0008. Returns the recorded replies that were waiting for it."""
        number = _number(message.xml)
        if message.nuop <= self._last_sent or number is None:  # Our NUOps grow; this is a resend.
            return []
        self._last_sent = message.nuop
        recorded = _take(self._theirs, number)
        if recorded is None:
            self._ours.setdefault(number, []).append(message.nuop)
            return []
        self._nuops[recorded.nuop] = message.nuop
        if self._controls[recorded.control] is recorded:
            self._controls[recorded.control] = message.nuop
        for reply in recorded.replies:
            reply.document = _renumbered(reply.document, message.nuop)
        return recorded.replies

    def translate(
        self, line: int, inbound: Inbound, document: Document[Message]
    ) -> Document[Message] | None:
        """The document in our numbers, or None if it must wait for our request."""
        message = document.message
        if type(message) is CAM0008R1:
            target = self._controls.get(message.NumCtrlCamr)
        elif type(message) is CAM0008E:
            control = message.values.get("NumCtrlCamr", "")
            target = self._nuops.get(document.header.NUOp) or self._controls.get(control)
        elif type(message) is GEN0004:
            target = self._nuops.get(message.NUOpOr or "")
        else:
            return document
        if isinstance(target, _Unmatched):
            target.replies.append(Reply(line, inbound, document))
            return None
        return _renumbered(document, target) if target else document

    def still_waiting(self) -> Iterable[tuple[int, Reply]]:
        """Each recorded reply to a decision that we never made, with its RegOpCaml."""
        for number, requests in self._theirs.items():
            for request in requests:
                yield from ((number, reply) for reply in request.replies)


def _number(text: str) -> int | None:
    found = _NUMBER.search(text)
    return int(digits) if found and (digits := found[1].strip()[:20]).isdecimal() else None


def _take(queues: dict[int, list[T]], number: int) -> T | None:
    waiting = queues.get(number)
    if not waiting:
        return None
    if len(waiting) == 1:
        del queues[number]
    return waiting.pop(0)


def _renumbered(document: Document[Message], nuop: str) -> Document[Message]:
    header, message, texts = document
    control = control_number(nuop)
    if isinstance(message, GEN0004):
        return Document(header, message.model_copy(update={"NUOpOr": nuop}), texts)
    if isinstance(message, CAM0008E):
        message = message.model_copy(update={"values": message.values | {"NumCtrlCamr": control}})
    else:
        message = message.model_copy(update={"NumCtrlCamr": control})
    return Document(header.model_copy(update={"NUOp": nuop}), message, texts)
