"""The books: `statement`, `trial-balance`, `entries` and `events`."""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import Unusable
from gateway.terminal.options import (
    CONFIG_FILE,
    Config,
    Json,
    Lang,
    StoreOption,
    checked,
    in_language,
    stored_house,
)
from gateway.terminal.output import amount, complain, print_json, print_table, say

if TYPE_CHECKING:
    from gateway.store.search import Period
    from handlers.settings import Agent, Settings

app = typer.Typer()

From = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")]
To = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Html = Annotated[bool, typer.Option("--html", help="Print a page that is fit for paper.")]
Brazilian = Annotated[
    bool, typer.Option("--pt-br", help="With --csv: semicolons and decimal commas.")
]
_TRIAL_COLUMNS = ("opening", "debits", "credits", "closing")


@app.command()
def statement(
    agent: Annotated[str, typer.Option(metavar="ISPB", help="The bank.")],
    first: From = None,
    last: To = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
    as_csv: Csv = False,
    as_html: Html = False,
    lang: Lang = "en",
    brazilian: Brazilian = False,
) -> None:
    """Show a bank's accounts over a period, with every movement's cause."""
    from gateway.views import sheets, statements

    _one_form(as_json, as_csv, as_html)
    with stored_house(config, store) as (settings, opened), as_options():
        bank = agent_named(settings, agent, config)
        books = statements.read_period(opened, period_of(first, last))
    report = statements.statement(books, settings, bank)
    if as_json:
        print_json(report)
    elif as_csv:
        _print_csv(sheets.STATEMENT, [sheets.statement_rows(report)], brazilian)
    elif as_html:
        _print_page("statement.html", report, lang)
    else:
        _print_heading(f"Statement of {bank.name}, ISPB {bank.ispb}", report)
        for account in report["accounts"]:
            _print_account(account)
        say("\nA positive amount is in the bank's favour.")


@app.command()
def trial_balance(
    first: From = None,
    last: To = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
    as_csv: Csv = False,
    as_html: Html = False,
    lang: Lang = "en",
    brazilian: Brazilian = False,
) -> None:
    """Show every account of the house's ledger over a period."""
    from gateway.views import sheets, statements

    _one_form(as_json, as_csv, as_html)
    with stored_house(config, store) as (settings, opened), as_options():
        books = statements.read_period(opened, period_of(first, last))
    report = statements.trial_balance(books, settings)
    if as_json:
        print_json(report)
    elif as_csv:
        _print_csv(sheets.TRIAL_BALANCE, [report["accounts"]], brazilian)
    elif as_html:
        _print_page("trial_balance.html", report, lang)
    else:
        _print_heading("Trial balance", report)
        rows = sorted([*report["accounts"], *report["totals"]], key=lambda row: row["asset"])
        print_table(
            ("Account", "Asset", *(f">{key.title()}" for key in _TRIAL_COLUMNS)),
            (
                (x.get("account", "Total"), x["asset"], *(amount(x[k]) for k in _TRIAL_COLUMNS))
                for x in rows
            ),
        )
        say("\nAn asset of the house's is positive. What it holds for others or owes is negative.")
    if not report["balanced"]:
        raise typer.Exit(1)


@app.command()
def entries(
    first: From = None,
    last: To = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
    as_csv: Csv = False,
    brazilian: Brazilian = False,
) -> None:
    """List the ledger's entries over a period."""
    from gateway.views import sheets, statements

    _one_form(as_json, as_csv)
    with stored_house(config, store) as (_, opened), as_options():
        books = statements.read_period(opened, period_of(first, last))
    rows = list(map(statements.entry_json, books.entries))
    if as_json:
        print_json({"entries": rows})
    elif as_csv:
        _print_csv(sheets.ENTRIES, [rows], brazilian)
    else:
        print_table(
            ("Entry", "At", "Debit", "Credit", "Asset", ">Amount", "Cause"),
            (
                (
                    x["entry"],
                    x["at"][11:],
                    x["debit"],
                    x["credit"],
                    x["asset"],
                    amount(x["amount"]),
                    x["cause"],
                )
                for x in rows
            ),
        )


