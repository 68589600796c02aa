"""`risk fund`."""

from typing import Annotated, Any

import typer

from gateway.calculators.options import (
    Day,
    Holidays,
    b3_days,
    fraction_option,
    money_option,
    today_option,
)
from gateway.calculators.output import (
    Csv,
    DecimalMark,
    Directory,
    Sample,
    output_format,
    report,
    write_folder,
)
from gateway.errors import Unusable
from gateway.terminal.options import Json
from risk.money import ZERO, grouped

app = typer.Typer()

_COLUMNS = (
    *("member", "participant", "required_brl", "balance_brl", "replenish_brl", "deferred_brl"),
    *("increase_brl", "increase_due_on", "indexed_brl", "call_brl"),
)


@app.command()
def fund(
    folder: Directory,
    day: Day = None,
    selic: Annotated[
        str | None, typer.Option(metavar="X", help="Index by last year's Selic, like 0.12 or 12%.")
    ] = None,
    call: Annotated[
        str | None, typer.Option(metavar="X", help="Call this much cash from the members.")
    ] = None,
    execution: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The execution of the recovery plan, for --call."),
    ] = None,
    defaulter: Annotated[
        list[str] | None, typer.Option(metavar="MEMBER", help="A member that has defaulted.")
    ] = None,
    holiday: Holidays = None,
    as_json: Json = False,
    as_csv: Csv = False,
    sample: Sample = False,
    decimal_mark: DecimalMark = None,
) -> None:
    """Replenishment, indexation and cash calls of Câmara B3's fund."""
    from gateway.calculators.b3 import samples
    from gateway.calculators.b3.defaults import read_fund
    from gateway.tables import Folder
    from risk.b3.chain import Chain
    from risk.b3.fund import HOUSE_MINIMUM, Fund, indexed

    if sample:
        write_folder(folder, samples.FUND)
        return
    form, defaulters = output_format(as_json, as_csv), defaulter or []
    today = today_option(day)
    rate = None if selic is None else fraction_option("--selic", selic)
    requirements, balances, paid = read_fund(Folder(folder, decimal_mark), today)
    state = Fund(requirements, paid, today, b3_days(holiday))
    for name in defaulters:
        if Chain(name) not in state.required:
            raise Unusable(f"--defaulter: {name} is not a member with a contribution")
    document: dict[str, Any] = {"date": today}
    notes, calls = [], None
    if call is not None:
        if not execution:
            raise Unusable("--call: needs --execution, since each one has its own cap")
        # Under a new spelling, what was already paid would escape the cap.
        spelt = {p.execution.casefold(): p.execution for p in paid}.get(execution.casefold())
        need = money_option("--call", call)
        calls = state.cash_call(need, spelt or execution, defaulters)
        document |= {"called_brl": need - calls.uncovered, "uncovered_brl": calls.uncovered}
        notes.append(
            f"Called R$ {grouped(need - calls.uncovered)}; "
            f"the caps leave R$ {grouped(calls.uncovered)} uncovered."
        )
    rows = []
    for chain, due in state.top_ups(balances).items():
        if chain.name in defaulters and not chain.participant:
            continue
        row: dict[str, Any] = {
            "member": chain.member or chain.name,
            "participant": chain.participant,
            "required_brl": due.required,
            "balance_brl": due.balance,
            "replenish_brl": due.replenish,
            "deferred_brl": due.deferred,
            "increase_brl": due.increase,
            "increase_due_on": due.increase_due_on,
        }
        if rate is not None:
            row["indexed_brl"] = indexed(due.required, rate)
        if calls and not chain.participant and chain.member in calls.amounts:
            row |= {
                "call_brl": calls.amounts[chain.member],
                "call_share_brl": calls.shares[chain.member],
                "execution_room_brl": calls.execution_room[chain.member],
                "window_room_brl": calls.window_room[chain.member],
            }
        rows.append(row)
    if any(row["deferred_brl"] for row in rows):
        notes.append("Deferred: beyond 3 times the contribution in 20 business days (1.3.6).")
    if state.required.get(Chain(), HOUSE_MINIMUM) < HOUSE_MINIMUM:
        notes.append(f"B3's contribution is below the R$ {grouped(HOUSE_MINIMUM)} of 1.3.1.")
    document |= {"contributions": rows, "notes": notes}
    report(form, document, rows, _COLUMNS, ["", *notes] if notes else [])
    if document.get("uncovered_brl", ZERO):
        raise typer.Exit(1)
