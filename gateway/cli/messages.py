"""`validate`, `describe`, `build` and `conversation`."""

import json
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.captures import CopiesWithin, Dates, Zone, reading, report_line, understanding
from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import (
    CONFIG_FILE,
    Config,
    Json,
    Lang,
    StoreOption,
    house_store,
    in_language,
)
from gateway.terminal.output import complain, harmless, print_json, print_table, say

if TYPE_CHECKING:
    from gateway.captures.capture import Damaged, Record
    from gateway.config.model import Configuration
    from gateway.messages.shapes import Catalogue
    from gateway.messages.validation import Fault

app = typer.Typer()

_MAX_JSON_BYTES = 8 * 2**20
_WIDEST_VALUE = 60

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="XML files, logs, exports, dumps, folders or archives."),
]
Schemas = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="A folder or zip of Banco Central's XSDs."),
]
AnyConfig = Annotated[
    Path | None,
    typer.Option(
        "--config",
        envvar="SPB_CONFIG",
        metavar="FILE",
        help="For official schemas, names and keys. Default: house.toml, if there is one.",
    ),
]


@app.command()
def validate(
    files: Files, schemas: Schemas = None, config: AnyConfig = None, as_json: Json = False
) -> None:
    """List every fault in each message."""
    from gateway.captures.capture import Damaged
    from gateway.messages import validation

    settings, catalogue = _settings_and_catalogue(config, schemas)
    results, total, invalid = [], 0, 0
    for record in _documents(files, settings):
        if isinstance(record, Damaged):
            fault = validation.Fault(record.line, "/", None, record.reason)
            verdict = validation.Verdict(None, [fault])
        else:
            verdict = validation.validate(record.body, catalogue)
            is_one_line = record.kind or record.folded
            lines = [record.line + (0 if is_one_line else f.line - 1) for f in verdict.faults]
            verdict.faults[:] = (
                f._replace(line=n) for f, n in zip(verdict.faults, lines, strict=True)
            )
        total, invalid = total + 1, invalid + (not verdict.valid)
        if as_json:
            faults = [fault._asdict() for fault in verdict.faults]
            place = {"file": record.file, "line": record.line, "code": verdict.code}
            results.append(place | {"valid": verdict.valid, "faults": faults})
            continue
        for fault in verdict.faults:
            say(f"{record.file}:{fault.line}: {_fault_text(fault)}")
    if as_json:
        print_json({"valid": not invalid, "messages": results})
    else:
        say(f"{total - invalid:,} valid, {invalid:,} invalid")
    if invalid:
        raise typer.Exit(1)


@app.command()
def describe(
    files: Files, schemas: Schemas = None, config: AnyConfig = None, as_json: Json = False
) -> None:
    """Print each message's fields with their meanings."""
    from gateway.captures.capture import Damaged
    from gateway.messages import description
    from gateway.messages.fields import NotXml

    settings, catalogue = _settings_and_catalogue(config, schemas)
    results, failed, gap = [], False, ""
    for record in _documents(files, settings):
        try:
            if isinstance(record, Damaged):
                raise NotXml(record.reason)
            found = description.describe(record.text, catalogue, _names(settings))
        except NotXml as error:
            inside = (
                0 if isinstance(record, Damaged) or record.kind or record.folded else error.line - 1
            )
            failed = bool(report_line(record.file, record.line + inside, str(error)))
            continue
        if not found.code or not catalogue.schema(found.code):
            cause = catalogue.lack(found.code) if found.code else "it names no message's code"
            failed = bool(report_line(record.file, record.line, cause))
        if as_json:
            results.append({"file": record.file, "line": record.line, **found.data})
            continue
        say(f"{gap}{record.file}:{record.line}: {found.code or ''}  {found.title}".rstrip(), "bold")
        print_table(
            ("Field", "Value", "Meaning"),
            (("  " * r.depth + r.tag, _value(r.value, r.reading), r.meaning) for r in found.rows),
        )
        gap = "\n"
    if as_json:
        print_json({"messages": results})
    if failed:
        raise typer.Exit(1)


