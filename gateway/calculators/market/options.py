"""The option by which a calculator is given the market's files."""

from pathlib import Path
from typing import Annotated

import typer

MarketFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--market",
        metavar="PATH",
        help="A file of B3, ANBIMA, the Treasury or PTAX, or a folder of them. May be repeated.",
    ),
]
