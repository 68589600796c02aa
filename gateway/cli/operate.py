"""`command` and `try-trade`: acting on a running network."""

import uuid
from datetime import date
from typing import Annotated

import typer

from gateway.cli.options import CONFIG_FILE, Amqp, ClockOption, Config, Json, checked, start_time
from gateway.cli.output import print_json, say
from gateway.errors import Unusable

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

    \b
    deposit      agent=ISPB amount=X [currency=BRL|USD]
    withdraw     agent=ISPB amount=X [currency=BRL|USD]
    market_rate  rate=X
    set_limit    agent=ISPB limit_usd=X [first_limit_usd=X]
    approve      trade=NUMBER_OR_ID
    reject       trade=NUMBER_OR_ID [reason=TEXT]
    tick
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
            say(f"  {event['trade']} {event['name']}: {event['text']}")
    if outcome["outcome"] not in ("applied", "duplicate"):
        raise typer.Exit(1)


def try_trade(
    amqp: Amqp,
    config: Config = CONFIG_FILE,
    buyer: Annotated[
        str | None, typer.Option(metavar="ISPB", help="Default: the first agent.")
    ] = None,
    seller: Annotated[
        str | None, typer.Option(metavar="ISPB", help="Default: the next agent.")
    ] = None,
    usd: Annotated[str, typer.Option(metavar="X")] = "1000000",
    rate: Annotated[
        str | None, typer.Option(metavar="X", help="Default: risk.market_rate.")
    ] = None,
    settles_on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Default: two settlement days ahead.")
    ] = None,
    clock: ClockOption = None,
    wait: Wait = 5,
) -> None:
    """Play both banks of one trade. For test networks: it empties their reply queues."""
    import asyncio

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.sandbox.trial import Trial
    from gateway.service.clock import Clock
    from handlers.calendar import Calendar
    from handlers.settings import MAX_SETTLEMENT_DAYS, Agent
    from handlers.values import Payment, Rate
    from schemas import SchemaSetError

    settings, time = load_settings(config), Clock(start_time(clock))

    def pick(flag: str, ispb: str | None, other: str | None) -> Agent:
        for agent in settings.agents:
            if agent.ispb != other and (ispb is None or agent.ispb == ispb.upper()):
                return agent
        raise Unusable(f"{flag}: the buyer and the seller must be two of the agents in {config}")

    buying = pick("--buyer", buyer, seller and seller.upper())
    trial = Trial(settings, buying, pick("--seller", seller, buying.ispb), time, say)
    days = Calendar(settings.calendar).settlement_days(time.now().date(), MAX_SETTLEMENT_DAYS)
    terms = (
        checked("--usd", Payment, usd),
        checked("--rate", Rate, rate) if rate else settings.risk.market_rate,
        checked("--settles-on", date, settles_on) if settles_on else max(days),
    )
    try:
        contracted = asyncio.run(trial.run(parse_url(amqp), *terms, wait))
    except SchemaSetError as error:
        raise Unusable(str(error)) from None
    if contracted is None:
        say("No decision yet. `spb-gateway status` shows whether the trade is held, and why.")
    if not contracted:
        raise typer.Exit(1)
