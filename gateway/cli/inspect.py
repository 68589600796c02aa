"""Reading a store, running or stopped: `status`, `trades`, `positions`, `why`, `quarantine`."""

import sys
from base64 import b64encode
from collections.abc import Iterable
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.books import From, To, as_options, period_of
from gateway.errors import Unusable
from gateway.terminal.options import (
    CONFIG_FILE,
    Config,
    Json,
    OptionalAmqp,
    StoreOption,
    stored_house,
)
from gateway.terminal.output import print_json, print_table, say

if TYPE_CHECKING:
    from gateway.service.quarantine import Action
    from handlers.book.trade import Trade


def status(config: Config = CONFIG_FILE, store: StoreOption = None, as_json: Json = False) -> None:
    """Show what needs an operator's attention."""
    from gateway.cli.printing import print_status
    from gateway.views.house import stored_status

    with stored_house(config, store) as (settings, opened):
        result = stored_status(opened, settings)
    print_json(result) if as_json else print_status(result)


def trades(
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    wanted: Annotated[
        str | None, typer.Option("--status", metavar="STATUS", help="Only these, such as held.")
    ] = None,
    agent: Annotated[str | None, typer.Option(metavar="ISPB", help="Only this agent's.")] = None,
    history: Annotated[
        bool, typer.Option("--all", help="Also those that finished on earlier days.")
    ] = False,
    first: From = None,
    last: To = None,
    as_json: Json = False,
) -> None:
    """List today's trades and those still open, or those made in a period."""
    from gateway.cli.printing import print_trades
    from gateway.store import queries, search
    from gateway.views.history import careers
    from gateway.views.trades import trade_json
    from handlers.book.lifecycle import Status

    if wanted and wanted.lower() not in list(Status):
        raise Unusable(f"--status: {wanted} is not one of {', '.join(Status)}")
    with stored_house(config, store) as (settings, opened):
        if agent and agent.upper() not in (known.ispb for known in settings.agents):
            raise Unusable(f"--agent: {agent} is not the ISPB of an agent in {config}")
        found: Iterable[Trade] = queries.trades(opened, history=history)
        if first or last:
            found = search.trades(opened, search.END, made=period_of(first, last))
        kept = [trade for trade in found if not wanted or trade.status == wanted.lower()]
        kept.sort(key=attrgetter("order"))
        more = careers(opened, kept)
    rows = [trade_json(trade, settings) | x for trade, x in zip(kept, more, strict=True)]
    if agent:
        rows = [row for row in rows if agent.upper() in (row["buyer"], row["seller"])]
    print_json({"trades": rows}) if as_json else print_trades(rows, settings)


def positions(
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="ISO", help="As they stood then. A date alone means its end."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show each agent's net balances, limit and collateral."""
    from gateway.cli.printing import print_standing
    from gateway.store import queries
    from gateway.views.history import read_moment, standing_at
    from gateway.views.standing import standing

    try:
        moment = None if at is None else read_moment(at)
    except ValueError as error:
        raise Unusable(f"--at: {error}") from None
    with stored_house(config, store) as (settings, opened), as_options():
        if moment:
            result = standing_at(opened, settings, moment)
        else:
            result = standing(queries.house_without_trades(opened, settings))
    if moment and not as_json:
        say(f"As they stood at {result['at']}.", "bold")
    print_json(result) if as_json else print_standing(result)


def why(
    trade: Annotated[str, typer.Argument(metavar="TRADE", help="Its RegOpCaml, ChACAM or id.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Explain a trade: messages, decisions and risk working."""
    from gateway.cli.explain import print_story
    from gateway.store import queries
    from gateway.views.history import careers
    from gateway.views.trades import trade_json

    with stored_house(config, store) as (settings, opened):
        found = queries.find_trade(opened, trade)
        if found is None:
            raise Unusable(f"{opened.path}: no trade has the number or id {trade}")
        result = trade_json(found, settings) | careers(opened, [found])[0]
        result["story"] = queries.story(opened, found.id)
    print_json(result) if as_json else print_story(result, settings)


def quarantine(
    entry: Annotated[
        int | None,
        typer.Argument(
            metavar="[ENTRY]", min=1, max=2**62, help="Print this input's bytes, as they came."
        ),
    ] = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="How many of the latest.")] = 100,
    resubmit: Annotated[
        bool, typer.Option("--resubmit", help="Have the running gateway take ENTRY again.")
    ] = False,
    dismiss: Annotated[
        bool, typer.Option("--dismiss", help="Take ENTRY off the list. The journal keeps it.")
    ] = False,
    amqp: OptionalAmqp = None,
    wait: Annotated[float, typer.Option(metavar="SECONDS", min=0.1, help="For the outcome.")] = 30,
    as_json: Json = False,
) -> None:
    """List the inputs that were set aside, or print, resubmit or dismiss one."""
    from gateway.store import queries

    if resubmit or dismiss:
        if entry is None or not amqp or (resubmit and dismiss):
            raise Unusable("give an ENTRY, --amqp, and one of --resubmit and --dismiss")
        _resubmit_or_dismiss(
            "resubmit" if resubmit else "dismiss", entry, config, amqp, wait, as_json
        )
        return
    with stored_house(config, store) as (_, opened):
        if entry is not None and as_json:
            if (found := queries.quarantined_input(opened, entry)) is None:
                raise Unusable(f"{opened.path}: entry {entry} was not quarantined")
            print_json(_with_base64(found))
            return
        if entry is not None:
            if (body := queries.input_bytes(opened, entry)) is None:
                raise Unusable(f"{opened.path}: the journal has no entry {entry}")
            sys.stdout.buffer.write(body)
            return
        rows = queries.quarantined(opened, limit)
    if as_json:
        print_json({"quarantined": rows})
    elif rows:
        print_table(
            (">Entry", "At", "Queue", "Code", "Reason"),
            ((str(r["id"]), r["at"][:19], r["queue"], r["code"] or "", r["detail"]) for r in rows),
        )
    else:
        say("Nothing is in quarantine.")


def _with_base64(found: dict[str, Any]) -> dict[str, Any]:
    for name in ("body", "sealed"):
        content = found.pop(name)
        found[f"{name}_base64"] = None if content is None else b64encode(content).decode()
    return found


def _resubmit_or_dismiss(
    action: "Action", entry: int, config: Path, amqp: list[str], wait: float, as_json: bool
) -> None:
    import asyncio

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.service.client import send_request
    from gateway.service.quarantine import write_request

    ispb, request = load_settings(config).house.ispb, write_request(action, entry)
    answer = asyncio.run(send_request(parse_url(amqp), ispb, request, wait, "Asking again is safe"))
    if as_json:
        print_json(answer)
    else:
        say(": ".join(filter(None, (answer["outcome"], answer["detail"]))))
        for event in answer["events"]:
            say(f"  {' '.join(filter(None, (event['trade'], event['name'])))}: {event['text']}")
    if answer["outcome"] in ("refused", "quarantined"):
        raise typer.Exit(1)
