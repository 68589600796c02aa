"""What the book keeps of each agent and the house. These are stored: new fields need defaults."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from handlers.book.gap import Doubt, Gap
from handlers.book.lifecycle import Status
from handlers.node.phrases import Text
from risk.fx import Balance
from risk.money import ZERO


class Flow(NamedTuple):
    """Resting orders for one date and, for an intermediary, the net of those that were filled."""

    buy_usd: Decimal = ZERO
    sell_usd: Decimal = ZERO
    filled_usd: Decimal = ZERO


class Mandate(NamedTuple):
    """What an agent lets one intermediary do in its name."""

    order_usd: Decimal
    exposure_usd: Decimal


class LimitChange(NamedTuple):
    effective_on: date
    limit_usd: Decimal
    first_limit_usd: Decimal


class Charge(NamedTuple):
    """A fine or a cost that is still to be billed."""

    day: date
    kind: str
    amount_brl: Decimal


@dataclass(slots=True)
class Conduct:
    """The dates that count towards a fine or a penalty."""

    delays: list[date] = field(default_factory=list)
    occurrences: list[date] = field(default_factory=list)
    warnings: list[date] = field(default_factory=list)
    suspensions: list[date] = field(default_factory=list)
    proposals: dict[str, Text] = field(default_factory=dict)  # A penalty, and why.


@dataclass(slots=True)
class Claim:
    """What the payers in one layer are still owed for a defaulter's loss."""

    layer: str
    payers: dict[str, Decimal]


@dataclass(slots=True)
class Account:
    """Its holdings and debt are copies of the ledger's, that only `ledger.post` writes."""

    collateral_brl: Decimal = ZERO
    collateral_usd: Decimal = ZERO
    # Set by an operator; until then the configuration's apply.
    limit_usd: Decimal | None = None
    first_limit_usd: Decimal | None = None
    balances: dict[date, Balance] = field(default_factory=dict)  # Pending and paid included.
    additional: Decimal | None = None
    limit_changes: list[LimitChange] = field(default_factory=list)
    bonds: dict[str, int] = field(default_factory=dict)
    complementary_brl: dict[date, Decimal] = field(default_factory=dict)
    fund_brl: Decimal | None = None
    orders: dict[date, Flow] = field(default_factory=dict)
    mandates: dict[str, Mandate] = field(default_factory=dict)
    intermediated: dict[str, dict[date, Flow]] = field(default_factory=dict)
    analysed_rate: Decimal | None = None  # TB.
    called_at: datetime | None = None  # While a margin call stands.
    calls: list[str] = field(default_factory=list)  # The LDL0013s for what is missing now.
    call_notice: str = ""  # The latest LDL1001, until an LDL1026 follows it.
    status: str | None = None
    default_open: bool = False  # Its default is still being dealt with.
    drew_on_fund: bool = False
    debt_brl: Decimal = ZERO  # What others paid of its losses.
    claims: list[Claim] = field(default_factory=list)  # Who did, in the order in which they paid.
    in_ledger: bool = False  # Whether its opening entries have been made.
    covered_rate: Decimal | None = None  # When it was last fully covered, if not at this rate.
    charges: list[Charge] = field(default_factory=list)
    conduct: Conduct = field(default_factory=Conduct)


@dataclass(slots=True)
class Totals:
    market_rate: Decimal | None = None
    trades: dict[Status, int] = field(default_factory=dict)  # Retired ones included.
    last_order: int = 0
    history: str = ""  # A digest of the retired trades.
    stress: tuple[Decimal, ...] | None = None
    trading_stress: tuple[Decimal, ...] | None = None
    bond_prices: dict[str, Decimal] = field(default_factory=dict)
    average_rates: dict[date, Decimal] = field(default_factory=dict)  # The latest TCAMs.
    last_listed: int = 0  # The last BMC0005 that a statement took in.
    last_reference: int = 0  # NumRefSWIFTBMC.
    last_proposal: int = 0
    settlement_banks: dict[str, str] = field(default_factory=dict)  # An operator's, by agent.
    in_resolution: list[str] = field(default_factory=list)
    last_entry: int = 0
    suspended_days: list[date] = field(default_factory=list)
    stopped: tuple[Text, ...] = ()  # Why no money may leave, until an operator resumes it.
    interrupted: bool = False  # An LDL0030 has gone, and its LDL0031 has not.
    gap: Gap | None = None  # The latest restore's.
    doubts: dict[str, Doubt] = field(default_factory=dict)
    reports_until: datetime | None = None  # No bank is judged before then.
    clock_jump_seconds: int = 0  # How far ahead the host's clock is, until that is confirmed.
    # What defaults took from the house's layers. Formats before 0003 kept it outside the ledger.
    used_brl: dict[str, Decimal] = field(default_factory=dict)


@dataclass(slots=True)
class ClosingLists:
    """How far the close has got with its BMC0004s."""

    dated: date
    last_notice: int  # The last BMC0005 that they take in.
    agents: list[str]  # Still to be served. The rest is about the first of them.
    control: str = ""
    lines_sent: int = 0
    parts_sent: int = 0


@dataclass(slots=True)
class TradingDay:
    day: date
    opened: bool = False
    closing: bool = False  # Its deadline is the close.
    watched: list[str] = field(default_factory=list)  # Concentrations already reported.
    deadline: datetime | None = None  # None once it has closed.
    lists: ClosingLists | None = None
