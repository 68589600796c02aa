"""`risk core`."""

import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from gateway.calculators.market.options import MarketFiles
from gateway.calculators.options import Holidays, day_option, today_option
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Format,
    Sample,
    output_format,
    print_csv,
    print_document,
    print_rows,
    write_folder,
)
from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import Json
from gateway.terminal.output import say

if TYPE_CHECKING:
    from risk.core import AccountRisk, Result

app = typer.Typer()

_ACCOUNT = (
    "account risk margin_call risk_without_collateral collateral collateral_balance worst_scenario"
)
_PARTICIPANT = (
    "participant unallocated_risk allocated_risk collateral margin_call client_residual limit "
    "operational_balance breach"
)
_MOST_THREADS = 4  # Each holds a run of scenarios in memory.


@app.command()
def core(
    directory: Directory,
    account: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show this client account alone. May be repeated."),
    ] = None,
    losses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each account's loss in each scenario, as CSV."),
    ] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE.svg", help="Draw the worst cash-flow ladders.")
    ] = None,
    market: MarketFiles = None,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="Day 0. Default: the market's last, or today."),
    ] = None,
    holiday: Holidays = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Close-out risk and margin calls by B3's CORE method, on your own scenarios."""
    from gateway.calculators.core import checks, document
    from gateway.calculators.core.accounts import read_holdings
    from gateway.calculators.core.chart import chart as draw
    from gateway.calculators.core.days import Days
    from gateway.calculators.core.folder import open_folder, read_parameters
    from gateway.calculators.core.instruments import read_instruments
    from gateway.calculators.core.sample import sample_files
    from gateway.calculators.core.scenarios import read_scenarios
    from gateway.calculators.market.files import market_files, read_market
    from gateway.tables import collector_paused
    from risk.core import CoreError, Mode, calculate
    from risk.core.scenarios import PriceError

    if sample:
        write_folder(directory, sample_files())
        return
    form = output_format(as_json, as_csv)
    if chart and chart.suffix.lower() != ".svg":
        raise Unusable(f"--chart: {chart} must end in .svg")
    if str(losses) == "-":
        raise Unusable("--losses: needs a file, as the result goes to standard output")
    folder = open_folder(directory, decimal_mark, bool(market))
    with _progress() as show, collector_paused():
        data = read_market(market, day_option("--date", day) if day else None) if market else None
        days = Days(data.day if data else today_option(day), holiday or [], used=bool(data))
        instruments = read_instruments(folder, days, data)
        parameters, given = read_parameters(folder, instruments, days)
        holdings = read_holdings(folder, instruments)
        clients = {held.name for held in holdings.accounts if held.mode == Mode.CLIENT}
        if unknown := set(account or ()) - clients:
            raise Unusable(f"--account: {min(unknown)} is not a client account in {directory}")
        used = checks.used_instruments(holdings.accounts, parameters)
        scenarios, source = read_scenarios(folder, instruments, parameters, used)
        inputs = {f"the input {path.name}": path for path in folder.files}
        inputs |= {f"the market file {path}": path for path in set(market_files(market or ()))}
        check_distinct({"the input": directory, **inputs, "--losses": losses, "--chart": chart})
        try:
            result = calculate(
                holdings.accounts,
                scenarios,
                parameters,
                keep_losses=losses is not None,
                threads=min(os.cpu_count() or 1, _MOST_THREADS),
                progress=lambda done: show(done, scenarios.count),
            )
        except CoreError as error:
            where = source if isinstance(error, PriceError) else directory
            raise Unusable(f"{where}: {error}") from None
    checks.check_horizon(result, holdings.accounts, used)

    shown = [found for found in result.accounts if not account or found.account.name in account]
    with result_file(losses) as stream:
        if stream:
            _write_losses(stream, result, [str(label) for label in scenarios.labels])
    with result_file(chart) as stream:
        if stream:
            stream.write(draw(shown))
    participants = list(document.participants(result, holdings))
    defaults = document.defaults(holdings, given, result) + instruments.notes
    if days.used and not day:
        defaults.append(f"Day 0 is {days.today}.")
    if form is Format.JSON:
        print_document(
            {
                "accounts": map(document.account, shown),
                "participants": participants,
                "scenarios": scenarios.count,
                "parameters": document.settings(parameters, result.horizon),
                "defaults": defaults,
                "notice": document.NOTICE,
            },
        )
    elif form is Format.CSV:
        print_csv(_ACCOUNT.split(), (list(document.summary(found).values()) for found in shown))
    else:
        _print_records(_ACCOUNT, [document.summary(found) for found in shown])
        _print_records(_PARTICIPANT, participants)
        for found in shown if account else sorted(shown, key=lambda f: f.losses.balance)[:1]:
            _explain(found)
        say(f"Scenarios: {scenarios.count:,}. Horizon: day {result.horizon}. Amounts are in R$.")
        for note in defaults:
            say(f"Default: {note}")
        say(document.NOTICE)
    if any(participant.get("breach") for participant in participants):
        raise typer.Exit(1)


def _print_records(columns: str, records: Sequence[dict[str, Any]], indent: str = "") -> None:
    if records:
        names = columns.split()
        print_rows(names, ([record.get(name) for name in names] for record in records), indent)
        say()


def _explain(found: "AccountRisk") -> None:
    from gateway.calculators.core import document

    record = document.account(found)
    left_out = "" if found.sub_portfolio == "all" else f", {found.sub_portfolio.replace('_', ' ')}"
    say(f"Close-out of {found.account.name} in scenario {found.scenario}{left_out}", "bold")
    for row in (*record["plan"], *record["failures"]):
        quantity = Decimal(row["quantity"])
        row["quantity"] = int(quantity) if quantity == int(quantity) else quantity
        row["fails_on_day"] = row["day"]
    _print_records("day instrument quantity reason", record["plan"], "  ")
    _print_records("fails_on_day instrument quantity delivered", record["failures"], "  ")
    _print_records("day positions collateral cumulative", record["ladder"], "  ")
    terms = "permanent_loss transient_loss liquidity_used aggregate_loss"
    terms += "".join(f" {k}" for k in ("illiquid_excess", "minimum_option_margin") if record[k])
    _print_records(terms, [record], "  ")


def _write_losses(stream: TextIO, result: "Result", labels: Sequence[str]) -> None:
    """Names are made safe once each, since the rows may run to millions."""

    def cell(text: str) -> str:
        with redirect_stdout(io.StringIO()) as out:
            print_csv(["name"], [[text]])
        return out.getvalue()[len("name\n") : -1]

    if result.losses is None or result.losses_without_collateral is None:
        raise RuntimeError("the losses were not kept")
    labels = [cell(label) for label in labels]
    stream.write("account,scenario,loss,loss_without_collateral\n")
    for row, found in enumerate(result.accounts):
        name = cell(found.account.name)
        # The nudge rounds an exact half centavo up, as the report does.
        net = (result.losses[row] + 5e-7).tolist()
        gross = (result.losses_without_collateral[row] + 5e-7).tolist()
        stream.writelines(
            f"{name},{label},{a:.2f},{b:.2f}\n"
            for label, a, b in zip(labels, net, gross, strict=True)
        )


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total: bar.update(
            task, description="Scenarios", completed=done, total=total
        )
