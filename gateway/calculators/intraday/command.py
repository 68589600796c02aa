"""`risk intraday`, `risk accept` and `risk pre-trade`."""

from dataclasses import asdict
from decimal import ROUND_CEILING, Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.market.options import MarketFiles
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
    write_samples,
)
from gateway.terminal.options import Json
from risk.money import CENTAVO, EXACT, ZERO, grouped

if TYPE_CHECKING:
    from gateway.calculators.intraday.files import ParticipantBook
    from risk.intraday import OperationalBalance

app = typer.Typer()

_WHO = ("participant", "clearing_member")
_SUMMARY = ("limit", "collateral", "risk", "balance", "utilisation_percent", "breach", "binding")
_TERMS = ("allocated_risk", "unallocated_risk", "client_residual", "additional_margin")


@app.command()
def intraday(
    folder: Directory,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Participants' operational balances, from CORE's figures."""
    from gateway.calculators.intraday import files
    from gateway.tables import Folder

    form = output_format(as_json, as_csv)
    if sample:
        write_folder(folder, files.SAMPLES)
        return
    rows = [_participant(book) for book in files.read_books(Folder(folder, decimal_mark))]
    rows.sort(key=lambda row: (row["balance"], row["participant"], row["clearing_member"] or ""))
    columns = _WHO + _SUMMARY + (_TERMS if form is Format.CSV else ())
    report(form, {"participants": rows}, rows, columns)
    if form is Format.TABLE:
        _explain(rows)
    if any(row["breach"] for row in rows):
        raise typer.Exit(1)


def _participant(book: "ParticipantBook") -> dict[str, Any]:
    from risk.intraday import master_account_balance, operational_balance, trading_participant_risk

    row: dict[str, Any] = {"participant": book.name, "clearing_member": book.clearing_member}
    row |= _figures(operational_balance(book.participant, book.clients))
    if book.masters:
        masters = list(book.masters.values())
        model = master_account_balance(book.participant, book.clients, masters, **book.model)
        accounts = sorted(model.masters.items(), key=lambda item: (item[1].balance, item[0]))
        row["master_model"] = _figures(model)
        row["masters"] = [{"master": name, **_figures(result)} for name, result in accounts]
    row["trading_participants"] = [
        {
            "trading_participant": name,
            "risk": trading_participant_risk(
                book.unallocated.get(name, ZERO),
                book.traded_for.get(name, ()),
                book.participant.worst_clients,
            ),
        }
        for name in sorted({*book.unallocated, *book.traded_for})
    ]
    return row


def _figures(result: "OperationalBalance") -> dict[str, Any]:
    percent: Decimal | None = result.utilisation
    if percent is not None:  # Upwards, so that a breach never shows as 100.00.
        percent = percent.scaleb(2).quantize(CENTAVO, ROUND_CEILING, EXACT)
    summary = result.limit, result.collateral, result.risk, result.balance, percent, result.breach
    return {
        **dict(zip(_SUMMARY, (*summary, result.largest_term), strict=True)),
        **result.terms,
        "counted_clients": dict(result.counted_clients),
    }


def _explain(rows: list[dict[str, Any]]) -> None:
    terms, models, masters, traders = [], [], [], []
    for row in rows:
        who = {name: row[name] for name in _WHO}
        counted = [f"{name} ({grouped(risk)})" for name, risk in row["counted_clients"].items()]
        terms.append(who | {name: row[name] for name in _TERMS} | {"counted_clients": counted})
        if model := row.get("master_model"):
            models.append(who | {name: model[name] for name in _SUMMARY if name != "breach"})
            shown = ("master", "limit", "unallocated_risk", "client_residual", "balance")
            masters += [who | {name: master[name] for name in shown} for master in row["masters"]]
        traders += [who | trader for trader in row["trading_participants"]]
    print_section("Terms of the risk", terms)
    print_section("Master-account model, for information", models)
    print_section("Master accounts", masters)
    print_section("Trading participants", traders)


@app.command()
def accept(
    requests: Annotated[Path, typer.Argument(metavar="REQUESTS", help="Requests and figures.")],
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Whether the house would accept trades, transfers and changes."""
    from gateway.calculators.intraday import requests as files

    form = output_format(as_json, as_csv)
    if sample:
        write_samples({requests: files.SAMPLE})
        return
    rows: list[dict[str, Any]] = []
    for request, decisions in files.decide(requests, decimal_mark).items():
        refusals = [entry for entry in decisions if not entry[1].accepted]
        deciding = refusals or decisions
        rows.append(
            {
                "request": request,
                "accepted": not refusals,
                "criterion": ", ".join(dict.fromkeys(name for name, _ in deciding)),
                "section": ", ".join(dict.fromkeys(decision.section for _, decision in deciding)),
                "assets_locked": any(decision.assets_locked for _, decision in deciding),
                "reason": "; ".join(decision.reason for _, decision in deciding),
            }
        )
    rows.sort(key=lambda row: row["accepted"])
    columns = [name for name in rows[0] if name != "assets_locked" or form is Format.CSV]
    report(form, {"requests": rows}, rows, columns)
    if not rows[0]["accepted"]:
        raise typer.Exit(1)


@app.command("pre-trade")
def pre_trade(
    folder: Directory,
    market: MarketFiles = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Orders against the pre-trade limits, one after another."""
    from gateway.calculators.intraday import orders as files
    from gateway.calculators.market.files import read_market
    from gateway.tables import Folder

    form = output_format(as_json, as_csv)
    if sample:
        write_folder(folder, files.SAMPLES)
        return
    gate, orders = files.read_orders(
        Folder(folder, decimal_mark), read_market(market) if market else None
    )
    rows = [{"order": name, **vars(order), **asdict(gate.submit(order))} for name, order in orders]
    rows.sort(key=lambda row: row["outcome"] == "accepted")
    report(form, {"orders": rows}, rows, list(rows[0]))
    if rows[0]["outcome"] != "accepted":
        raise typer.Exit(1)