@app.command()
def events(
    first: From = None,
    last: To = None,
    agent: Annotated[str | None, typer.Option(metavar="ISPB", help="Only this bank's.")] = None,
    name: Annotated[str | None, typer.Option(help="Only these, such as command.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="How many of the latest.")] = 1_000,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
    as_csv: Csv = False,
    brazilian: Brazilian = False,
) -> None:
    """List what the house decided and noticed, and who gave each command."""
    from gateway.store import search
    from gateway.views import sheets

    _one_form(as_json, as_csv)
    with stored_house(config, store) as (settings, opened):
        bank = agent_named(settings, agent, config) if agent else None
        period, name = period_of(first, last), name and name.lower()
        found = search.happenings(opened, limit + 1, period=period, bank=bank, name=name)
    if len(found) > limit:
        complain(f"Only the latest {limit:,} are shown; --limit gives more.")
    rows = found[:limit][::-1]
    if as_json:
        print_json({"events": rows})
    elif as_csv:
        _print_csv(sheets.EVENTS, [rows], brazilian)
    else:
        print_table(
            ("At", "Event", "Trade", ""),
            ((x["at"][:19], x["name"], x["trade"] or "", x["text"]) for x in rows),
        )


def period_of(first: str | None, last: str | None) -> "Period":
    from gateway.store.search import Period

    period = Period(
        day_of("--from", first) if first else None, day_of("--to", last) if last else None
    )
    if period.first and period.last and period.first > period.last:
        raise Unusable(f"--from: {period.first} is after --to, {period.last}")
    return period


def agent_named(settings: "Settings", ispb: str, config: Path) -> "Agent":
    for agent in settings.agents:
        if agent.ispb == ispb.strip().upper():
            return agent
    raise Unusable(f"--agent: {ispb} is not the ISPB of an agent in {config}")


@contextmanager
def as_options() -> Iterator[None]:
    """A view's refusal names a parameter, which here is an option."""
    from gateway.views.errors import Refused

    try:
        yield
    except Refused as error:
        raise Unusable(re.sub("^(?=(at|from|to):)", "--", str(error))) from None


def day_of(flag: str, text: str) -> date:
    from handlers.commands import Day

    day: date = checked(flag, Day, text)
    return day


def _one_form(*chosen: bool) -> None:
    if sum(chosen) > 1:
        raise Unusable("give only one of --json, --csv and --html")


def _print_csv(columns: str, pages: Iterable[Iterable[dict[str, Any]]], brazilian: bool) -> None:
    from gateway.views.sheets import csv_pieces

    _print_utf8(csv_pieces(columns, pages, {}, "pt-BR" if brazilian else "en"))


def _print_page(template: str, report: dict[str, Any], lang: str) -> None:
    from gateway.views.reports import render

    with in_language(lang):
        _print_utf8(render(template, report=report))


def _print_utf8(pieces: Iterable[str]) -> None:
    """Whatever the terminal's encoding, since this is meant for a file."""
    sys.stdout.buffer.writelines(piece.encode("utf-8", "replace") for piece in pieces)


def _print_heading(title: str, report: dict[str, Any]) -> None:
    say(f"{title}: {report['from']} to {report['to']}", "bold")
    if report["note"]:
        say(report["note"])


def _print_account(account: dict[str, Any]) -> None:
    say(f"\n{account['account'].replace('_', ' ').capitalize()}, {account['asset']}", "bold")
    movements = (
        (
            x["at"].replace("T", " "),
            x["entry"],
            x["cause"],
            amount(x["amount"]),
            amount(x["balance"]),
        )
        for x in account["movements"]
    )
    opening, closing = (("", "", k.title(), "", amount(account[k])) for k in ("opening", "closing"))
    print_table(("At", "Entry", "Cause", ">Amount", ">Balance"), (opening, *movements, closing))
