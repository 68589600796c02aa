"""`risk stress`."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.options import InUse, money_option, number_option, today_option
from gateway.calculators.output import Csv, DecimalMark, Sample, output_format, write_folder
from gateway.calculators.stress_output import finish, percent
from gateway.errors import Unusable
from gateway.terminal.options import (
    CONFIG_FILE,
    Config,
    Json,
    StoreOption,
    stored_house,
)

if TYPE_CHECKING:
    from gateway.views.stress import Scenarios

app = typer.Typer()


@app.command()
def stress(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the house's own book.")
    ] = None,
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Moves in the dollar.")
    ] = None,
    ptax: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Take the moves from PTAX history.")
    ] = None,
    severity: Annotated[str, typer.Option(metavar="X", help="Multiply those moves.")] = "1",
    other_resources: Annotated[
        str, typer.Option(metavar="X", help="Reais that would cover losses beyond the fund.")
    ] = "0",
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep each day's deficits in this CSV.")
    ] = None,
    credit_days: Annotated[
        str, typer.Option(metavar="M/N", help="Adjust after deficits on M of N days.")
    ] = "3/20",
    liquidity_days: Annotated[
        str, typer.Option(metavar="T/U", help="The same, for liquidity.")
    ] = "3/20",
    in_use: InUse = False,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """The FX house's credit and liquidity stress tests."""
    from gateway.calculators.fx import stress_files as files
    from gateway.views.stress import run_tests

    if sample:
        if folder is None:
            raise Unusable("--sample: needs a folder to write to")
        write_folder(folder, files.SAMPLE)
        return
    form, other = output_format(as_json, as_csv), money_option("--other-resources", other_resources)
    rules = {
        "credit": _rule("--credit-days", credit_days),
        "liquidity": _rule("--liquidity-days", liquidity_days),
    }
    moves = _scenarios(folder, scenarios, ptax, number_option("--severity", severity), decimal_mark)
    if folder is None:
        result = _of_house(config, store, moves, other)
    elif store is not None:
        raise Unusable(f"--store: the positions come from {folder} or from a store, not from both")
    elif moves is None:
        raise Unusable(f"{folder}: has no scenarios.csv; add one, or give --scenarios or --ptax")
    else:
        book, today = files.read_book(folder, decimal_mark)
        result = run_tests(replace(book, house_brl=book.house_brl + other), moves, today)
    result["in_use"] |= in_use
    if history:
        files.keep_history(history, result, rules)
    used = result["scenarios"]
    fall, rise = (percent(f"{Decimal(used[k]):.4f}") for k in ("largest_fall", "largest_rise"))
    finish(
        form,
        result,
        f"{result['date']}, at {result['market_rate']}. Scenarios: {used['count']:,} "
        f"({used['source']}), from -{fall} to +{rise}.",
    )


def _scenarios(
    folder: Path | None,
    path: Path | None,
    ptax: list[Path] | None,
    severity: Decimal,
    decimal_mark: str | None,
) -> "Scenarios | None":
    from gateway.calculators.fx import stress_files as files
    from gateway.tables import Folder

    if path and ptax:
        raise Unusable("--scenarios and --ptax: give one of them")
    if not 0 < severity <= 100:
        raise Unusable("--severity: must be above 0, and 100 at most")
    if ptax:
        found = files.ptax_scenarios(ptax)
    elif path := path or (folder and Folder(folder).find("scenarios")):
        found = files.read_scenarios(path, decimal_mark)
    elif severity != 1:
        raise Unusable("--severity: needs --scenarios or --ptax")
    else:
        return None
    source = found.source if severity == 1 else f"{found.source}, x {severity}"
    return replace(found, source=source, moves=(found.moves * float(severity)).clip(-1))


def _of_house(
    config: Path, store: str | None, scenarios: "Scenarios | None", other: Decimal
) -> dict[str, Any]:
    from gateway.store import queries
    from gateway.views.house_stress import stress_house
    from gateway.views.standing import standing

    with stored_house(config, store) as (settings, opened):
        house = queries.house_without_trades(opened, settings)
        now, book = house.book.progress.now, standing(house)
    return stress_house(book, settings, now.date() if now else today_option(None), scenarios, other)


def _rule(flag: str, text: str) -> tuple[int, int]:
    parts = re.fullmatch(r"\s*(\d{1,4})\s*/\s*(\d{1,4})\s*", text, re.A)
    if not parts or not 1 <= int(parts[1]) <= int(parts[2]):
        raise Unusable(f"{flag}: write it like 3/20, for 3 of the last 20 days")
    return int(parts[1]), int(parts[2])
