"""Collateral that a bank asked to move by message. These are stored: new fields need defaults."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

MovementState = Literal["new", "pending", "done", "refused"]


@dataclass(slots=True)
class Movement:
    """One asset of an LDL1002, an LDL1006 or a BMC0253, under the number that the house gave it."""

    kind: Literal["deposit", "withdrawal", "offset"]
    agent: str
    asset: str
    quantity: Decimal
    day: date  # For an offset, the date whose debit it pays.
    request: str = ""  # NumCtrlReqIF. An offset has it once its LDL1006 has come.
    control: str = ""  # NumCtrlIF of the bank's latest message about it.
    state: MovementState = "new"  # Until the bank has been answered.
    selic_operation: int | None = None
