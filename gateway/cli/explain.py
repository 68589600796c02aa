"""A trade's story, and the risk working behind a figure."""

from collections.abc import Sequence
from typing import Any

from gateway.terminal.output import amount, print_table, say
from gateway.views.narration import Narrator
from gateway.views.serialization import Json
from gateway.views.trades import CONTROLS
from handlers.settings import Settings


def print_story(trade: Json, settings: Settings) -> None:
    name = Narrator(settings).name
    say(
        f"{trade['id']} is {trade['status']}{': ' if trade['reason'] else ''}{trade['reason']}",
        "bold",
    )
    if trade["usd"]:
        say(
            f"{name(trade['buyer'])} buys US$ {amount(trade['usd'])} from {name(trade['seller'])} "
            f"at {trade['rate']}, for R$ {amount(trade['brl'])} on {trade['settles_on']}."
        )
    if trade["held_until"]:
        fate = "Its agent is substituted" if trade["electronic"] else "It is rejected"
        say(f"{fate} at {trade['held_until']} unless it is cured or approved.")
    for flag in trade["flags"]:
        say(f"Flagged: {flag}", "yellow")
    say()
    for line in trade["story"]:
        say(f"{line['at'][:19].replace('T', ' ')}  {_sentence(line, name)}")
    analysed = [line for line in trade["story"] if "working" in line]
    if analysed:
        last = analysed[-1]
        say(
            f"\nWhen it was {last['name']}, at R$ {last['working']['market_rate']} a dollar:",
            "bold",
        )
        for side in ("buyer", "seller"):
            _print_side(side, last["working"][side])


def _sentence(line: Json, name: Any) -> str:
    if line["kind"] == "event":
        return f"{line['name'].upper()}: {line['text']}"
    if line["kind"] == "command":
        return f"command {line['code']} {line['outcome']}: {line['text']}"
    if line["kind"] == "received":
        remark = f" ({line['text']})" if line["text"] else ""
        return f"{line['code']} from {name(line['from'])}{remark}"
    remark = " (still in the outbox)" if line["kind"] == "unsent" else ""
    return f"{line['code']} to {name(line['to'])}{remark}"


def _print_side(side: str, working: Json) -> None:
    reducing = ", but the trade reduces its position" if working["reducing"] else ""
    verdict = f"fails{reducing}" if working["failed"] else "passes"
    say(f"\nThe {side}, {working['name']}, {verdict}")
    rows = (
        (
            f"{title}, {'R$' if currency == 'BRL' else 'US$'}",
            *_amounts(working, (needs, has)),
            "FAILS" if key in working["failed"] else "ok",
        )
        for key, (title, currency, needs, has) in CONTROLS.items()
        if key != "margin_call"
    )
    print_table(("Control", ">Needs", ">Has", ""), rows, indent="  ")
    if "margin_call" in working["failed"]:
        say("  It is under a margin call, so only a reducing trade passes.")
    terms = ("brl", "usd", "rlo_brl", "rmm_brl", "rte_brl", "additional_brl", "required_brl")
    print_table(
        ("Settles", "Group", ">R$", ">US$", ">RLO", ">RMM", ">RTE", ">Additional", ">To link"),
        ((day["settles_on"], str(day["group"]), *_amounts(day, terms)) for day in working["dates"]),
        indent="  ",
    )
    for day in working["dates"]:
        buy, sell = (day.get(f"pending_{side}_usd", "0.00") for side in ("buy", "sell"))
        if (buy, sell) != ("0.00", "0.00"):
            say(
                f"  {day['settles_on']} is at its worst, with other purchases of US$ {amount(buy)} "
                f"and sales of US$ {amount(sell)} pending."
            )


def _amounts(row: Json, keys: Sequence[str]) -> list[str]:
    return [amount(row[key]) for key in keys]
