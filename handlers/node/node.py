"""A participant as a state machine: `advance` moves its clock and `receive` takes a message."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from hashlib import blake2b
from typing import Any, ClassVar, Generic, TypeVar

from handlers.node import queues
from handlers.node.joining import Incomplete
from handlers.node.phrases import Text, phrase
from handlers.node.screening import check_envelope, content_of, digest, family, identity, is_part
from handlers.node.state import Arrival, State
from handlers.node.step import (
    BrokenInvariant,
    Event,
    Inbound,
    Outbound,
    Outcome,
    Refusal,
    Step,
    Working,
)
from schemas.catalogue.general import GEN0004
from schemas.codec import Codec
from schemas.encoding import FORBIDDEN_CHARACTER, printable
from schemas.error_forms import error_form
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, Header, Message, Place, Role, repeats
from schemas.parts import numbered, split
from schemas.salvage import salvage

S = TypeVar("S", bound=State)
Handler = Callable[[Any, Any], None]  # The node, then a document or a record whose time is up.
Parts = Sequence[tuple[Message, str | None]]  # Each with its USERMSG.

_LAST_SEQUENCE = 9_999_999


class Node(Generic[S]):
    routes: ClassVar[Mapping[type[Message], Handler]] = {}
    timers: ClassVar[Mapping[str, Handler]] = {}  # By table.

    def __init__(self, ispb: str, peers: Mapping[str, Role], state: S, codec: Codec) -> None:
        self.ispb = ispb
        self.peers = peers
        self.state = state
        self.codec = codec
        self.now = state.progress.now or datetime.min
        self.today = self.now.date()
        self.step = Step(self.now)
        self._started = False
        state.progress.owner = ispb

    # Inputs

    def advance(self, at: datetime, *, timers: bool = True) -> Step | None:
        """Move the clock, never backwards. Call it before every other input.

        Overdue timers run in order but at `at`: after downtime, a wait for a reply starts from
        when the message really left. Without `timers` they stay due, for a later call.
        """
        if at <= self.now and self._started:
            return None
        self._started = True
        self.now = self.state.progress.now = max(at, self.now)
        step = self.step = Step(self.now, "tick")
        if self.now.date() != self.today:
            self.today = self.now.date()
            self.state.progress.last_sequence = 0
            self.state.receipts.retire_all()
            self.state.answers.retire_all()
            self.note("day_opened", phrase("day_begins", day=self.today))
            self.open_day()
        # Looking also drops the cancelled deadlines, which a long backlog would pile up.
        while due := self.state.take_deadline(self.now if timers else datetime.min):
            if isinstance(due[1], Incomplete):
                self._give_up_on(due[1])
            else:
                self.timers[due[0]](self, due[1])
        self.follow_up()
        return step if step.events or step.sent else None

    def next_deadline(self) -> datetime:
        midnight = datetime.combine(self.today + timedelta(days=1), time.min)
        return min(self.state.next_deadline() or midnight, midnight)

    def receive(self, inbound: Inbound, document: Document[Message] | None = None) -> Step:
        """Take one message. `document` is its body, if the caller has decoded that already."""
        step = self.step = Step(self.now)
        if inbound.queue and queues.carries_reports(inbound.queue):
            step.detail = phrase("delivery_report")
            return step
        try:
            document = document or self.codec.decode(inbound.body)
            step.code, step.nuop = document.message.code, document.header.NUOp
            check_envelope(document, inbound.queue, self.ispb, self.peers)
            place = document.header.Grupo_Seq
            # Each part of an E form says enough on its own.
            if place and is_part(document.header) and not document.message.is_error:
                self._take_part(document, place)
            else:
                self._apply_once(document)
        except InvalidMessage as fault:
            return self.quarantine(inbound, fault)
        self.follow_up()
        return step

    def quarantine(self, inbound: Inbound, fault: InvalidMessage) -> Step:
        """Set a message aside and tell its sender, unless the message was itself an error."""
        found = salvage(inbound.body)
        step = self.step = Step(self.now, found.code, found.nuop)
        step.end(Outcome.QUARANTINED, phrase("unusable", error=fault.code, why=fault.reason))
        if found.is_error:
            return step
        if inbound.queue:
            # The queue says who really wrote it; the header only says who claims to have.
            sender, domain = queues.sender_of(inbound.queue), queues.domain_of(inbound.queue)
        else:
            sender, domain = found.sender or next(iter(self.peers)), found.domain or "MES01"
        body = inbound.body
        raw = body if isinstance(body, bytes) else body.encode("utf-8", "replace")
        seen = blake2b(raw + f"{sender}{domain}{inbound.message_id!a}".encode(), digest_size=12)
        key = f"{self.today:%Y%m%d}{fault.code}{seen.hexdigest()}"
        if earlier := self.state.answers.get(key):
            step.sent.append(earlier)
            return step
        report = self._report(fault, sender, domain, found.nuop, inbound.message_id or "")
        self.state.answers.put(key, report)
        return step

    # For handlers

    def new_nuop(self) -> str:
        progress = self.state.progress
        if progress.last_sequence >= _LAST_SEQUENCE:
            raise BrokenInvariant(f"all {_LAST_SEQUENCE} NUOps of {self.today} are used")
        progress.last_sequence += 1
        return f"{self.ispb}{self.today.isoformat().replace('-', '')}{progress.last_sequence:07}"

    def send(
        self, message: Message, to: str, nuop: str, trade: str | None = None, domain: str = ""
    ) -> Outbound:
        """A long message goes in parts. This returns the first, and the step has them all."""
        domain = domain or message.domains[0]
        if repeats(type(message)):
            parts = [(part, None) for part in split(message)]
            return self.send_parts(parts, to, nuop, trade, domain)
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        return self._post(header, message, [self.codec.encode(header, message)], trade)

    def send_parts(
        self, parts: Parts, to: str, nuop: str, trade: str | None, domain: str
    ) -> Outbound:
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        texts = [
            self.codec.encode(numbered(header, number, len(parts)), *part)
            for number, part in enumerate(parts, 1)
        ]
        return self._post(header, parts[0][0], texts, trade)

    def reply(self, request: Document[Message], message: Message) -> None:
        header = request.header
        self.send(message, header.IdentdEmissor, header.NUOp, self.step.trade, header.DomSist)

    def note(
        self,
        name: str,
        text: Text,
        trade: str | None = None,
        working: Working | None = None,
        *,
        alert: bool = False,
    ) -> None:
        self.step.events.append(Event(name, text, trade, working, alert))

    # For subclasses

    def open_day(self) -> None:
        """Runs once when the date changes, however many days have passed."""

    def nuop_of(self, control: str) -> str | None:
        """The NUOp of the message that carried one of our control numbers."""
        return self.ispb + control if len(control) == 15 and control.isdigit() else None

    def follow_up(self) -> None:
        """Runs after each input."""

    def _post(
        self, header: Header, message: Message, texts: list[str], trade: str | None
    ) -> Outbound:
        to, domain, nuop = header.IdentdDestinatario, header.DomSist, header.NUOp
        queue = queues.queue_name("REQ" if message.is_request else "RSP", self.ispb, to, domain)
        for xml in texts:
            self.step.sent.append(Outbound(queue, message.code, nuop, xml, trade))
        if self.peers.get(to) is not Role.CENTRAL_BANK:  # Which never asks for a copy.
            self.state.copies.add(to, domain, nuop, texts)
        return self.step.sent[-len(texts)]

    def _take_part(self, document: Document[Message], place: Place) -> None:
        state, step = self.state, self.step
        self._handler(document.message)
        content = digest([place.IndrCont, str(content_of(document))])
        key = f"{identity(document, content)}#{place.NumSeq}"
        if self._is_repeat(key, content) or state.joiner.has(document, place.NumSeq, content):
            step.end(Outcome.DUPLICATE, phrase("seen_before"))
            if place.IndrCont == "N":  # Once for each time that the whole request is repeated.
                step.sent += state.answer_to(family(document))
            return
        record = state.joiner.add(document, place, content, self.now)
        if len(record.contents) != record.last:
            step.end(
                Outcome.WAITING,
                phrase("parts_to_come", part=place.NumSeq, missing=record.missing()),
            )
            return
        whole = state.joiner.whole(record, document)
        state.joiner.close(record)
        self._apply_once(whole)
        for number, part in record.contents.items():
            state.receipts.put(f"{identity(document, part)}#{number}", part)

    def _give_up_on(self, record: Incomplete) -> None:
        self.state.joiner.close(record)
        reason = f"{record.code} {record.nuop} was dropped: part {record.missing()} never came"
        dropped = phrase(
            "parts_missing",
            sender=record.sender,
            message=record.code,
            nuop=record.nuop,
            missing=record.missing(),
        )
        self.note("parts_missing", dropped, alert=True)
        fault = InvalidMessage(EGEN.BAD_CONTINUATION, reason)
        self._report(fault, record.sender, record.domain, record.nuop)

    def _apply_once(self, document: Document[Message]) -> None:
        (header, message, _), step = document, self.step
        handler = self._handler(message)
        content = content_of(document)
        key = identity(document, content)
        if self._is_repeat(key, content):
            step.end(Outcome.DUPLICATE, phrase("seen_before"))
            step.sent += self.state.answer_to(key) if message.is_request else ()
            return
        try:
            handler(self, document)
        except Refusal as refusal:
            if not message.is_request:  # It has no E form.
                reason = f"{refusal.code} on {refusal.tag}"
                raise InvalidMessage(EGEN.BAD_CONTENT, reason) from None
            step.end(Outcome.REFUSED, refusal.reason)
            self.reply(document, error_form(document, refusal.tag, str(refusal.code)))
        self.state.receipts.put(key, content)
        sender = header.IdentdEmissor
        if message.is_request:
            back = queues.queue_name("RSP", self.ispb, sender, header.DomSist), header.NUOp
            self.state.keep_answer(key, [out for out in step.sent if (out.queue, out.nuop) == back])
        if self.peers[sender] is not Role.CENTRAL_BANK and message.code != "GEN0003":
            self.state.last_received.put(sender + header.DomSist, Arrival(header.NUOp, self.now))

    def _handler(self, message: Message) -> Handler:
        handler = self.routes.get(type(message))
        if handler is None:
            reason = f"{self.ispb} does not take {message.code}"
            raise InvalidMessage(EGEN.SENDER_MAY_NOT_SEND_THIS, reason)
        return handler

    def _is_repeat(self, key: str, content: int) -> bool:
        earlier = self.state.receipts.get(key)
        if earlier is not None and earlier != content:
            reason = f"an earlier {self.step.code} with NUOp {self.step.nuop} said something else"
            raise InvalidMessage(EGEN.NUOP_ALREADY_USED, reason)
        return earlier is not None

    def _report(
        self, fault: InvalidMessage, to: str, domain: str, nuop: str | None, message_id: str = ""
    ) -> Outbound:
        fits = 0 < len(message_id) <= 48 and not FORBIDDEN_CHARACTER.search(message_id)
        report = GEN0004(
            ErroGEN=str(fault.code),
            ISPBEmissor=self.ispb,
            ISPBDestinatario=to,
            NumMQ=message_id if fits else None,
            NUOpOr=nuop,
            Hist=printable(fault.reason, 200),
            DtHrPart=self.now,
        )
        return self.send(report, to, self.new_nuop(), domain=domain)
