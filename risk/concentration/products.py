"""Contracts, positions, and the instruments into which each family is gathered (5.1)."""

from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import NamedTuple

ALL_EXPIRIES = "all"


class Family(StrEnum):
    FUTURE = "future"
    EQUITY_FUTURE = "equity_future"
    OPTION = "option"
    EQUITY_OPTION = "equity_option"
    FORWARD = "forward"
    LOAN = "loan"
    BOND_LOAN = "bond_loan"
    REPO = "repo"
    SWAP = "swap"
    CURRENCY_FORWARD = "currency_forward"
    FLEXIBLE_OPTION = "flexible_option"
    FLEXIBLE_EQUITY_OPTION = "flexible_equity_option"
    FACTOR = "factor"  # Groups with a common risk factor.
    EQUITY_FACTOR = "equity_factor"


class OptionType(StrEnum):
    CALL = "call"
    PUT = "put"
    BINARY = "binary"


class Level(StrEnum):
    AG1 = "AG1"  # A client under one participant.
    AG2 = "AG2"  # A client.
    AG3 = "AG3"  # A group of clients under one participant.
    AG4 = "AG4"  # A group of clients.
    AG5 = "AG5"  # A participant's clients.


class Side(StrEnum):
    LONG = "long"
    SHORT = "short"


class Measure(Enum):
    NET = auto()
    GROSS = auto()
    DELTA = auto()
    SCAN = auto()


class Rule(NamedTuple):
    measure: Measure
    reference: str  # The market figure of which the limit is a share.
    capped: bool  # By a share of the quantity in circulation.


RULES = {
    Family.FUTURE: Rule(Measure.NET, "open_interest", False),
    Family.EQUITY_FUTURE: Rule(Measure.NET, "open_interest", False),
    Family.OPTION: Rule(Measure.DELTA, "open_interest", False),
    Family.EQUITY_OPTION: Rule(Measure.SCAN, "traded", True),
    Family.FORWARD: Rule(Measure.GROSS, "traded", True),
    Family.LOAN: Rule(Measure.GROSS, "traded", True),
    Family.BOND_LOAN: Rule(Measure.GROSS, "traded", False),
    Family.REPO: Rule(Measure.GROSS, "traded", False),
    Family.SWAP: Rule(Measure.NET, "open_interest", False),
    Family.CURRENCY_FORWARD: Rule(Measure.NET, "open_interest", False),
    Family.FLEXIBLE_OPTION: Rule(Measure.DELTA, "open_interest", False),
    Family.FLEXIBLE_EQUITY_OPTION: Rule(Measure.DELTA, "open_interest", True),
    Family.FACTOR: Rule(Measure.NET, "open_interest", False),
    Family.EQUITY_FACTOR: Rule(Measure.NET, "traded", True),
}
FACTOR_FAMILIES = (Family.FACTOR, Family.EQUITY_FACTOR)
WITHOUT_EXPIRY = (Family.FORWARD, Family.LOAN)
_FLEXIBLE = (Family.FLEXIBLE_OPTION, Family.FLEXIBLE_EQUITY_OPTION)


class Instrument(NamedTuple):
    """What one pair of limits applies to."""

    family: Family
    underlying: str
    expiry: str | None = None
    option_type: OptionType | None = None
    barrier: bool | None = None

    @property
    def rule(self) -> Rule:
        if self.family is Family.EQUITY_FUTURE and self.expiry == ALL_EXPIRIES:
            return Rule(Measure.NET, "traded", True)  # They stand in both 5.1.1 and 5.1.2.
        return RULES[self.family]

    def __str__(self) -> str:
        expiry = "all expiries" if self.expiry == ALL_EXPIRIES else self.expiry
        barrier = "barrier" if self.barrier else None
        words = self.family, self.underlying, self.option_type, barrier, expiry
        return " ".join(filter(None, words))


@dataclass(frozen=True, eq=False)
class Contract:
    name: str
    family: Family
    underlying: str
    expiry: str | None = None  # Or the tenor band, or the bond's maturity.
    option_type: OptionType | None = None
    barrier: bool = False
    strike: Decimal | None = None
    delta: Decimal | None = None
    unit_margin: Decimal | None = None  # MTMax; its sign is ignored.

    def __post_init__(self) -> None:
        if self.family in FACTOR_FAMILIES:
            raise ValueError(f"{self.family} is a group of contracts, and not a contract's family")
        measure = RULES[self.family].measure
        needed = [] if self.family in WITHOUT_EXPIRY else ["expiry"]
        needed += {
            Measure.DELTA: ["option_type", "delta"],
            Measure.SCAN: ["option_type", "strike"],
        }.get(measure, [])
        if missing := [name for name in needed if getattr(self, name) is None]:
            raise ValueError(f"{self.family} needs {' and '.join(missing)}")
        if self.option_type and "option_type" not in needed:
            raise ValueError(f"{self.family} takes no option_type")
        if self.option_type is OptionType.BINARY and self.family is not Family.OPTION:
            raise ValueError(f"{self.family} is a call or a put")
        if self.expiry == ALL_EXPIRIES:
            raise ValueError(f"a contract has one expiry, not {ALL_EXPIRIES}")

    @property
    def instrument(self) -> Instrument:
        return Instrument(
            self.family,
            self.underlying,
            None if self.family in WITHOUT_EXPIRY else self.expiry,
            None if self.family is Family.EQUITY_OPTION else self.option_type,
            self.barrier if self.family in _FLEXIBLE else None,
        )


@dataclass(frozen=True, slots=True)
class Position:
    participant: str
    client: str
    contract: Contract
    quantity: Decimal  # Positive when bought or lent; negative when sold or borrowed.
    covered: bool = False
    early_settlement: bool = False  # It has been asked for.

    def __post_init__(self) -> None:
        if self.early_settlement and RULES[self.contract.family].measure is not Measure.GROSS:
            raise ValueError("early_settlement is only for forwards, loans and repos")

    @property
    def covered_call(self) -> bool:
        contract = self.contract
        call = contract.family is Family.EQUITY_OPTION and contract.option_type is OptionType.CALL
        return self.covered and call and self.quantity < 0


@dataclass(frozen=True)
class FactorMember:
    """A contract's place in a risk-factor group: one unit of it is `factor` units of the pivot."""

    group: Instrument
    contract: Contract
    factor: Decimal
