"""The configuration's keys. Default percentages are illustrative, not B3's."""

from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from handlers.security_settings import SecuritySettings
from handlers.values import Cnpj, Form, Fraction, Ispb, Lower, Money, Rate, Surcharge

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


class Party(Form):
    ispb: Ispb
    cnpj: Cnpj
    sisbacen_code: int = Field(ge=0, le=99_999)
    correspondent_bic: str | None = None
    correspondent_account: str | None = None

    @property
    def cnpj_base(self) -> str:
        return self.cnpj[:8]


class HouseSettings(Party):
    central_bank_ispb: Ispb = "00038166"
    official_schemas: Path | None = None
    store: Path | str | None = None  # A file, or a PostgreSQL URL.
    registration: Annotated[Literal["shared", "per_side"], Lower] = "shared"
    same_day_cutoff: TimeOfDay = time(10, 15)
    confirmation_minutes: int = Field(30, ge=1, le=1440)
    reply_seconds: int = Field(120, ge=1, le=86_400)
    resends: int = Field(2, ge=0, le=100)
    accept_any_encoding: bool = False


class RiskSettings(Form):
    market_rate: Rate
    stress: ByDay = (Decimal("0.05"), Decimal("0.075"), Decimal("0.10"))
    trading_stress: ByDay = (Decimal("0.15"), Decimal("0.175"), Decimal("0.20"))
    liquidity_risk: Fraction = Decimal("0.10")
    hold_minutes: int = Field(25, ge=0, le=1440)
    stress_above_limit: bool = False


class CalendarSettings(Form):
    closed_at_year_end: bool = False
    brazil_holidays: tuple[date, ...] = ()
    new_york_holidays: tuple[date, ...] = ()


class CentralBankSettings(Form):
    store: Path | str | None = None
    check_calendar: bool = False
    opens: TimeOfDay = time(7)
    closes: TimeOfDay = time(17)


class Agent(Party):
    name: str = Field(min_length=1, max_length=80)
    limit_usd: Money
    first_limit_usd: Money
    additional_collateral: Surcharge = Decimal(0)
    collateral_brl: Money = Decimal(0)
    status: Annotated[Literal["active", "suspended", "defaulted"], Lower] = "active"

    @model_validator(mode="after")
    def _first_limit_is_lower(self) -> Self:
        if self.first_limit_usd > self.limit_usd:
            raise ValueError("first_limit_usd is above limit_usd")
        return self


class Settings(Form):
    house: HouseSettings
    risk: RiskSettings
    calendar: CalendarSettings = Field(default_factory=CalendarSettings)
    central_bank: CentralBankSettings = Field(default_factory=CentralBankSettings)
    security: SecuritySettings = Field(default_factory=SecuritySettings)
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

    def warnings(self) -> list[str]:
        risk = self.risk
        return [
            f"risk.trading_stress[{days}]: {trading} is below stress plus liquidity_risk, "
            "the floor in the risk manual (4.2.3.2)"
            for days, trading in enumerate(risk.trading_stress)
            if trading < risk.stress[days] + risk.liquidity_risk
        ]