@app.command()
def build(
    source: Annotated[
        str, typer.Argument(metavar="FILE_OR_CODE", help="JSON, or a code to get JSON to fill in.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path("-"),
    wire: Annotated[bool, typer.Option("--wire", help="UTF-16BE, as on a queue.")] = False,
    schemas: Schemas = None,
    config: AnyConfig = None,
) -> None:
    """Make a message's XML from JSON, and validate it."""
    from gateway.messages import building, validation
    from gateway.messages.shapes import CODE
    from gateway.views.reports import indented
    from schemas import to_wire

    check_distinct({"the JSON": None if source == "-" else Path(source), "--out": out})
    _, catalogue = _settings_and_catalogue(config, schemas)
    try:
        if CODE.fullmatch(source.upper()) and not Path(source).exists():
            content = (
                json.dumps(building.template(source.upper(), catalogue), indent=1) + "\n"
            ).encode()
        else:
            xml = building.build(_read_json(source), catalogue)
            verdict = validation.validate(xml, catalogue)
            for fault in verdict.faults:
                complain(f"{source}: {_fault_text(fault)}")
            if not verdict.valid:
                raise typer.Exit(1)
            content = to_wire(xml) if wire else f'<?xml version="1.0"?>\n{indented(xml)}\n'.encode()
    except (building.NotBuildable, RecursionError) as error:
        raise Unusable(f"{source}: {error}") from None
    with result_file(out) as stream:
        (stream or sys.stdout).buffer.write(content)


@app.command()
def conversation(
    trade: Annotated[str, typer.Argument(metavar="TRADE", help="Its RegOpCaml, ChACAM or our id.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    capture: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Look in this log, not in the store. May be repeated."),
    ] = None,
    xml: Annotated[bool, typer.Option("--xml", help="Print each message in full.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write HTML with a sequence diagram.")
    ] = None,
    lang: Lang = "en",
    zone: Zone = None,
    dates: Dates = None,
    copies_within: CopiesWithin = None,
    as_json: Json = False,
) -> None:
    """Show every message about one trade."""
    from gateway.captures import conversation as conversations
    from gateway.config import load_settings
    from gateway.views.reports import indented, render

    settings = load_settings(config)
    place = capture[0] if capture else house_store(store, settings, config)
    source = place if isinstance(place, Path) else None
    check_distinct({"the configuration": config, "the source": source, "--report": report})
    if capture:
        for path in capture:
            check_distinct({"the source": path, "--report": report})
            if not (path.is_file() or path.is_dir()):
                raise Unusable(f"{path}: it must be a file or a folder, to be read more than once")

        def read() -> Iterator["Record | Damaged"]:
            understood = understanding(zone, dates, copies_within)
            with reading(capture, settings, "Searching", understood=understood) as records:
                yield from records

        turns = conversations.in_capture(read, trade)
    else:
        from gateway.store.queries import find_trade
        from gateway.store.store import open_store

        with open_store(place, settings.house.ispb, writer=False) as opened:
            found = find_trade(opened, trade) or find_trade(opened, f"ELE{trade}")
            turns = conversations.in_store(opened, found.id) if found else []
    if not turns:
        raise Unusable(f"{place}: no message is about a trade with the number or id {trade}")
    name = _names(settings).get
    named = [
        t._replace(sender=name(t.sender, t.sender), receiver=name(t.receiver, t.receiver))
        for t in turns
    ]
    with result_file(report) as stream, in_language(lang):
        if stream:
            parties = list(dict.fromkeys(party for t in named for party in (t.sender, t.receiver)))
            stream.writelines(
                render("conversation.html", trade=trade, turns=named, parties=parties)
            )
    if as_json:
        print_json({"trade": trade, "messages": list(map(conversations.as_json, turns))})
        return
    routes = [f"{turn.sender} > {turn.receiver}" for turn in named]
    for turn, route in zip(named, routes, strict=True):
        start = f"{turn.at[:19].replace('T', ' ')}  {route:<{max(map(len, routes))}}"
        say(harmless(f"{start}  {turn.code:<9}  {turn.summary}".rstrip()))
        for note in turn.notes:
            say(harmless(f"{'':<21}{note}"), "bold")
        if xml:
            say(indented(turn.xml) + "\n")


def _settings_and_catalogue(
    config: Path | None, schemas: Path | None
) -> tuple["Configuration | None", "Catalogue"]:
    from gateway.config import load_settings
    from gateway.messages.shapes import Catalogue

    settings = load_settings(config or CONFIG_FILE) if config or CONFIG_FILE.is_file() else None
    return settings, Catalogue(schemas or (settings.house.official_schemas if settings else None))


def _documents(files: list[Path], settings: "Configuration | None") -> Iterator["Record | Damaged"]:
    from gateway.captures.capture import Damaged
    from gateway.captures.documents import documents
    from gateway.captures.sealed import unsealer

    unseal = unsealer(settings)
    for path in files:
        for record in documents(path, unseal):
            if isinstance(record, Damaged) and record.harmless:
                report_line(record.file, record.line, record.reason)
            elif not isinstance(record, Damaged) and record.sealed and record.set_aside:
                yield Damaged(record.file, record.line, record.set_aside)
            else:
                yield record


def _names(settings: "Configuration | None") -> dict[str, str]:
    if settings is None:
        return {"00038166": "Banco Central"}
    house = settings.house
    names = {house.central_bank_ispb: "Banco Central"}
    for name, party in (("House", house), *((agent.name, agent) for agent in settings.agents)):
        names = dict.fromkeys((party.cnpj_base, party.cnpj), name) | names | {party.ispb: name}
    return names


def _fault_text(fault: "Fault") -> str:
    value = "" if fault.value is None else f" is {json.dumps(fault.value, ensure_ascii=False)}"
    text = fault.rule if fault.path == "/" else f"{fault.path}{value}: {fault.rule}"
    return harmless(f"warning: {text}" if fault.is_warning else text)


def _value(text: str | None, reading: str) -> str:
    if text and len(text) > _WIDEST_VALUE:
        return f"{text[: _WIDEST_VALUE - 3]}..."
    return f"{text} ({reading})" if reading else text or ""


def _read_json(source: str) -> Any:
    from schemas.encoding import from_any

    try:
        if source == "-":
            content = sys.stdin.buffer.read(_MAX_JSON_BYTES + 1)
        else:
            with Path(source).open("rb") as stream:
                content = stream.read(_MAX_JSON_BYTES + 1)
        if len(content) > _MAX_JSON_BYTES:
            raise Unusable(f"{source}: larger than {_MAX_JSON_BYTES // 2**20} MB")
        return json.loads(from_any(content), parse_float=Decimal)
    except OSError as error:
        raise Unusable(f"{source}: cannot read it: {error.strerror}") from None
    except (ValueError, ArithmeticError) as error:
        raise Unusable(f"{source}: not JSON: {error}") from None
