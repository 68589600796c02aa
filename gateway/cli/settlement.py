"""`settlement` and `report`: a date's session, read from the store."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, Config, Json, StoreOption, checked, stored_house
from gateway.terminal.output import amount, print_json, print_table, say
from gateway.wording import words

if TYPE_CHECKING:
    from handlers.book.settlement import Session
    from handlers.house import House

Values = Mapping[str, Any]
DateOption = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="Default: the gateway's today.")
]


def settlement(
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    day: DateOption = None,
    ledger: Annotated[bool, typer.Option("--ledger", help="Also list the day's entries.")] = False,
    as_json: Json = False,
) -> None:
    """Show a date's stages, who has paid, and money still on its way."""
    from gateway.store import queries
    from gateway.views.history import unconfirmed_orders
    from gateway.views.settlement import board, loose_ends, settlement_entries

    with stored_house(config, store) as (settings, opened):
        house = queries.house_without_trades(opened, settings)
        session = _session(house, day)
        result = board(house, session) | loose_ends(house)
        result["unconfirmed_orders"] = unconfirmed_orders(opened)
        if ledger:
            result["entries"] = settlement_entries(queries.ledger_entries(opened, session.day))
    print_json(result) if as_json else print_board(result)


def report(
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    day: DateOption = None,
    as_json: Json = False,
) -> None:
    """Write the report for Banco Central on a date's failures."""
    from gateway.store import queries
    from handlers.settlement.report import FailureReport

    with stored_house(config, store) as (settings, opened):
        house = queries.house_without_trades(opened, settings)
        result = FailureReport.of(house, _session(house, day)).as_json()
    if as_json:
        print_json(result)
        return
    say(f"Failures in the settlement of {result['settles_on']} at {result['house']}", "bold")
    for failure in result["failures"]:
        _print_failure(failure, house)
    if not result["failures"]:
        say("None.")


def print_board(board: Values) -> None:
    stage = board["next_stage"]
    state = f"next is {stage}, at {board['next_at'][11:16]}" if stage else "closed"
    say(f"Settlement of {board['settles_on']}: {state}.", "bold")
    columns = ("net_brl", "net_usd", "paid_brl", "paid_usd")
    if board["agents"]:
        print_table(
            ("Agent", ">Net R$", ">Net US$", ">Paid R$", ">Paid US$", "Standing"),
            ((a["name"], *(amount(a[k]) for k in columns), _standing(a)) for a in board["agents"]),
        )
    else:
        say("No net result has been announced.")
    for trade in board["stranded"]:
        say(f"{trade} came too late for it, and needs carry_trade.")
    _print_rows(board["transfers"], "transfer kind agent currency >amount state reason")
    if orders := board.get("unconfirmed_orders"):
        say(f"\nDollar orders that nothing has shown paid: {len(orders)}; see `reconcile`.")
    _print_rows(board["bills"], "bill purpose agent currency >unpaid since")
    _print_rows(board["ledger"], "account >brl >usd")
    _print_rows(board.get("entries", []), "at debit credit currency >amount memo")
    if not board["ledger"]:
        say("\nEvery account in the ledger is at zero.")


def _session(house: "House", text: str | None) -> "Session":
    from handlers.commands import Day
    from handlers.refusals import why_not_settling

    day: date = checked("--date", Day, text) if text else house.today
    session = house.book.sessions.get(day.isoformat())
    if session is None:
        why = house.calendar.why_closed(day) or "it has no session, or none yet"
        why = why if house.settings.settles else why_not_settling(house)
        raise Unusable(f"--date: nothing is settled on {day}: {words(why)}")
    return session


def _standing(due: Values) -> str:
    owing = due["standing"] == "open" and (due["owes_brl"], due["owes_usd"]) != ("0.00", "0.00")
    remarks = [
        "to pay" if owing else due["standing"].replace("open", "in order").replace("_", " "),
        "paid late" if due["failure"] and due["failure"]["paid_at"] else "",
        "" if due["confirmed"] else "not confirmed",
        "disputes" if due["dispute"] else "",
    ]
    return ", ".join(filter(None, remarks))


def _print_rows(rows: list[Values], columns: str) -> None:
    if not rows:
        return
    keys = columns.split()
    say()
    print_table(
        [key.upper() if key in (">brl", ">usd") else key.title() for key in keys],
        ([amount(row[k[1:]]) if k[0] == ">" else str(row[k]) for k in keys] for row in rows),
    )


def _print_failure(failure: Values, house: "House") -> None:
    paid = f"paid at {failure['paid_at'][11:]}" if failure["paid_at"] else failure["standing"]
    say(f"\n{failure['name']}, ISPB {failure['agent']}, CNPJ {failure['cnpj']}: {paid}", "bold")
    late = f"R$ {amount(failure['late_brl'])} and US$ {amount(failure['late_usd'])}"
    say(f"  Missing at the deadline: {late}")
    for deal in failure["exchanges"]:
        verb = "Sold" if deal["usd"].startswith("-") else "Bought"
        bank = house.name(deal["correspondent"] or "the house's treasury")
        usd = amount(deal["usd"].lstrip("-"))
        say(f"  {verb} US$ {usd} at {deal['rate']}, {deal['kind']}, with {bank}")
    if failure["standing"] == "defaulted":
        say(f"  Result of the close-out: R$ {amount(failure['result_brl'])}")
    for draw in failure["waterfall"]:
        payer = "the house" if draw["payer"] == house.ispb else house.name(draw["payer"])
        say(f"    R$ {amount(draw['amount_brl'])} from {draw['layer'].replace('_', ' ')} ({payer})")
    if failure["uncovered_brl"] != "0.00":
        say(f"    R$ {amount(failure['uncovered_brl'])} uncovered")
    say(f"  Fine: R$ {amount(failure['fine_brl'])}")
