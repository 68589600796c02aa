"""Positions, accounts, participants, and the parameters that B3 does not publish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf, isfinite

from risk.core.instruments import ASSETS, DELIVERED, CoreError, Instrument, Kind, Right

LONGEST_HORIZON = 250


class Contract(StrEnum):
    """How an asset is held. A derivative is its own contract."""

    SPOT = "spot"
    EXERCISE = "exercise"
    FAILURE = "failure"
    LOAN_OPENING = "loan_opening"
    FORWARD = "forward"
    LEND = "lend"
    BORROW = "borrow"
    REPO = "repo"
    BUY_IN = "buy_in"
    CORPORATE_EVENT = "corporate_event"


_DATED = {Contract.FORWARD, Contract.LEND, Contract.BORROW, Contract.REPO, Contract.CORPORATE_EVENT}
_UNPRICED = {Contract.LEND, Contract.BORROW, Contract.LOAN_OPENING}
_TRADED_TODAY = {Kind.FUTURE, Kind.OPTION, Kind.EQUITY_OPTION, Kind.COPOM_OPTION}


@dataclass(frozen=True, slots=True)
class Position:
    instrument: Instrument
    quantity: float
    contract: Contract = Contract.SPOT
    day: int | None = None
    trade_price: float | None = None
    covered: bool = False
    recallable: bool = False
    grace_end: int = 0
    to_collateral: bool = False
    creditor_price: float | None = None
    structure: str | None = None

    def __post_init__(self) -> None:
        if fault := self._fault():
            raise CoreError(f"{self.instrument.name}: {fault}")

    def _fault(self) -> str | None:
        kind, contract = self.instrument.kind, self.contract
        if not isfinite(self.quantity + (self.trade_price or 0) + (self.creditor_price or 0)):
            return "the quantity or a price is not a number"
        if kind != Kind.FUTURE and min(self.trade_price or 0, self.creditor_price or 0) < 0:
            return "a price must not be negative: the quantity's sign tells a sale from a purchase"
        if kind == Kind.FACTOR:
            return "a factor cannot be held"
        if contract != Contract.SPOT and kind not in DELIVERED:
            return f"the kind {kind} cannot be held as {contract}"
        if self.day is not None and self.day < 1:
            return "day must be 1 or later"
        if self.covered and kind == Kind.EQUITY_OPTION:
            if self.instrument.right != Right.CALL or self.quantity > 0:
                return "among options, only a short call can be covered"
        elif self.covered and kind not in DELIVERED:
            return f"the kind {kind} cannot be covered"
        if kind not in ASSETS:
            if self.day is not None and kind != Kind.CASH:
                return "day is for assets and cash: a derivative's expiry is with the instrument"
            if self.trade_price is not None and kind not in _TRADED_TODAY:
                return f"the kind {kind} takes no trade_price"
            return None
        if contract in _DATED and self.day is None:
            return f"{contract} needs a day"
        if contract == Contract.LEND and self.quantity < 0:
            return "a lent quantity is positive; a borrower's contract is borrow"
        if self.covered and self.quantity > 0 and contract != Contract.BORROW:
            return "only a sale or a borrowing can be covered"
        if contract == Contract.BUY_IN and self.quantity > 0:
            return None
        if contract == Contract.BUY_IN and self.creditor_price is None:
            return "a debtor's buy_in needs a creditor_price"
        at_market = contract == Contract.SPOT and self.instrument.price is not None
        if self.trade_price is None and contract not in _UNPRICED and not at_market:
            return f"{contract} needs a trade_price"
        return None

    @property
    def price(self) -> float:
        """What one unit of an asset settles for."""
        if self.contract in _UNPRICED:
            return 0
        price = self.instrument.price if self.trade_price is None else self.trade_price
        return (price or 0) * self.instrument.multiplier

    @property
    def due(self) -> int:
        """The contract's own settlement day, for an asset or cash."""
        if self.day is not None:
            return self.day
        if self.contract == Contract.FAILURE:
            return 1
        return self.instrument.settlement_lag * (2 if self.contract == Contract.BUY_IN else 1)


