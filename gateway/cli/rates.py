"""`ptax`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.calculators.options import day_option
from gateway.cli import operate
from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, Config, Json, OptionalAmqp
from gateway.terminal.output import print_json, say

app = typer.Typer()


@app.command()
def ptax(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="Default: the file's latest.")
    ] = None,
    send: Annotated[
        bool, typer.Option("--send", help="Make the selling rate the gateway's market rate.")
    ] = False,
    amqp: OptionalAmqp = None,
    config: Config = CONFIG_FILE,
    command_id: Annotated[
        str | None, typer.Option("--id", help="A command with an id is carried out only once.")
    ] = None,
    wait: operate.Wait = 30,
    as_json: Json = False,
) -> None:
    """Show the dollar's rate in a PTAX file, or send it to the gateway."""
    from gateway.tables.ptax import LONGEST_CLOSURE_DAYS, read_ptax

    quotes = read_ptax(file)
    wanted = quotes[-1].day if day is None else day_option("--date", day)
    quote = next((quote for quote in quotes if quote.day == wanted), None)
    if quote is None:
        raise Unusable(f"{file}: no rate for {wanted}; it has {quotes[0].day} to {quotes[-1].day}")
    if send and not amqp:
        raise Unusable("--send: needs --amqp")
    # A download that failed leaves an old file in place, and trades would be margined at its rate.
    if send and day is None and (date.today() - wanted).days > LONGEST_CLOSURE_DAYS:
        raise Unusable(f"{file}: its latest rate is old; to send it, add --date {wanted}")
    if not as_json:
        say(f"PTAX of {quote.day}: buy {quote.buy}, sell {quote.sell}")
    elif not send:
        print_json({"date": str(quote.day), "buy": str(quote.buy), "sell": str(quote.sell)})
    if send and amqp:
        operate.command(
            "market_rate",
            amqp=amqp,
            fields=[f"rate={quote.sell}"],
            config=config,
            command_id=command_id,
            wait=wait,
            as_json=as_json,
        )
