"""`risk backtest`."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.calculators.options import number_option
from gateway.calculators.output import Csv, Format, output_format, print_section, report
from gateway.calculators.stress_output import percent
from gateway.errors import Unusable
from gateway.terminal.files import result_file
from gateway.terminal.options import CONFIG_FILE, Json, stored_house
from gateway.terminal.output import complain, print_table, say

app = typer.Typer()


@app.command()
def backtest(
    ptax: Annotated[list[Path], typer.Option(metavar="FILE", help="PTAX history; may repeat.")],
    stress: Annotated[
        list[str] | None,
        typer.Option(metavar="C", help="Like 0.05 or 5%: one, or one for each horizon."),
    ] = None,
    days: Annotated[
        list[int] | None,
        typer.Option(metavar="N", min=1, max=250, help="A horizon. Default: 1, 2 and 3."),
    ] = None,
    level: Annotated[str, typer.Option(metavar="X", help="The coverage aimed at.")] = "99%",
    chart: Annotated[Path | None, typer.Option(metavar="FILE.svg", help="Draw the test.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also test this house's banks.")
    ] = None,
    store: Annotated[
        str | None, typer.Option(metavar="PATH_OR_URL", help="Also test the banks in this store.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """How often the dollar's past moves exceeded the stress, or a bank's collateral."""
    from gateway.calculators.fx import backtest_chart
    from gateway.calculators.fx import backtest_results as results
    from gateway.tables.ptax import read_ptax
    from handlers.settings import RiskSettings
    from risk.fx.backtest import windows as windows_of

    form, aim = output_format(as_json, as_csv), _share("--level", level)
    if aim < Decimal("0.5"):
        raise Unusable(f"--level: is the share to cover, like 99%, so {level} is too low")
    if chart and chart.suffix.lower() != ".svg":
        raise Unusable(f"--chart: {chart} must end in .svg")
    given = [_share("--stress", text) for text in stress or ()]
    quotes = read_ptax(*ptax)
    held, in_force = None, RiskSettings.model_fields["stress"].default
    if config or store:
        from gateway.calculators.fx.backtest_store import bank_days
        from gateway.store.queries import house_without_trades

        with stored_house(config or CONFIG_FILE, store) as (settings, opened):
            held = bank_days(opened, settings)
            in_force = house_without_trades(opened, settings).market.stress
    horizons, runs = _horizons(days or [], given, in_force), results.selling_rates(quotes)
    windows = {n: windows_of(runs, n) for n in horizons}
    for n, spans in windows.items():
        if not spans:
            raise Unusable(f"{ptax[0]}: a {n}-day move needs {n + 1} bank days' rates in a row")

    tested = [results.of_stress(windows[n], n, share, aim) for n, share in horizons.items()]
    result: dict[str, Any] = {"from": quotes[0].day, "to": quotes[-1].day, "level": aim}
    result |= (tested[0] if len(tested) == 1 else {}) | {"horizons": tested}
    warnings = results.history_warnings(runs, min(map(len, windows.values())), aim)
    if held is not None:
        result["banks"] = [b for n in horizons for b in results.of_banks(held, windows[n], n, aim)]
        warnings += results.bank_warnings(held, windows)
        if not held:
            warnings.append("No bank is tested: the store's history has no position overnight.")
    if chart:
        with result_file(chart) as stream:
            print(backtest_chart.chart(result, windows), end="", file=stream)
    _print(form, result | {"warnings": warnings})
    if any(bank["exceptions"] for bank in result.get("banks", ())):
        raise typer.Exit(1)


def _share(flag: str, text: str) -> Decimal:
    bare = text.strip().removesuffix("%")
    share = number_option(flag, bare).scaleb(-2 if "%" in text else 0)
    if not 0 < share < 1:
        raise Unusable(f"{flag}: must be above 0 and below 100%; write 0.35 or 35%, not {text}")
    return share


def _horizons(
    days: Sequence[int], given: Sequence[Decimal], in_force: Sequence[Decimal]
) -> dict[int, Decimal]:
    """As in the stress test, the percentage for a date n days ahead meets n + 1 days' move."""
    days = days or range(1, len(in_force) + 1)
    if len(set(days)) < len(days):
        raise Unusable("--days: a horizon is given twice")
    if not given:
        if max(days) > len(in_force):
            raise Unusable(f"--stress: needed for a horizon of more than {len(in_force)} days")
        return {n: in_force[n - 1] for n in days}
    if len(given) == 1:
        return dict.fromkeys(days, given[0])
    if len(given) != len(days):
        raise Unusable(f"--stress: give one, or one for each of the {len(days)} horizons")
    return dict(zip(days, given, strict=True))


def _print(form: Format, result: Mapping[str, Any]) -> None:
    sides = [
        {"side": side, **{key: each[key] for key in ("days", "stress", "observations")}}
        | each[side]
        for each in result["horizons"]
        for side in ("long", "short")
    ]
    banks = result.get("banks", [])
    if form is Format.TABLE:
        _print_tables(result, sides, banks)
        return
    rows = [
        {key: value for key, value in row.items() if not isinstance(value, list | dict)}
        | {f"kupiec_{key}": value for key, value in row["kupiec"].items()}
        for row in sides + banks
    ]
    report(form, result, rows, list(dict.fromkeys(key for row in rows for key in row)))
    for warning in result["warnings"]:
        complain(warning)


def _print_tables(
    result: Mapping[str, Any], sides: list[dict[str, Any]], banks: list[dict[str, Any]]
) -> None:
    level = percent(result["level"])
    say(f"PTAX selling rate, {result['from']} to {result['to']}. A long loses when it falls.\n")
    counts = ("Side", ">Days", ">Stress", ">Moves", ">Exceptions")
    shares = ("coverage", "largest_exception", "mean_exception", "covering_stress")
    print_table(
        (*counts, ">Coverage", ">Largest", ">Mean", f">For {level}", "Kupiec"),
        (
            (
                x["side"],
                str(x["days"]),
                percent(x["stress"]),
                f"{x['observations']:,}",
                f"{x['exceptions']:,}",
                *(_percent(x[key]) for key in shares),
                _verdict(x["kupiec"]),
            )
            for x in sides
        ),
    )
    summaries = [
        {"bank": f"{x['name']} ({x['agent']})", "days": x["days"], "tested": x["observations"]}
        | {"exceptions": x["exceptions"], "coverage": _percent(x["coverage"])}
        | {"largest": x["largest_exception_brl"], "mean": x["mean_exception_brl"]}
        | {f"extra_for_{level}": x["covering_extra_brl"], "kupiec": _verdict(x["kupiec"])}
        for x in banks
    ]
    print_section("Each bank's collateral, in R$", summaries)
    shortfalls = [
        {"bank": bank["name"], **day}
        for bank in banks
        for day in bank["daily"]
        if day["shortfall_brl"]
    ]
    print_section("Days on which collateral fell short", shortfalls)
    say(f"\nKupiec's test is of {level} coverage, at 5% significance, on non-overlapping windows.")
    for warning in result["warnings"]:
        say(warning)


def _percent(share: Decimal | None) -> str:
    return "" if share is None else f"{share:.4%}"


def _verdict(test: Mapping[str, Any]) -> str:
    wrong = "too many" if test["exceptions"] > test["expected"] else "too few"
    verdict = wrong if test["rejected"] else "not rejected"
    return f"{verdict} ({test['exceptions']:,} in {test['windows']:,}, p {test['p_value']:.3f})"
