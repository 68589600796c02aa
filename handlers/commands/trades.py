"""Commands about time, the market rate and single trades."""

from typing import Annotated, Literal

from handlers.commands.base import AboutTrade, Command, RegOpCaml
from handlers.settings import ShortText
from handlers.values import (
    Lower,
    Rate,
)


class Tick(Command):
    """Run whatever is due."""


class MarketRate(Command):
    """Set TM, in reais per dollar."""

    rate: Rate


class Approve(AboutTrade):
    """Accept a held or matched trade over its agent's limit."""


class Reject(AboutTrade):
    """Reject a held trade, or cancel a match that nobody goes through with."""

    reason: ShortText | None = None


class ClearFlags(AboutTrade):
    """Record that a flagged trade has been dealt with."""

    reason: ShortText


class TradeOutcome(AboutTrade):
    """Record Banco Central's answer to a trade, where no message gave it."""

    outcome: Annotated[Literal["contracted", "expired"], Lower]
    buyer_number: RegOpCaml | None = None
    seller_number: RegOpCaml | None = None
