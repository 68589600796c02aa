"""What every request to the stand-in goes through, and what its notices have in common."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from gateway.config.model import Configuration
from gateway.simulation.central_bank.registry import Cue, Operation, Registry
from handlers.calendar import Calendar
from handlers.node.node import Node
from handlers.node.step import Inbound, Outcome, Refusal, Step
from handlers.settings import Party
from schemas.catalogue.electronic import CAM0053, CAM0054
from schemas.catalogue.expiry import CAM0005
from schemas.catalogue.otc import CAM0006, CAM0007, CAM0008
from schemas.codec import Codec
from schemas.encoding import from_any
from schemas.errors import ECAM, InvalidMessage
from schemas.model import Document, Message, Role
from schemas.parsing import Parser

Request = CAM0005 | CAM0006 | CAM0007 | CAM0008 | CAM0053 | CAM0054

_LARGEST_POSITION = Decimal("99999999999999999.99")  # That VlrPosMoeda can carry.


class CentralBankNode(Node[Registry]):
    def __init__(
        self,
        settings: Configuration,
        registry: Registry,
        codec: Codec,
        *,
        first_number: int = 700_001,
        first_sequence: int = 0,
    ) -> None:
        self.settings = settings
        self.house = settings.house
        self.first_number = first_number
        self.calendar = Calendar(settings.calendar)
        self.parties: dict[str, Party] = {p.ispb: p for p in (self.house, *settings.agents)}
        self.banks_by_cnpj = {agent.cnpj: agent for agent in settings.agents}
        self._first_sequence = first_sequence
        self._arriving: dict[str, str] = {}  # The USERMSG of the input in hand, by event.
        peers = dict.fromkeys(self.parties, Role.BANK) | {self.house.ispb: Role.HOUSE}
        super().__init__(self.house.central_bank_ispb, peers, registry, codec)
        if self.house.ispb not in registry.balances_brl.live:
            self.open_account(settings.central_bank.opening_brl)

    # The house's account at the STR, and the cues. A pending transfer that one of these frees
    # settles with the next input, or when the clock next moves.

    @property
    def balance_brl(self) -> Decimal:
        return self.state.balances_brl.live[self.house.ispb]

    def open_account(self, brl: Decimal) -> None:
        self.state.balances_brl.put(self.house.ispb, brl)

    def credit(self, brl: Decimal) -> None:
        self.open_account(self.balance_brl + brl)

    def cue(self, outcome: Cue | str, code: str = "LDL0005") -> None:
        """Make the next such order "pending" until `release`, or "rejected". Cues queue up."""
        self.state.cues.put(code, [*self.state.cues.live.get(code, ()), Cue(outcome)])

    def release(self) -> None:
        for transfer in self.state.transfers.live.values():
            transfer.held = False
            self.state.transfers.put(transfer.number, transfer)

    # A request's USERMSG goes into its R2 and R3, which may leave long after it came.

    def receive(self, inbound: Inbound, document: Document[Message] | None = None) -> Step:
        self._arriving = _user_text(inbound.body)
        step = super().receive(inbound, document)
        if step.outcome in (Outcome.APPLIED, Outcome.WAITING):
            for key, text in self._arriving.items():
                self.state.user_texts.put(key, text)
                self.state.user_texts.retire(key)
        self._arriving = {}
        return step

    def user_text_for(self, message: Message, nuop: str) -> str | None:
        if not message.code.endswith(("R2", "R3")):
            return None
        key = nuop + message.code[:7]
        return self._arriving.get(key) or self.state.user_texts.get(key)

    # For handlers

    def take_cue(self, code: str) -> Cue | None:
        if not (cues := self.state.cues.live.get(code)):
            return None
        self.state.cues.put(code, cues[1:])
        return cues[0]

    def nuop_of(self, control: str) -> str | None:
        transfer = self.state.transfers.get(control)
        return transfer.nuop if transfer else None

    def open_day(self) -> None:
        self.state.progress.last_sequence, self._first_sequence = self._first_sequence, 0
        self.state.retire_finished()

    def admit(self, document: Document[Request]) -> str:
        """Check who sent a request and when. Returns the key for `use_control_number`."""
        request, sender = document.message, self.parties[document.header.IdentdEmissor]
        base_tag, control_tag = "CNPJBaseIF", "NumCtrlIF"
        if isinstance(request, CAM0008 | CAM0053):
            base_tag, control_tag = "CNPJBaseCamr", "NumCtrlCamr"
        if getattr(request, base_tag) != sender.cnpj_base:
            reason = f"the sender's is {sender.cnpj_base}"
            raise Refusal(ECAM.CNPJ_BASE_NOT_THE_SENDERS, base_tag, reason)
        if self.settings.central_bank.check_calendar:
            self._check_calendar(request)
        key = f"{request.DtMovto} {sender.ispb} {getattr(request, control_tag)}"
        if self.state.control_numbers.get(key):
            raise Refusal(ECAM.CONTROL_NUMBER_REUSED, control_tag, "it was already used that day")
        return key

    def use_control_number(self, key: str) -> None:
        self.state.control_numbers.put(key, True)

    def operation(self, number: int) -> Operation:
        operation = self.state.find(number)
        if operation is None:
            raise not_yours(number)
        self.step.trade = str(operation.number)
        return operation

    def confirmation_deadline(self) -> datetime:
        return self.now + timedelta(minutes=self.house.confirmation_minutes)

    def move_position(self, bank: str, usd: Decimal) -> dict[str, Any]:
        """Add to a bank's dollar position, and return the tags that state it."""
        positions = self.state.positions_usd
        positions.put(bank, position := (positions.get(bank) or Decimal("0.00")) + usd)
        return {
            "CodMoedaISOPos": "USD",
            "VlrPosMoeda": min(abs(position), _LARGEST_POSITION),
            "TpPosComprd_Vendd": "V" if position < 0 else "C",
        }

    def start_waiting(self, operation: Operation) -> None:
        deadline = self.confirmation_deadline()
        self.state.schedule(self.state.operations, operation.key, operation, deadline)

    def stamp(self, business_day: date) -> dict[str, Any]:
        return {"DtHrBC": self.now, "DtMovto": business_day}

    def base_of(self, ispb: str) -> str:
        return self.parties[ispb].cnpj_base

    def _check_calendar(self, request: Request) -> None:
        hours = self.settings.central_bank
        if request.DtMovto != self.today:
            raise Refusal(ECAM.BAD_BUSINESS_DATE, "DtMovto", f"today is {self.today}")
        if not self.calendar.is_bank_day(self.today):
            raise Refusal(ECAM.NOT_A_BUSINESS_DAY, "DtMovto", "banks are closed today")
        # A trade that was registered in time may still be confirmed and decided.
        opening = isinstance(request, CAM0005 | CAM0006 | CAM0053)
        if opening and not hours.opens <= self.now.time() <= hours.closes:
            reason = f"registration runs from {hours.opens:%H:%M} to {hours.closes:%H:%M}"
            raise Refusal(ECAM.OUT_OF_HOURS, "DtMovto", reason)


def _user_text(body: bytes | str) -> dict[str, str]:
    text = body if isinstance(body, str) else from_any(body)
    if "USERMSG" not in text:
        return {}
    try:
        root = Parser().parse(text.lstrip("\ufeff \t\r\n").rstrip("\0"))
    except InvalidMessage:
        return {}
    event = root.findtext("{*}BCMSG/{*}NUOp", "") + root.findtext("{*}SISMSG/*/{*}CodMsg", "")
    return {event: found} if (found := root.findtext("{*}USERMSG")) else {}


def not_yours(number: int) -> Refusal:
    reason = f"the sender has no part to play in an operation {number}"
    return Refusal(ECAM.OPERATION_UNKNOWN_OR_NOT_YOURS, "RegOpCaml", reason)


def expect(operation: Operation, stage: str) -> None:
    """Refuse a request that comes too early, too late or for the second time."""
    if operation.expired:
        raise Refusal(ECAM.EXPIRED, "RegOpCaml", "the operation has expired")
    if operation.stage != stage:
        code = ECAM.OUT_OF_ORDER if operation.stage == "registered" else ECAM.ALREADY_CONFIRMED
        raise Refusal(code, "RegOpCaml", f"the operation is {operation.stage}")
