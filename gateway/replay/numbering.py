"""Mapping the recorded system's numbers onto ours, so that a recorded reply answers our request.

A CAM0008 that the capture shows for a RegOpCaml stands for the one that we send for it. The two
can come in either order, and a reactivation starts the pairing afresh.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

from handlers.book import Book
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
class _Awaited:
    """A recorded CAM0008 that came before ours, as when we hold a trade that it decided."""

    number: int
    ours: str = ""  # The NUOp, once we have sent it.
    replies: list[Reply] = field(default_factory=list)


class Numbering:
    def __init__(self, book: Book) -> None:
        self._book = book
        # Recorded number: our NUOp. A day has hundreds of thousands, so they are kept bare.
        self._nuops: dict[str, str | _Awaited] = {}
        self._controls: dict[str, str | _Awaited] = {}
        # By RegOpCaml, oldest first: requests that only one side has made so far.
        self._ours: dict[int, list[str]] = {}
        self._theirs: dict[int, list[_Awaited]] = {}
        self._abandoned: list[_Awaited] = []
        # Replies logged before their request, by the number that they quote.
        self._early: dict[str, list[Reply]] = {}
        self._last_sent = ""

    def recorded(self, body: str | bytes) -> list[Reply]:
        """Take note of an `out` line. Returns the replies that came before it, in our numbers."""
        text = body if isinstance(body, str) else from_any(body)
        if "CAM0008" not in text:
            return []
        nuop, control, number = _NUOP.search(text), _CONTROL.search(text), _number(text)
        if not nuop or not control or number is None or nuop[1] in self._nuops:
            return []
        target = _take(self._ours, number) or self._resent(control[1], number)
        if target is None:
            target = _Awaited(number)
            self._theirs.setdefault(number, []).append(target)
        self._nuops[nuop[1]] = self._controls[control[1]] = target
        if not self._early:
            return []
        early = self._early.pop(control[1], []) + self._early.pop(nuop[1], [])
        if isinstance(target, _Awaited):
            target.replies += early
            return []
        return _in_our_numbers(early, target)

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
        recorded.ours = message.nuop
        return _in_our_numbers(recorded.replies, message.nuop)

    def reactivated(self, numbers: Iterable[int]) -> None:
        """A decision that only one side made before this has no counterpart after it."""
        for number in numbers:
            self._ours.pop(number, None)
            self._abandoned += self._theirs.pop(number, ())

    def translate(
        self, line: int, inbound: Inbound, document: Document[Message]
    ) -> Document[Message] | None:
        """The document in our numbers, or None if it must wait for our request."""
        message = document.message
        if type(message) is CAM0008R1:
            target = self._controls.get(quoted := message.NumCtrlCamr)
        elif type(message) is CAM0008E:
            control, quoted = message.values.get("NumCtrlCamr", ""), document.header.NUOp
            target = self._nuops.get(quoted) or self._controls.get(control)
        elif type(message) is GEN0004:
            # It may be about any message, so an unknown number is no reason to wait.
            target, quoted = self._nuops.get(message.NUOpOr or ""), ""
        else:
            return document
        if isinstance(target, _Awaited):
            if not target.ours:
                target.replies.append(Reply(line, inbound, document))
                return None
            target = target.ours
        if target:
            return _renumbered(document, target)
        if quoted and self._nuops:
            # The capture has its own numbers, and by chance this could be one of ours too.
            self._early.setdefault(quoted, []).append(Reply(line, inbound, document))
            return None
        return document

    def still_waiting(self) -> Iterator[tuple[Reply, str]]:
        """Each recorded reply that was never fed in, and what it answers."""
        for request in chain(self._abandoned, *self._theirs.values()):
            what = f"a decision on {request.number} that we did not make"
            yield from ((reply, what) for reply in request.replies)
        for quoted, replies in self._early.items():
            yield from ((reply, f"{quoted}, which no `out` line has") for reply in replies)

    def _resent(self, control: str, number: int) -> str | _Awaited | None:
        """What an earlier line with this control number stands for, if it was about this trade."""
        earlier = self._controls.get(control)
        if isinstance(earlier, _Awaited):
            return earlier if earlier.number == number else None
        request = earlier and self._book.requests.get(control_number(earlier))
        trade = request and self._book.trades.get(request.trade)
        return earlier if trade and number in trade.numbers else None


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


def _in_our_numbers(replies: list[Reply], nuop: str) -> list[Reply]:
    """Empties `replies`."""
    taken = [Reply(x.line, x.inbound, _renumbered(x.document, nuop)) for x in replies]
    replies.clear()
    return taken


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
