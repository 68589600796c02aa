"""`risk market`."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.calculators.options import day_option
from gateway.calculators.output import Csv, output_format, report
from gateway.errors import Unusable
from gateway.terminal.options import Json

app = typer.Typer()

_TERMS = ("kind", "underlying", "expiry", "right", "strike", "multiplier")
_COLUMNS = ("instrument", "date", "price", "prices", *_TERMS, "open_interest")


@app.command()
def market(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="The market's files, or their folder.")
    ],
    instrument: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show this alone. May be repeated.")
    ] = None,
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="Leave out later data.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """What the market's files give the calculators: prices, terms and open interest."""
    from gateway.calculators.market.data import market_name
    from gateway.calculators.market.files import read_market

    form = output_format(as_json, as_csv)
    data = read_market(paths, day_option("--date", day) if day else None)
    names = {*data.prices, *data.listings, *data.interest}
    if unknown := [name for name in instrument or () if market_name(name) not in names]:
        raise Unusable(f"--instrument: {unknown[0]} is not in these files")
    rows = []
    for name in map(market_name, instrument) if instrument else sorted(names):
        prices = data.series(name) if instrument else data.prices.get(name, {})
        listing = data.listings.get(name)
        last = max(prices, default=None)
        values = (
            *(name, last, prices[last] if last else None, len(prices)),
            *(getattr(listing, term, None) for term in _TERMS),
            data.interest[name][1] if name in data.interest else None,
        )
        # As text, since a Decimal would be shown as an amount, to the centavo.
        cells = (v if v is None or isinstance(v, int) else str(v) for v in values)
        rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    curves = {code: sorted(map(str, days)) for code, days in data.curves.items()}
    notes = [f"Swap curve {code}: {days[0]} to {days[-1]}" for code, days in curves.items()]
    report(form, {"instruments": rows, "curves": curves}, rows, _COLUMNS, notes)
