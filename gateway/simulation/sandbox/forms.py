"""The bodies of the sandbox's requests."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.config.http import Role
from gateway.simulation.banks.runner import CUES
from handlers.commands import Day
from handlers.settings import Party
from handlers.values import Form, Ispb, Lower, Money, Payment, Rate, Upper, parse_moment
from schemas.catalogue import MESSAGES

CATCH_UP = "catch-up"

_UNIT_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_SPAN = re.compile(r"([0-9]{1,8}) ?([dhms]) ?")

Mode = Literal["external", "offline", "simulated"]
Action = Literal["refuse", "drop", "delay", "duplicate", "pending", "corrupt", "reject"]
Count = Annotated[int, BeforeValidator(lambda value: str(value))]  # So that `true` is not 1.
Label = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9._-]{0,59}$"), Lower]


def _span(value: object) -> timedelta:
    text = str(value).strip().lower()
    if not re.fullmatch(f"(?:{_SPAN.pattern}){{1,4}}", text):
        raise ValueError(f"{text[:40]!r} is not a length of time like 90s, 25m, 1h30m or 2d")
    return timedelta(seconds=sum(int(n) * _UNIT_SECONDS[unit] for n, unit in _SPAN.findall(text)))


def _target(value: object) -> object:
    return "next" if str(value).strip().lower() == "next" else parse_moment(str(value))


class Nothing(Form):
    pass


class ClockMove(Form):
    to: Annotated[datetime | Literal["next"], BeforeValidator(_target)] | None = None
    by: Annotated[timedelta, BeforeValidator(_span, json_schema_input_type=str)] | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if (self.to is None) == (self.by is None):
            raise ValueError("to, by: give one of the two")
        return self


class NewTrade(Form):
    buyer: Ispb
    seller: Ispb
    usd: Payment
    rate: Rate
    settles_on: Day
    electronic: bool = False


class Dollars(Form):
    agent: Ispb
    amount: Payment
    reference: Annotated[Count, Field(ge=0, lt=10**11)] | None = None


class Movement(Form):
    agent: Ispb
    amount: Payment
    currency: Annotated[Literal["BRL", "USD"], Upper] = "BRL"
    fund: bool = False
    by_message: bool = False  # A simulated bank sends its own LDL1002 or LDL1006.

    @model_validator(mode="after")
    def _fits_the_fund(self) -> Self:
        if self.fund and self.currency != "BRL":
            raise ValueError("currency, fund: the fund holds reais only")
        return self


class NewFault(Form):
    code: Annotated[str, Upper]
    action: Annotated[Action, Lower]
    bank: Ispb | None = None
    error: Annotated[str, Field(pattern=r"^E[A-Z]{3}[0-9]{4}$"), Upper] | None = None
    seconds: Annotated[Count, Field(ge=1, le=30 * 86_400)] | None = None
    times: Annotated[Count, Field(ge=1, le=1_000_000)] = 1

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        code, action = self.code, self.action
        if code not in MESSAGES:
            raise ValueError(f"code: {code[:40]!r} is not a message of this network")
        if action == "refuse" and f"{code}E" not in MESSAGES:
            raise ValueError(f"action: {code} has no E form to refuse it with; try corrupt")
        if action in ("pending", "reject") and not _is_transfer(code):
            transfers = ", ".join(filter(_is_transfer, MESSAGES))
            raise ValueError(f"action: {action} is for the transfers, which are {transfers}")
        if self.error and action != "refuse":
            raise ValueError("error: it goes only with refuse")
        if self.seconds and action not in ("delay", "pending"):
            raise ValueError("seconds: it goes only with delay and pending")
        return self


class NewCue(Form):
    """A fault in how a simulated bank behaves. It lasts until it is cleared."""

    bank: Ispb
    action: Annotated[str, Lower]

    @staticmethod
    def is_named(action: object) -> bool:
        return str(action).strip().lower() in (*CUES, CATCH_UP)


class Posting(Form):
    xml: Annotated[str, Field(min_length=1)] | None = None
    body_base64: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if (self.xml is None) == (self.body_base64 is None):
            raise ValueError("xml, body_base64: give one of the two")
        return self


class NewBank(Party):
    name: str = Field(min_length=1, max_length=80)
    sisbacen_code: int = Field(default=0, ge=0, le=99_999)
    limit_usd: Money = Decimal(20_000_000)
    first_limit_usd: Money | None = None
    collateral_brl: Money = Decimal(40_000_000)
    mode: Annotated[Mode, Lower] = "external"


class ModeChange(Form):
    mode: Annotated[Mode, Lower]


class NewToken(Form):
    name: Label
    agent: Ispb | None = None
    role: Annotated[Role, Lower] = "agent"


class Named(Form):
    name: Label


def _is_transfer(code: str) -> bool:
    """Its R1 says how it stands at the STR."""
    reply = MESSAGES.get(f"{code}R1")
    return reply is not None and {"NumCtrlSTR", "DtHrSit"} <= reply.model_fields.keys()
