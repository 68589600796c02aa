"""What can be held. Days are business days after the calculation date, which is day 0."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf, isfinite

DAYS_A_YEAR = 252


class CoreError(ValueError):
    """Input that CORE cannot use. The text says what is wrong, and with what."""


class Kind(StrEnum):
    FUTURE = "future"
    OPTION = "option"
    EQUITY_OPTION = "equity_option"
    FLEXIBLE_OPTION = "flexible_option"
    COPOM_OPTION = "copom_option"
    SWAP = "swap"
    CASH_FORWARD = "cash_forward"
    EQUITY = "equity"
    FIXED_INCOME_ETF = "fixed_income_etf"
    GOVERNMENT_BOND = "government_bond"
    PRIVATE_BOND = "private_bond"
    CASH = "cash"
    FACTOR = "factor"


class Model(StrEnum):
    BLACK_SCHOLES = "black_scholes"
    BLACK_76 = "black_76"


class Right(StrEnum):
    CALL = "call"
    PUT = "put"


OPTIONS = frozenset({Kind.OPTION, Kind.EQUITY_OPTION, Kind.FLEXIBLE_OPTION})
OVER_THE_COUNTER = frozenset({Kind.SWAP, Kind.CASH_FORWARD, Kind.FLEXIBLE_OPTION})
LISTED_FINANCIAL = frozenset({Kind.FUTURE, Kind.OPTION, Kind.COPOM_OPTION})
DELIVERED = frozenset({Kind.EQUITY, Kind.FIXED_INCOME_ETF, Kind.GOVERNMENT_BOND})
ASSETS = DELIVERED | {Kind.PRIVATE_BOND}

# The manual's illustrations (7.4.2). B3's own values are in its parameter table.
_FIRST_DAYS = {Kind.OPTION: 5, Kind.COPOM_OPTION: 5}


@dataclass(frozen=True, slots=True, eq=False)
class Instrument:
    """Compared by identity: make each instrument once, and share it among positions."""

    name: str
    kind: Kind
    multiplier: float = 1
    price: float | None = None
    expiry: int | None = None
    first_day: int | None = None
    daily_limit: float = inf
    # Options.
    underlying: str | None = None
    right: Right | None = None
    strike: float | None = None
    model: Model = Model.BLACK_SCHOLES
    volatility: float | None = None
    volatility_factor: str | None = None
    rate: float = 0
    rate_factor: str | None = None
    dividend_yield: float = 0
    up_in: float | None = None
    down_in: float | None = None
    up_out: float | None = None
    down_out: float | None = None
    knocked_in: bool = False
    rebate: float = 0
    # Assets.
    liquidity_group: str | None = None
    accepted: bool = True
    illiquid: bool = False
    # 7.10.2 and 7.4.2.7.
    independent_factor: str | None = None
    main_factor: str | None = None
    unit_exposure: float | None = None

    def __post_init__(self) -> None:
        if fault := self._fault() or self._option_fault():
            raise CoreError(f"{self.name}: {fault}")

    def _fault(self) -> str | None:
        for name in ("multiplier", "strike", "volatility", *_BARRIERS):
            if (value := getattr(self, name)) is not None and not 0 < value < inf:
                return f"{name} must be above zero"
        for name in ("price", "rate", "dividend_yield", "rebate", "unit_exposure"):
            if not isfinite(getattr(self, name) or 0):
                return f"{name} on day 0 is not a number"
        if self.kind in ASSETS and (self.price or 0) < 0:
            return "an asset's price must not be negative"
        if not self.daily_limit >= 0:
            return "daily_limit must not be negative"
        if self.expiry is not None and self.expiry < 1:
            return "expiry must be day 1 or later"
        if self.first_day is not None and self.first_day < 2:
            return "first_day must be day 2 or later"
        if self.price is None and (self.kind == Kind.FUTURE or self.independent_factor):
            return "needs a price for day 0"
        if self.liquidity_group and self.kind not in DELIVERED:
            return f"the kind {self.kind} cannot be in a liquidity_group"
        if self.independent_factor and self.kind not in ASSETS | {Kind.FUTURE}:
            return f"the kind {self.kind} cannot have an independent_factor"
        if self.main_factor and self.kind in (Kind.COPOM_OPTION, Kind.CASH, Kind.FACTOR):
            return f"the kind {self.kind} cannot have a main_factor"
        if self.main_factor and not self.unit_exposure:
            return "a main_factor needs a unit_exposure other than zero"
        if self.kind == Kind.CASH and self.price not in (None, 1):
            return "cash is in reais, so its price is 1"
        if self.kind == Kind.COPOM_OPTION and self.expiry is None:
            return "a COPOM option needs an expiry"
        return None

    def _option_fault(self) -> str | None:
        if self.has_barrier and self.kind != Kind.FLEXIBLE_OPTION:
            return "only a flexible_option has barriers"
        if self.rebate < 0:
            return "rebate must not be negative"
        if self.kind not in OPTIONS:
            return None
        if (self.has_volatility or self.has_barrier) and not self.has_terms:
            return "needs an underlying, a right, a strike and an expiry"
        if self.volatility is not None and self.volatility > 10:
            return "volatility is a fraction: write 25% as 0.25"
        return None

    @property
    def has_terms(self) -> bool:
        return None not in (self.underlying, self.right, self.strike, self.expiry)

    @property
    def has_volatility(self) -> bool:
        return self.volatility is not None or self.volatility_factor is not None

    @property
    def has_barrier(self) -> bool:
        return any(getattr(self, name) is not None for name in _BARRIERS)

    @property
    def sign(self) -> int:
        return 1 if self.right == Right.CALL else -1

    @property
    def settlement_lag(self) -> int:
        return 2 if self.kind == Kind.EQUITY else 1

    def opens(self, horizon: int) -> int:
        """The first day on which it can be traded."""
        day = self.first_day
        if day is None:
            day = horizon if self.kind in OVER_THE_COUNTER else _FIRST_DAYS.get(self.kind, 2)
        return day if day < horizon else horizon


_BARRIERS = ("up_in", "down_in", "up_out", "down_out")
