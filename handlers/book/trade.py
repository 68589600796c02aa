"""A trade, and the requests sent about it. These are stored: new fields need defaults."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator

from handlers.book.lifecycle import Status
from handlers.book.old_flags import upgraded
from handlers.node.phrases import Text
from handlers.node.step import Outbound
from risk.money import ZERO


@dataclass(frozen=True, slots=True)
class Terms:
    buyer_cnpj: str
    seller_cnpj: str
    currency: str
    usd: Decimal
    rate: Decimal
    brl: Decimal
    brl_due_on: date
    usd_due_on: date
    settles_on: date
    turnover: str
    credit_line: str


# The tag that each of the terms comes from, in the same order.
TERM_TAGS = (
    "CNPJIFCompdor",
    "CNPJIFVendd",
    "CodMoedaISO",
    "VlrME",
    "TaxCam",
    "VlrMN",
    "DtEntrMN",
    "DtEntrME",
    "DtLiquid",
    "IndrGiro",
    "IndrLinha",
)


@dataclass(slots=True)
class Match:
    """What only an electronic trade has."""

    reference: str  # The trading system's id.
    parties: tuple[str, str]  # The buyer and the seller, before any substitution.
    attempt: str = ""  # The ChACAM of its latest CAM0053, or of the one that was confirmed.
    retries: int = 0  # With its present banks.
    failing: tuple[str, ...] = ()  # Agents that fail the analysis, while it is matched.
    tied: tuple[str, ...] = ()  # A match and its reversals, which stand or fall together.
    confirmed: bool = False  # By both banks, while a trade that it is tied to is not.
    failed: str = ""  # The bank that a substitute stands in for.
    declined: tuple[str, ...] = ()  # Substitutes that did not go through with it.
    charged_brl: Decimal = ZERO  # To the failed bank, for the substitute.
    set_aside_brl: Decimal = ZERO  # Paid of that. The substitute gets it with the contract.


@dataclass(slots=True)
class Trade:
    id: str
    order: int  # Rank by arrival, then by when it was held.
    status: Status = Status.REGISTERED
    reason: Text = ""
    flags: tuple[Annotated[Text, AfterValidator(upgraded)], ...] = ()
    deadline: datetime | None = None

    terms: Terms | None = None  # A CAM0055 can overtake both R3s.
    other_terms: Terms | None = None  # CAM0007R3's, when they differ from CAM0006R3's.
    buyer_number: int | None = None  # The RegOpCaml in CAM0006R3, once that is in.
    seller_number: int | None = None  # The one in CAM0007R3.
    tied_number: int | None = None  # One that a CAM0055 or CAM0005R3 tied to it, before its R3.
    buyer: str = ""  # ISPBs, once the trade is found eligible.
    seller: str = ""
    requests: tuple[str, ...] = ()  # Control numbers of the latest decision.

    # Banco Central's own times, which put back in order what the queues did not.
    stamped_at: datetime | None = None  # The first R3's, if it was ahead of our clock.
    lapsed: bool = False
    expired_at: datetime | None = None
    reactivated_at: datetime | None = None
    early_reactivation_at: datetime | None = None
    match: Match | None = None
    dated: date | None = None  # DtContr.
    changed_at: datetime | None = None
    notice: int | None = None  # The buyer's BMC0005's control number; the seller's is the next.
    postponed_to: date | None = None

    @property
    def key(self) -> str:
        """Its ChACAM."""
        if self.match is None:
            return self.id
        return self.match.attempt or f"MATCH{self.order}"  # Its id may be too long.

    @property
    def pending_key(self) -> str:
        return self.match.tied[0] if self.match and self.match.tied else self.id

    @property
    def confirmed(self) -> bool:
        return self.buyer_number is not None and self.seller_number is not None

    @property
    def numbers(self) -> list[int]:
        """Its RegOpCamls: one, or the buyer's and then the seller's."""
        both = (self.buyer_number, self.seller_number)
        return [number for number in dict.fromkeys(both) if number is not None]


@dataclass(slots=True)
class Request:
    """A message to Banco Central that is sent again until it is answered."""

    trade: str  # Empty if it is about none.
    accepts: bool = False
    partner: str | None = None  # The other side's request, when each side has its own number.
    pending: Outbound | None = None  # Kept, to be sent again, until an answer comes.
    resends: int = 0
    deadline: datetime | None = None
    acknowledged: bool = False
    code: str = "CAM0008"
    more_parts: tuple[Outbound, ...] | None = None


@dataclass(slots=True)
class Attempt:
    """One CAM0053, under its ChACAM."""

    key: str
    trade: str
    buyer: str
    seller: str
    settles_on: date
    asked: bool = False  # The BMC0015s have gone.
    numbers: dict[str, int] = field(default_factory=dict)  # RegOpCaml, by confirming agent.
    refused_by: tuple[str, ...] = ()
    expired: bool = False
    abandoned: bool = False
    started_at: datetime | None = None
    hurried: bool = False  # The banks were asked with less than half their time left.
    deadline: datetime | None = None


@dataclass(slots=True)
class Order:
    agent: str
    buys: bool
    left_usd: Decimal
    settles_on: date
    intermediary: str | None = None


def trade_id(number: int) -> str:
    """The id of the trade that Banco Central first named by this RegOpCaml."""
    return f"OTC{number}"


def trade_names(reference: str) -> list[str]:
    """The ids or aliases that an operator may mean by a RegOpCaml, a ChACAM or an id."""
    reference = reference.strip().upper()
    if not (reference.isascii() and reference.isprintable()):
        return []
    is_number = reference.isdigit() and len(reference) <= 20
    return [trade_id(int(reference)) if is_number else reference, f"ELE{reference}"]
