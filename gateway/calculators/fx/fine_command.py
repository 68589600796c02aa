"""`risk fine`."""

from dataclasses import asdict
from typing import Annotated

import typer

from gateway.calculators.options import money_option, time_option
from gateway.calculators.output import Csv, output_format, print_figures
from gateway.terminal.options import Json, checked
from gateway.terminal.output import say
from risk.money import EXACT, grouped, plain

app = typer.Typer()

_BANDS = {1: "by 13:20", 2: "from 13:21 to 15:30", 3: "after 15:30"}


@app.command()
def fine(
    amount: Annotated[str, typer.Option(metavar="X", help="The amount paid late, in reais.")],
    paid_at: Annotated[str, typer.Option(metavar="HH:MM", help="When it was credited.")],
    repeats: Annotated[
        int, typer.Option(metavar="N", min=0, max=999, help="Earlier delays that still count.")
    ] = 0,
    tcam: Annotated[
        str | None,
        typer.Option(metavar="X", help="The previous day's TCAM, if --amount is in dollars."),
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """The FX house's fine for a late payment."""
    from handlers.values import Rate
    from risk.fx import fines

    late = money_option("--amount", amount)
    if tcam is not None:
        late = EXACT.multiply(late, checked("--tcam", Rate, tcam))
    due = fines.fine(late, time_option("--paid-at", paid_at), repeats)
    if as_json or as_csv:
        print_figures(output_format(as_json, as_csv), asdict(due) | {"amount_brl": late})
        return
    if due.band:
        say(
            f"Paid {_BANDS[due.band]}: {plain(due.fraction.scaleb(2))}% of R$ {grouped(late)}, "
            f"from R$ {grouped(due.minimum_brl)} to R$ {grouped(due.maximum_brl)}."
        )
    say(f"Fine: R$ {grouped(due.fine_brl)}", "bold")
