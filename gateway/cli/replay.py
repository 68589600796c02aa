"""`replay`. The other commands on captures and messages are added here too."""

import re
import sys
from contextlib import ExitStack, closing, suppress
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import captures, messages
from gateway.cli.captures import CaptureArguments, reading
from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import CONFIG_FILE, Config, Json, Lang, fitting, in_language
from gateway.terminal.output import complain
from gateway.views.serialization import write_json

if TYPE_CHECKING:
    from gateway.config.model import Configuration
    from gateway.replay.comparison import Comparison
    from handlers.settings import Settings

app = typer.Typer()
app.add_typer(captures.app)
app.add_typer(messages.app)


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
    lang: Lang = "en",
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
    opening: Annotated[
        Path | None, _file("Start from the positions in a summary, or a table of them.")
    ] = None,
    bank: Annotated[
        str | None, typer.Option(metavar="ISPB", help="Take it as this bank's log.")
    ] = None,
    infer: Annotated[
        bool | None,
        typer.Option(
            "--infer/--no-infer",
            help="Take missing commands and balances from the messages. Default: as needed.",
            show_default=False,
        ),
    ] = None,
    zone: captures.Zone = None,
    dates: captures.Dates = None,
    copies_within: captures.CopiesWithin = None,
    as_json: Json = False,
) -> None:
    """Run a captured log through the handlers. Needs no broker or store."""
    from gateway.cli import comparison as show
    from gateway.cli.printing import print_replay
    from gateway.config import load_codec
    from gateway.replay import run
    from gateway.replay.account import account_of, as_seen
    from gateway.replay.causes import Problems
    from gateway.replay.comparison import KINDS
    from gateway.replay.journalled import opening_settings, with_changes
    from gateway.replay.plan import Wishes, is_capture, plan_replay
    from gateway.replay.what_if import changed

    results = {"--out": out, "--summary": summary, "--report": report}
    stored = Path(from_store) if from_store and "://" not in from_store else None
    for log in logs:
        inputs = {"the configuration": config, "the store": stored, "the opening": opening}
        check_distinct({"the capture": log, **inputs, **results})
    understood = captures.understanding(zone, dates, copies_within)
    if report and report.suffix.lower() not in (".html", ".htm", ".json"):
        raise Unusable(f"--report: {report} must end in .html or .json")
    recorded = opening_settings(logs)
    base = _base_settings(config, recorded, from_store)
    absent: set[str] = set()
    settings = changed(base, changes or (), absent if recorded else None)
    load_codec(settings, config)  # Unusable official schemas stop it here, with their cause.
    stop = _stop_time(until)
    if opening and from_store:
        raise Unusable("--opening and --from-store each give the beginning; choose one")
    given: dict[str, object] = {
        "--config": config,
        "--only": only,
        "--ignore": ignore,
        "--until": until,
    }
    given |= {"--set": changes, "--opening": opening, "--bank": bank, "--compare": compare}
    given |= {"--from-store": from_store and (stored or "URL")}  # A URL may hold a password.
    flags = show.flags(given | {"--infer": infer, "--no-infer": infer is False})
    if recorded and infer is None:  # A journal lacks nothing.
        infer = False
    wishes = Wishes(bank, opening, infer, has_state=bool(from_store))
    compares, problems = bool(compare or only or ignore or report), Problems()

    with ExitStack() as stack:
        comparison = None
        if compares:
            comparison = stack.enter_context(closing(_comparison(only or [], ignore or [])))
        with ExitStack() as files, fitting(config):
            closing_state, page, replies = (
                files.enter_context(result_file(path)) for path in (summary, report, out)
            )
            start = captures.stored_state(from_store, settings) if from_store else None
            try:
                with reading(logs, settings, "Replaying", understood=understood) as records:
                    asked = with_changes(records, changes, absent) if changes else records
                    plan = plan_replay(asked, settings, wishes, understood, stack)
                    if plan.bank and not comparison:
                        comparison = stack.enter_context(closing(_comparison([], [])))
                    if comparison and lang != "en":
                        comparison.keep_phrases()
                    write = replies.write if replies else None
                    options = run.Options(write, comparison, start, stop, plan.rebuilder)
                    result = run.replay(plan.records, plan.settings, problems.note, options)
            finally:
                for line in problems.lines():
                    complain(line)
            result = as_seen(result, plan)
            if comparison:
                result["comparison"] = comparison.counts()
            if closing_state:
                write_json(result, closing_state.write)
            told = result | {"understood": account_of(plan, understood, flags)}
            if page and comparison and report and report.suffix.lower() == ".json":
                write_json(show.as_json(told, comparison), page.write)
            elif page and comparison:
                with in_language(lang):
                    shown = result | {"understood": account_of(plan, understood, flags)}
                    names = ", ".join(map(str, logs))
                    pieces = show.html(names, shown, comparison, problems.lines())
                    page.writelines(piece.encode(errors="replace").decode() for piece in pieces)
        # A whole capture in our own format leaves nothing to explain.
        if is_capture(understood) and not (understood.lines()[2:] or plan.rebuilder):
            told = result
        if unknown := result.get("unknown_banks"):
            complain(show.unknown_banks(unknown, config))
        if Path("-") in results.values():
            for line in told.get("understood", {}).get("lines", ()):
                complain(line)
            if comparison:
                complain(show.totals(result["comparison"]))
        elif as_json:
            write_json(show.as_json(told, comparison), sys.stdout.write)
        else:
            show.print_understood(told)
            print_replay(result)
            if comparison:
                show.print_comparison(comparison)
            show.print_conduct(result)
    differs = comparison and any(result["comparison"][kind] for kind in KINDS[1:])
    is_faulty = result["inputs"].keys() & {"damaged", "quarantined", "unmatched"}
    if differs or is_faulty or result.get("conduct"):
        raise typer.Exit(1)
    if compares and comparison and not result["comparison"]["same"]:
        raise Unusable(show.why_nothing(result, comparison, settings.house.ispb))


def _base_settings(
    config: Path, recorded: "Configuration | None", from_store: str | None
) -> "Configuration":
    """A journal's settings come before the file's, which then gives only keys and schemas."""
    from gateway.config import load_settings
    from handlers.recorded import differences, settings_in_force

    if recorded and config == CONFIG_FILE and not from_store:
        return recorded  # Whatever house.toml lies here may be another house's.
    given = load_settings(config)
    journals: Settings | None = recorded
    if from_store:
        from gateway.store.location import store_path
        from gateway.store.store import open_store  # Slow to import, so only when it is needed.

        place = store_path(from_store, "--from-store")
        with open_store(place, given.house.ispb, writer=False) as store:
            journals = settings_in_force(store) or recorded
    if journals is None:
        return given
    if differences(journals, given):
        complain(f"The journal's own settings are used, and not those of {config}; see --set.")
    return given.with_settings(journals)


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
