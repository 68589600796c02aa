"""What an operator may ask for. A command's type is its class's name in snake case."""

import json
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, field_validator
from pydantic.json_schema import SkipJsonSchema

from handlers.book.settlement import Currency, Stage
from handlers.settings import MAX_SETTLEMENT_DAYS, Name, Price, Settings, ShortText
from handlers.values import (
    Form,
    Fraction,
    Ispb,
    Lower,
    Money,
    Payment,
    Rate,
    Surcharge,
    Upper,
    explain,
    parse_moment,
)

MAX_COMMAND_BYTES = 16_384


def _day(value: object) -> object:
    """Only ISO 8601: 01/02/2026 has two readings, and a bare number is no date."""
    try:
        day = value if type(value) is date else date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{str(value)[:40]!r} is not a date like 2026-10-22") from None
    if not 2000 <= day.year <= 2099:
        raise ValueError(f"{day} is outside the years 2000 to 2099")
    return day


def _moment(value: object) -> object:
    return parse_moment(str(value))


def _time_or_moment(value: object) -> object:
    return (
        time.fromisoformat(text)
        if re.fullmatch(r"\d\d:\d\d(:\d\d)?", text := str(value))
        else _moment(value)
    )


Day = Annotated[date, BeforeValidator(_day)]
RegOpCaml = Annotated[int, Field(gt=0, lt=10**12)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Quantity = Annotated[int, Field(gt=0, lt=10**13)]


class Command(Form):
    command_id: ShortText | None = None
    # Whom the transport vouches for. The gateway fills it in, whatever a sender wrote.
    issuer: SkipJsonSchema[str | None] = None


class Tick(Command):
    """Run whatever is due."""


class MarketRate(Command):
    """Set TM, in reais per dollar."""

    rate: Rate


class _AboutAgent(Command):
    agent: Ispb


class _AboutTrade(Command):
    trade: ShortText


class Approve(_AboutTrade):
    """Accept a held or matched trade over its agent's limit."""


class Reject(_AboutTrade):
    """Reject a held trade, or cancel a match that nobody goes through with."""

    reason: ShortText | None = None


class ClearFlags(_AboutTrade):
    """Record that a flagged trade has been dealt with."""

    reason: ShortText


class TradeOutcome(_AboutTrade):
    """Record Banco Central's answer to a trade, where no message gave it."""

    outcome: Annotated[Literal["contracted", "expired"], Lower]
    buyer_number: RegOpCaml | None = None
    seller_number: RegOpCaml | None = None


# Collateral and limits


class Movement(_AboutAgent):
    amount: Payment
    currency: Annotated[Currency, Upper] = "BRL"
    fund: bool = False


class Deposit(Movement):
    """Add cash that has come in to an agent's collateral, or to its quota in the fund."""


class Withdraw(Movement):
    """Pay out cash that no position needs."""

    transfer: bool = True


class _BondMovement(_AboutAgent):
    bond: Name
    quantity: Quantity


class DepositBond(_BondMovement):
    """Add federal bonds to an agent's collateral."""


class WithdrawBond(_BondMovement):
    """Take out bonds that no position needs."""


class BondPrice(Command):
    """Set a bond's price, in reais."""

    bond: Name
    price: Price


class RequestDeposit(_AboutAgent):
    """Send the LDL0013 that a bank needs in order to deposit reais."""

    amount: Payment
    fund: bool = False


class SetComplementary(_AboutAgent):
    """Require complementary collateral for one date."""

    settles_on: Day
    amount: Money


class Limit(_AboutAgent):
    limit_usd: Money
    first_limit_usd: Money | None = None


class SetLimit(Limit):
    """Set an agent's LO and LO1, at once."""


class RequestLimit(Limit):
    """Grant an agent's request for a new limit, two business days from now."""


class SetAdditional(_AboutAgent):
    """Set an agent's AG."""

    fraction: Surcharge


class SetStress(Command):
    """Set C and CN for one distance to settlement."""

    days: int = Field(ge=0, le=MAX_SETTLEMENT_DAYS)
    stress: Fraction
    trading_stress: Fraction


class Analyse(Command):
    """Analyse one agent now, or all of them."""

    agent: Ispb | None = None


class Hedge(_AboutAgent):
    """Close the position of an agent under a margin call with a correspondent, at its cost."""

    settles_on: Day
    usd: Payment | None = None


# The trading system


class PlaceOrder(_AboutAgent):
    """Check an order, and count it while it rests."""

    id: Name
    side: Annotated[Literal["buy", "sell"], Lower]
    usd: Payment
    settles_on: Day
    intermediary: Name | None = None


class CancelOrder(Command):
    """Stop counting what is left of an order."""

    id: Name


class Matched(Command):
    id: Name
    usd: Payment
    rate: Rate


class FillOrder(Matched):
    """Make an electronic trade out of two resting orders."""

    buy_order: Name
    sell_order: Name


class ElectronicTrade(Matched):
    """Take in a match whose orders were not placed here."""

    buyer: Ispb
    seller: Ispb
    settles_on: Day


class SetIntermediary(_AboutAgent):
    """Set the limits that an agent gives an intermediary."""

    intermediary: Name
    order_usd: Money
    exposure_usd: Money


class RetryFormalization(_AboutTrade):
    """Register an electronic trade again, under a new ChACAM."""


class Substitute(_AboutTrade):
    """Replace an agent in an electronic trade, at its cost, and declare it in default."""

    agent: Ispb
    by: Ispb | None = None


# Settlement


class UsdCredit(Command):
    """Book dollars that reached the house's correspondent account."""

    id: ShortText
    amount: Payment
    reference: Annotated[int, Field(ge=0, lt=10**11)] | None = None
    agent: Ispb | None = None
    credited_at: Moment | None = None


class Quote(Command):
    """Record a correspondent's rates for today's failures."""

    correspondent: Ispb
    bid: Rate
    ask: Rate


class Pay(Command):
    """Send a transfer that is held or has failed."""

    transfer: ShortText


class StopPayments(Command):
    """Hold all outgoing money, and declare nobody late, until it is resumed."""

    reason: ShortText


class ResumePayments(Command):
    """Let money leave again, and send what was held meanwhile."""

    reason: ShortText


class TransferOutcome(Command):
    """Record how a transfer ended, where no message says so."""

    transfer: ShortText
    outcome: Annotated[Literal["settled", "failed"], Lower]


class ReverseEntry(Command):
    """Undo a mistaken entry of the ledger, by an opposite one."""

    entry: ShortText
    reason: ShortText


class CarryTrade(_AboutTrade):
    """Settle on a later date a trade that missed its own."""

    settles_on: Day
    together: bool = False


class Reschedule(Command):
    """Move a stage of a session, and those after it."""

    stage: Annotated[Stage, Lower]
    at: Annotated[time | datetime, BeforeValidator(_time_or_moment)]
    settles_on: Day | None = None


class Postpone(Command):
    """Put off a date's settlement, and every later one's."""

    reason: ShortText
    days: int = Field(1, ge=1, le=30)
    settles_on: Day | None = None


class Collect(_AboutAgent):
    """Take what an agent owes the house from its unlinked collateral and its quota."""


class CashCall(Command):
    """Call cash from the agents in good standing, under the recovery plan."""

    amount: Payment | None = None
    currency: Annotated[Currency, Upper] = "BRL"


class RefundCashCall(Command):
    """Send back called cash, to one agent or to all."""

    agent: Ispb | None = None
    spent: bool = False


class EndRecovery(Command):
    """End this execution of the recovery plan."""


# After an accident. The gateway sends the first three itself.


class Restored(Command):
    """Hold all money and skip numbers, since this store may lack what happened until then."""

    reason: Annotated[Literal["backup", "behind", "accepted"], Lower]
    until: Moment
    sequence: int = Field(ge=0, le=9_900_000)
    reference: int = Field(ge=0, lt=9 * 10**10)


class ClockJumped(Command):
    """Record how far ahead of the house's time the host's clock is."""

    seconds: int = Field(gt=-(10**10), lt=10**10)


class AwaitReports(Command):
    """Leave time for payments to be reported before any bank is judged."""

    since: Moment | None = None


class ConfirmClock(Command):
    """Follow the host's clock after a jump. Today's date must be the one that it shows."""

    today: Day


class _AboutPayment(Command):
    agent: Ispb | None = None
    currency: Annotated[Currency, Upper] | None = None
    amount: Payment | None = None


class Unexplained(_AboutPayment):
    """File something that happened since a backup, and that the book lacks."""

    id: ShortText
    text: str = Field(min_length=1, max_length=1_000)
    day: Day | None = None


class Explain(Command):
    """Record that something unexplained has been dealt with."""

    id: ShortText
    reason: ShortText


class AlreadyPaid(_AboutPayment):
    """Record that a held transfer, or a payment that the book lacks, was made before a restore."""

    transfer: ShortText | None = None
    withdrawal: bool = False


class AlreadyReceived(_AboutAgent):
    """Book reais that a bank paid for a settlement before a restore, from the STR's statement."""

    id: ShortText
    amount: Payment
    credited_at: Moment


class NotPaid(Command):
    """Record that a held transfer was not made before a restore, so that it may leave."""

    transfer: ShortText


# Conduct


class Penalty(_AboutAgent):
    reason: ShortText


class DeclareDefault(Penalty):
    """Declare an agent in default."""


class CloseDefault(_AboutAgent):
    """Record that a default has been dealt with, which unfreezes the fund."""


class Warn(Penalty):
    """Warn an agent."""


class Suspend(Penalty):
    """Stop an agent's new trades."""


class Exclude(Penalty):
    """Exclude an agent."""


class Reinstate(_AboutAgent):
    """Let an agent trade again, and drop any penalty proposed for it."""


class RecordOccurrence(Penalty):
    """Enter something out of the routine in an agent's record."""


# The operations desk


class ConfirmByPhone(_AboutAgent):
    """Record that an agent confirmed its payment requests on the recorded line."""

    contact: ShortText
    settles_on: Day | None = None
    waive_fee: bool = False


class Charge(_AboutAgent):
    """Charge for an extra service or, at once, for what the agent's failure cost the house."""

    amount: Payment
    reason: ShortText
    at_once: bool = False


class Coupon(Command):
    """Pass a bond's coupon, paid into the house's account, to the agents that deposited it."""

    id: ShortText
    bond: Name
    amount: Payment


class CustodyCost(Command):
    """Pass what a custodian debited on to the owners of the bonds."""

    id: ShortText
    amount: Payment
    bond: Name | None = None
    agent: Ispb | None = None


class SetSettlementBank(_AboutAgent):
    """Name the bank that pays and receives an agent's reais. With none, the configuration holds."""

    reason: ShortText
    bank: Ispb | None = None
    in_resolution: bool = False


# Certificates


class _InDomain(Command):
    domain: Annotated[Literal["SPB01", "MES01"], Upper]


class ActivateCertificate(_InDomain):
    """Ask Banco Central to activate a certificate of the house's, which ends the one before it."""

    authority: int = Field(ge=0, le=99)
    serial: Annotated[str, Field(pattern="^[0-9A-Fa-f]{1,32}$"), Upper]


class FetchCertificate(_InDomain):
    """Ask Banco Central for a participant's active certificate."""

    participant: Ispb


# Settings and the second operator


class Reload(Command):
    """Read the configuration file again: its settings, its banks and its tokens."""


class Configure(Command):
    """The settings from now on. Only the gateway gives it, from its own file."""

    settings: dict[str, Any]
    at_start: bool = False

    @field_validator("settings")
    @classmethod
    def _are_valid(cls, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            Settings.model_validate(settings)
        except ValidationError as error:
            raise ValueError("; ".join(explain(error))) from None
        return settings


class _AboutProposal(Command):
    proposal: int = Field(ge=1, lt=10**12)


class Confirm(_AboutProposal):
    """As the second operator, let a command that is waiting be carried out."""


class Decline(_AboutProposal):
    """Drop a command that is waiting for a second operator."""

    reason: ShortText | None = None


def type_of(model: type[Command]) -> str:
    return re.sub("(?<!^)(?=[A-Z])", "_", model.__name__).lower()


# The classes that others extend are not commands themselves.
_KNOWN: dict[str, type[Command]] = {
    type_of(model): model
    for model in list(globals().values())
    if isinstance(model, type) and issubclass(model, Command) and not model.__subclasses__()
}
COMMANDS = {name: model for name, model in _KNOWN.items() if model is not Configure}


class InvalidCommand(Exception):
    pass


def write_command(command: Command) -> str:
    fields = {"type": type_of(type(command)), **command.model_dump(exclude_none=True)}
    # Fixed-point, since a number in quotes may not have an exponent.
    return json.dumps(
        fields, default=lambda v: f"{v:f}" if isinstance(v, Decimal) else v.isoformat()
    )


def read_command(body: bytes, *, any_size: bool = False) -> Command:
    """`any_size` is for what the gateway wrote itself, which may hold all the settings."""
    if len(body) > MAX_COMMAND_BYTES and not any_size:
        raise InvalidCommand(f"{len(body)} bytes, over the limit of {MAX_COMMAND_BYTES}")
    try:
        data = json.loads(body, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InvalidCommand(f"a command must be JSON: {error}") from None
    return parse_command(data)


def parse_command(data: object) -> Command:
    if not isinstance(data, dict):
        raise InvalidCommand("a command must be a JSON object with a type")
    fields = dict(data)
    name = str(fields.pop("type", "")).strip().lower().replace("-", "_")
    if name not in _KNOWN:
        raise InvalidCommand(f"type: {name[:40]!r} is not one of {', '.join(COMMANDS)}")
    try:
        return _KNOWN[name].model_validate(fields)
    except ValidationError as error:
        raise InvalidCommand(f"{name}: {'; '.join(explain(error))}") from None
