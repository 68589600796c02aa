"""`risk line` and `risk capacity`."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.options import Day, money_option, today_option
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Format,
    Sample,
    end_records,
    output_format,
    print_records,
    print_rows,
    report,
    write_samples,
)
from gateway.errors import Unusable
from gateway.terminal.options import Json
from gateway.terminal.output import say
from risk.money import grouped

if TYPE_CHECKING:
    from gateway.tables import Table
    from risk.line import Monitoring, StressedCapacity

app = typer.Typer()

_FEW_CLIENTS = 100


@app.command()
def line(
    limits: Annotated[Path, typer.Argument(metavar="LIMITS", help="The limits granted.")],
    capacities: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Economic capacities, for residual risk.")
    ] = None,
    chains: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Chains of responsibility, likewise.")
    ] = None,
    threshold: Annotated[
        str | None, typer.Option(metavar="X", help="B3's maximum residual risk, for the verdict.")
    ] = None,
    on: Day = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Pre-trade risk of the limits granted in LiNe Clearing and BTB."""
    from gateway.calculators.line import files
    from gateway.tables import collector_paused
    from risk.line import monitor

    form = output_format(as_json, as_csv)
    if sample:
        samples = {limits: files.LIMITS_SAMPLE}
        samples |= {capacities: files.capacities_sample(today_option(on))} if capacities else {}
        write_samples(samples | ({chains: files.CHAINS_SAMPLE} if chains else {}))
        return
    with collector_paused():
        if not (capacities and chains):
            if capacities or chains or threshold or on:
                raise Unusable("residual risk needs both --capacities and --chains")
            _print_risks(form, files.read_limits(limits, decimal_mark))
            return
        day = today_option(on)
        maximum = None if threshold is None else money_option("--threshold", threshold)
        known = files.read_capacities(capacities, decimal_mark, day)
        chain_of = files.read_chains(chains, decimal_mark, known)
        book = files.limit_book(files.read_limits(limits, decimal_mark))
        result = monitor(book, chain_of, known, day)
        stale = [name for name, figure in known.items() if figure.stale(day)]
        _print_residuals(form, result, maximum, day, stale)


def _print_risks(form: Format, chunks: Iterator["Table"]) -> None:
    from gateway.calculators.line import files
    from risk.line import ClientRisk

    first = next(chunks)
    chunks = chain([first], chunks)
    # Both ways print the same, and the first rows only suggest which is quicker.
    if form is Format.JSON and len(set(first["client"])) > max(_FEW_CLIENTS, 0.9 * len(first)):
        from gateway.calculators.line.bulk import Listing

        listing = Listing(chunks)
        print('{\n "clients": [', end="")
        listing.write()
        end_records()
    else:
        print_records(form, "clients", ClientRisk._fields, files.limit_book(chunks).risks())


def _print_residuals(
    form: Format, result: "Monitoring", threshold: Decimal | None, on: date, stale: list[str]
) -> None:
    from risk.line import ClientRisk, Group, adequate

    def verdict(residual: Decimal) -> dict[str, bool]:
        return {} if threshold is None else {"breach": not adequate(residual, threshold)}

    def clients() -> Iterator[dict[str, Any]]:
        for client in result.clients:
            yield {
                **client.risk._asdict(),
                "capacity": client.capacity,
                "collateral": client.collateral,
                "residual": client.residual,
                **{f"residual_{group}": client.by_group.get(group) for group in Group},
                **verdict(max(client.by_group.values())),
            }

    groups: list[dict[str, Any]] = [
        {"participant": participant, "group": group, "residual": worst.by_group[group]}
        | {"client": worst.risk.client}
        | verdict(worst.by_group[group])
        for (participant, group), worst in result.worst.items()
    ]
    groups.sort(key=lambda row: row["residual"], reverse=True)
    breached = sorted({row["participant"] for row in groups if row.get("breach")})
    document = {"date": on, "participants": groups, "stale_capacities": stale, "clients": clients()}
    if threshold is not None:
        document = {"adequate": not breached, "threshold": threshold, **document}
    residuals = ["residual_definitive", "residual_transitory", *verdict(Decimal(0))]
    columns = [*ClientRisk._fields, "capacity", "collateral", "residual", *residuals]
    if form is Format.TABLE:
        print_rows(list(groups[0]), (list(row.values()) for row in groups))
        say()
        columns = ["participant", "client", "risk", "capacity", "collateral", *residuals, "binding"]
    notes = [""]
    if stale:
        notes.append(f"Ignored as over two years old on {on}: capacity of {', '.join(stale)}.")
    if threshold is None:
        notes.append("No verdict: give --threshold.")
    elif breached:
        names = ", ".join(breached)
        notes.append(f"Inadequate: residual risk reaches R$ {grouped(threshold)} at {names}.")
    else:
        notes.append(f"Adequate: no residual risk reaches R$ {grouped(threshold)}.")
    report(form, document, clients(), columns, notes)
    if breached:
        raise typer.Exit(1)


