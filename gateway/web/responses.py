"""The API's main answers, as OpenAPI describes them. Later releases may add keys."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from handlers.book.lifecycle import Status
from handlers.node.step import Outcome

Amount = Annotated[str, Field(description="A decimal.", examples=["-2300000.00"])]
Next = Annotated[str | None, Field(description="The next page's `cursor`, or null at the end.")]
Values = Annotated[dict[str, Any], Field(description="What the words beside it are made from.")]
Party = Annotated[str | None, Field(description="An ISPB, or the CNPJ of one that is no agent.")]


class Error(BaseModel):
    error: str


class Trade(BaseModel):
    """Terms are null until an R3 comes. An agent gets no reason and no flags."""

    id: str
    electronic: bool
    key: str = Field(description="Its ChACAM.")
    numbers: list[int] = Field(description="Its RegOpCamls.")
    status: Status
    buyer: Party
    seller: Party
    usd: Amount | None
    rate: Amount | None
    brl: Amount | None
    settles_on: str | None
    held_until: str | None
    made_at: str | None = Field(None, description="When the house first heard of it.")
    settlement: Literal["open", "settled", "closed_out"] | None = Field(
        None, description="Null unless it is contracted. An agent gets that of its own side."
    )
    settled: bool = False
    reason: str = ""
    reason_code: str | None = None
    reason_values: Values = {}
    flags: list[str] = []
    flag_codes: list[Values | None] = Field([], description="Each flag's `code` and `values`.")


class Shortfall(BaseModel):
    agent: str
    control: Literal["adequacy", "limit", "collateral", "margin_call"]
    currency: Literal["BRL", "USD"]
    needs: Amount
    has: Amount
    short: Amount
    deposit_usd: Amount | None = Field(None, description="Only where reais cannot cure it.")


class TradeStory(Trade):
    shortfalls: list[Shortfall] = Field(description="The tests that it fails now, while it waits.")
    approvable: bool = False
    story: list[dict[str, Any]] = Field(description="Messages and decisions, with their working.")


class Trades(BaseModel):
    trades: list[Trade]
    next: Next


class Position(BaseModel):
    """The agent's balances, negative when it owes."""

    agent: str
    settles_on: str
    brl: Amount
    usd: Amount
    required_brl: Amount
    firm_brl: Amount | None = Field(None, description="These four only where trades are pending.")
    firm_usd: Amount | None = None
    pending_buy_usd: Amount | None = None
    pending_sell_usd: Amount | None = None


class Account(BaseModel):
    agent: str
    name: str
    status: str
    limit_usd: Amount
    collateral_brl: Amount
    adequacy_brl: Amount
    required_brl: Amount
    free_brl: Amount
    margin_call_brl: Amount


class Positions(BaseModel):
    market_rate: Amount
    positions: list[Position]
    agents: list[Account]


class Movement(BaseModel):
    entry: str = Field(examples=["2026-10-20/12"])
    at: str
    amount: Amount
    balance: Amount
    cause: str
    cause_code: str | None = None
    cause_values: Values = {}


class StatementAccount(BaseModel):
    """Amounts are the bank's, positive in its favour."""

    account: str = Field(examples=["collateral"])
    asset: str = Field(examples=["BRL"])
    opening: Amount
    closing: Amount
    movements: list[Movement]


class Statement(BaseModel):
    agent: str
    name: str
    first: str = Field(alias="from")
    to: str
    note: str | None = Field(description="Says so if the ledger begins within the period.")
    accounts: list[StatementAccount]


class Message(BaseModel):
    id: str = Field(examples=["in-41", "out-17"])
    direction: Literal["in", "out"]
    at: str
    code: str | None
    nuop: str | None
    trade: str | None
    queue: str
    sender: str | None = Field(alias="from")
    to: str | None
    outcome: Outcome | Literal["sent", "unsent"]


class Messages(BaseModel):
    messages: list[Message]
    next: Next


class Event(BaseModel):
    name: str
    trade: str | None
    text: str
    code: str | None = None
    values: Values = {}


class Answer(BaseModel):
    outcome: Outcome
    detail: str
    detail_code: str | None = None
    detail_values: Values = {}
    display: str = Field(description="`detail`, with figures and dates as written in Brazil.")
    events: list[Event]
    command_id: str | None = Field(description="Send it again to retry.")
