"""Looking after a store."""

import typer

app = typer.Typer()
