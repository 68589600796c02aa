"""`command` and `commands`: acting on a running gateway."""

import uuid
from typing import Annotated

import typer

from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, Amqp, Config, Json
from gateway.terminal.output import print_json, say

Wait = Annotated[float, typer.Option(metavar="SECONDS", min=0.1, help="How long to wait.")]


def command(
    name: Annotated[str, typer.Argument(metavar="TYPE")],
    amqp: Amqp,
    fields: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...")] = None,
    config: Config = CONFIG_FILE,
    command_id: Annotated[
        str | None, typer.Option("--id", help="A command with an id is carried out only once.")
    ] = None,
    wait: Wait = 30,
    as_json: Json = False,
) -> None:
    """Send a command to the running gateway.

    Like: deposit agent=ISPB amount=X. `spb-gateway commands` lists them all.
    """
    import asyncio

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.service.client import send_command
    from handlers.commands import InvalidCommand, parse_command

    values = {"type": name}
    for field in fields or ():
        key, equals, value = field.partition("=")
        key = key.lower().replace("-", "_")
        if not equals or key in values:
            raise Unusable(f"{field}: write each field once, as KEY=VALUE")
        values[key] = value
    values.setdefault("command_id", uuid.uuid4().hex if command_id is None else command_id)
    if not values["command_id"].strip():
        # Most likely an unset variable, and a retry under a fresh id would be carried out again.
        raise Unusable("--id: it is empty")
    try:
        parsed = parse_command(values)
    except InvalidCommand as error:
        raise Unusable(str(error)) from None
    ispb = load_settings(config).house.ispb
    outcome = asyncio.run(send_command(parse_url(amqp), ispb, parsed, wait))
    if as_json:
        print_json(outcome)
    else:
        say(f"{outcome['outcome']}: {outcome['detail']}")
        for event in outcome["events"]:
            say(f"  {' '.join(filter(None, (event['trade'], event['name'])))}: {event['text']}")
    if outcome["outcome"] not in ("applied", "duplicate"):
        raise typer.Exit(1)


def commands() -> None:
    """List what `command` can send, with each one's fields."""
    from handlers.commands import COMMANDS, Command

    for name, model in COMMANDS.items():
        fields = {
            key: f for key, f in model.model_fields.items() if key not in Command.model_fields
        }
        ordered = sorted(fields, key=lambda key: not fields[key].is_required())
        say(" ".join([name, *(f"{k}=" if fields[k].is_required() else f"[{k}=]" for k in ordered)]))
        say(f"    {model.__doc__}")
