"""Commands about collateral and limits."""

from typing import Annotated

from pydantic import Field

from handlers.book.settlement import Currency
from handlers.commands.base import AboutAgent, Command, Day, Quantity
from handlers.settings import MAX_SETTLEMENT_DAYS, Name, Price, ShortText
from handlers.values import (
    Fraction,
    Ispb,
    Money,
    Payment,
    Surcharge,
    Upper,
)


class Movement(AboutAgent):
    amount: Payment
    currency: Annotated[Currency, Upper] = "BRL"
    fund: bool = False


class Deposit(Movement):
    """Add cash that has come in to an agent's collateral, or to its quota in the fund."""

    reference: ShortText | None = None  # The transfer's own number, which is booked only once.


class Withdraw(Movement):
    """Pay out cash that no position needs."""

    transfer: bool = True


class _BondMovement(AboutAgent):
    bond: Name
    quantity: Quantity


class DepositBond(_BondMovement):
    """Add federal bonds to an agent's collateral."""


class WithdrawBond(_BondMovement):
    """Take out bonds that no position needs."""


class BondPrice(Command):
    """Set a bond's price, in reais."""

    bond: Name
    price: Price


class RequestDeposit(AboutAgent):
    """Send the LDL0013 that a bank needs in order to deposit reais."""

    amount: Payment
    fund: bool = False


class SetComplementary(AboutAgent):
    """Require complementary collateral for one date."""

    settles_on: Day
    amount: Money


class Limit(AboutAgent):
    limit_usd: Money
    first_limit_usd: Money | None = None


class SetLimit(Limit):
    """Set an agent's LO and LO1, at once."""


class RequestLimit(Limit):
    """Grant an agent's request for a new limit, two business days from now."""


class SetAdditional(AboutAgent):
    """Set an agent's AG."""

    fraction: Surcharge


class SetStress(Command):
    """Set C and CN for one distance to settlement."""

    days: int = Field(ge=0, le=MAX_SETTLEMENT_DAYS)
    stress: Fraction
    trading_stress: Fraction


class Analyse(Command):
    """Analyse one agent now, or all of them."""

    agent: Ispb | None = None


class Hedge(AboutAgent):
    """Close the position of an agent under a margin call with a correspondent, at its cost."""

    settles_on: Day
    usd: Payment | None = None
