"""The simulated network, with faults on its wires and an edge where external banks join it.

Envelopes exist only at that edge. So the sandbox needs no private key of any bank, even to
settle for one.
"""

import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from gateway.config.model import Configuration
from gateway.security.seals import Seals
from gateway.service.inputs import Input
from gateway.simulation.banks.bank import Bank, Reaction
from gateway.simulation.banks.runner import prepare
from gateway.simulation.central_bank.registry import Cue, Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from gateway.simulation.gateway import SimulatedGateway
from gateway.simulation.network import Happening
from gateway.simulation.sandbox import faults
from gateway.simulation.sandbox.faults import Delayed, Fault, PendingTransfer
from gateway.simulation.sandbox.forms import Mode
from gateway.simulation.sandbox.state import SandboxTables
from gateway.store.store import JournalEntry, Store
from gateway.wording import words
from handlers.node.queues import carries_reports, receiver_of, sender_of
from handlers.node.step import Inbound, Outbound, Outcome
from schemas import Codec, Document, InvalidMessage, Message
from schemas.catalogue.electronic import BMC0015
from schemas.catalogue.otc import CAM0006R2
from schemas.encoding import from_any
from schemas.envelope import EnvelopeFault
from schemas.salvage import salvage

# Far from where a back office's own count starts, since the two may act for one bank on one day.
_FIRST_SEQUENCE = 9_000_000
_REPLIES_KEPT = timedelta(days=35)  # Longer than any fault can delay one.

Carried = Iterable[Happening | Reaction]

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Posted(Outbound):
    """An external bank's message. Its receiver must get the very bytes, however wrong they are."""

    body: bytes = b""
    message_id: str | None = None

    @property
    def wire(self) -> bytes:
        return self.body


