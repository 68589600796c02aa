"""`certify`."""

import logging
import os
import shlex
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import (
    CONFIG_FILE,
    Json,
    Lang,
    brokers_in_environment,
    checked,
    in_language,
    start_time,
)
from gateway.terminal.output import complain, print_json, print_table, say

if TYPE_CHECKING:
    from gateway.certify.profile import Profile
    from gateway.certify.results import CaseResult, Run
    from gateway.certify.scenarios import Case
    from gateway.certify.target import Target

app = typer.Typer()
_STYLES = {"passed": "green", "failed": "bold red", "error": "bold red"}


def _option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A list is the same for every bank, so with --list, --bank needs no ISPB."""
        if "--list" in args and "--bank" in args:
            after = args.index("--bank") + 1
            if not "".join(args[after : after + 1]).isalnum():
                args = [*args[:after], "any", *args[after:]]
        return super().parse_args(ctx, args)


@app.command(cls=_Command)
def certify(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CASE]...", help="Names, or patterns like 'otc-*'. Default: all."),
    ] = None,
    report: Annotated[Path | None, _option("FILE.html", "Write a report for people.")] = None,
    lang: Lang = "en",
    junit: Annotated[Path | None, _option("FILE", "Write JUnit XML.")] = None,
    as_json: Json = False,
    listing: Annotated[bool, _option(None, "List the cases, and run none.", "--list")] = False,
    scenarios: Annotated[
        list[Path] | None, _option("PATH", "Your own cases, in a file or folder, instead of ours.")
    ] = None,
    amqp: Annotated[
        list[str] | None, _option("URL", "Run on this broker. Default: in memory.")
    ] = None,
    secure: Annotated[
        bool, _option(None, "Sign every message to our gateway, with throwaway keys.", "--secure")
    ] = False,
    running: Annotated[
        bool, _option(None, "Test the clearing house that is already running.", "--running")
    ] = False,
    bank: Annotated[str | None, _option("ISPB", "Test this bank's back office.")] = None,
    profile: Annotated[
        Path | None, _option("FILE", "The tested system's name, and what it does not support.")
    ] = None,
    system: Annotated[str | None, _option("NAME", "The tested system, for the report.")] = None,
    system_version: Annotated[str | None, _option("TEXT", "Its version, for the report.")] = None,
    config: Annotated[Path | None, _option("FILE", "The test network's configuration.")] = None,
    clock: Annotated[str | None, _option("ISO", "The tested system's time, if not now.")] = None,
    instructions: Annotated[
        str | None, _option("QUEUE", "Also publish what the tester is asked here, as JSON.")
    ] = None,
    wait: Annotated[
        float | None, _option("SECONDS", "For each message. Default: 10, or 300 for a person.")
    ] = None,
    quiet: Annotated[float, _option("SECONDS", "What counts as silence. Default: 1.")] = 1.0,
    allow_skips: Annotated[
        bool, _option(None, "Exit with 0 although cases were skipped.", "--allow-skips")
    ] = False,
) -> None:
    """Run conformance cases against our gateway, a running clearing house or a bank."""
    from gateway.certify.profile import Profile, load_profile
    from gateway.certify.scenarios import choose, load_cases

    if running and bank:
        raise Unusable("--running tests a clearing house and --bank a bank; give one of them")
    subjects = ["bank"] if bank else ["house"] if running else ["house", "central_bank"]
    known, list_all = load_cases(scenarios or ()), listing and not (bank or running)
    cases = [case for case in known if list_all or case.subject in subjects]
    if not (cases := choose(cases, names or ())):
        raise Unusable(f"none of these cases tests a {subjects[0]}; those for a bank need --bank")
    if (profile or system or system_version) and not (running or bank):
        raise Unusable("--profile, --system and --system-version go with --running or --bank")
    stated = Profile()
    if profile:  # One profile serves our cases and the bank's own.
        stated = load_profile(profile, [*load_cases(), *known] if scenarios else known)
    stated = replace(
        stated, system=system or stated.system, version=system_version or stated.version
    )
    if listing:
        _list(cases, stated, as_json=as_json)
        return
    inputs = {f"--scenarios {path}": path for path in scenarios or ()}
    check_distinct(
        inputs | {"--profile": profile, "--config": config, "--report": report, "--junit": junit}
    )
    given = {"--amqp": '"$SPB_AMQP_URL"' if amqp else None, "--bank": bank, "--clock": clock}
    given |= {"--config": str(config or ""), "--instructions": instructions}
    given |= {"--profile": str(profile or ""), "--system": system}
    given |= {"--system-version": system_version}
    rerun = ["spb-gateway certify", *["--running"] * running, *["--secure"] * secure]
    rerun += (f"{k} {v if k == '--amqp' else shlex.quote(v)}" for k, v in given.items() if v)
    rerun += (f"--scenarios {shlex.quote(str(path))}" for path in scenarios or ())
    with ExitStack() as stack:
        # Opened first, so that a path which cannot be written does not cost a whole run.
        pages = [stack.enter_context(result_file(path)) for path in (report, junit)]
        if running or bank:
            if secure:
                raise Unusable(
                    "--secure is for our own gateway; others follow [security] in --config"
                )
            wait = (300 if bank and not instructions else 10) if wait is None else wait
            target = _theirs(stack, amqp, config, bank, clock, instructions, (wait, quiet))
        elif clock or instructions:
            raise Unusable("--clock and --instructions go with --running or --bank")
        else:
            target = _ours(stack, amqp, config, secure=secure)
            stated = Profile("spb-gateway", _our_version())
        aside = as_json or "-" in (str(report), str(junit))
        run = _run(cases, target, stated, " ".join(rerun), aside=aside)
        with in_language(lang):
            _write(run, *pages)
    if as_json:
        print_json(run.as_json())
    counts = run.counts
    if counts["error"]:
        raise typer.Exit(2)
    if counts["failed"] or not counts["passed"] or (counts["skipped"] and not allow_skips):
        raise typer.Exit(1)


def _ours(
    stack: ExitStack, amqp: list[str] | None, config: Path | None, *, secure: bool
) -> "Target":
    """The cases' amounts rest on the suite's settings, so a configuration lends only two things."""
    from gateway.certify.memory import InMemory
    from gateway.certify.world import World, suite_settings
    from gateway.config import load_codec, load_settings
    from schemas import Codec

    # A line for every message would bury the results, and many are faulty on purpose.
    for name in ("gateway.service", "gateway.security"):
        stack.callback((chatter := logging.getLogger(name)).setLevel, chatter.level)
        chatter.setLevel(logging.ERROR)
    codec = Codec()
    if config:
        theirs = load_settings(config)
        secure |= theirs.security.certificates is not None
        house = theirs.house.model_copy(update={"accept_any_encoding": False})
        codec = load_codec(theirs.model_copy(update={"house": house}), config)
    world = World(suite_settings(), codec)
    if not amqp:
        return InMemory(world, stack, secure=secure)
    from gateway.broker.link import parse_url
    from gateway.certify.served import Served

    return Served(world, stack, parse_url(amqp), secure=secure)


def _theirs(
    stack: ExitStack,
    amqp: list[str] | None,
    config: Path | None,
    bank: str | None,
    clock: str | None,
    instructions: str | None,
    seconds: tuple[float, float],
) -> "Target":
    from gateway.broker.link import parse_url
    from gateway.broker.topology import OUR_PREFIXES
    from gateway.certify.remote import Patience, Remote
    from gateway.certify.world import World
    from gateway.config import load_codec, load_settings
    from handlers.values import Ispb

    if not (amqp := amqp or brokers_in_environment()):
        raise Unusable("--amqp: name the broker that the tested system uses")
    if not all(0 < each <= 86_400 for each in seconds):
        raise Unusable("--wait and --quiet must be above zero, and at most a day")
    queue = instructions or ""
    if queue.startswith((*OUR_PREFIXES, "amq.")) or len(queue.encode()) > 255:
        raise Unusable("--instructions: name a queue of your own, such as back-office.desk")
    config = config or Path(os.environ.get("SPB_CONFIG", CONFIG_FILE))
    settings, ispb = load_settings(config), checked("--bank", Ispb, bank) if bank else ""
    if bank and ispb not in (agent.ispb for agent in settings.agents):
        raise Unusable(f"--bank: {ispb} is not among the agents in {config}")
    house = settings.house.model_copy(update={"accept_any_encoding": False})
    world = World(settings, load_codec(settings.model_copy(update={"house": house}), config), ispb)
    return Remote(
        world,
        stack,
        parse_url(amqp),
        "bank" if bank else "house",
        Patience(*seconds),
        start=start_time(clock),
        tell=lambda text: complain(f">>> {text}"),
        instructions=queue,
    )


def _list(cases: "list[Case]", profile: "Profile", *, as_json: bool) -> None:
    keys = ("name", "subject", "title", "cites")
    if as_json:
        rows = [
            {key: getattr(case, key) for key in keys}
            | {"needs": sorted(case.needs), "feature": case.feature or None}
            | {"unsupported": bool(profile.excuse(case))}
            for case in cases
        ]
        print_json({"cases": rows})
    else:
        rows_of_text = (
            [
                *(getattr(c, key) for key in keys),
                c.feature + " (unsupported)" * bool(profile.excuse(c)),
            ]
            for c in cases
        )
        print_table(("Case", "Tests", "Shows that", "Rule", "Optional feature"), rows_of_text)


def _our_version() -> str:
    from importlib.metadata import version

    return version("spb-gateway")


def _run(
    cases: "list[Case]", target: "Target", profile: "Profile", rerun: str, *, aside: bool
) -> "Run":
    from gateway.certify.play import Unreachable, play
    from gateway.certify.results import CaseResult, Run
    from gateway.service.clock import Clock

    def tell(text: str, style: str | None = None) -> None:
        complain(text) if aside else say(text, style)

    run = Run(target.description, rerun, Clock().now(), _our_version())
    run.system, run.system_version = profile.system, profile.version
    tell(f"Testing {run.target}.\nSystem: {run.tested}.\n")
    width, halted = max(len(case.name) for case in cases), ""
    for case in cases:
        result = CaseResult(case.name, case.title, case.cites, case.subject, "skipped", halted)
        # What was shown so far is kept, for a session with a person can take an hour.
        try:
            result = result if halted else play(case, target, profile)
        except KeyboardInterrupt:
            result.reason = halted = "the run was interrupted"
        except Unreachable as error:
            if not run.cases:
                raise
            result.status, result.reason, halted = "error", str(error), "the run had stopped"
        run.cases.append(result)
        tell(_line(result, width), _STYLES.get(result.status, "yellow"))
    counts = ", ".join(
        f"{n} {status}" for status, n in run.counts.items() if n or status != "error"
    )
    tell(f"\n{counts}." + " A skipped case is not a pass." * bool(run.counts["skipped"]), "bold")
    return run


def _line(result: "CaseResult", width: int) -> str:
    start = f"{result.status:<7}  {result.name:<{width}}  "
    if result.status in ("skipped", "unsupported"):
        return start + result.reason
    return "\n         ".join([start + result.title, *result.details()])


def _write(run: "Run", report: Any, junit: Any) -> None:
    from gateway.certify import reports

    if report:
        report.writelines(reports.html(run))
    if junit:
        junit.write(reports.junit(run) + "\n")