@dataclass(frozen=True, slots=True)
class Collateral:
    instrument: Instrument
    quantity: float

    def __post_init__(self) -> None:
        asset = self.instrument
        if asset.kind not in ASSETS | {Kind.CASH} or not asset.accepted:
            raise CoreError(f"{asset.name}: is not accepted as collateral")
        if not 0 <= self.quantity < inf:
            raise CoreError(f"{asset.name}: a quantity of collateral must not be negative")


class Mode(StrEnum):
    CLIENT = "client"  # CORE0
    UNALLOCATED = "unallocated"  # CORE1
    PARTICIPANT = "participant"  # CORE2


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    positions: Sequence[Position] = ()
    collateral: Sequence[Collateral] = ()
    mode: Mode = Mode.CLIENT
    participant: str | None = None
    master: str | None = None
    liquidity_resource: float | None = None
    intermediation: bool = False

    def __post_init__(self) -> None:
        if self.mode != Mode.CLIENT and not self.participant:
            raise CoreError(f"{self.name}: the mode {self.mode} needs a participant")
        if not 0 <= (self.liquidity_resource or 0) < inf:
            raise CoreError(f"{self.name}: liquidity_resource must not be negative")


class Role(StrEnum):
    LIMIT = "limit"
    HEDGE = "hedge"
    STRUCTURE = "structure"
    ROLL = "roll"


@dataclass(frozen=True, slots=True)
class Rule:
    """What the optimised strategy may do with an instrument between two days, inclusive."""

    role: Role
    instrument: Instrument
    other_leg: Instrument | None = None
    from_day: int = 2
    to_day: int = LONGEST_HORIZON
    daily_limit: float = inf

    def __post_init__(self) -> None:
        name, factor = self.instrument.name, self.instrument.main_factor
        if not factor:
            raise CoreError(f"{name}: has no main_factor")
        if self.role in (Role.STRUCTURE, Role.ROLL) and (
            self.other_leg in (None, self.instrument)
            or (self.other_leg and self.other_leg.main_factor != factor)
        ):
            raise CoreError(f"{name}: a {self.role} needs an other_leg with the same main_factor")
        if self.instrument.kind in ASSETS:
            raise CoreError(f"{name}: an asset keeps its own close-out, and takes no rule")
        legs = [leg for leg in (self.instrument, self.other_leg) if leg and self.role != Role.LIMIT]
        if any(leg.kind != Kind.FUTURE or (leg.unit_exposure or 0) < 0 for leg in legs):
            raise CoreError(f"{name}: a {self.role} is of futures with a unit_exposure above zero")
        if not self.daily_limit >= 0 or not 2 <= self.from_day <= self.to_day:
            raise CoreError(f"{name}: needs 2 <= from_day <= to_day, and a daily_limit from zero")


# (instrument or factor, day): the lowest and the highest return since day 0.
Envelopes = Mapping[tuple[str, int], tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Parameters:
    horizon: int | None = None
    liquidity_resource: float = 0
    unallocated_liquidity_resource: float = 0
    participant_liquidity_resource: float = 0
    expiry_window: int = 0
    minimum_delta: float = 0
    defaulting_masters: int = 2
    defaulting_clients: int = 2
    rules: Sequence[Rule] = ()
    envelopes: Envelopes = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.horizon is not None and not 1 <= self.horizon <= LONGEST_HORIZON:
            raise CoreError(f"horizon must be from 1 to {LONGEST_HORIZON}")
        for module in ("", "unallocated_", "participant_"):
            if not 0 <= getattr(self, f"{module}liquidity_resource") < inf:
                raise CoreError(f"{module}liquidity_resource must not be negative")
        if self.expiry_window < 0:
            raise CoreError("expiry_window must not be negative")
        if not 0 <= self.minimum_delta <= 0.5:
            raise CoreError("minimum_delta must be from 0 to 0.5")
        if min(self.defaulting_masters, self.defaulting_clients) < 2:
            raise CoreError("defaulting_masters and defaulting_clients must be at least 2")
