"""Decoding a capture's inputs a run at a time, which is quicker than between decisions."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from pydantic import ValidationError

from gateway.captures.capture import Damaged, Record
from gateway.errors import Unusable
from gateway.replay import second_core
from gateway.replay.second_core import DecodingJob, Reading, SecondCore
from handlers.settings import HouseSettings
from schemas import Codec, Document, Header, InvalidMessage, Message, SchemaSetError
from schemas.catalogue import MESSAGES
from schemas.model import repeats
from schemas.writing import write_document

_RUN_LINES, _RUN_CHARACTERS = 500, 200_000
# A short capture is not worth a second process, and one needs a moment to start.
_START_AT_RUN, _USE_FROM_RUN = 10, 25

Run = list[Record | Damaged]
Decoded = tuple[Record | Damaged, Document[Message] | None]


class ReplayCodec(Codec):
    """While it has a second process, our replies are validated there, a run later."""

    def __init__(self, house: HouseSettings) -> None:
        super().__init__(house.official_schemas, any_encoding=house.accept_any_encoding)
        self._house = house
        self._helper: SecondCore | None = None
        self._asked: DecodingJob | None = None
        self._unchecked: list[str] = []

    def close(self) -> None:
        if self._helper:
            self._helper.close()
        self._helper = None

    def encode(self, header: Header, message: Message, user_text: str | None = None) -> str:
        if self._asked is None:
            return super().encode(header, message, user_text)
        self._unchecked.append(xml := write_document(header, message, user_text))
        return xml

    def check_replies(self) -> None:
        """Validate those that are still to be. Raises SchemaSetError."""
        self._collect()
        unchecked, self._unchecked = self._unchecked, []
        self._check(unchecked)

    def read(self, record: Record) -> Document[Message] | None:
        """None if it is invalid: the house finds the fault again, and answers it."""
        try:
            return self.decode(record.body, old_catalogue=_may_be_old(record))
        except InvalidMessage:
            return None

    def decoded(self, records: Iterator[Record | Damaged]) -> Iterator[Decoded]:
        """Each record, with its document if it is a valid input."""
        ahead: Run = []  # With the second process, while the run before it is decided.
        for number, run in enumerate(_runs(records)):
            if number == _START_AT_RUN and second_core.is_available():
                with suppress(OSError):
                    house = self._house
                    self._helper = SecondCore(house.official_schemas, house.accept_any_encoding)
            readings = self._collect()
            if self._helper and number >= _USE_FROM_RUN:
                inputs = [(record.body, _may_be_old(record)) for record in _inputs(run)]
                self._asked, self._unchecked = DecodingJob(inputs, self._unchecked), []
                self._helper.ask(self._asked)
                ahead, run = run, ahead
            else:
                ahead, run = [], ahead + run
            yield from self._documents(run, readings)
        yield from self._documents(ahead, self._collect())

    def _collect(self) -> list[Reading | None]:
        asked, self._asked = self._asked, None
        if not (asked and self._helper):
            return []
        readings = self._helper.answer()
        if readings is None:
            self.close()
            self._check(asked.replies)
        return readings or []

    def _check(self, replies: list[str]) -> None:
        try:
            for xml in replies:
                self.validated(xml)
        except InvalidMessage as fault:
            raise SchemaSetError(f"a reply does not fit its schema: {fault.reason}") from None

    def _documents(self, run: Run, readings: list[Reading | None]) -> list[Decoded]:
        given = iter(readings)
        return [
            (record, _rebuilt(next(given, None)) or self.read(record))
            if isinstance(record, Record) and record.kind == "in"
            else (record, None)
            for record in run
        ]


def renumbered(document: Document[Message], numbers: Mapping[str, str]) -> Document[Message] | None:
    """The document with other numbers under these tags, or None if it must be decoded again."""
    header, message, texts = document
    fields = {tag: text for tag, text in numbers.items() if tag != "NUOp"}
    if message.is_error or repeats(type(message)) or not fields.keys() <= texts.keys():
        return None
    if "NUOp" in numbers:
        header = header.model_copy(update={"NUOp": numbers["NUOp"]})
    try:
        return Document(header, message.model_validate(texts := texts | fields), texts)
    except ValidationError:
        return None


def _may_be_old(record: Record) -> bool:
    """A line that names its queue is from a live gateway, and is judged as it was there."""
    return not record.queue


def _inputs(run: Run) -> Iterator[Record]:
    return (record for record in run if isinstance(record, Record) and record.kind == "in")


def _rebuilt(reading: Reading | None) -> Document[Message] | None:
    if reading is None:
        return None
    code, header, texts = reading
    try:
        return Document(Header.model_validate(header), MESSAGES[code].model_validate(texts), texts)
    except ValidationError:  # A rare spelling, which the codec knows how to read.
        return None


def _runs(records: Iterator[Record | Damaged]) -> Iterator[Run]:
    run, size = [], 0
    try:
        for record in records:
            run.append(record)
            size += len(record.body) if isinstance(record, Record) else 0
            if size > _RUN_CHARACTERS or len(run) >= _RUN_LINES:
                yield run
                run, size = [], 0
    except Unusable:
        yield run  # The damaged lines that show why.
        raise
    yield run
