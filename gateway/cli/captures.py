"""`export` and `publish`, and what every command that reads a capture shares."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import CONFIG_FILE, Amqp, Config, StoreOption, fitting, house_store
from gateway.terminal.output import complain, say
from gateway.terminal.progress import tracked

if TYPE_CHECKING:
    from gateway.captures.sources import Records
    from gateway.captures.understanding import Understanding
    from gateway.config.model import Configuration
    from gateway.store.scratch import ScratchArchive
    from handlers.book.book import Book

app = typer.Typer()

CaptureArgument = Annotated[
    Path,
    typer.Argument(
        metavar="CAPTURE", help="JSON Lines, a text log, or a folder or zip of XML files."
    ),
]
CaptureArguments = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="Captures, logs, exports, dumps, folders or archives, in any order."
    ),
]
Zone = Annotated[
    str | None,
    typer.Option(
        "--zone", metavar="ZONE", help="Of the log's times that have no offset, like UTC or -03:00."
    ),
]
Dates = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="How the log writes 05/10: day-first or month-first."),
]
CopiesWithin = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="A message logged again sooner is a copy, not a resend. 0: none is."
    ),
]


def understanding(
    zone: str | None = None, dates: str | None = None, copies_within: float | None = None
) -> "Understanding":
    """For `reading`, which follows its options and fills it in."""
    from gateway.captures.options import ReadOptions
    from gateway.captures.understanding import Understanding

    return Understanding(ReadOptions.parse(zone, dates, copies_within))


def report_line(file: str, line: int, text: str) -> str:
    complain(shown := f"{file}:{line}: {text}".replace("\n", " "))
    return shown


@contextmanager
def reading(
    paths: Path | Sequence[Path],
    settings: "Configuration",
    title: str,
    every: int = 200,
    understood: "Understanding | None" = None,
) -> Iterator["Records"]:
    from gateway.captures.sealed import unsealer
    from gateway.captures.sources import open_capture

    with open_capture(paths, settings.house.ispb, understood=understood) as capture:
        capture.unseal = unsealer(settings)
        with tracked(capture.records(), title, lambda _: capture.progress(), every) as records:
            yield records


def stored_state(
    location: str, settings: "Configuration"
) -> Callable[["Book", "ScratchArchive"], None]:
    from gateway.captures.stored import load_state
    from gateway.store.location import store_path
    from gateway.store.store import open_store

    def start(book: "Book", archive: "ScratchArchive") -> None:
        path = store_path(location, "--from-store")
        with open_store(path, settings.house.ispb, writer=False) as store:
            load_state(store, book, archive)

    return start


@app.command()
def export(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="The capture to write, or -.")],
    config: Config = CONFIG_FILE,
    store: StoreOption = None,
    mask: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Mask the banks, and write the matching configuration."),
    ] = None,
    mask_key: Annotated[
        str | None,
        typer.Option(
            envvar="SPB_MASK_KEY", metavar="SECRET", help="Gives every export the same pseudonyms."
        ),
    ] = None,
) -> None:
    """Write a running or stopped gateway's journal as a capture."""
    import gzip
    import secrets

    from gateway.captures.masking import Mask
    from gateway.captures.stored import exported, load_state
    from gateway.config import load_settings
    from gateway.store.store import open_store
    from handlers.book.book import Book
    from handlers.fingerprint import fingerprint
    from handlers.house import House
    from handlers.recorded import settings_in_force
    from schemas import Codec

    settings = load_settings(config)
    path = house_store(store, settings, config)
    stored = path if isinstance(path, Path) else None
    check_distinct({"the configuration": config, "the store": stored, "FILE": out, "--mask": mask})
    key = mask_key.encode(errors="replace") if mask_key else secrets.token_bytes(32)
    with open_store(path, settings.house.ispb, writer=False) as opened, fitting(config):
        last = load_state(opened, book := Book(opened))
        if in_force := settings_in_force(opened):
            settings = settings.with_settings(in_force)
        masking, count = Mask(settings, key) if mask else None, 0
        live = fingerprint(House(settings, book, Codec()))
        lines = exported(opened, last, masking)
        with (
            result_file(mask) as masked,
            result_file(out) as stream,
            tracked(lines, "Exporting", lambda line: line[0] / last) as counted,
        ):
            stream = stream or sys.stdout
            with (
                gzip.open(stream.buffer, "wt")
                if out.suffix == ".gz"
                else nullcontext(stream) as text
            ):
                for _, line in counted:
                    text.write(line)
                    count += 1
            if masked and masking:
                masked.write(masking.configuration())
    tell = complain if Path("-") in (out, mask) else say
    tell(f"Wrote {count:,} lines from {last:,} journal entries to {out}.")
    tell(f"Replay it with --config {mask}" if mask else f"Fingerprint: {live}")


@app.command()
def publish(
    capture: CaptureArgument,
    amqp: Amqp,
    config: Config = CONFIG_FILE,
    speed: Annotated[
        str, typer.Option(metavar="N", help="Times the recorded pace, or max for no waiting.")
    ] = "1",
    follow: Annotated[
        bool,
        typer.Option(
            "--follow", help="Take the gateway's messages off their queues, to map the numbers."
        ),
    ] = False,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, max=86_400, help="For --follow, at the end."),
    ] = 10,
) -> None:
    """Send a capture's inputs to a test environment's broker."""
    import asyncio

    from gateway.broker.link import parse_url
    from gateway.config import load_settings
    from gateway.replay import publish as publishing

    try:
        times = float("inf" if speed.lower() == "max" else speed.lower().removesuffix("x"))
    except ValueError:
        times = 0
    if not times >= 0.001:
        raise Unusable(f"--speed: {speed} is not max, or a number like 1 or 60")
    settings, url = load_settings(config), parse_url(amqp)
    pace = publishing.Pace(times, follow, wait)
    with reading(capture, settings, "Publishing", every=1) as records:
        counts = asyncio.run(publishing.publish(records, settings, url, pace, report_line))
    say(
        "Inputs: "
        + ", ".join(f"{n:,} {name}" for name, n in counts.items() if n or name == "published")
    )
    if counts["damaged"] or counts["unmatched"]:
        raise typer.Exit(1)
