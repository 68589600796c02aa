"""`replay`. The other commands on captures and messages are added here too."""

import re
import sys
from contextlib import ExitStack, closing, suppress
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import captures, messages
from gateway.cli.captures import CaptureArguments, reading, report_line
from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import CONFIG_FILE, Config, Json, fitting
from gateway.terminal.output import complain
from gateway.views.serialization import write_json

if TYPE_CHECKING:
    from gateway.replay.comparison import Comparison

app = typer.Typer()
app.add_typer(captures.app)
app.add_typer(messages.app)

_MOST_PROBLEMS = 200  # In an HTML report.


def _file(text: str, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(*names, metavar="FILE", help=text)
    return option


@app.command()
def replay(
    logs: CaptureArguments,
    config: Config = CONFIG_FILE,
    out: Annotated[Path | None, _file("Write our replies, as a capture.")] = None,
    summary: Annotated[Path | None, _file("Write the closing state, as JSON.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Set our replies beside the recorded ones.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="CODES", help="Compare only these, like CAM0008,BMC0005."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help="Do not compare these codes or tags, like LDL0028,Hist."
        ),
    ] = None,
    report: Annotated[Path | None, _file("Write the comparison, as .html or .json.")] = None,
    from_store: Annotated[
        str | None,
        typer.Option(metavar="PATH_OR_URL", help="Start from this store's state. It is only read."),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop at 10:30, or at 2026-10-20T10:30.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="What if, like risk.hold_minutes=0."),
    ] = None,
    zone: captures.Zone = None,
    dates: captures.Dates = None,
    copies_within: captures.CopiesWithin = None,
    as_json: Json = False,
) -> None:
    """Run a captured log through the handlers. Needs no broker or store."""
    from gateway.cli import comparison as show
    from gateway.cli.printing import print_replay
    from gateway.config import load_codec, load_settings
    from gateway.replay import run
    from gateway.replay.comparison import KINDS
    from gateway.replay.what_if import changed

    results = {"--out": out, "--summary": summary, "--report": report}
    stored = Path(from_store) if from_store and "://" not in from_store else None
    for log in logs:
        check_distinct(
            {"the capture": log, "the configuration": config, "the store": stored, **results}
        )
    understood = captures.understanding(zone, dates, copies_within)
    if report and report.suffix.lower() not in (".html", ".htm", ".json"):
        raise Unusable(f"--report: {report} must end in .html or .json")
    settings = changed(load_settings(config), changes or ())
    load_codec(settings, config)  # Unusable official schemas stop it here, with their cause.
    stop = _stop_time(until)
    problems: list[str] = []

    def note(file: str, line: int, text: str) -> None:
        shown = report_line(file, line, text)
        if len(problems) < _MOST_PROBLEMS:
            problems.append(shown)

    with ExitStack() as stack:
        comparison = None
        if compare or only or ignore or report:
            comparison = stack.enter_context(closing(_comparison(only or [], ignore or [])))
        with ExitStack() as files, fitting(config):
            closing_state, page, replies = (
                files.enter_context(result_file(path)) for path in (summary, report, out)
            )
            start = captures.stored_state(from_store, settings) if from_store else None
            options = run.Options(replies.write if replies else None, comparison, start, stop)
            with reading(logs, settings, "Replaying", understood=understood) as records:
                result = run.replay(records, settings, note, options)
            if comparison:
                result["comparison"] = comparison.counts()
            if closing_state:
                write_json(result, closing_state.write)
            if page and comparison and report and report.suffix.lower() == ".json":
                write_json(show.as_json(result, comparison), page.write)
            elif page and comparison:
                pieces = show.html(", ".join(map(str, logs)), result, comparison, problems)
                page.writelines(piece.encode(errors="replace").decode() for piece in pieces)
        if Path("-") in results.values():
            if comparison:
                complain(show.totals(result["comparison"]))
        elif as_json:
            write_json(show.as_json(result, comparison), sys.stdout.write)
        else:
            print_replay(result)
            if comparison:
                show.print_comparison(comparison)
    differs = comparison and any(result["comparison"][kind] for kind in KINDS[1:])
    if differs or result["inputs"].keys() & {"damaged", "quarantined", "unmatched"}:
        raise typer.Exit(1)


def _stop_time(text: str | None) -> datetime | time | None:
    from gateway.captures.times import read_time

    if text is None:
        return None
    with suppress(ValueError):
        if re.fullmatch(r"\d?\d:\d\d(:\d\d)?", text):
            return time(*map(int, text.split(":")))  # type: ignore[arg-type]
    try:
        return read_time(text)
    except ValueError as error:
        raise Unusable(f"--until: {error}") from None


def _comparison(only: list[str], ignore: list[str]) -> "Comparison":
    from gateway.replay.comparison import Comparison
    from gateway.replay.pairing_keys import ORDER
    from schemas.catalogue import MESSAGES
    from schemas.meanings import MEANINGS

    def names(flag: str, given: list[str], known: list[str], what: str) -> set[str]:
        spelled = {name.lower(): name for name in known}
        found = set()
        for name in filter(None, re.split(r"[,;\s]+", ",".join(given))):
            if name.lower() not in spelled and not re.fullmatch(r"(?i)[A-Z]{3}\d{4}(E|R\d)?", name):
                raise Unusable(f"{flag}: {name} is not {what}")
            found.add(spelled.get(name.lower(), name.upper()))
        return found

    codes = [*MESSAGES, ORDER]
    return Comparison(
        names("--only", only, codes, "a message's code, like CAM0008"),
        names("--ignore", ignore, [*codes, *MEANINGS, "USERMSG"], "a message's code or a tag"),
    )