@app.command()
def capacity(
    balances: Annotated[
        Path | None, typer.Argument(metavar="[BALANCES]", help="COSIF trial balances, by month.")
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="AFLD0 and PLA of other months.")
    ] = None,
    institution: Annotated[
        str | None,
        typer.Option(
            "--institution", "--cnpj", metavar="CNPJ|NAME", help="Which, in a file of several."
        ),
    ] = None,
    document: Annotated[
        str | None, typer.Option(metavar="CODE", help="Which, in a file of several. Default: 4010.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """A participant's stressed economic capacity, from its trial balances."""
    from gateway.calculators.line import files
    from risk.line import stressed_capacity

    form = output_format(as_json, as_csv)
    if not balances and not history:
        raise Unusable("give a file of trial balances, or --history, or both")
    if sample:
        samples = ((balances, files.BALANCES_SAMPLE), (history, files.HISTORY_SAMPLE))
        write_samples({path: text for path, text in samples if path})
        return
    if not balances and (institution or document):
        raise Unusable("--institution and --document: need a file of trial balances")
    months = files.read_months(balances, history, decimal_mark, institution, document)
    rows: list[dict[str, Any]] = [
        {"month": f"{m.month:%Y-%m}", "afld0": m.afld0, "pla": m.pla, "capacity": m.capacity}
        for m in months
    ]
    stress, notes = None, ["", "No stressed capacity: that needs earlier months (see --history)."]
    if len(months) > 1:
        try:
            stress, notes = _stress(stressed_capacity(months))
        except ValueError as error:
            raise Unusable(f"{history or balances}: {error}") from None
        if form is Format.CSV:
            rows = [dict.fromkeys(rows[0]) | dict.fromkeys(stress) | row for row in rows]
            rows[-1] |= stress
    report(form, {"months": rows, **(stress or {})}, rows, list(rows[0]), notes)


def _stress(result: "StressedCapacity") -> tuple[dict[str, Any], list[str]]:
    figures: dict[str, Any] = {"stressed_capacity": result.capacity, "binding": result.binding}
    notes = [""]
    for name, shortfall, stressed in (
        ("afld0", result.afld0_shortfall, result.stressed_afld0),
        ("pla", result.pla_shortfall, result.stressed_pla),
    ):
        risk = Decimal(round(shortfall.risk * 10**8)).scaleb(-8)
        figures |= {f"{name}_risk": risk, f"{name}_changes": shortfall.changes}
        figures[f"stressed_{name}"] = stressed
        notes.append(
            f"{name.upper()}: expected shortfall {risk:.2%} from {shortfall.changes} monthly "
            f"changes, which leaves R$ {grouped(stressed)}."
        )
    if min(result.afld0_shortfall.changes, result.pla_shortfall.changes) < 10:
        notes.append("Under ten changes cannot show a 10% tail, so the worst one stands for it.")
    notes.append(f"Stressed capacity: R$ {grouped(result.capacity)}, bound by {result.binding}.")
    return figures, notes
