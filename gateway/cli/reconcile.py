"""`reconcile`: the ledger against a bank's statement."""

from pathlib import Path
from typing import Annotated, Any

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
from gateway.terminal.output import amount, print_json, print_table, say

_WAIT_SECONDS = 30
_BALANCES = {
    "opening_balance": "The statement opens at {}, and the ledger at {}.",
    "closing_balance": "The statement closes at {}, and the ledger at {}.",
    "statement_total": "The statement closes at {}, but its own lines add up to {}.",
}


def reconcile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, Excel or camt.053.")],
    currency: Annotated[
        str | None,
        typer.Option(
            metavar="BRL|USD", help="BRL is the reserve account, USD the correspondent's."
        ),
    ] = None,
    first: From = None,
    last: To = None,
    decimal_mark: Annotated[
        str | None, typer.Option(metavar=".|,", help="Where the file leaves it in doubt.")
    ] = None,
    confirm: Annotated[
        bool,
        typer.Option(
            "--confirm", help="Tell the running gateway which dollar orders it shows paid."
        ),
    ] = False,
    amqp: OptionalAmqp = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Compare a statement of the reserve or correspondent account with the ledger."""
    from gateway.books import reconciliation

    currency, period = currency and currency.strip().upper(), period_of(first, last)
    if currency not in (None, *reconciliation.ACCOUNTS):
        raise Unusable(f"--currency: {currency} is neither BRL nor USD")
    if decimal_mark not in (None, ".", ","):
        raise Unusable("--decimal-mark: give a point or a comma")
    if confirm and not amqp:
        raise Unusable("--confirm needs --amqp")
    statements = reconciliation.read_statements(file, decimal_mark)
    for statement in statements:
        statement.currency = statement.currency or currency
    if not (statements := [x for x in statements if currency in (None, x.currency)]):
        raise Unusable(f"{file}: it has nothing in {currency}")
    with stored_house(config, store) as (settings, opened), as_options():
        try:
            reports = [reconciliation.reconcile(opened, each, period) for each in statements]
        except reconciliation.Unclear as error:
            raise Unusable(f"{file}: {error}") from None
    if confirm and amqp:
        for report in reports:
            report["confirmed"] = _confirm(amqp, settings.house.ispb, report["shown_paid"])
    count = sum(len(report["breaks"]) for report in reports)
    if as_json:
        print_json({"differences": count, "accounts": reports})
    else:
        for report in reports:
            _print(report)
    if count:
        raise typer.Exit(1)


def _confirm(amqp: list[str], ispb: str, controls: list[str]) -> list[str]:
    import asyncio

    from gateway.broker.urls import parse_url
    from gateway.service.client import send_command
    from handlers.commands import TransferOutcome

    confirmed = []
    for control in controls:
        command = TransferOutcome(transfer=control, outcome="settled", command_id=f"paid {control}")
        answer = asyncio.run(send_command(parse_url(amqp), ispb, command, _WAIT_SECONDS))
        if answer["outcome"] in ("applied", "duplicate"):
            confirmed.append(control)
    return confirmed


def _print(report: dict[str, Any]) -> None:
    title = f"The {report['account']} account, in {report['currency']}"
    counts = f"{len(report['matched'])} matched, {len(report['breaks'])} to explain"
    say(f"{title}, {report['from']} to {report['to']}: {counts}", "bold")
    lines = [x for x in (*report["breaks"], *report["matched"]) if "stated" not in x]
    if lines:
        headings = ("Result", "Line", "Date", ">Statement", "Entry", "Date", ">Ledger", "About")
        print_table(headings, map(_row, lines))
    for each in (x for x in report["breaks"] if "stated" in x):
        say(_BALANCES[each["kind"]].format(amount(each["stated"]), amount(each["expected"])))
    confirmed = report.get("confirmed", [])
    waiting = [control for control in report["shown_paid"] if control not in confirmed]
    for label, controls in (
        ("Dollar orders now confirmed", confirmed),
        ("Dollar orders that it shows paid, which --confirm records", waiting),
        ("Dollar orders that nothing has shown paid", report["unconfirmed"]),
    ):
        if controls:
            say(f"{label}: {', '.join(controls)}")


def _row(found: dict[str, Any]) -> list[str]:
    line, ours = found["statement"], found["ledger"]
    result = found.get("kind", "matched").replace("_", " ")
    result += f" in {' and '.join(found['in'])}" if "in" in found else ""
    theirs = [line["place"], line["date"], amount(line["amount"])] if line else [""] * 3
    if not ours:
        return [result, *theirs, "", "", "", " ".join([*line["references"], line["description"]])]
    booked = [" ".join(ours["entries"]), ours["date"], amount(ours["amount"]), ours["cause"]]
    return [result, *theirs, *booked]
