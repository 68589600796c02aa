"""What the book keeps of history that it lost. These are stored: new fields need defaults."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from handlers.book.settlement import Currency


@dataclass(slots=True)
class Gap:
    """A time in which the house may have acted without this book knowing."""

    since: datetime
    until: datetime
    last_payday: date  # The last date whose creditors may have been paid in it.
    open: bool = True  # Until an operator resumes payments.


@dataclass(slots=True)
class Doubt:
    """Something known to have happened in a gap. With an amount, it is a payment that was made."""

    text: str
    agent: str = ""
    currency: Currency | None = None
    amount: Decimal | None = None
    day: date | None = None
    explained: bool = False
