"""A trade's statuses and the moves between them."""

from enum import StrEnum

from handlers.node.step import BrokenInvariant


class Status(StrEnum):
    REGISTERED = "registered"  # An R3 is still to come.
    HELD = "held"
    ACCEPTED = "accepted"  # CAM0008 S has gone and its R1 has not come.
    MATCHED = "matched"  # An electronic trade that waits for collateral or a reversal.
    FORMALIZING = "formalizing"  # CAM0053 has gone, and the banks are to confirm.
    CANCELLED = "cancelled"  # Both banks of an electronic trade defaulted on it.
    CONTRACTED = "contracted"
    REJECTED = "rejected"
    RELEASED = "released"  # Banco Central refused our acceptance.
    EXPIRED = "expired"


class Move(StrEnum):
    HOLD = "hold"
    ACCEPT = "accept"
    REJECT = "reject"
    FORMALIZE = "formalize"
    REMATCH = "rematch"  # The bank that stays no longer passes, with a substitute in.
    CANCEL = "cancel"
    CONTRACT = "contract"
    RELEASE = "release"
    EXPIRE = "expire"
    REACTIVATE = "reactivate"
    REINSTATE = "reinstate"  # A late R1 proves a contract that we had let go.


NEXT_STATUS = {
    (Status.REGISTERED, Move.ACCEPT): Status.ACCEPTED,
    (Status.REGISTERED, Move.HOLD): Status.HELD,
    (Status.REGISTERED, Move.REJECT): Status.REJECTED,
    (Status.REGISTERED, Move.EXPIRE): Status.EXPIRED,
    (Status.HELD, Move.ACCEPT): Status.ACCEPTED,
    (Status.HELD, Move.REJECT): Status.REJECTED,
    (Status.HELD, Move.EXPIRE): Status.EXPIRED,
    (Status.HELD, Move.REINSTATE): Status.CONTRACTED,
    (Status.ACCEPTED, Move.CONTRACT): Status.CONTRACTED,
    (Status.ACCEPTED, Move.RELEASE): Status.RELEASED,
    (Status.ACCEPTED, Move.EXPIRE): Status.EXPIRED,
    (Status.REJECTED, Move.REACTIVATE): Status.REGISTERED,
    (Status.REJECTED, Move.REINSTATE): Status.CONTRACTED,
    (Status.RELEASED, Move.EXPIRE): Status.EXPIRED,
    (Status.RELEASED, Move.REACTIVATE): Status.REGISTERED,
    (Status.RELEASED, Move.REINSTATE): Status.CONTRACTED,
    (Status.EXPIRED, Move.REACTIVATE): Status.REGISTERED,
    (Status.EXPIRED, Move.REINSTATE): Status.CONTRACTED,
    (Status.MATCHED, Move.FORMALIZE): Status.FORMALIZING,
    (Status.MATCHED, Move.CANCEL): Status.CANCELLED,
    (Status.FORMALIZING, Move.CONTRACT): Status.CONTRACTED,
    (Status.FORMALIZING, Move.REMATCH): Status.MATCHED,
    (Status.FORMALIZING, Move.CANCEL): Status.CANCELLED,
}

# These are pending: they count as risk, and are not billed until they are contracted.
UNFORMALIZED = frozenset({Status.ACCEPTED, Status.MATCHED, Status.FORMALIZING})
WAITING_FOR_A_CURE = (Status.HELD, Status.MATCHED)
IN_POSITIONS = UNFORMALIZED | {Status.CONTRACTED}


def next_status(status: Status, move: Move) -> Status:
    if (status, move) not in NEXT_STATUS:
        raise BrokenInvariant(f"cannot {move} a trade that is {status}")
    return NEXT_STATUS[status, move]
