"""Setting each message that we send beside the recorded one that stands for it.

The two can come in either order, as when we hold a trade that the recorded system decided. Those
with one subject pair oldest first. Each pair teaches the numbering what the recorded numbers mean.
"""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple, Protocol

from gateway.messages.differences import canonical
from gateway.messages.fields import glance
from gateway.replay.numbering import Meaning, Numbering, number_key
from gateway.replay.pairing_keys import ORDER, SERIES, is_reply, pairing_keys, unlike
from gateway.store.scratch import Spill

_SUBJECTS_IN_MEMORY = 5_000
_NEAR_TIME, _NEAR_MESSAGES = timedelta(minutes=1), 32
_AGAIN = ", sent again"


class Cause(NamedTuple):
    """An input, and what we made of it."""

    code: str
    file: str | None = None
    line: int | None = None
    body: str | bytes = ""
    reason: str = ""


@dataclass(slots=True)
class Sent:
    """A whole message, ours or recorded."""

    ours: bool
    at: datetime
    texts: list[str]  # Its parts.
    cause: Cause | None = None
    file: str | None = None
    line: int | None = None
    code: str = ""
    tags: dict[str, str] = field(default_factory=dict)
    subject: str = ""
    serial: int = 0
    keys: list[str] = field(default_factory=list)  # Of the recorded numbers that it gives.


class Judge(Protocol):
    def paired(self, recorded: Sent, ours: Sent) -> None: ...

    def alone(self, sent: Sent) -> None: ...


