"""`risk collateral`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.calculators.market.options import MarketFiles
from gateway.calculators.options import Day, Holidays, InUse, b3_days, time_option, today_option
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Format,
    Sample,
    output_format,
    print_rows,
    report,
    write_folder,
)
from gateway.errors import Unusable
from gateway.terminal.options import Json
from gateway.terminal.output import say
from risk.money import ZERO, grouped

if TYPE_CHECKING:
    from risk.b3.collateral.review import Review

app = typer.Typer()

_DEPOSITS = ("account", "asset", "quantity", "value_brl", "counted_brl", "may_withdraw", "rules")
_ACCOUNTS = (
    *("account", "holder", "counted_brl", "required_brl", "call_brl", "debit_brl"),
    *("shortfall_brl", "free_brl"),
)


@app.command()
def collateral(
    folder: Directory,
    day: Day = None,
    route: Annotated[
        str,
        typer.Option(metavar="reserves|window|banco-b3|delivery", help="How collateral leaves."),
    ] = "reserves",
    call_cutoff: Annotated[
        str, typer.Option(metavar="HH:MM", help="Deposits until then reduce the call's debit.")
    ] = "13:00",
    in_use: InUse = False,
    holiday: Holidays = None,
    market: MarketFiles = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """What collateral Câmara B3 accepts, counts, calls and releases."""
    from gateway.calculators.b3 import samples
    from gateway.calculators.b3.collateral import read_collateral
    from gateway.calculators.market.files import read_market
    from gateway.tables import Folder, collector_paused
    from risk.b3.collateral.review import review
    from risk.b3.collateral.withdrawal import Route
    from risk.b3.days import shifted

    if sample:
        write_folder(folder, samples.COLLATERAL)
        return
    form, is_open = output_format(as_json, as_csv), b3_days(holiday)
    today = today_option(day)
    if route.lower() not in list(Route):
        raise Unusable(f"--route: {route} is not one of {', '.join(Route)}")
    previous = shifted(today, -1, is_open)
    with collector_paused():
        book = read_collateral(
            Folder(folder, decimal_mark),
            today,
            read_market(market, today) if market else None,
            quarter_starts=is_open(today) and (previous.month - 1) // 3 != (today.month - 1) // 3,
            fund_in_use=in_use,
            call_cutoff=time_option("--call-cutoff", call_cutoff),
        )
        found = review(book, Route(route.lower()))
        document = {"date": today, **_document(found)}
        deposits = document["deposits"]
        if form is Format.TABLE:
            print_rows(
                _ACCOUNTS, ([row[name] for name in _ACCOUNTS] for row in document["accounts"])
            )
            say()
        report(form, document, deposits, _DEPOSITS, _notes(document))
    if (
        found.findings
        or found.excess_lending
        or any(holding.refusals or holding.cuts for holding in found.holdings)
        or any(position.debit or position.shortfall for position in found.positions.values())
    ):
        raise typer.Exit(1)


def _document(found: "Review") -> dict[str, Any]:
    deposits = []
    for holding, out in zip(found.holdings, found.withdrawals, strict=True):
        bars = out.refusals if out else ()
        rules = (*holding.refusals, *(why for why, _ in holding.cuts), *bars)
        deposits.append(
            {
                "account": holding.account.account,
                "asset": holding.asset.asset,
                "quantity": holding.deposit.quantity,
                "accepted": not holding.refusals,
                "value_brl": holding.value,
                "counted_brl": holding.counted,
                "excess_quantity": holding.excess,
                "may_withdraw": out and out.quantity,
                "may_withdraw_brl": out and out.value,
                "withdrawal_call_brl": out and out.call,
                "rules": " ".join(dict.fromkeys(why.rule for why in rules)),
                "refusals": [why._asdict() for why in holding.refusals],
                "cuts": [why._asdict() | {"amount_brl": cut} for why, cut in holding.cuts],
                "withdrawal_refusals": [why._asdict() for why in bars],
            }
        )
    return {
        "accounts": [
            {
                "account": name,
                "holder": position.account.holder,
                "purpose": position.account.purpose,
                "counted_brl": position.counted,
                "required_brl": position.required,
                "call_brl": position.call,
                "debit_brl": position.debit,
                "shortfall_brl": position.shortfall,
                "free_brl": found.free_balances[name],
            }
            for name, position in found.positions.items()
        ],
        "deposits": deposits,
        "debit_brl": sum((position.debit for position in found.positions.values()), ZERO),
        "quantity_limits": found.quantity_limits,
        "excess_lending": [
            {"group": group, "asset": asset, "quantity": quantity}
            for (group, asset), quantity in found.excess_lending.items()
        ],
        "findings": [finding._asdict() for finding in found.findings],
        "unchecked": [{"missing": name, "rule": rule} for name, rule in found.unchecked.items()],
    }


def _notes(document: Mapping[str, Any]) -> Iterator[str]:
    yield ""
    for row in document["deposits"]:
        name = f"{row['account']}, {row['asset']}"
        for why in row["refusals"]:
            yield f"{name}: refused by {why['rule']}: {why['reason']}."
        for why in row["cuts"]:
            lost = grouped(why["amount_brl"])
            yield f"{name}: R$ {lost} not counted, by {why['rule']}: {why['reason']}."
        if call := row["withdrawal_call_brl"]:
            yield f"{name}: delivering it all calls R$ {grouped(call)} of margin (6.5.2.2)."
        for why in row["withdrawal_refusals"]:
            yield f"{name}: held by {why['rule']}: {why['reason']}."
    for row in document["excess_lending"]:
        lent = f"{row['quantity']:,f} {row['asset']}"
        yield f"{row['group']} has lent {lent} above its limit, which draws margin (6.3.4)."
    for why in document["findings"]:
        yield f"Against {why['rule']}: {why['reason']}."
    if document["unchecked"]:
        missing = (f"{row['missing']} for {row['rule']}" for row in document["unchecked"])
        yield f"Not checked, for want of a figure: {'; '.join(missing)}."
