"""The list of commands, and their JSON form."""

import json
import re
from decimal import Decimal

from pydantic import ValidationError

from handlers.commands import (
    accidents,
    administration,
    collateral,
    desk,
    electronic,
    settlement,
    trades,
)
from handlers.commands.administration import Configure
from handlers.commands.base import Command
from handlers.values import (
    explain,
)

MAX_COMMAND_BYTES = 16_384


def type_of(model: type[Command]) -> str:
    return re.sub("(?<!^)(?=[A-Z])", "_", model.__name__).lower()


# The classes that others extend are not commands themselves.
_KNOWN: dict[str, type[Command]] = {
    type_of(model): model
    for job in (trades, collateral, electronic, settlement, accidents, desk, administration)
    for model in vars(job).values()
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
