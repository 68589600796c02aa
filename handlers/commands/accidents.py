"""Commands for after an accident. The gateway sends the first three itself."""

from typing import Annotated, Literal

from pydantic import Field

from handlers.book.settlement import Currency
from handlers.commands.base import AboutAgent, Command, Day, Moment
from handlers.settings import ShortText
from handlers.values import (
    Ispb,
    Lower,
    Payment,
    Upper,
)


class Restored(Command):
    """Hold all money and skip numbers, since this store may lack what happened until then."""

    reason: Annotated[Literal["backup", "behind", "accepted"], Lower]
    until: Moment
    sequence: int = Field(ge=0, le=9_900_000)
    reference: int = Field(ge=0, lt=9 * 10**10)


class ClockJumped(Command):
    """Record how far ahead of the house's time the host's clock is."""

    seconds: int = Field(gt=-(10**10), lt=10**10)


class AwaitReports(Command):
    """Leave time for payments to be reported before any bank is judged."""

    since: Moment | None = None


class ConfirmClock(Command):
    """Follow the host's clock after a jump. Today's date must be the one that it shows."""

    today: Day


class _AboutPayment(Command):
    agent: Ispb | None = None
    currency: Annotated[Currency, Upper] | None = None
    amount: Payment | None = None


class Unexplained(_AboutPayment):
    """File something that happened since a backup, and that the book lacks."""

    id: ShortText
    text: str = Field(min_length=1, max_length=1_000)
    day: Day | None = None


class Explain(Command):
    """Record that something unexplained has been dealt with."""

    id: ShortText
    reason: ShortText


class AlreadyPaid(_AboutPayment):
    """Record that a held transfer, or a payment that the book lacks, was made before a restore."""

    transfer: ShortText | None = None
    withdrawal: bool = False


class AlreadyReceived(AboutAgent):
    """Book reais that a bank paid for a settlement before a restore, from the STR's statement."""

    id: ShortText
    amount: Payment
    credited_at: Moment


class NotPaid(Command):
    """Record that a held transfer was not made before a restore, so that it may leave."""

    transfer: ShortText
