"""Certificates, the security envelope and broker permissions."""

import typer

app = typer.Typer()
