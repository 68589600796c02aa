"""A participant as a state machine: `advance` moves its clock and `receive` takes a message."""

from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta
from hashlib import blake2b
from typing import Any, ClassVar, Generic, TypeVar

from handlers.node import queues
from handlers.node.admission import check_envelope, content_of, identity
from handlers.node.state import State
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
from schemas.model import Document, Header, Message, Role
from schemas.salvage import salvage

S = TypeVar("S", bound=State)
Handler = Callable[[Any, Any], None]  # The node, then a document or a record whose time is up.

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
            self.note("day_opened", f"{self.today} begins")
            self.open_day()
        # Looking also drops the cancelled deadlines, which a long backlog would pile up.
        while due := self.state.take_deadline(self.now if timers else datetime.min):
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
            step.detail = "delivery report"
            return step
        try:
            document = document or self.codec.decode(inbound.body)
            step.code, step.nuop = document.message.code, document.header.NUOp
            check_envelope(document, inbound.queue, self.ispb, self.peers)
            self._apply_once(document)
        except InvalidMessage as fault:
            return self.quarantine(inbound, fault)
        self.follow_up()
        return step

    def quarantine(self, inbound: Inbound, fault: InvalidMessage) -> Step:
        """Set a message aside and tell its sender, unless the message was itself an error."""
        found = salvage(inbound.body)
        step = self.step = Step(self.now, found.code, found.nuop)
        step.end(Outcome.QUARANTINED, str(fault))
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
        message_id = inbound.message_id or ""
        fits = 0 < len(message_id) <= 48 and not FORBIDDEN_CHARACTER.search(message_id)
        report = GEN0004(
            ErroGEN=str(fault.code),
            ISPBEmissor=self.ispb,
            ISPBDestinatario=sender,
            NumMQ=message_id if fits else None,
            NUOpOr=found.nuop,
            Hist=printable(fault.reason, 200),
            DtHrPart=self.now,
        )
        self.state.answers.put(key, self.send(report, sender, self.new_nuop(), domain=domain))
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
        domain = domain or message.domains[0]
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        queue = queues.queue_name("REQ" if message.is_request else "RSP", self.ispb, to, domain)
        outbound = Outbound(queue, message.code, nuop, self.codec.encode(header, message), trade)
        self.step.sent.append(outbound)
        return outbound

    def reply(self, request: Document[Message], message: Message) -> None:
        header = request.header
        self.send(message, header.IdentdEmissor, header.NUOp, self.step.trade, header.DomSist)

    def note(
        self,
        name: str,
        text: str,
        trade: str | None = None,
        working: Working | None = None,
        *,
        alert: bool = False,
    ) -> None:
        self.step.events.append(Event(name, text, trade, working, alert))

    # For subclasses

    def open_day(self) -> None:
        """Runs once when the date changes, however many days have passed."""

    def follow_up(self) -> None:
        """Runs after each input."""

    def _apply_once(self, document: Document[Message]) -> None:
        message, step = document.message, self.step
        handler = self.routes.get(type(message))
        if handler is None:
            reason = f"{self.ispb} does not take {message.code}"
            raise InvalidMessage(EGEN.SENDER_MAY_NOT_SEND_THIS, reason)
        content = content_of(document)
        key = identity(document, content)
        earlier = self.state.receipts.get(key)
        if earlier == content:
            step.end(Outcome.DUPLICATE, "seen before")
            if answer := self.state.answers.get(key):
                step.sent.append(answer)
            return
        if earlier is not None:
            reason = f"an earlier {message.code} with NUOp {step.nuop} said something else"
            raise InvalidMessage(EGEN.NUOP_ALREADY_USED, reason)
        try:
            handler(self, document)
        except Refusal as refusal:
            step.end(Outcome.REFUSED, str(refusal))
            self.reply(document, error_form(document, refusal.tag, str(refusal.code)))
        self.state.receipts.put(key, content)
        if message.is_request:
            # A handler replies to the requester before it tells anyone else.
            self.state.answers.put(key, step.sent[0])
