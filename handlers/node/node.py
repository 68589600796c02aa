"""A participant as a state machine: `advance` moves its clock and `receive` takes a message."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from hashlib import blake2b
from typing import Any, ClassVar, Generic, TypeVar

from handlers.node import queues
from handlers.node.allowance import LINES_PER_REPLY, QUERIES, REPLIES_PER_MINUTE
from handlers.node.joining import Incomplete
from handlers.node.phrases import Phrase, Text, phrase
from handlers.node.screening import check_envelope, content_of, digest, family, identity, is_part
from handlers.node.state import Arrival, Deadline, Stall, State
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
from schemas.model import MOST_QUERY_LINES, Document, Header, Message, Place, Role, repeats
from schemas.parts import count_lines, numbered, split
from schemas.salvage import salvage

S = TypeVar("S", bound=State)
Handler = Callable[[Any, Any], None]  # The node, then a document or a record whose time is up.
Parts = Sequence[tuple[Message, str | None]]  # Each with its USERMSG.

_LAST_SEQUENCE = 9_999_999
_MIDNIGHT, _REVIEW = "midnight", "review"  # What runs with the timers, and has no record.
_DAY = timedelta(days=1)
_RETRIES = tuple(timedelta(minutes=minutes) for minutes in (1, 2, 5, 10))
_NONE: Mapping[str, str] = {}


def describe_stall(name: str, stall: Stall) -> Phrase:
    return phrase(
        "timer_failed", timer=name, error=stall.error, attempts=stall.attempts, at=stall.retry_at
    )


class Node(Generic[S]):
    routes: ClassVar[Mapping[type[Message], Handler]] = {}
    timers: ClassVar[Mapping[str, Handler]] = {}  # By table.
    query_replies_per_minute = REPLIES_PER_MINUTE

    def __init__(self, ispb: str, peers: Mapping[str, Role], state: S, codec: Codec) -> None:
        self.ispb = ispb
        self.peers = peers
        self.state = state
        self.codec = codec
        self.now = state.progress.now or datetime.min
        self.today = self.now.date()
        self.step = Step(self.now)
        self.running: str | None = None  # The timer under way.
        self._started = False
        state.progress.owner = ispb

    # Inputs

    def advance(
        self, at: datetime, *, timers: bool = True, failing: Mapping[str, str] = _NONE
    ) -> Step | None:
        """Move the clock, never backwards. Call it before every other input.

        Overdue timers run in order but at `at`: after downtime, a wait for a reply starts from
        when the message really left. Without `timers` they stay due, for a later call.

        If one raises, `running` names it, and this node must be thrown away. Give a fresh one
        that name and the error in `failing`, and it sets the timer aside for a retry.
        """
        if at <= self.now and self._started:
            return None
        progress = self.state.progress
        self.now = progress.now = max(at, self.now)
        step = self.step = Step(self.now, "tick")
        if not self._started:
            self._started = True
            self.start()
        if new_day := self.now.date() != self.today:
            self._begin_day()
        if (new_day or self._may_retry(_MIDNIGHT)) and self._starts(_MIDNIGHT, failing):
            self.open_day()
            self._ended(_MIDNIGHT)
        # Looking also drops the cancelled deadlines, which a long backlog would pile up.
        while due := self.state.take_deadline(self.now if timers else datetime.min):
            self._run_timer(due, failing)
        is_due = _REVIEW not in progress.stalls or self._may_retry(_REVIEW)
        if is_due and self._starts(_REVIEW, failing):
            self.follow_up()
            self._ended(_REVIEW)
        if progress.stalls:
            self._drop_cancelled_stalls()
        return step if step.events or step.sent else None

    def next_deadline(self) -> datetime:
        midnight = datetime.combine(self.today + _DAY, time.min)
        due = min(self.state.next_deadline() or midnight, midnight)
        for name, stall in self.state.progress.stalls.items():
            if name in (_MIDNIGHT, _REVIEW):
                due = min(due, stall.retry_at)
        return due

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

    def skip_nuops(self, day: date, sequence: int) -> None:
        """Treat that day's NUOps as used, up to this one."""
        progress = self.state.progress
        if day == self.today:
            progress.last_sequence = max(progress.last_sequence, sequence)
        elif day > self.today:
            progress.skipped = max(progress.skipped or (day, 0), (day, sequence))

    def send(
        self, message: Message, to: str, nuop: str, trade: str | None = None, domain: str = ""
    ) -> Outbound:
        """A long message goes in parts. This returns the first, and the step has them all."""
        domain = domain or message.domains[0]
        user_text = self.user_text_for(message, nuop)
        if repeats(type(message)):
            parts = [(part, user_text) for part in split(message)]
            return self.send_parts(parts, to, nuop, trade, domain)
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        return self._post(header, message, [self.codec.encode(header, message, user_text)], trade)

    def send_parts(
        self,
        parts: Parts,
        to: str,
        nuop: str,
        trade: str | None,
        domain: str,
        *,
        first: int = 1,
        more: bool = False,
    ) -> Outbound:
        """A very long message goes over several steps: from part `first`, with `more` to come."""
        header = Header(IdentdEmissor=self.ispb, IdentdDestinatario=to, DomSist=domain, NUOp=nuop)
        count = first - 1 + len(parts) + more
        texts = [
            self.codec.encode(numbered(header, number, count), *part)
            for number, part in enumerate(parts, first)
        ]
        return self._post(header, parts[0][0], texts, trade, first)

    def reply(self, request: Document[Message], message: Message) -> None:
        """Raises Refusal, with nothing sent, if a query asks for more than a reply may hold."""
        header = request.header
        if request.message.is_query and (lines := count_lines(message)) > MOST_QUERY_LINES:
            self.state.allowances.draw(header.IdentdEmissor, self.now, lines // LINES_PER_REPLY)
            why = phrase("query_too_wide", lines=lines, most=MOST_QUERY_LINES)
            raise Refusal(EGEN.TOO_MANY_LINES, request.message.code, why)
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

    def start(self) -> None:
        """Runs before a process's first input, once it knows the time."""

    def open_day(self) -> None:
        """Runs once when the date changes, however many days have passed."""

    def nuop_of(self, control: str) -> str | None:
        """The NUOp of the message that carried one of our control numbers."""
        return self.ispb + control if len(control) == 15 and control.isdigit() else None

    def user_text_for(self, message: Message, nuop: str) -> str | None:
        """The USERMSG that goes with a message."""
        return None

    def follow_up(self) -> None:
        """Runs after each input."""

    def _begin_day(self) -> None:
        self.today, progress = self.now.date(), self.state.progress
        day, used = progress.skipped or (None, 0)
        progress.last_sequence = used if day == self.today else 0
        self.state.receipts.retire_all()
        self.state.answers.retire_all()
        self.note("day_opened", phrase("day_begins", day=self.today))

    def _run_timer(self, due: Deadline, failing: Mapping[str, str]) -> None:
        name = f"{due.table.kind} {due.key}"
        # With its time, since one record's earlier deadlines may have run well in this same call.
        if not self._starts(name, failing, f"{name} at {due.at.isoformat()}"):
            retry_at = self.state.progress.stalls[name].retry_at
            self.state.schedule(due.table, due.key, due.record, retry_at)
            return
        if isinstance(due.record, Incomplete):
            self._give_up_on(due.record)
        else:
            self.timers[due.table.kind](self, due.record)
        self._ended(name)

    def _starts(self, name: str, failing: Mapping[str, str], run: str = "") -> bool:
        """Whether a timer is to run now. If not, it has been set aside."""
        run = run or name
        if run not in failing:
            self.running = run
            return True
        stalls = self.state.progress.stalls
        attempts = stalls[name].attempts + 1 if name in stalls else 1
        retry_at = self.now + _RETRIES[min(attempts, len(_RETRIES)) - 1]
        stalls[name] = stall = Stall(failing[run], attempts, retry_at)
        self.note("timer_failed", describe_stall(name, stall), alert=True)
        return False

    def _ended(self, name: str) -> None:
        self.running = None
        if self.state.progress.stalls.pop(name, None):
            self.note("timer_recovered", phrase("timer_recovered", timer=name))

    def _may_retry(self, name: str) -> bool:
        stall = self.state.progress.stalls.get(name)
        return stall is not None and stall.retry_at <= self.now

    def _drop_cancelled_stalls(self) -> None:
        """A reply or an operator may have ended the wait that a failed timer was for."""
        stalls = self.state.progress.stalls
        for name in stalls.keys() - {_MIDNIGHT, _REVIEW}:
            if not self.state.deadline_of(*name.split(" ", 1)):
                del stalls[name]

    def _post(
        self, header: Header, message: Message, texts: list[str], trade: str | None, first: int = 1
    ) -> Outbound:
        to, domain, nuop = header.IdentdDestinatario, header.DomSist, header.NUOp
        queue = queues.queue_name("REQ" if message.is_request else "RSP", self.ispb, to, domain)
        for xml in texts:
            self.step.sent.append(Outbound(queue, message.code, nuop, xml, trade))
        if self.peers.get(to) is not Role.CENTRAL_BANK:  # Which never asks for a copy.
            self.state.copies.add(to, domain, nuop, texts, first)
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
        fault = InvalidMessage(EGEN.BAD_PART_NUMBER if record.last else EGEN.NO_LAST_PART, reason)
        self._report(fault, record.sender, record.domain, record.nuop)

    def _apply_once(self, document: Document[Message]) -> None:
        (header, message, _), step = document, self.step
        handler = self._handler(message)
        content = content_of(document)
        key = identity(document, content)
        if self._is_repeat(key, content):
            step.end(Outcome.DUPLICATE, phrase("seen_before"))
            if message.is_request:
                self._answer_again(document, key)
            return
        try:
            if why := self._over_allowance(document):
                raise Refusal(EGEN.TOO_MANY_SENT, "CodMsg", why)
            handler(self, document)
        except Refusal as refusal:
            if not message.is_request:  # It has no E form.
                reason = f"{refusal.code} on {refusal.tag}"
                raise InvalidMessage(EGEN.BAD_CONTENT, reason) from None
            step.end(Outcome.REFUSED, refusal.reason)
            self.reply(document, error_form(document, refusal.tag, str(refusal.code)))
        self._draw_allowance(document)
        self.state.receipts.put(key, content)
        sender = header.IdentdEmissor
        if message.is_request:
            back = queues.queue_name("RSP", self.ispb, sender, header.DomSist), header.NUOp
            self.state.keep_answer(key, [out for out in step.sent if (out.queue, out.nuop) == back])
        if self.peers[sender] is not Role.CENTRAL_BANK and message.code != "GEN0003":
            self.state.last_received.put(sender + header.DomSist, Arrival(header.NUOp, self.now))

    def _answer_again(self, document: Document[Message], key: str) -> None:
        why = self._over_allowance(document)
        if why and self.state.answer_is_long(key):
            self.step.detail = phrase("repeat_over_limit", why=why)
        else:
            self.step.sent += self.state.answer_to(key)
            self._draw_allowance(document)

    def _over_allowance(self, document: Document[Message]) -> Phrase | None:
        """Why a query gets no answer now, if it gets none."""
        if document.message.code not in QUERIES:
            return None
        limit = self.query_replies_per_minute
        drawn = self.state.allowances.drawn(document.header.IdentdEmissor, self.now)
        return phrase("too_many_queries", limit=limit) if drawn >= limit else None

    def _draw_allowance(self, document: Document[Message]) -> None:
        if document.message.code in QUERIES:
            sender = document.header.IdentdEmissor
            self.state.allowances.draw(sender, self.now, len(self.step.sent))

    def _handler(self, message: Message) -> Handler:
        handler = self.routes.get(type(message))
        if handler is None:
            reason = f"{self.ispb} does not take {message.code}"
            code = EGEN.NOT_OFFERED if message.is_request else EGEN.SENDER_MAY_NOT_SEND_THIS
            raise InvalidMessage(code, reason)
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
