"""`replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.files import check_distinct, result_file
from gateway.cli.options import CONFIG_FILE, Config
from gateway.cli.output import complain

app = typer.Typer()


@app.command()
def replay(
    capture: Annotated[Path, typer.Argument(metavar="CAPTURE", help="A JSON Lines capture.")],
    config: Config = CONFIG_FILE,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write our replies, as a capture.")
    ] = None,
    summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the closing state, as JSON.")
    ] = None,
) -> None:
    """Run a captured log through the handlers. Needs no broker or store."""
    from gateway.cli.views import print_replay
    from gateway.config import load_codec, load_settings
    from gateway.replay import run

    check_distinct(
        {"the capture": capture, "the configuration": config, "--out": out, "--summary": summary}
    )
    settings = load_settings(config)
    codec = load_codec(settings, config)

    def report(line: int, text: str) -> None:
        complain(f"{capture}:{line}: {text}".replace("\n", " "))

    with result_file(summary) as closing:
        with result_file(out) as replies:
            result = run.replay(
                capture, settings, codec, report, replies.write if replies else None
            )
        if closing:
            closing.write(json.dumps(result, indent=1) + "\n")
    if Path("-") not in (out, summary):
        print_replay(result)
    if result["inputs"].keys() & {"damaged", "quarantined", "unmatched"}:
        raise typer.Exit(1)
