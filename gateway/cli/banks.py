"""`try-trade` and `banks`: simulated banks on a test network."""

import sys
from datetime import date
from typing import Annotated

import typer

from gateway.cli.operate import Wait
from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, Amqp, ClockOption, Config, checked, start_time
from gateway.terminal.output import say

app = typer.Typer()


@app.command()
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
    electronic: Annotated[
        bool, typer.Option("--electronic", help="Match it on the trading system instead.")
    ] = False,
    clock: ClockOption = None,
    wait: Wait = 5,
) -> None:
    """Play both banks of one trade. For test networks: it empties their reply queues."""
    import asyncio

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.service.clock import Clock
    from gateway.simulation.banks.trial import TrialTrade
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
    trial = TrialTrade(settings, buying, pick("--seller", seller, buying.ispb), time, say)
    days = Calendar(settings.calendar).settlement_days(time.now().date(), MAX_SETTLEMENT_DAYS)
    terms = (
        checked("--usd", Payment, usd),
        checked("--rate", Rate, rate) if rate else settings.risk.market_rate,
        checked("--settles-on", date, settles_on) if settles_on else max(days),
    )
    try:
        contracted = asyncio.run(trial.run(parse_url(amqp), terms, wait, electronic=electronic))
    except SchemaSetError as error:
        raise Unusable(str(error)) from None
    if contracted is None:
        say("No decision yet. `spb-gateway status` shows whether the trade is held, and why.")
    if not contracted:
        raise typer.Exit(1)


@app.command()
def banks(
    amqp: Amqp,
    config: Config = CONFIG_FILE,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="ISPB", help="Leave out a bank that has a real back office."),
    ] = None,
    cue: Annotated[
        list[str] | None, typer.Option(metavar="ISPB:CUE", help="Make a bank fail in this way.")
    ] = None,
    catch_up: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="Pay what a cue left unpaid, this much later."),
    ] = None,
    no_correspondent: Annotated[
        bool, typer.Option("--no-correspondent", help="Leave the dollar orders in their queue.")
    ] = False,
    seconds: Annotated[
        float | None,
        typer.Option("--for", metavar="SECONDS", min=0, help="Default: until it is interrupted."),
    ] = None,
    clock: ClockOption = None,
) -> None:
    """Run simulated banks and the correspondent. For test networks: they report false payments.

    The cues are no-confirm, miss-once, no-acknowledge, dispute, no-brl, no-usd, no-deposit,
    half and twice.
    """
    import asyncio
    from contextlib import suppress

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.service.clock import Clock
    from gateway.simulation.banks.client import BanksClient
    from gateway.simulation.banks.runner import CUES, BanksRunner, prepare

    url, settings, time = parse_url(amqp), load_settings(config), Clock(start_time(clock))
    left_out = {ispb.upper() for ispb in without or ()}
    if unknown := left_out - {agent.ispb for agent in settings.agents}:
        raise Unusable(f"--without: {min(unknown)} is not an agent in {config}")
    agents = [agent for agent in settings.agents if agent.ispb not in left_out]
    cues: dict[str, list[str]] = {agent.ispb: [] for agent in agents}
    for text in cue or ():
        ispb, _, name = text.partition(":")
        if name.lower() not in CUES:
            raise Unusable(f"--cue {text}: write ISPB:CUE, with one of {', '.join(CUES)}")
        if ispb.upper() not in cues:
            raise Unusable(f"--cue {text}: {ispb} is not one of the simulated banks")
        cues[ispb.upper()].append(name.lower())
    client = BanksClient(settings, agents, time, _say_at_once)
    for ispb, bank in client.banks.items():
        prepare(bank, settings.codes, cues[ispb])
    with suppress(KeyboardInterrupt):
        asyncio.run(
            BanksRunner(client, catch_up).run(url, seconds, correspondent=not no_correspondent)
        )


def _say_at_once(text: str) -> None:
    say(text)
    sys.stdout.flush()
