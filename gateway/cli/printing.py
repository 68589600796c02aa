"""Trades, positions and summaries, printed for a terminal."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import islice

from gateway.terminal.output import amount, print_table, say
from gateway.views.serialization import Json
from handlers.settings import Settings
from risk.money import round_up

_FLAGS_SHOWN = 10

_PENDING = (
    "{} on {}: R$ {} and US$ {} are firm; pending are purchases of US$ {} and sales of US$ {}."
)


def print_trades(trades: Sequence[Json], settings: Settings) -> None:
    if not trades:
        say("No trades.")
        return
    names = {agent.ispb: agent.name for agent in settings.agents}
    print_table(
        ("Trade", "Status", "Buyer", "Seller", ">US$", ">Rate", "Settles", "Note"),
        (
            (
                trade["id"],
                trade["status"],
                *(names.get(trade[side], trade[side] or "") for side in ("buyer", "seller")),
                amount(trade["usd"]) if trade["usd"] else "",
                trade["rate"] or "",
                trade["settles_on"] or "",
                _note(trade),
            )
            for trade in trades
        ),
    )


def print_standing(standing: Json) -> None:
    names = {agent["agent"]: agent["name"] for agent in standing["agents"]}
    if standing["positions"]:
        print_table(
            ("Agent", "Settles", ">R$", ">US$", ">Collateral to link"),
            (
                (names[p["agent"]], p["settles_on"], *_amounts(p, "brl", "usd", "required_brl"))
                for p in standing["positions"]
            ),
        )
        for p in (p for p in standing["positions"] if "firm_usd" in p):
            figures = _amounts(p, "firm_brl", "firm_usd", "pending_buy_usd", "pending_sell_usd")
            say(_PENDING.format(names[p["agent"]], p["settles_on"], *figures))
    else:
        say("No open positions.")
    say()
    columns = ("limit_usd", "collateral_brl", "required_brl", "adequacy_brl", "free_brl")
    print_table(
        ("Agent", "ISPB", ">Limit US$", ">Deposited R$", ">To link", ">For adequacy", ">Free", ""),
        ((a["name"], a["agent"], *_amounts(a, *columns), _remark(a)) for a in standing["agents"]),
    )
    say(f"\nAt R$ {standing['market_rate']} a dollar. A negative balance is owed by the agent.")
    for day, rate in list(standing["average_rates"].items())[-1:]:
        say(f"The average rate (TCAM) of {day} was {rate}.")


def _remark(agent: Json) -> str:
    call = "margin call" if agent["margin_call_brl"] != "0.00" else ""
    return ", ".join(filter(None, (agent["status"].removeprefix("active"), call)))


def print_replay(summary: Json) -> None:
    for title, key in (("Inputs", "inputs"), ("Sent", "sent"), ("Trades", "trades")):
        say(f"{title + ':':<8}{_counts(summary[key])}")
    flagged = summary["flagged"]
    for trade, flags in islice(flagged.items(), _FLAGS_SHOWN):
        say(f"{trade} is flagged: {'; '.join(flags)}")
    if len(flagged) > _FLAGS_SHOWN:
        say(f"{len(flagged) - _FLAGS_SHOWN:,} more are flagged; --summary lists them all.")
    say()
    print_standing(summary)
    say(f"Fingerprint: {summary['fingerprint']}")


def print_status(status: Json) -> None:
    when = f"Last commit at {status['as_of']}" if status["as_of"] else "Nothing is committed yet"
    say(f"{when}. Trades: {_counts(status['trades'])}.")
    lines = [f"{trade['id']} is {trade['status']}: {_note(trade)}" for trade in status["attention"]]
    lines += (
        f"{agent['name']} is R$ {amount(agent['free_brl'].lstrip('-'))} short of collateral"
        for agent in status["short"]
        if agent["margin_call_brl"] == "0.00"
    )
    lines += (concern["text"][0].upper() + concern["text"][1:] for concern in status["concerns"])
    lines += (f"Unsent to {queue}: {count}" for queue, count in status["unsent"].items())
    if status["quarantined"]:
        lines.append(f"In quarantine: {status['quarantined']}; see `spb-gateway quarantine`")
    for line in lines or ["Nothing needs attention."]:
        say(line)


def _note(trade: Json) -> str:
    until = [f"until {trade['held_until'][11:]}"] if trade["held_until"] else []
    if trade.get("settlement") in ("settled", "closed_out"):
        until.append(trade["settlement"].replace("_", " "))
    return "; ".join(dict.fromkeys(filter(None, [trade["reason"], *until, *trade["flags"]])))


def _amounts(row: Json, *keys: str) -> list[str]:
    # Only what is needed can have fractions of a centavo, and it takes a whole one to cover them.
    return [
        amount(str(round_up(Decimal(row[key]))) if key == "adequacy_brl" else row[key])
        for key in keys
    ]


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items()) or "none"
