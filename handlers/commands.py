"""What an operator may ask for. A command's type is its class's name in snake case."""

import json
import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationError

from handlers.values import Form, Ispb, Money, Payment, Rate, Upper, explain

MAX_COMMAND_BYTES = 16_384

_AsText = BeforeValidator(lambda value: str(value) if type(value) is int else value)
Text = Annotated[str, Field(min_length=1, max_length=200), _AsText]


class Command(Form):
    command_id: Text | None = None


class Tick(Command):
    """Run whatever is due."""


class MarketRate(Command):
    """Set TM, in reais per dollar."""

    rate: Rate


class _Movement(Command):
    agent: Ispb
    amount: Payment
    currency: Annotated[Literal["BRL", "USD"], Upper] = "BRL"


class Deposit(_Movement):
    """Add cash to an agent's collateral."""


class Withdraw(_Movement):
    """Take out cash that no position needs."""


class SetLimit(Command):
    """Set an agent's LO and LO1, at once."""

    agent: Ispb
    limit_usd: Money
    first_limit_usd: Money | None = None


class Approve(Command):
    """Accept a held trade over its agent's limit."""

    trade: Text


class Reject(Command):
    """Reject a held trade."""

    trade: Text
    reason: Text | None = None


def type_of(model: type[Command]) -> str:
    return re.sub("(?<!^)(?=[A-Z])", "_", model.__name__).lower()


COMMANDS = {
    type_of(model): model
    for model in (Tick, MarketRate, Deposit, Withdraw, SetLimit, Approve, Reject)
}


class InvalidCommand(Exception):
    pass


def write_command(command: Command) -> str:
    fields = {"type": type_of(type(command)), **command.model_dump(exclude_none=True)}
    # Fixed-point, since a number in quotes may not have an exponent.
    return json.dumps(fields, default=lambda number: f"{number:f}")


def read_command(body: bytes) -> Command:
    if len(body) > MAX_COMMAND_BYTES:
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
    if name not in COMMANDS:
        raise InvalidCommand(f"type: {name[:40]!r} is not one of {', '.join(COMMANDS)}")
    try:
        return COMMANDS[name].model_validate(fields)
    except ValidationError as error:
        raise InvalidCommand(f"{name}: {'; '.join(explain(error))}") from None
