"""A trade, and the CAM0008s sent about it. These are stored: new fields need defaults."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from handlers.lifecycle import Status
from handlers.node.step import Outbound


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
class Trade:
    id: str  # Also its ChACAM.
    order: int  # Rank by arrival, then by when it was held.
    status: Status = Status.REGISTERED
    reason: str = ""
    flags: tuple[str, ...] = ()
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
    trade: str
    accepts: bool
    partner: str | None = None  # The other side's request, when each side has its own number.
    pending: Outbound | None = None  # Kept, to be sent again, until an answer comes.
    resends: int = 0
    deadline: datetime | None = None
    acknowledged: bool = False


def trade_id(number: int) -> str:
    """The id of the trade that Banco Central first named by this RegOpCaml."""
    return f"OTC{number}"
