"""`pack`: one day's files for the auditor."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.books import as_options, day_of
from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, Config, StoreOption, stored_house
from gateway.terminal.output import say


def pack(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It gets a folder for the day.")],
    day: Annotated[str, typer.Option("--date", metavar="DATE")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
) -> None:
    """Write a day's pack, as the close does."""
    from gateway.books.pack import write_pack
    from gateway.store.past import ledger_period

    wanted = day_of("--date", day)
    with stored_house(config, store) as (settings, opened), as_options():
        period = ledger_period(opened, wanted, wanted)
        if period.as_of is None or period.as_of.date() < wanted:
            raise Unusable(f"--date: the house has not reached {wanted}")
        if period.begins and wanted < period.begins.date():
            raise Unusable(f"--date: the store's ledger begins on {period.begins.date()}")
        say(f"Wrote {write_pack(opened, settings, wanted, folder)}")
