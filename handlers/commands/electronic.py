"""Commands of the trading system."""

from typing import Annotated, Literal

from handlers.commands.base import AboutAgent, AboutTrade, Command, Day
from handlers.settings import Name
from handlers.values import (
    Ispb,
    Lower,
    Money,
    Payment,
    Rate,
)


class PlaceOrder(AboutAgent):
    """Check an order, and count it while it rests."""

    id: Name
    side: Annotated[Literal["buy", "sell"], Lower]
    usd: Payment
    settles_on: Day
    intermediary: Name | None = None


class CancelOrder(Command):
    """Stop counting what is left of an order."""

    id: Name


class Matched(Command):
    id: Name
    usd: Payment
    rate: Rate


class FillOrder(Matched):
    """Make an electronic trade out of two resting orders."""

    buy_order: Name
    sell_order: Name


class ElectronicTrade(Matched):
    """Take in a match whose orders were not placed here."""

    buyer: Ispb
    seller: Ispb
    settles_on: Day


class SetIntermediary(AboutAgent):
    """Set the limits that an agent gives an intermediary."""

    intermediary: Name
    order_usd: Money
    exposure_usd: Money


class RetryFormalization(AboutTrade):
    """Register an electronic trade again, under a new ChACAM."""


class Substitute(AboutTrade):
    """Replace an agent in an electronic trade, at its cost, and declare it in default."""

    agent: Ispb
    by: Ispb | None = None
