"""`demo` and `init`."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.errors import Unusable
from gateway.terminal.files import result_file
from gateway.terminal.options import CONFIG_FILE
from gateway.terminal.output import complain, say

if TYPE_CHECKING:
    from gateway.replay.configuring import Configured

_DEMO_ADDRESS = "127.0.0.1:8080"


def demo(
    capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write them as a capture to replay.")
    ] = None,
    http: Annotated[
        bool, typer.Option("--http", help="Show the console on a simulated day, until Ctrl-C.")
    ] = False,
    address: Annotated[
        str | None,
        typer.Argument(metavar="HOST:PORT", help=f"For --http. Default: {_DEMO_ADDRESS}."),
    ] = None,
) -> None:
    """Run simulated days, from trade to settlement. Needs no broker."""
    if (address and not http) or (http and capture):
        raise Unusable("HOST:PORT goes with --http, and --capture without it")
    if http:
        from gateway.launch.demo import run_console_demo

        run_console_demo(address or _DEMO_ADDRESS)
        return

    from gateway.cli.settlement import print_board
    from gateway.config import parse_settings
    from gateway.simulation.demo import run_demo
    from gateway.views.settlement import board, loose_ends

    with result_file(capture) as stream:
        house, lines = run_demo(parse_settings(starter_text(), CONFIG_FILE), say)
        if stream:
            stream.writelines(lines)
    say()
    print_board(board(house, house.book.sessions.live[str(house.today)]) | loose_ends(house))


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    logs: Annotated[
        list[Path] | None,
        typer.Option("--from-log", metavar="FILE", help="Take the house and banks from this log."),
    ] = None,
) -> None:
    """Write a commented configuration, house.toml, to start from."""
    path = folder / CONFIG_FILE
    if path.exists():
        raise Unusable(f"{path}: it already exists, and is left as it is")
    configured = _from_logs(logs) if logs else None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as stream:
            stream.write(configured.text if configured else starter_text())
    except OSError as error:
        raise Unusable(f"{path}: cannot write: {error.strerror}") from None
    if logs and configured:
        say(f"Wrote {path}, with {configured.found}.")
        for guess in configured.guesses:
            say(f"Guessed: {guess}")
        say(f"  spb-gateway replay {' '.join(map(str, logs))} --config {path} --compare")
        return
    say(f"Wrote {path}. Start a whole test network, or with RabbitMQ running, the gateway alone:")
    say(f"  spb-gateway sandbox --config {path}")
    say(f"  spb-gateway serve --config {path} --amqp amqp://guest:guest@localhost/")


def _from_logs(logs: list[Path]) -> "Configured":
    from gateway.captures.capture import Record
    from gateway.captures.sources import open_capture
    from gateway.config import parse_settings
    from gateway.replay.causes import Problems
    from gateway.replay.configuring import configuration_for
    from gateway.replay.survey import Survey
    from handlers.settings import HouseSettings

    survey, problems = Survey(HouseSettings.model_fields["central_bank_ispb"].default), Problems()
    with open_capture(logs) as capture:
        for record in capture.records():
            if isinstance(record, Record):
                survey.add(record)
            else:
                problems.note(record.file, record.line, record.reason)
    for line in problems.lines():
        complain(line)
    configured = configuration_for(survey, ", ".join(map(str, logs)))
    parse_settings(configured.text, CONFIG_FILE)  # Never write one that does not load.
    return configured


def starter_text() -> str:
    return files("gateway.config").joinpath("starter.toml").read_text(encoding="utf-8")
