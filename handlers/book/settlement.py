"""What the book keeps of settlement. These are stored: new fields need defaults."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Literal, NamedTuple

from handlers.node.phrases import Phrase, Text, phrase
from handlers.settings import Stage as Stage
from risk.fx import Balance
from risk.money import ZERO
from risk.safeguards import Call, Draw

Currency = Literal["BRL", "USD"]
CURRENCIES: tuple[Currency, ...] = ("BRL", "USD")


def only(currency: Currency, amount: Decimal) -> Balance:
    return Balance(brl=amount) if currency == "BRL" else Balance(usd=amount)


def part(balance: Balance, currency: Currency) -> Decimal:
    return balance.brl if currency == "BRL" else balance.usd


def debt_in(balance: Balance) -> Balance:
    return Balance(max(ZERO, -balance.brl), max(ZERO, -balance.usd))


def money(currency: Currency, amount: Decimal) -> Phrase:
    return phrase("brl", amount=amount) if currency == "BRL" else phrase("usd", amount=amount)


def amounts(balance: Balance) -> Phrase:
    return phrase(
        "amounts", amounts=[money(c, part(balance, c)) for c in CURRENCIES if part(balance, c)]
    )


class Standing(StrEnum):
    OPEN = "open"
    LATE = "operational_debtor"
    DEFAULTED = "defaulted"  # Closed out, without its money.
    SETTLED = "settled"


@dataclass(slots=True)
class Credit:
    """Money that came in. `id` is the STR's number for it, or the correspondent's."""

    id: str
    currency: Currency
    amount: Decimal
    at: datetime
    via: str | None = None  # The bank that paid it, if not the agent itself.


@dataclass(frozen=True, slots=True)
class Exchange:
    """Dollars traded on a failing agent's account. `usd` is positive when the house buys."""

    correspondent: str  # Empty for the house's own treasury.
    usd: Decimal
    rate: Decimal
    brl: Decimal
    cost_brl: Decimal = ZERO


@dataclass(slots=True)
class Failure:
    late: Balance  # What was missing at the deadline.
    cover_brl: Decimal = ZERO
    exchanges: list[Exchange] = field(default_factory=list)
    is_repo: bool = False
    paid_at: datetime | None = None
    fine_brl: Decimal = ZERO
    result_brl: Decimal = ZERO  # Of the close-out: negative for a loss.
    draws: list[Draw] = field(default_factory=list)
    uncovered_brl: Decimal = ZERO


@dataclass(slots=True)
class Due:
    """One agent's part in a session."""

    net: Balance = field(default_factory=Balance)  # As last announced.
    credits: list[Credit] = field(default_factory=list)  # Less what was returned.
    standing: Standing = Standing.OPEN
    unconfirmed: list[str] = field(default_factory=list)  # Control numbers.
    dispute: Text = ""
    request: str = ""  # Its latest LDL0001.
    failure: Failure | None = None
    kept: Balance = field(default_factory=Balance)  # Of its pay-out, for its debts or collateral.

    @property
    def paid(self) -> Balance:
        paid = ((x.amount for x in self.credits if x.currency == c) for c in CURRENCIES)
        return Balance(*(sum(each, ZERO) for each in paid))

    @property
    def remaining(self) -> Balance:
        """Negative for what it must still pay, positive for what it is to receive."""
        paid = self.paid
        return Balance(self.net.brl + paid.brl, self.net.usd + paid.usd)

    @property
    def owes(self) -> bool:
        return any(debt_in(self.remaining))

    def missing_at(self, deadline: datetime) -> Balance:
        """By the time of each credit, to the second, whenever the house heard of it."""
        in_time = [x for x in self.credits if x.at.replace(microsecond=0) <= deadline]
        return debt_in(Due(self.net, in_time).remaining)


@dataclass(slots=True)
class Session:
    day: date
    times: dict[Stage, datetime]
    done: list[Stage] = field(default_factory=list)
    deadline: datetime | None = None
    dues: dict[str, Due] = field(default_factory=dict)
    quotes: dict[str, tuple[Decimal, Decimal]] = field(default_factory=dict)  # Bid and ask.
    stranded: list[str] = field(default_factory=list)  # Trades contracted too late for it.
    rescheduled: bool = False

    @property
    def key(self) -> str:
        return self.day.isoformat()

    @property
    def next_stage(self) -> Stage | None:
        return next((stage for stage in Stage if stage not in self.done), None)


class Purpose(StrEnum):
    SETTLEMENT = "settlement"
    EXCHANGE = "exchange"  # A correspondent's leg.
    COLLATERAL = "collateral"
    FUND = "fund"
    FINE = "fine"
    COSTS = "costs"
    RECOVERY = "recovery"


@dataclass(slots=True)
class Bill:
    """A request for money, under the control number that its payment quotes."""

    purpose: Purpose
    agent: str
    day: date
    amount: Decimal  # For a settlement, the figure announced: negative for a debit.
    currency: Currency = "BRL"
    paid: Decimal = ZERO
    open: bool = True
    beneficiary: str = ""  # An agent, or the trade whose substitute gets it, in place of the house.
    against: Decimal = ZERO  # What a correspondent gets for it, in the other currency.
    overdue: bool = False
    via: str | None = None  # The bank that was asked, if not the agent itself.
    sent_at: datetime | None = None
    offer: str = ""  # NumCtrlActeLDL, if the bank offered it by LDL1002.

    @property
    def unpaid(self) -> Decimal:
        return self.amount - self.paid if self.open else ZERO


class TransferState(StrEnum):
    HELD = "held"
    SENT = "sent"
    PENDING = "pending"
    SETTLED = "settled"
    FAILED = "failed"
    CLOSED = "closed"  # It failed, and was sent again or put back.


@dataclass(slots=True)
class Transfer:
    """Money on its way out."""

    kind: Literal["payout", "return", "withdrawal", "fund_withdrawal"]
    agent: str
    currency: Currency
    amount: Decimal
    day: date
    # The LDL0001 that it answers, the credit that it returns, or an LDL1006's NumCtrlActeLDL.
    quotes: str | None = None
    state: TransferState = TransferState.HELD
    reason: Text = ""
    has_settled: bool = False  # Even if it was handed back since.
    owed_brl: Decimal = ZERO  # What its bank owed the house when it was last released.
    via: str | None = None  # The bank that gets the reais, if not the agent itself.
    vouched: bool = False  # An operator has said that it was not made before a restore.

    @property
    def is_withdrawal(self) -> bool:
        return self.kind in ("withdrawal", "fund_withdrawal")


class LedgerEntry(NamedTuple):
    at: datetime
    debit: str
    credit: str
    currency: str  # Or a bond's code.
    amount: Decimal
    memo: Text  # Its cause.


@dataclass(slots=True)
class Recovery:
    execution: str = ""  # The one under way.
    executions: int = 0
    calls: list[Call] = field(default_factory=list)
    required_on: dict[date, dict[str, Decimal]] = field(default_factory=dict)
