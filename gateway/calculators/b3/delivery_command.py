"""`risk buy-in` and `risk delivery`."""

from dataclasses import asdict
from typing import Annotated

import typer

from gateway.calculators.options import Holidays, b3_days, day_option, money_option, number_option
from gateway.calculators.output import Csv, output_format, print_figures, report
from gateway.errors import Unusable
from gateway.terminal.options import Json
from gateway.terminal.output import say
from risk.b3 import delivery as rules
from risk.money import grouped

app = typer.Typer()


@app.command()
def buy_in(
    quantity: Annotated[str, typer.Option(metavar="N", help="Bought in, or still undelivered.")],
    price: Annotated[
        str, typer.Option(metavar="X", help="The buy-in's average, or the close in a reversal.")
    ],
    creditor_price: Annotated[str, typer.Option(metavar="X", help="The creditor's average.")],
    debtor_price: Annotated[str, typer.Option(metavar="X", help="The debtor's average.")],
    costs: Annotated[str, typer.Option(metavar="X", help="The creditor's expenses.")] = "0",
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """The amounts of a buy-in at Câmara B3, or of its reversal."""
    due = rules.buy_in(
        number_option("--quantity", quantity, count=True),
        number_option("--price", price),
        number_option("--creditor-price", creditor_price),
        number_option("--debtor-price", debtor_price),
        money_option("--costs", costs),
    )
    if as_json or as_csv:
        print_figures(output_format(as_json, as_csv), asdict(due))
        return
    say(f"The creditor receives R$ {grouped(due.creditor_brl)}")
    say(f"The debtor pays R$ {grouped(due.debtor_brl)}")
    if due.house_brl:
        say(
            f"B3 {'keeps' if due.house_brl > 0 else 'is short by'} R$ {grouped(abs(due.house_brl))}"
        )


@app.command()
def delivery(
    market: Annotated[rules.Market, typer.Option(case_sensitive=False)],
    failed_on: Annotated[str, typer.Option(metavar="DATE", help="The day of the failure.")],
    escalated_on: Annotated[
        str | None, typer.Option(metavar="DATE", help="B3 ended the retries early, on this day.")
    ] = None,
    executed_on: Annotated[
        str | None, typer.Option(metavar="DATE", help="The order was executed on this day.")
    ] = None,
    cancelled_at: Annotated[
        str | None, typer.Option(metavar="ISO", help="Its cancellation was requested at this time.")
    ] = None,
    holiday: Holidays = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """The timetable of a defaulter's failure to deliver at Câmara B3."""
    from handlers.values import parse_moment

    form = output_format(as_json, as_csv)
    try:
        if cancelled_at is not None and ":" not in cancelled_at:
            raise ValueError("needs the time too, like 2026-10-20T09:00")
        requested = None if cancelled_at is None else parse_moment(cancelled_at)
    except ValueError as error:
        raise Unusable(f"--cancelled-at: {error}") from None
    try:
        steps = rules.timetable(
            market,
            day_option("--failed-on", failed_on),
            b3_days(holiday),
            escalated_on=day_option("--escalated-on", escalated_on) if escalated_on else None,
            executed_on=day_option("--executed-on", executed_on) if executed_on else None,
            cancelled_at=requested,
        )
    except ValueError as error:
        raise Unusable(str(error)) from None
    rows = [
        {"date": s.day, "by": s.by and f"{s.by:%H:%M}", "step": s.name, "what": s.text}
        for s in steps
    ]
    report(form, {"market": market, "steps": rows}, rows, ("date", "by", "step", "what"))
