"""Assets, holders, accounts and deposits. A figure that is None was not given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from decimal import ROUND_FLOOR, Decimal
from enum import StrEnum
from typing import NamedTuple

from risk.money import CENTAVO, EXACT, ZERO

Figure = Decimal | None


class Kind(StrEnum):
    BRL = "brl"
    FEDERAL_BOND = "federal_bond"
    FIC = "fic"
    FILCB = "filcb"
    SHARE = "share"
    UNIT = "unit"
    BDR = "bdr"
    EQUITY_ETF = "equity_etf"
    GOVERNMENT_ETF = "government_etf"
    CORPORATE_ETF = "corporate_etf"
    FOREIGN_ETF = "foreign_etf"
    FOREIGN_BOND_ETF = "foreign_bond_etf"
    GOLD_ETF = "gold_etf"
    DEBENTURE = "debenture"
    CDB = "cdb"
    LCI = "lci"
    LCA = "lca"
    GUARANTEE_LETTER = "guarantee_letter"
    FOREIGN_SHARE = "foreign_share"
    ADR = "adr"
    MEXICAN_BOND = "mexican_bond"
    CANADIAN_BOND = "canadian_bond"
    DUTCH_BOND = "dutch_bond"
    FRENCH_BOND = "french_bond"
    GERMAN_BOND = "german_bond"
    US_TREASURY = "us_treasury"
    EUR = "eur"
    USD = "usd"


BANK_PAPER = frozenset((Kind.CDB, Kind.LCI, Kind.LCA))
BANK_ISSUED = BANK_PAPER | {Kind.GUARANTEE_LETTER}
DOMESTIC_ETFS = frozenset((Kind.EQUITY_ETF, Kind.GOVERNMENT_ETF, Kind.CORPORATE_ETF))
FOREIGN_ETFS = frozenset((Kind.FOREIGN_ETF, Kind.FOREIGN_BOND_ETF, Kind.GOLD_ETF))
LENDABLE = DOMESTIC_ETFS | FOREIGN_ETFS | {Kind.SHARE, Kind.UNIT, Kind.ADR, Kind.BDR}
LIMITED_BY_QUANTITY = LENDABLE | {Kind.FOREIGN_SHARE, Kind.DEBENTURE}
VALUED_BY_CORE = frozenset(Kind) - BANK_ISSUED - {Kind.BRL, Kind.FIC, Kind.FILCB}
# Least liquid first.
OFFSHORE = tuple(Kind)[tuple(Kind).index(Kind.FOREIGN_SHARE) :]


class Role(StrEnum):
    CLIENT = "client"
    PARTICIPANT = "participant"
    MEMBER = "member"
    ISSUER = "issuer"
    GUARANTOR = "guarantor"


class Purpose(StrEnum):
    MARGIN = "margin"
    OPERATING_BALANCE = "operating_balance"
    FUND = "fund"
    ISSUE_LIMIT = "issue_limit"
    ACCESS = "access"


_INTERMEDIARY = (Purpose.OPERATING_BALANCE, Purpose.FUND, Purpose.MARGIN)
PURPOSES = {
    Role.CLIENT: (Purpose.MARGIN,),
    Role.PARTICIPANT: _INTERMEDIARY,
    Role.MEMBER: _INTERMEDIARY,
    Role.ISSUER: (Purpose.ISSUE_LIMIT,),
    Role.GUARANTOR: (Purpose.ACCESS,),
}


class Refusal(NamedTuple):
    """`rule` is a section or table of the manual, or an equation in brackets."""

    rule: str
    reason: str


@dataclass(frozen=True, slots=True)
class Asset:
    """Prices are reais for one unit. docs/calculators/b3-collateral.md describes each field."""

    asset: str
    kind: Kind
    price: Decimal = Decimal(1)
    stressed_price: Figure = None
    price_today: Figure = None
    issuer: str = ""
    underlying: str = ""
    insolvent: bool = False
    worst_haircut: Figure = None
    rediscountable: bool = False
    on_list: bool = False
    facility: bool = False
    brl_redemption: bool = False
    average_close: Figure = None
    days_traded: Figure = None
    daily_trades: Figure = None
    daily_value: Figure = None
    free_float: Figure = None
    matures_on: date | None = None
    indexer: str = ""
    specific_liquidity: bool = False
    redeemable: bool = False
    rating: Figure = None
    duration: Figure = None
    spread: Figure = None
    issued: Figure = None
    lfl: bool = False
    listed_issuer: bool = False
    convertible: bool = False
    band: str = ""
    limit: Figure = None
    coefficient: Figure = None
    daily_quantity: Figure = None
    liquidity_limit: Figure = None
    redemption_limit: Figure = None
    fixed_limit: Figure = None


@dataclass(frozen=True, slots=True)
class Holder:
    """A depositor, issuer or intermediary. The limits are those that B3 has granted it."""

    holder: str
    group: str = ""
    manager: str = ""
    bank: bool = False
    residence: str = "BR"
    balance: Decimal = ZERO
    failed: bool = False
    issue_limit: Figure = None
    third_party_limit: Figure = None
    limits_blocked: bool = False
    offshore_limit: Figure = None
    offshore_share: Figure = None
    liquidity_used: Decimal = ZERO
    guarantor: str = ""
    assets_shortfall: Decimal = ZERO
    equity_shortfall: Decimal = ZERO


_UNLISTED = Holder("")


@dataclass(frozen=True, slots=True)
class Account:
    """`required_before` is on the last close's positions, and `balance` the account's SLM."""

    account: str
    holder: str
    role: Role = Role.CLIENT
    purpose: Purpose = Purpose.MARGIN
    member: str = ""
    participant: str = ""
    broker: str = ""
    required: Decimal = ZERO
    required_before: Figure = None
    balance: Decimal = ZERO
    support: Decimal = ZERO

    def __post_init__(self) -> None:
        if self.purpose not in PURPOSES[self.role]:
            raise ValueError(f"table 6.2 gives a {self.role} no {self.purpose} account")
        operating = (self.role, self.purpose) == (Role.PARTICIPANT, Purpose.OPERATING_BALANCE)
        if self.support and not operating:
            raise ValueError("support is for a participant's operating_balance account")

    @property
    def intermediaries(self) -> list[str]:
        return [name for name in (self.member, self.participant, self.broker) if name]


@dataclass(frozen=True, slots=True)
class Deposit:
    """`stressed_price` is a unit's value in this account's worst scenario."""

    account: str
    asset: str
    quantity: Decimal
    stressed_price: Figure = None
    provider: str = ""
    deposited_on: date | None = None
    deposited_at: time | None = None
    blocked: Decimal = ZERO

    def __post_init__(self) -> None:
        if self.blocked > self.quantity:
            raise ValueError("blocked is above quantity")


@dataclass(frozen=True, slots=True)
class Parameters:
    """B3's figures, which the manual does not print. A rule whose figure is None is not applied."""

    max_haircut: Figure = None
    min_days_traded: Figure = None
    min_daily_trades: Figure = None
    min_daily_value: Figure = None
    min_free_float: Figure = None
    debenture_max_rating: Figure = None
    debenture_max_duration: Figure = None
    debenture_max_spread: Figure = None
    debenture_min_daily_value: Figure = None
    debenture_min_days_traded: Figure = None
    debenture_min_issue: Figure = None
    max_issue_limit: Figure = None
    depositor_share: Figure = None
    linked_share: Figure = None
    extension_share: Figure = None
    max_unredeemable: Figure = None
    max_third_party_limit: Figure = None
    third_party_share: Figure = None
    etf_reducer: Figure = None
    liquidity_available: Figure = None
    illiquid_divisor: Decimal = Decimal(2)
    total_margin: Figure = None
    excess_haircut: Decimal = ZERO


