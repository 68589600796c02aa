"""Looking after a store: `store verify`, `backup`, `restore`, `reconcile` and `move`."""

import heapq
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.run import WitnessOption
from gateway.errors import Unusable
from gateway.store.location import Location, store_path
from gateway.terminal.options import CONFIG_FILE, Config, Json, StoreOption, fitting, house_store
from gateway.terminal.output import print_json, say

if TYPE_CHECKING:
    from gateway.captures.sources import Records
    from gateway.config.model import Configuration
    from gateway.recovery.reconcile import Reconciliation
    from gateway.store.audit import Audit

app = typer.Typer()
_store = typer.Typer(
    help="Verify, back up, restore, reconcile or move a store.", no_args_is_help=True
)
app.add_typer(_store, name="store")


@_store.command()
def verify(
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    anchors: Annotated[
        list[str] | None,
        typer.Option("--anchor", metavar="ENTRY:HASH", help="From an earlier run, or the log."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the journal against its hash chain."""
    from gateway.store import audit
    from gateway.store.store import open_store

    known: dict[int, bytes] = {}
    for text in anchors or ():
        if not (parts := re.fullmatch("([0-9]{1,18}):([0-9a-fA-F]{64})", text.strip())):
            raise Unusable(f"--anchor: {text} is not an entry, a colon and 64 hexadecimal digits")
        if known.setdefault(int(parts[1]), digest := bytes.fromhex(parts[2])) != digest:
            raise Unusable(f"--anchor: entry {parts[1]} is given with two different hashes")
    location = _location(store, config)
    with open_store(location, None, writer=False) as opened:
        _report(f"Checked {location}", audit.verify(opened, known), as_json)


@_store.command()
def backup(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A new SQLite file.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Copy the store to a file, even while the gateway runs."""
    from gateway.store.transfer import back_up

    source, target = _location(store, config), store_path(file, "FILE")
    if not isinstance(target, Path):
        raise Unusable("FILE: a backup is a file; `store restore` loads it into PostgreSQL")
    _report(f"Backed up {source} to {target}", back_up(source, target), as_json)


@_store.command()
def restore(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A backup.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Load a backup into a store that is new or empty."""
    from gateway.store import transfer

    source, target = store_path(file, "FILE"), _location(store, config)
    _report(f"Restored {source} to {target}", transfer.restore(source, target), as_json)
    if not as_json:
        say("It knows nothing that happened after the backup, so `serve` will hold all money.")
        say("First run `store reconcile` with the damaged store's export, or a queue log.")


@_store.command()
def reconcile(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="CAPTURE...", help="The damaged store's export, or queue logs."),
    ],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    witness: WitnessOption = None,
    accept_store: Annotated[
        bool, typer.Option("--accept-store", help="The store is behind, though nothing shows it.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Bring a restored store up to date with what happened since. It sends nothing."""
    from gateway.config import load_codec, load_settings
    from gateway.recovery import reconcile as recovery
    from gateway.recovery.witness import Witness, witness_path

    if Path("-") in files:
        raise Unusable("CAPTURE: it is read twice, so it must be a file")
    settings = load_settings(config)
    with fitting(config):
        result = recovery.reconcile(
            settings,
            load_codec(settings, config),
            house_store(store, settings, config),
            Witness(witness or witness_path(config), settings.house.ispb),
            partial(_evidence, files, settings),
            accept_store=accept_store,
        )
    if as_json:
        ends = result.evidence_ends and result.evidence_ends.isoformat()
        print_json(
            vars(result) | {"book_time": result.book_time.isoformat(), "evidence_ends": ends}
        )
    else:
        _print_reconciliation(result)
    if result.unexplained:
        raise typer.Exit(1)


@contextmanager
def _evidence(files: list[Path], settings: "Configuration") -> Iterator["Records"]:
    from gateway.captures.sealed import unsealer
    from gateway.captures.sources import open_capture

    with ExitStack() as stack:
        captures = [stack.enter_context(open_capture(path, settings.house.ispb)) for path in files]
        for capture in captures:
            capture.unseal = unsealer(settings)
        streams = (capture.records() for capture in captures)
        yield heapq.merge(*streams, key=lambda record: getattr(record, "at", datetime.min))


def _print_reconciliation(result: "Reconciliation") -> None:
    say(f"Took in {result.taken:,} inputs. The book stands at {result.book_time:%Y-%m-%d %X}.")
    if result.evidence_ends:
        say(f"The evidence ends at {result.evidence_ends:%Y-%m-%d %X}; nothing later is known.")
    if result.stopped:
        say(f"It could not follow the evidence to its end: {result.stopped}.")
    say("Still unexplained:" if result.unexplained else "Nothing in it is unexplained.")
    for key, text in result.unexplained.items():
        say(f"  {key}: {text}")
    say("Next: start `serve`, see `status`, and end with `command resume_payments reason=...`.")


@_store.command()
def move(
    to: Annotated[str, typer.Argument(metavar="PATH_OR_URL", help="A new or empty store.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Move a stopped gateway's store, between SQLite and PostgreSQL or within either."""
    from gateway.store import transfer

    source, target = _location(store, config), store_path(to, "PATH_OR_URL")
    _report(f"Moved {source} to {target}", transfer.move(source, target), as_json)
    if not as_json:
        say("Name the new store in house.store or --store. The old one is now only for reading.")


def _location(option: str | None, config: Path) -> Location:
    """An auditor who is given a store needs no configuration."""
    from gateway.config import load_settings

    if option is not None:
        return store_path(option)
    return house_store(None, load_settings(config), config)


def _report(done: str, audit: "Audit", as_json: bool) -> None:
    if as_json:
        print_json({"entries": audit.entries, "anchor": audit.anchor, "findings": audit.findings})
    else:
        verdict = "BROKEN" if audit.findings else "whole"
        say(f"{done}: {audit.entries:,} entries, and the hash chain is {verdict}.")
        for line in [f"  {text}" for text in audit.findings] or [f"Anchor: {audit.anchor}"]:
            say(line)
    if audit.findings:
        raise typer.Exit(1)
