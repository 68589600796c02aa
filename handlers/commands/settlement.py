"""Commands about payments, sessions and the recovery plan."""

from datetime import datetime, time
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from handlers.book.settlement import Currency, Stage
from handlers.commands.base import AboutAgent, AboutTrade, Command, Day, Moment, time_or_moment
from handlers.settings import ShortText
from handlers.values import (
    Ispb,
    Lower,
    Payment,
    Rate,
    Upper,
)


class UsdCredit(Command):
    """Book dollars that reached the house's correspondent account."""

    id: ShortText
    amount: Payment
    reference: Annotated[int, Field(ge=0, lt=10**11)] | None = None
    agent: Ispb | None = None
    credited_at: Moment | None = None


class Quote(Command):
    """Record a correspondent's rates for today's failures."""

    correspondent: Ispb
    bid: Rate
    ask: Rate


class Pay(Command):
    """Send a transfer that is held or has failed."""

    transfer: ShortText


class StopPayments(Command):
    """Hold all outgoing money, and declare nobody late, until it is resumed."""

    reason: ShortText


class ResumePayments(Command):
    """Let money leave again, and send what was held meanwhile."""

    reason: ShortText


class TransferOutcome(Command):
    """Record how a transfer ended, where no message says so."""

    transfer: ShortText
    outcome: Annotated[Literal["settled", "failed"], Lower]


class ReverseEntry(Command):
    """Undo a mistaken entry of the ledger, by an opposite one."""

    entry: ShortText
    reason: ShortText


class CarryTrade(AboutTrade):
    """Settle on a later date a trade that missed its own."""

    settles_on: Day
    together: bool = False


class Reschedule(Command):
    """Move a stage of a session, and those after it."""

    stage: Annotated[Stage, Lower]
    at: Annotated[time | datetime, BeforeValidator(time_or_moment)]
    settles_on: Day | None = None


class Postpone(Command):
    """Put off a date's settlement, and every later one's."""

    reason: ShortText
    days: int = Field(1, ge=1, le=30)
    settles_on: Day | None = None


class Collect(AboutAgent):
    """Take what an agent owes the house from its unlinked collateral and its quota."""


class CashCall(Command):
    """Call cash from the agents in good standing, under the recovery plan."""

    amount: Payment | None = None
    currency: Annotated[Currency, Upper] = "BRL"


class RefundCashCall(Command):
    """Send back called cash, to one agent or to all."""

    agent: Ispb | None = None
    spent: bool = False


class EndRecovery(Command):
    """End this execution of the recovery plan."""
