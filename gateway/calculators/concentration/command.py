"""`risk concentration`."""

from collections.abc import Mapping
from dataclasses import asdict
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.market.options import MarketFiles
from gateway.calculators.options import money_option
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Format,
    Sample,
    output_format,
    print_section,
    report,
    write_folder,
)
from gateway.errors import Unusable
from gateway.terminal.options import Json
from gateway.terminal.output import say
from risk.money import grouped

if TYPE_CHECKING:
    from risk.concentration import Check

app = typer.Typer()

_COLUMNS = (
    *("instrument", "level", "participant", "holder", "side", "quantity", "limit_1", "limit_2"),
    *("over_1", "over_2", "breach", "binding", "additional_margin"),
)


@app.command()
def concentration(
    folder: Directory,
    whole_market: Annotated[
        bool, typer.Option("--whole-market", help="Take open interest from the positions.")
    ] = False,
    ag5_limit_1: Annotated[
        bool, typer.Option("--ag5-limit-1", help="Apply Limit 1 to participants too.")
    ] = False,
    waiver_clients: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="B3's N, for the waiver test.")
    ] = None,
    waiver_maximum: Annotated[
        str | None, typer.Option(metavar="X", help="B3's M, in reais, likewise.")
    ] = None,
    market: MarketFiles = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Open positions against the concentration limits, and the additional margin."""
    from gateway.calculators.concentration import files
    from gateway.calculators.market.files import read_market
    from gateway.tables import Folder, collector_paused
    from risk.concentration import additional_margins, assess, waiver_test

    form = output_format(as_json, as_csv)
    if sample:
        write_folder(folder, files.SAMPLES)
        return
    if (waiver_clients is None) != (waiver_maximum is None):
        raise Unusable("the waiver test needs both --waiver-clients and --waiver-maximum")
    with collector_paused():
        given = files.read_inputs(
            Folder(folder, decimal_mark), read_market(market) if market else None
        )
        caps = files.read_markets(
            Folder(folder, decimal_mark), given.positions if whole_market else None
        )
        try:
            result = assess(
                given.positions,
                given.settings,
                client_groups=given.client_groups,
                factors=given.factors,
                whole_market=whole_market,
                ag5_limit_1=ag5_limit_1,
                published_interest=given.open_interest,
            )
        except ValueError as error:
            hint = (
                ", or --whole-market" if "open_interest" in str(error) and not whole_market else ""
            )
            raise Unusable(f"{given.settings_file}: {error}{hint}") from None
    margins = additional_margins(result.checks)
    document: dict[str, Any] = {
        "checks": map(_row, result.checks),
        "client_margins": _amounts("client", margins.clients),
        "participant_margins": _amounts("participant", margins.participants),
        "markets": [
            asdict(cap) | {"breach": cap.breach, "close": [r.trade for r in cap.to_close(trades)]}
            for cap, trades in caps
        ],
        "unchecked": [{"instrument": str(i), "levels": at} for i, at in result.unchecked.items()],
    }
    if waiver_clients and waiver_maximum is not None:
        maximum = money_option("--waiver-maximum", waiver_maximum)
        try:
            waiver = waiver_test(result.checks, waiver_clients, maximum)
        except ValueError as error:
            raise Unusable(f"{folder}: {error}") from None
        document["waiver"] = asdict(waiver) | {"maximum": maximum}
    report(form, document, map(_row, result.checks), _COLUMNS)
    if form is Format.TABLE:
        _explain(document)
    if any(check.breach for check in result.checks) or any(cap.breach for cap, _ in caps):
        raise typer.Exit(1)


def _row(check: "Check") -> dict[str, Any]:
    level, participant, name, side = check.holder
    first, second = check.limit_1, check.limit_2
    values = (
        *(str(check.instrument), level, participant, name, side, check.exposure.quantity),
        *(first.quantity if first else None, second.quantity),
        *(check.over_1 if first else None, check.over_2),
        f"limit_{check.breach}" if check.breach else None,
        (first if first and check.breach < 2 else second).binding,
        check.additional_margin,
    )
    return dict(zip(_COLUMNS, values, strict=True))


def _amounts(payer: str, amounts: Mapping[str, Decimal | None]) -> list[dict[str, Any]]:
    return [{payer: name, "additional_margin": amount} for name, amount in amounts.items()]


def _explain(document: Mapping[str, Any]) -> None:
    payers = document["client_margins"] + document["participant_margins"]
    print_section("Additional margin of clients", document["client_margins"])
    print_section("Additional margin of participants (AG5)", document["participant_margins"])
    if any(row["additional_margin"] is None for row in payers):
        say("\nA margin is left empty where unit_margin or margin_rate is not given.")
    print_section("Market-wide caps", document["markets"])
    print_section("Not checked, for want of limits", document["unchecked"])
    if waiver := document.get("waiver"):
        verdict = "endangers" if waiver["endangers_stability"] else "does not endanger"
        say(
            f"\nA waiver {verdict} stability: the excess over Limit 2 risks "
            f"R$ {grouped(waiver['risk'])}, against a maximum of R$ {grouped(waiver['maximum'])}."
        )
