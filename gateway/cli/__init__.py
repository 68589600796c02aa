"""The `spb-gateway` command. Each sub-command imports what it needs only when it runs."""

import os
import sys
from typing import Annotated

import typer

from gateway.cli import (
    banks,
    books,
    certify,
    inspect,
    operate,
    pack,
    rates,
    reconcile,
    replay,
    risk,
    run,
    sandbox,
    security,
    settlement,
    start,
    upkeep,
    versions,
)
from gateway.errors import Unusable
from gateway.terminal.output import complain, start_logging
from gateway.terminal.sections import Sections

app = typer.Typer(
    cls=Sections,
    help="Message gateway and clearing engine for Brazil's interbank FX clearing (SPB).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    start.demo,
    start.init,
    run.serve,
    run.central_bank,
    operate.command,
    operate.commands,
    inspect.status,
    inspect.trades,
    inspect.positions,
    settlement.settlement,
    settlement.report,
    reconcile.reconcile,
    pack.pack,
    inspect.why,
    inspect.quarantine,
    versions.compare_schemas,
):
    app.command()(_command)
for _module in (books, banks, replay, security, upkeep, rates, certify):
    app.add_typer(_module.app)
app.add_typer(risk.app, name="risk")
app.add_typer(sandbox.app, name="sandbox")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"spb-gateway {version('spb-gateway')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    start_logging()


def main() -> None:
    try:
        try:
            app(prog_name="spb-gateway")
        finally:
            sys.stdout.flush()
    except Unusable as error:
        complain(str(error))
        sys.exit(2)
    except BrokenPipeError:  # The reader, such as `head`, has what it wanted.
        _discard_output()
    except SystemExit as ending:
        # typer makes a broken pipe status 1, which here would mean a finding.
        if not isinstance(ending.__context__, BrokenPipeError):
            raise
    except OSError as error:
        _discard_output()
        complain(f"{error.filename or 'cannot write the output'}: {error.strerror or error}")
        sys.exit(2)


def _discard_output() -> None:
    """Or else the interpreter would try to flush it again on the way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
