"""The configuration's keys that affect decisions. Default percentages are ours, not B3's."""

from collections import Counter
from datetime import date, time
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from handlers.codes import Codes
from handlers.values import (
    Cnpj,
    Form,
    Fraction,
    Ispb,
    Lower,
    Money,
    Rate,
    Surcharge,
    Upper,
    parse_number,
)

MAX_SETTLEMENT_DAYS = 2


def _one_a_day(values: object) -> object:
    if not isinstance(values, list | tuple) or len(values) != MAX_SETTLEMENT_DAYS + 1:
        raise ValueError("must list three fractions, for 0, 1 and 2 days to settlement")
    return values


def _local(moment: time) -> time:
    if moment.tzinfo:
        raise ValueError("must be a Brasília time with no offset, like 10:15")
    return moment


ByDay = Annotated[tuple[Fraction, ...], BeforeValidator(_one_a_day)]
TimeOfDay = Annotated[time, AfterValidator(_local)]
Haircut = Annotated[Fraction, Field(lt=1)]
Price = Annotated[Decimal, BeforeValidator(parse_number), Field(gt=0)]
_AsText = BeforeValidator(lambda value: str(value) if type(value) is int else value)
ShortText = Annotated[str, Field(min_length=1, max_length=200), _AsText]
Name = Annotated[str, Field(pattern=r"^[!-~]{1,40}$"), Upper, _AsText]
Bic = Annotated[str, Field(pattern=r"^[0-9A-Z]{8,12}$"), Upper]
AccountNumber = Annotated[str, Field(pattern=r"^[ -~]{1,20}$"), _AsText]


class Party(Form):
    ispb: Ispb
    cnpj: Cnpj
    sisbacen_code: int = Field(ge=0, le=99_999)
    correspondent_bic: Bic | None = None
    correspondent_account: AccountNumber | None = None

    @property
    def takes_dollars(self) -> bool:
        return bool(self.correspondent_bic and self.correspondent_account)

    @property
    def cnpj_base(self) -> str:
        return self.cnpj[:8]


class HouseSettings(Party):
    central_bank_ispb: Ispb = "00038166"
    official_schemas: Path | None = None
    registration: Annotated[Literal["shared", "per_side"], Lower] = "shared"
    opens: TimeOfDay = time(7)
    closes: TimeOfDay = time(18)
    same_day_cutoff: TimeOfDay = time(10, 15)
    confirmation_minutes: int = Field(30, ge=1, le=1440)
    reply_seconds: int = Field(120, ge=1, le=86_400)
    resends: int = Field(2, ge=0, le=100)
    query_replies_per_minute: int = Field(600, ge=1, le=1_000_000)
    accept_any_encoding: bool = False


class RiskSettings(Form):
    market_rate: Rate
    stress: ByDay = (Decimal("0.05"), Decimal("0.075"), Decimal("0.10"))
    trading_stress: ByDay = (Decimal("0.15"), Decimal("0.175"), Decimal("0.20"))
    liquidity_risk: Fraction = Decimal("0.10")
    hold_minutes: int = Field(25, ge=0, le=1440)
    stress_above_limit: bool = False
    safety_band: Fraction = Decimal("0.01")
    analysis_minutes: int = Field(30, ge=1, le=1440)
    concentration: Fraction = Decimal("0.5")
    concentration_from_usd: Money = Decimal(100_000_000)


class Bond(Form):
    code: Name
    price_brl: Price
    haircut: Haircut
    follows_dollar: bool = False
    selic_code: Annotated[str, Field(pattern=r"^[0-9A-Z]{6}$"), Upper, _AsText] | None = None
    matures_on: date | None = None


class CollateralSettings(Form):
    usd_haircut: Haircut = Decimal(0)
    extra_haircut: Haircut = Decimal("0.10")
    bonds: tuple[Bond, ...] = ()
    fund_per_limit_usd: Fraction = Decimal("0.05")
    house_fund_brl: Money = Decimal(10_000_000)
    other_safeguards_brl: Money = Decimal(0)
    house_resources_brl: Money = Decimal(100_000_000)


class MessageSettings(Form):
    """What the house sends or demands only when asked to, since a bank may not expect it."""

    collateral_notices: bool = False
    contract_queries: bool = False
    interruptions: bool = False
    require_ldl1006: bool = False


class ElectronicSettings(Form):
    cure_minutes: int = Field(default=25, ge=1, le=1440)
    retries: int = Field(default=1, ge=0, le=10)
    substitute: Ispb | None = None
    substitution_fee: Fraction = Decimal("0.001")


class Correspondent(Form):
    name: str = Field(min_length=1, max_length=80)
    ispb: Ispb
    conglomerate: ShortText | None = None
    line_brl: Money
    line_usd: Money
    spread: Haircut = Decimal("0.002")
    repo_cost: Haircut = Decimal("0.0005")


class Stage(StrEnum):
    NOTICES = "notices"
    CUTOFF = "cutoff"
    REQUESTS = "requests"
    CONFIRMATIONS = "confirmations"
    PAYMENTS = "payments"
    COVER = "cover"
    PAYOUT = "payout"
    CLOSE = "close"


class SettlementSettings(Form):
    enabled: bool = True
    notices: TimeOfDay = time(6)
    requests: TimeOfDay = time(10, 45)
    confirmations: TimeOfDay = time(11)
    payments: TimeOfDay = time(13, 5)
    cover: TimeOfDay = time(13, 15)
    payout: TimeOfDay = time(14, 5)
    close: TimeOfDay = time(15, 30)
    grace_minutes: int = Field(default=30, ge=0, le=240)
    fee: Fraction = Decimal(0)
    unconfirmed_fee_brl: Money = Decimal(0)
    correspondents: tuple[Correspondent, ...] = ()


