"""`risk`: the calculators. Each module of this package adds its commands through its `app`."""

from importlib import import_module
from pkgutil import iter_modules

import typer

from gateway.cli.sections import Sections

app = typer.Typer(
    cls=Sections,
    help="B3's risk methods, on your own files.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for _module in iter_modules(__path__):
    if _commands := getattr(import_module(f"{__name__}.{_module.name}"), "app", None):
        app.add_typer(_commands)
