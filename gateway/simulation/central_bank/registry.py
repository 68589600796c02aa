"""The stand-in's state. These records are stored: new fields need defaults."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from handlers.node.state import State
from handlers.node.tables import Archive
from schemas.catalogue.electronic import CAM0053
from schemas.catalogue.otc import CAM0006


class Stage(StrEnum):
    REGISTERED = "registered"
    CONFIRMED = "confirmed"
    ACCEPTED = "accepted"
    REJECTED = "rejected"


@dataclass(slots=True)
class Operation:
    number: int
    seller_number: int  # The same, unless each side has its own.
    buyer: str
    seller: str
    terms: CAM0006
    stage: Stage = Stage.REGISTERED
    answered: tuple[int, ...] = ()  # The numbers that the house has decided on.
    expired: bool = False
    deadline: datetime | None = None

    @property
    def key(self) -> str:
        return key_of(self.number)

    @property
    def second_number(self) -> int | None:
        return None if self.seller_number == self.number else self.seller_number


@dataclass(slots=True)
class Confirmation:
    nuop: str
    control: str


@dataclass(slots=True)
class Match:
    """One attempt at an electronic trade."""

    buyer: str
    seller: str
    numbers: dict[str, int]  # Each bank's RegOpCaml.
    terms: CAM0053
    confirmed: dict[str, Confirmation] = field(default_factory=dict)
    expired: bool = False
    deadline: datetime | None = None


@dataclass(slots=True)
class Transfer:
    number: str  # NumCtrlSTR
    payer: str
    payee: str
    brl: Decimal
    nuop: str
    code: str
    order: str  # The request as JSON, until the transfer ends.
    held: bool = False  # Pending on cue, whatever the balance.
    settled: bool = False
    returned_brl: Decimal = Decimal(0)


@dataclass(slots=True)
class Contract:
    """What CAM0056 lists. An electronic trade has two, each between one bank and the house."""

    at: datetime
    number: int
    terms: CAM0006 | CAM0053
    buyer: str | None = None
    seller: str | None = None


class Cue(StrEnum):
    PENDING = "pending"
    REJECTED = "rejected"


def key_of(number: int) -> str:
    return f"{number:012}"


class Registry(State):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.operations = self.timed_table("operation", Operation)
        self.seller_numbers = self.table("seller_number", int)  # To the buyer's.
        self.control_numbers = self.table("control_number", bool)  # By day, sender and number.
        self.positions_usd = self.table("position", Decimal)
        self.counters = self.table("counter", int)
        self.matches = self.timed_table("match", Match)  # By ChACAM.
        self.transfers = self.table("transfer", Transfer)  # Only the pending ones are live.
        self.contracts = self.table("contract", Contract)  # By day, and a count from 1.
        self.balances_brl = self.table("balance", Decimal)
        self.user_texts = self.table("user_text", str)  # By the request's NUOp and CodMsg.
        self.cues = self.table("cue", list[Cue])  # For the next orders, by CodMsg.

    def find(self, number: int) -> Operation | None:
        return self.operations.get(key_of(self.seller_numbers.get(key_of(number)) or number))

    def new_number(self, first: int, tag: str = "RegOpCaml") -> int:
        number = self.counters.get(tag) or first
        self.counters.put(tag, number + 1)
        return number

    def retire_finished(self) -> None:
        for table in (self.operations, self.matches):
            for key in [key for key, record in table.live.items() if not record.deadline]:
                table.retire(key)
        self.contracts.retire_all()
        self.seller_numbers.retire_all()
        self.control_numbers.retire_all()
