"""`risk`: the calculators' commands, gathered."""

import typer

from gateway.calculators.b3 import (
    collateral_command,
    cover_command,
    default_command,
    delivery_command,
    fund_command,
)
from gateway.calculators.concentration import command as concentration
from gateway.calculators.core import command as core
from gateway.calculators.fx import backtest_command, fine_command, margin_command, stress_command
from gateway.calculators.group import Calculators
from gateway.calculators.intraday import command as intraday
from gateway.calculators.line import command as line
from gateway.calculators.market import command as market

app = typer.Typer(
    cls=Calculators,
    help="B3's risk methods, on your own files.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for _module in (
    margin_command,
    stress_command,
    backtest_command,
    fine_command,
    line,
    intraday,
    concentration,
    core,
    market,
    default_command,
    fund_command,
    cover_command,
    delivery_command,
    collateral_command,
):
    app.add_typer(_module.app)