class Bucket(NamedTuple):
    """A limit on debentures: a share of their market value, up to a fixed amount."""

    share: Decimal
    fixed: Decimal


@dataclass(frozen=True, slots=True)
class Book:
    """Deposits are in order of arrival: a limit stops the later ones."""

    today: date
    assets: Mapping[str, Asset]
    accounts: Mapping[str, Account]
    deposits: Sequence[Deposit]
    holders: Mapping[str, Holder] = field(default_factory=dict)
    parameters: Parameters = Parameters()
    constituents: Mapping[str, Mapping[str, Decimal]] = field(default_factory=dict)
    lent: Mapping[tuple[str, str], Decimal] = field(default_factory=dict)
    lines: Mapping[Kind, Decimal] = field(default_factory=dict)
    haircuts: Mapping[int, Decimal] = field(default_factory=dict)
    issuer_buckets: Mapping[str, Bucket] = field(default_factory=dict)
    duration_buckets: Mapping[str, Bucket] = field(default_factory=dict)
    quarter_starts: bool = False
    fund_in_use: bool = False
    call_cutoff: time = time(13)

    def holder(self, name: str) -> Holder:
        return self.holders.get(name, _UNLISTED)

    def group(self, name: str) -> str:
        """Limits hold for a whole conglomerate."""
        return (name in self.holders and self.holders[name].group) or name


@dataclass(slots=True)
class Holding:
    """A deposit under review. `counted` starts at `value`, and each cut lowers it."""

    deposit: Deposit
    account: Account
    asset: Asset
    group: str
    unit: Decimal = ZERO
    value: Decimal = ZERO
    counted: Decimal = ZERO
    excess: Decimal = ZERO
    refusals: list[Refusal] = field(default_factory=list)
    cuts: list[tuple[Refusal, Decimal]] = field(default_factory=list)

    def cut(self, amount: Decimal, rule: str, reason: str) -> None:
        if amount:
            self.counted -= amount
            self.cuts.append((Refusal(rule, reason), amount))


class Unchecked(dict[str, str]):
    """Each figure that was needed and not given, and the rule that went without it."""

    def figure(self, parameters: Parameters, name: str, rule: str) -> Figure:
        value: Figure = getattr(parameters, name)
        if value is None:
            self.setdefault(name, rule)
        return value


def floor(amount: Decimal, step: Decimal = CENTAVO) -> Decimal:
    """Collateral is never worth more for rounding."""
    return amount.quantize(step, ROUND_FLOOR, EXACT)


def quotient(top: Decimal, bottom: Decimal, step: Decimal = CENTAVO) -> Decimal:
    """top / bottom, rounded down to a step, for amounts of zero or more."""
    return EXACT.multiply(EXACT.divide_int(top, EXACT.multiply(bottom, step)), step)