class CalendarSettings(Form):
    closed_at_year_end: bool = False
    brazil_holidays: tuple[date, ...] = ()
    new_york_holidays: tuple[date, ...] = ()


class FourEyesSettings(Form):
    commands: tuple[Annotated[str, Lower], ...] = ()
    above_brl: dict[str, Money] = Field(default_factory=dict)
    largest_rate_move: Fraction | None = None
    operators: tuple[Annotated[ShortText, Lower], ...] = ()
    minutes: int = Field(default=60, ge=1, le=10_080)

    @property
    def is_on(self) -> bool:
        return bool(self.commands or self.above_brl) or self.largest_rate_move is not None

    @model_validator(mode="after")
    def _two_can_sign(self) -> Self:
        if len(set(self.operators)) == 1:
            raise ValueError("operators must name two people at least")
        return self


class Intermediary(Form):
    id: Name
    order_usd: Money
    exposure_usd: Money


class Agent(Party):
    name: str = Field(min_length=1, max_length=80)
    limit_usd: Money
    first_limit_usd: Money
    additional_collateral: Surcharge = Decimal(0)
    collateral_brl: Money = Decimal(0)
    status: Annotated[Literal["active", "suspended", "defaulted"], Lower] = "active"
    fund_brl: Money | None = None
    conglomerate: ShortText | None = None
    settlement_bank: Ispb | None = None
    intermediaries: tuple[Intermediary, ...] = ()

    @model_validator(mode="after")
    def _first_limit_is_lower(self) -> Self:
        if self.first_limit_usd > self.limit_usd:
            raise ValueError("first_limit_usd is above limit_usd")
        return self


class Settings(Form):
    house: HouseSettings
    risk: RiskSettings
    collateral: CollateralSettings = Field(default_factory=CollateralSettings)
    electronic: ElectronicSettings = Field(default_factory=ElectronicSettings)
    settlement: SettlementSettings = Field(default_factory=SettlementSettings)
    messages: MessageSettings = Field(default_factory=MessageSettings)
    codes: Codes = Field(default_factory=Codes)
    calendar: CalendarSettings = Field(default_factory=CalendarSettings)
    four_eyes: FourEyesSettings = Field(default_factory=FourEyesSettings)
    agents: tuple[Agent, ...]

    @model_validator(mode="after")
    def _identities_differ(self) -> Self:
        owners = {self.house.central_bank_ispb: "house.central_bank_ispb"}
        parties = {"house": self.house} | {f"agents[{n}]": a for n, a in enumerate(self.agents)}
        for place, party in parties.items():
            for key, value in (("ispb", party.ispb), ("cnpj", party.cnpj)):
                if value in owners:
                    raise ValueError(f"{place}.{key}: {value} is already {owners[value]}")
                owners[value] = f"{place}.{key}"
        return self

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        banks = {"electronic.substitute": self.electronic.substitute}
        correspondents = self.settlement.correspondents
        banks |= {f"settlement.correspondents[{n}]": c.ispb for n, c in enumerate(correspondents)}
        through = {a.ispb: a.settlement_bank for a in self.agents}
        for n, bank in enumerate(through.values()):
            banks[key := f"agents[{n}].settlement_bank"] = bank
            if bank and through.get(bank):
                raise ValueError(f"{key}: {bank} does not settle for itself")
        self._check_are_agents(banks)
        lists = {
            "settlement.correspondents": [c.ispb for c in correspondents],
            "collateral.bonds": ["BRL", "USD", *(bond.code for bond in self.collateral.bonds)],
        }
        lists["collateral.bonds"] += [
            f"selic_code {bond.selic_code} with matures_on {bond.matures_on}"
            for bond in self.collateral.bonds
            if bond.selic_code
        ]
        for n, agent in enumerate(self.agents):
            lists[f"agents[{n}].intermediaries"] = [x.id for x in agent.intermediaries]
        for place, names in lists.items():
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"{place}: {repeated[0]} is already taken")
        return self

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        if self.house.opens >= self.house.closes:
            raise ValueError("house.closes: it must be after house.opens")
        for (earlier, first), (later, second) in pairwise(self.timetable.items()):
            if self.settles and second < first:
                key = "house.same_day_cutoff" if later == "cutoff" else f"settlement.{later}"
                raise ValueError(f"{key}: {second:%H:%M} is before the {earlier}, at {first:%H:%M}")
        return self

    def _check_are_agents(self, ispbs_by_key: dict[str, str | None]) -> None:
        for key, ispb in ispbs_by_key.items():
            if ispb and ispb not in (agent.ispb for agent in self.agents):
                raise ValueError(f"{key}: {ispb} is not the ISPB of an agent")

    @property
    def settles(self) -> bool:
        """Reais never move without the dollars, so with no account for those nothing does."""
        return self.settlement.enabled and self.house.takes_dollars

    @property
    def timetable(self) -> dict[Stage, time]:
        times = dict(self.settlement, cutoff=self.house.same_day_cutoff)
        return {stage: times[stage] for stage in Stage}

    def warnings(self) -> list[str]:
        risk = self.risk
        return [
            f"risk.trading_stress[{days}]: {trading} is below stress plus liquidity_risk, "
            "the floor in the risk manual (4.2.3.2)"
            for days, trading in enumerate(risk.trading_stress)
            if trading < risk.stress[days] + risk.liquidity_risk
        ]
