"""Parts of a long message wait here, in any order, until all of them are in.

The limits are each sender's own, so that one cannot crowd out another. A part that is turned
away is quarantined, and a message that never completes is reported to its sender.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from handlers.node.screening import digest, family
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, Message, Place
from schemas.parts import heading, join
from schemas.writing import texts_of

if TYPE_CHECKING:
    from handlers.node.state import State

MOST_PARTS = 100  # Of one message.
MOST_MESSAGES = 20  # Waiting, from one sender.
MOST_CHARACTERS = 3_000_000  # Waiting, from one sender.
WAIT = timedelta(minutes=10)  # From the first part to arrive.


@dataclass(slots=True)
class Incomplete:
    key: str
    sender: str
    domain: str
    nuop: str
    code: str
    heading: int  # A digest of the tags that every part repeats.
    contents: dict[int, int] = field(default_factory=dict)  # Each part's digest, by number.
    last: int | None = None
    characters: int = 0
    deadline: datetime | None = None

    def missing(self) -> str:
        highest = self.last or max(self.contents)
        gaps = [str(number) for number in range(1, highest) if number not in self.contents]
        if self.last is None:
            gaps.append(f"{highest + 1} onwards")
        return ", ".join(gaps)


class Joiner:
    def __init__(self, state: "State") -> None:
        self._state = state
        self._waiting = state.timed_table("parts", Incomplete)
        self._parts = state.table("part", str)  # Each one's message, as JSON.

    def has(self, document: Document[Message], number: int, content: int) -> bool:
        """Whether this very part is waiting already."""
        record = self._waiting.live.get(family(document))
        return record is not None and record.contents.get(number) == content

    def add(
        self, document: Document[Message], place: Place, content: int, now: datetime
    ) -> Incomplete:
        header, message, _ = document
        key, text = family(document), message.model_dump_json(exclude_none=True)
        shared = digest([repr(heading(message))])
        record = self._waiting.live.get(key) or Incomplete(
            key, header.IdentdEmissor, header.DomSist, header.NUOp, message.code, shared
        )
        _check_place(record, place, shared)
        self._check_room(record, place, len(text))
        record.contents[place.NumSeq] = content
        record.characters += len(text)
        if place.IndrCont == "N":
            record.last = place.NumSeq
        self._parts.put(f"{key}#{place.NumSeq}", text)
        if record.deadline:
            self._waiting.put(key, record)
        else:
            self._state.schedule(self._waiting, key, record, now + WAIT)
        return record

    def whole(self, record: Incomplete, latest: Document[Message]) -> Document[Message]:
        read = type(latest.message).model_validate_json
        texts = (self._parts.live[f"{record.key}#{number}"] for number in sorted(record.contents))
        message = join([read(text) for text in texts])
        header = latest.header.model_copy(update={"Grupo_Seq": None})
        return Document(header, message, texts_of(message))

    def close(self, record: Incomplete) -> None:
        for number in record.contents:
            self._parts.put(key := f"{record.key}#{number}", "")  # The journal has its bytes.
            self._parts.retire(key)
        record.deadline = None
        self._waiting.retire(record.key)

    def _check_room(self, record: Incomplete, place: Place, size: int) -> None:
        last = place.NumSeq if place.IndrCont == "N" else record.last
        if len(record.contents) + 1 == last:
            return  # It completes a message, and so makes room.
        waiting = [other for other in self._waiting.live.values() if other.sender == record.sender]
        if not record.contents and len(waiting) >= MOST_MESSAGES:
            reason = f"{MOST_MESSAGES} messages from {record.sender} are waiting for parts already"
            raise InvalidMessage(EGEN.TOO_MANY_SENT, reason)
        if size + sum(other.characters for other in waiting) > MOST_CHARACTERS:
            reason = f"the parts waiting from {record.sender} pass {MOST_CHARACTERS} characters"
            raise InvalidMessage(EGEN.TOO_MANY_SENT, reason)


def _check_place(record: Incomplete, place: Place, shared: int) -> None:
    number = place.NumSeq
    if number < 1:
        raise InvalidMessage(EGEN.BAD_PART_NUMBER, f"part {number}: parts are numbered from 1")
    if number > MOST_PARTS or (number == MOST_PARTS and place.IndrCont == "S"):
        reason = f"part {number}: a message has parts 1 to {MOST_PARTS} at most"
        raise InvalidMessage(EGEN.TOO_MANY_PARTS, reason)
    if number in record.contents:
        reason = f"an earlier part {number} with NUOp {record.nuop} said something else"
        raise InvalidMessage(EGEN.NUOP_ALREADY_USED, reason)
    if record.last and number > record.last:
        reason = f"part {number} follows part {record.last}, which was the last"
        raise InvalidMessage(EGEN.LAST_PART_NOT_HIGHEST, reason)
    if place.IndrCont == "N" and number < (highest := max(record.contents, default=0)):
        reason = f"part {number} is marked as the last, and part {highest} has come"
        raise InvalidMessage(EGEN.LAST_PART_NOT_HIGHEST, reason)
    if shared != record.heading:
        reason = f"part {number} differs from the others in a tag outside its group"
        raise InvalidMessage(EGEN.PARTS_DIFFER, reason)