class Pairing:
    def __init__(
        self, house: str, numbering: Numbering, is_trade: Callable[[str], bool], judge: Judge | None
    ) -> None:
        self._house = house
        self._numbering = numbering
        self._is_trade = is_trade
        self._judge = judge
        self._single: Spill[list[Sent]] = Spill(_SUBJECTS_IN_MEMORY)  # By subject; all one side's.
        self._left: Spill[Sent] = Spill(_SUBJECTS_IN_MEMORY)
        self._lately: deque[Sent] = deque(maxlen=_NEAR_MESSAGES)
        self._parts: dict[tuple[object, ...], dict[int, Sent]] = {}
        self._serials = count()

    def close(self) -> None:
        self._single.close()
        self._left.close()

    def add(self, sent: Sent, *, again: bool = False) -> None:
        """`again` marks a resend of ours. Raises ValueError if a recorded text is no message."""
        text = sent.texts[0]
        if sent.code == ORDER:
            sent.tags = _order_fields(text)
        else:
            sent.tags = glance(text)
            sent.code = sent.tags.get("CodMsg", "")
            if not (sent.code and "NUOp" in sent.tags and "DOC" in text[text.rfind("</") :]):
                raise ValueError("the recorded message is cut short, or has no CodMsg or NUOp")
        if "NumSeq" not in sent.tags or (sent := self._joined(sent)).texts:
            self._place(sent, again)

    def restart(self, subject: str) -> None:
        """What only one side has sent about this so far has no counterpart from now on."""
        self._leave(self._single.get(subject) or ())
        self._single.remove(subject)

    def pair_nearly(self, subject: str) -> bool:
        """Pair a recorded message with a recent one of ours that differs from it in one field."""
        for recorded in self._single.get(subject) or ():
            for ours in self._lately:
                waiting = self._single.get(ours.subject) or ()
                if any(x.serial == ours.serial for x in waiting) and self._near(recorded, ours):
                    self._pair(self._take(recorded), self._take(ours))
                    return True
        return False

    def finish(self) -> None:
        """Hand the judge whatever has no counterpart."""
        if self._judge is None:
            return
        for parts in self._parts.values():
            self._place(_whole(parts), False)
        for waiting in self._single.values():
            self._leave(waiting)
        window: deque[Sent] = deque()
        for sent in self._left.values():
            if other := next((x for x in window if self._near(x, sent)), None):
                window.remove(other)
                self._pair(*((other, sent) if sent.ours else (sent, other)))
                continue
            window.append(sent)
            if len(window) > _NEAR_MESSAGES:
                self._judge.alone(window.popleft())
        for sent in window:
            self._judge.alone(sent)

    def _joined(self, part: Sent) -> Sent:
        """The whole message, or one with no texts while a part is still to come."""
        tags = part.tags
        key = (part.ours, part.code, tags["NUOp"], tags.get("IdentdDestinatario"))
        parts = self._parts.setdefault(key, {})
        parts[int(tags["NumSeq"][:9]) if tags["NumSeq"].isdecimal() else 1] = part
        if not self._judge:  # Nobody reads the text, and a day's list can be very long.
            part.texts = [""]
        last = max(parts)
        if parts[last].tags.get("IndrCont") == "S" or len(parts) < last:
            return Sent(part.ours, part.at, [])
        return _whole(self._parts.pop(key))

    def _place(self, sent: Sent, again: bool) -> None:
        sent.serial, sent.subject = (
            next(self._serials),
            subject_of(sent.code, sent.tags, self._house),
        )
        waiting = self._single.get(sent.subject)
        if not sent.ours:
            domain = sent.tags.get("DomSist", "")
            sent.keys = [number_key(series, text, domain) for series, text in _numbers(sent)]
            again = self._repeats(sent, answered=bool(waiting and waiting[0].ours))
        if again:
            sent.subject, sent.keys = sent.subject + _AGAIN, []
            waiting = self._single.get(sent.subject)
        if waiting and waiting[0].ours != sent.ours:
            other = self._take(waiting[0])
            self._pair(*((other, sent) if sent.ours else (sent, other)))
            return
        waiting = waiting or []
        waiting.append(sent)
        self._single.put(sent.subject, waiting)
        if sent.ours:
            self._lately.append(sent)
        elif sent.keys:
            self._numbering.foreign.add(sent.code)
            for key in sent.keys:
                self._numbering.learn(key, Meaning(sent.subject, None))

    def _repeats(self, sent: Sent, *, answered: bool) -> bool:
        """A recorded resend keeps its NUOp, or at least its control number and its subject."""
        if is_reply(sent.code):
            return False
        for key in sent.keys[: 1 if answered else 2]:
            earlier = self._numbering.meaning(key)
            if earlier and earlier.subject == sent.subject:
                self._numbering.learn(sent.keys[0], earlier)
                if earlier.ours is None and (waiting := self._single.get(sent.subject)):
                    waiting[-1].keys.append(sent.keys[0])
                    self._single.put(sent.subject, waiting)
                return True
        return False

    def _take(self, sent: Sent) -> Sent:
        waiting = self._single.get(sent.subject) or []
        del waiting[next(n for n, other in enumerate(waiting) if other.serial == sent.serial)]
        if waiting:
            self._single.put(sent.subject, waiting)
        else:
            self._single.remove(sent.subject)
        return sent

    def _pair(self, recorded: Sent, ours: Sent) -> None:
        numbering = self._numbering
        if recorded.keys:
            meaning = Meaning(recorded.subject, dict(_numbers(ours)))
            for key in recorded.keys:
                numbering.learn(key, meaning)
            if recorded.tags.get("NUOp") != ours.tags.get("NUOp"):
                numbering.foreign.add(recorded.code)
            numbering.tie(recorded.tags, ours.tags, pairing_keys(ours.code).own_numbers)
        if self._judge:
            self._judge.paired(recorded, ours)

    def _near(self, one: Sent, other: Sent) -> bool:
        if one.ours == other.ours or abs(one.at - other.at) > _NEAR_TIME:
            return False
        if one.subject.endswith(_AGAIN) or other.subject.endswith(_AGAIN):
            return False
        recorded, ours = (other.tags, one.tags) if one.ours else (one.tags, other.tags)
        tags = [
            tag
            for tag in unlike(recorded, ours)
            if canonical(tag, recorded.get(tag, "")) != canonical(tag, ours.get(tag, ""))
        ]
        tags += [
            tag
            for tag in ("NUOp", "NUOpOr")
            if recorded.get(tag) != ours.get(tag) and not ours.get(tag, "").startswith(self._house)
        ]
        if tags == ["RegOpCaml"] and self._is_trade(recorded.get("RegOpCaml", "")):
            # Messages about two real trades are two messages, unless their key says otherwise.
            known = self._numbering.meaning(f"ChACAM {recorded.get('ChACAM')}")
            return bool(known and known.ours and known.ours.get("ChACAM") == ours.get("ChACAM"))
        return len(tags) <= 1

    def _leave(self, unpaired: Iterable[Sent]) -> None:
        for sent in unpaired if self._judge else ():
            self._left.put(f"{sent.at.isoformat()} {sent.serial:012}", sent)


def subject_of(code: str, tags: dict[str, str], house: str) -> str:
    """Like `CAM0008 to 00038166 with RegOpCaml 7`. It has no number that the house made up."""
    about = [
        f"{tag} {canonical(tag, text)}"
        for tag in pairing_keys(code).paired_by
        if (text := tags.get(tag)) and not (tag == "NUOpOr" and text.startswith(house))
    ]
    receiver = tags.get("IdentdDestinatario", "the correspondent")
    return f"{code} to {receiver}{' with ' if about else ''}{', '.join(about)}"


def _numbers(sent: Sent) -> Iterator[tuple[str, str]]:
    """The series and text of each number that a message gives, its NUOp first."""
    if sent.code != ORDER and not is_reply(sent.code):
        yield "NUOp", sent.tags["NUOp"]
    for tag in pairing_keys(sent.code).own_numbers:
        if tag in sent.tags:
            yield SERIES[tag], sent.tags[tag]


def _order_fields(text: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for key, value in json.loads(text).items():
        inner = value.items() if isinstance(value, dict) else [("", value)]
        fields |= {f"{key}.{name}".rstrip("."): str(leaf) for name, leaf in inner}
    return fields


def _whole(parts: dict[int, Sent]) -> Sent:
    first, *rest = (parts[number] for number in sorted(parts))
    first.texts += (part.texts[0] for part in rest)
    return first
