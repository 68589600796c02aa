"""Commands about an agent's conduct, and what the operations desk records."""

from handlers.commands.base import AboutAgent, Command, Day
from handlers.settings import Name, ShortText
from handlers.values import (
    Ispb,
    Payment,
)


class Penalty(AboutAgent):
    reason: ShortText


class DeclareDefault(Penalty):
    """Declare an agent in default."""


class CloseDefault(AboutAgent):
    """Record that a default has been dealt with, which unfreezes the fund."""


class Warn(Penalty):
    """Warn an agent."""


class Suspend(Penalty):
    """Stop an agent's new trades."""


class Exclude(Penalty):
    """Exclude an agent."""


class Reinstate(AboutAgent):
    """Let an agent trade again, and drop any penalty proposed for it."""


class RecordOccurrence(Penalty):
    """Enter something out of the routine in an agent's record."""


# The operations desk


class ConfirmByPhone(AboutAgent):
    """Record that an agent confirmed its payment requests on the recorded line."""

    contact: ShortText
    settles_on: Day | None = None
    waive_fee: bool = False


class Charge(AboutAgent):
    """Charge for an extra service or, at once, for what the agent's failure cost the house."""

    amount: Payment
    reason: ShortText
    at_once: bool = False


class Coupon(Command):
    """Pass a bond's coupon, paid into the house's account, to the agents that deposited it."""

    id: ShortText
    bond: Name
    amount: Payment


class CustodyCost(Command):
    """Pass what a custodian debited on to the owners of the bonds."""

    id: ShortText
    amount: Payment
    bond: Name | None = None
    agent: Ispb | None = None


class SetSettlementBank(AboutAgent):
    """Name the bank that pays and receives an agent's reais. With none, the configuration holds."""

    reason: ShortText
    bank: Ispb | None = None
    in_resolution: bool = False