class SandboxNetwork(SimulatedGateway):
    """Use it inside `Store.together`, and `save` before that ends."""

    def __init__(
        self,
        settings: Configuration,
        store: Store,
        start: datetime,
        codec: Codec,
        modes: Mapping[str, Mode],
        seals: Mapping[str, Seals],
    ) -> None:
        self.modes = modes
        self.seals = seals  # The house's and Banco Central's, if security is on.
        self.tables = SandboxTables(store)
        self.state = self.tables.load()
        self.entries: list[JournalEntry] = []  # Since the last `save`.
        super().__init__(settings, store, start, (), codec)

    def _begin(self, start: datetime) -> None:
        self.observers.append(self.entries.extend)
        registry = Registry(self.tables)
        registry.load(self.tables.live())
        self.central_bank = CentralBank(self.settings, registry, self.codec)
        is_new = self.house.book.progress.now is None
        resume_at = start if is_new else self.house.now
        for ispb in self.modes:
            self.cast(ispb, resume_at)
        self.advance(resume_at)

    @property
    def now(self) -> datetime:
        return self.house.now

    def save(self) -> list[JournalEntry]:
        """Gives what the house's journal gained."""
        self.writer.commit([], [])
        self.tables.keep(self.central_bank.state.take_changes())
        state = self.state
        state.banks |= {ispb: bank.memory() for ispb, bank in self.banks.items()}
        state.sent_for_offline = {
            nuop: at for nuop, at in state.sent_for_offline.items() if self.now - at < _REPLIES_KEPT
        }
        self.tables.save(state)
        entries, self.entries[:] = self.entries[:], []
        return entries

    def cast(self, ispb: str, now: datetime) -> Bank:
        """Make the bank's stand-in anew, under its present cues and with what it remembers."""
        memory = self.banks[ispb].memory() if ispb in self.banks else self.state.banks.get(ispb)
        agent, house = self.house.agents[ispb], self.settings.house
        bank = self.banks[ispb] = Bank(agent, house, self.codec, now.date(), _FIRST_SEQUENCE)
        simulated = self.modes[ispb] == "simulated"
        prepare(bank, self.settings.codes, self.state.cues.get(ispb, ()) if simulated else ())
        bank.today = now.date()
        if memory:
            bank.recall(memory)
        return bank

    # Time

    def next_deadline(self) -> datetime:
        return min([super().next_deadline(), *self.fault_deadlines()])

    def fault_deadlines(self) -> list[datetime]:
        return [x.until for x in self.state.delayed] + [x.until for x in self.state.pending]

    def advance(self, at: datetime) -> list[Happening]:
        state, transfers = self.state, self.central_bank.state.transfers
        freed = {x.nuop for x in state.pending if x.until <= at}
        state.pending = [x for x in state.pending if x.until > at]
        for transfer in [x for x in transfers.live.values() if x.nuop in freed]:
            transfer.held = False
            transfers.put(transfer.number, transfer)
        for bank in self.banks.values():
            bank.follow_date(at.date())
        happened = super().advance(at)
        due = [x.message for x in state.delayed if x.until <= at]
        state.delayed = [x for x in state.delayed if x.until > at]
        for message in due:
            happened += self._carry(self._hand_over(message))
        for ispb, bank in self.banks.items():
            if self.modes[ispb] != "external":
                happened += self.act_for(ispb, bank.pay_due())
        return happened

    # The edge

    def accept(self, given: Input, *, sealed: bool = True) -> None:
        """Take a message from an external bank. Unless it is `sealed`, a token vouches for it."""
        body, receiver = given.body, receiver_of(given.queue)
        if sealed and (seals := self.seals.get(receiver)):
            seals.keyring.refresh(self.now)
            try:
                body = seals.open(body, self.now, given.queue)
            except EnvelopeFault as fault:
                self._carry(self._turn_away(given, fault))
                return
        found = salvage(body)
        code = "" if carries_reports(given.queue) else found.code or ""
        posted = _Posted(
            given.queue, code, found.nuop or "", from_any(body), None, body, given.message_id
        )
        self.send(posted)

    def act_for(self, ispb: str, reactions: list[Reaction]) -> list[Happening]:
        self._note_sent_for(ispb, reactions)
        return self._carry(reactions)

    def _turn_away(self, given: Input, fault: EnvelopeFault) -> Carried:
        inbound = Inbound(fault.readable, given.queue, given.message_id)
        if receiver_of(given.queue) == self.central_bank.ispb:
            log.warning("Banco Central cannot open a message in %s: %s", given.queue, fault.reason)
            return self.central_bank.quarantine(inbound, fault).sent
        step = self.house.quarantine(inbound, fault)
        self._record([JournalEntry("message", step, given.body, given.queue, given.message_id)])
        return self._results([step])

    def _post_out(self, message: Outbound) -> None:
        body = message.wire
        if seals := self.seals.get(sender_of(message.queue)):
            seals.keyring.refresh(self.now)
            body = seals.seal(message, self.now)
        self.tables.add_waiting(message.queue, message.code, body)

    # The wires

    def _carry(self, first: Carried) -> list[Happening]:
        happened = super()._carry(first)
        for item in happened:
            if isinstance(item, Outbound) and not item.is_message:
                self.tables.add_order(json.loads(item.xml).get("agent"), item.xml)
        return happened

    def _deliver(self, message: Outbound) -> Carried:
        if not any(fault.code == message.code for fault in self.state.faults):
            return self._hand_over(message)
        # A message that is faulty already gets the answer that it deserves.
        document = self._read(message)
        if document is None or not _is_what_it_claims(message, document):
            return self._hand_over(message)
        banks = self._banks_in(message, document)
        fault = next((x for x in self.state.faults if x.meets(message.code, banks)), None)
        if fault is None:
            return self._hand_over(message)
        fault.times -= 1
        if not fault.times:
            self.state.faults.remove(fault)
        log.info("fault %d: %s %s %s", fault.id, fault.action, message.code, message.nuop)
        return self._spoil(message, document, fault)

    def _spoil(self, message: Outbound, document: Document[Message], fault: Fault) -> Carried:
        until = self.now + timedelta(seconds=fault.seconds or faults.DEFAULT_SECONDS)
        match fault.action:
            case "drop":
                return ()
            case "refuse":
                return [faults.refusal_of(document, fault.error, self.codec)]
            case "duplicate":
                return [*self._hand_over(message), *self._hand_over(message)]
            case "corrupt":
                return self._hand_over(faults.corrupted(message))
            case "delay":
                plain = Outbound(message.queue, message.code, message.nuop, message.xml)
                self.state.delayed.append(Delayed(until, plain))
                return ()
            case "pending" | "reject":
                cue = Cue.PENDING if fault.action == "pending" else Cue.REJECTED
                self.central_bank.cue(cue, message.code)
                answers = self._hand_over(message)
                # An order that was refused leaves its cue, which must not meet another bank's.
                if not self.central_bank.take_cue(message.code) and cue is Cue.PENDING:
                    self.state.pending.append(PendingTransfer(until, message.nuop))
                return answers

    def _banks_in(self, message: Outbound, document: Document[Message]) -> set[str]:
        """The bank at one end of it or, between the house and Banco Central, those it is about."""
        if ends := {sender_of(message.queue), receiver_of(message.queue)} & self.modes.keys():
            return ends
        number = getattr(document.message, "RegOpCaml", None)
        if number and (operation := self.central_bank.state.find(number)):
            return {operation.buyer, operation.seller}
        named = {text for tag, text in document.texts.items() if "ISPB" in tag or "CNPJ" in tag}
        return {x.ispb for x in self.settings.agents if named & {x.ispb, x.cnpj}}

    def _hand_over(self, message: Outbound) -> Carried:
        receiver = receiver_of(message.queue)
        message_id = message.message_id if isinstance(message, _Posted) else None
        if receiver == self.house.ispb:
            entries = self._commit(self.now, Input(message.queue, message.wire, message_id))
            return self._results([entry.step for entry in entries])
        if receiver == self.central_bank.ispb:
            step = self.central_bank.receive(Inbound(message.wire, message.queue, message_id))
            self.tables.keep(self.central_bank.state.take_changes())
            if step.outcome in (Outcome.REFUSED, Outcome.QUARANTINED):
                what = step.code or "a message"
                log.warning("Banco Central %s %s: %s", step.outcome, what, words(step.detail))
            return step.sent
        mode = self.modes.get(receiver)
        if mode == "offline":
            return self._stand_in_for(receiver, message)
        if mode == "external":
            self._post_out(message)
        elif mode and (document := self._read(message)):
            return self.banks[receiver].react(document)
        return ()

    def _stand_in_for(self, ispb: str, message: Outbound) -> Carried:
        """Settle, but agree to no trade. The back office gets only what is still left to do."""
        bank, document = self.banks[ispb], self._read(message)
        if message.nuop in self.state.sent_for_offline:
            return ()
        if document and not isinstance(document.message, CAM0006R2 | BMC0015):
            debts = len(bank.memory().upcoming)
            reactions = bank.react(document)
            if reactions or len(bank.memory().upcoming) > debts:
                self._note_sent_for(ispb, reactions)
                return reactions
        self._post_out(message)
        return ()

    def _note_sent_for(self, ispb: str, reactions: list[Reaction]) -> None:
        if self.modes[ispb] != "simulated":
            sent = (x.nuop for x in reactions if isinstance(x, Outbound))
            self.state.sent_for_offline |= dict.fromkeys(sent, self.now)

    def _read(self, message: Outbound) -> Document[Message] | None:
        try:
            return self.codec.decode(message.wire)
        except InvalidMessage:
            return None


def _is_what_it_claims(message: Outbound, document: Document[Message]) -> bool:
    """A refusal is addressed from the header, which must not be able to name another bank."""
    header, queue = document.header, message.queue
    claimed = header.IdentdEmissor, header.IdentdDestinatario, document.message.code
    return claimed == (sender_of(queue), receiver_of(queue), message.code)
