"""`sandbox`, and the commands that steer a running one through its routes."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from gateway.cli.start import starter_text
from gateway.errors import Unusable
from gateway.terminal.options import CONFIG_FILE, ClockOption, checked, fitting, start_time
from gateway.terminal.output import print_json

_ADDRESS = "127.0.0.1:8080"
_URL = f"http://{_ADDRESS}"
_MAX_FILE_BYTES = 2**20

app = typer.Typer()

Url = Annotated[
    str, typer.Option("--url", envvar="SPB_SANDBOX_URL", metavar="URL", help="The sandbox.")
]
Fields = Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
Queue = Annotated[str, typer.Argument(metavar="QUEUE")]


@app.callback(invoke_without_command=True)
def sandbox(
    context: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(envvar="SPB_CONFIG", metavar="FILE", help="Default: the starter's."),
    ] = None,
    amqp: Annotated[
        str | None,
        typer.Option(envvar="SPB_AMQP_URL", metavar="URL", help="Default: queues over HTTP only."),
    ] = None,
    http: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where to listen.")] = _ADDRESS,
    clock: ClockOption = None,
    bank: Annotated[
        list[str] | None, typer.Option(metavar="ISPB", help="A bank that you play yourself.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep it here. Default: forget it at exit.")
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Let the clock run, instead of standing still.")
    ] = False,
) -> None:
    """Run the whole network in one process, with a clock that a test can turn.

    The commands below steer one that is running, with the token in SPB_HTTP_TOKEN, and print JSON.
    """
    if context.invoked_subcommand:
        if clock or bank or data or real_time or http != _ADDRESS:
            raise Unusable("those options start a sandbox; after a command, --url names one")
        return
    import tempfile

    from gateway.broker.link import parse_url
    from gateway.config import load_codec, load_settings, parse_settings
    from gateway.launch.sandbox import run_sandbox
    from gateway.simulation.sandbox.sandbox import Options
    from handlers.values import Ispb

    url, start = parse_url(amqp) if amqp else None, start_time(clock)
    banks = [checked("--bank", Ispb, ispb) for ispb in bank or ()]
    settings = load_settings(config) if config else parse_settings(starter_text(), CONFIG_FILE)
    codec = load_codec(settings, config or CONFIG_FILE)
    with ExitStack() as stack, fitting(config or CONFIG_FILE):
        data = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spb-sandbox-")))
        run_sandbox(settings, codec, Options(data, url, start, banks, real_time), http)


def _call(url: str, method: str, path: str, body: object = None) -> None:
    from gateway.simulation.sandbox.client import call

    print_json(call(url, os.environ.get("SPB_HTTP_TOKEN", ""), method, path, body))


def _values(fields: list[str] | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields or ():
        key, equals, value = field.partition("=")
        key = key.lower().replace("-", "_")
        if not equals or key in values:
            raise Unusable(f"{field}: write each field once, as KEY=VALUE")
        values[key] = value
    return values


def _part(text: str) -> str:
    return quote(text, safe="", errors="replace")


@app.command()
def status(url: Url = _URL) -> None:
    """The time, and the next deadline."""
    _call(url, "GET", "")


@app.command("clock")
def move_clock(
    when: Annotated[str, typer.Argument(metavar="ISO|next|25m")], url: Url = _URL
) -> None:
    """Move the clock to a time, to the next deadline, or by a length of time."""
    is_length = when.strip().lower().endswith(("d", "h", "m", "s"))
    _call(url, "POST", "/clock", {"by" if is_length else "to": when.removeprefix("+")})


@app.command()
def reset(url: Url = _URL) -> None:
    """Back to the start: books, numbers, faults, clock and queues."""
    _call(url, "POST", "/reset", {})


def _add_route_command(name: str, path: str, about: str, *, lists: bool = False) -> None:
    """Its fields are the route's. With none, one that `lists` shows what there is."""

    def command(fields: Fields = None, url: Url = _URL) -> None:
        if lists and not fields:
            _call(url, "GET", path)
        else:
            _call(url, "POST", path, _values(fields))

    app.command(name, help=about + (" With no fields, list them." if lists else ""))(command)


for _name, _about in {
    "trades": "Start a trade: buyer= seller= usd= rate= settles_on= [electronic=true].",
    "deposits": "Ask to deposit collateral: agent= amount= [currency=] [fund=true].",
    "withdrawals": "Ask to withdraw collateral: agent= amount= [currency=] [fund=true].",
}.items():
    _add_route_command(_name, f"/{_name}", _about)
for _name, _about in {
    "dollars": "Pay dollars to the house: agent= amount= [reference=].",
    "faults": "Set a fault: code= action= [bank=] [error=] [seconds=] [times=].",
    "snapshots": "Take a snapshot: name=.",
    "banks": "Add a bank: name= ispb= cnpj= [limit_usd=] [collateral_brl=] [mode=].",
    "tokens": "Issue a token: name= agent=, or name= role=.",
}.items():
    _add_route_command(_name, f"/{_name}", _about, lists=True)


@app.command()
def clear_faults(url: Url = _URL) -> None:
    """Clear the faults and the cues."""
    _call(url, "DELETE", "/faults")


@app.command()
def put(
    queue: Queue, file: Annotated[Path, typer.Argument(metavar="FILE")], url: Url = _URL
) -> None:
    """Put a message, as XML or sealed, on a bank's outgoing queue."""
    import base64

    from schemas.encoding import from_any
    from schemas.envelope import has_header

    with file.open("rb") as stream:
        content = stream.read(_MAX_FILE_BYTES + 1)
    if len(content) > _MAX_FILE_BYTES:
        raise Unusable(f"{file}: it is too large for a message")
    if has_header(content):
        body = {"body_base64": base64.b64encode(content).decode()}
    else:
        body = {"xml": from_any(content)}
    _call(url, "POST", f"/queues/{_part(queue)}", body)


@app.command()
def take(queue: Queue, url: Url = _URL) -> None:
    """Take what waits on a bank's incoming queue."""
    _call(url, "POST", f"/queues/{_part(queue)}/take", {})


@app.command()
def restore(name: Name, url: Url = _URL) -> None:
    """Return to a snapshot."""
    _call(url, "POST", f"/snapshots/{_part(name)}/restore", {})


@app.command()
def delete_snapshot(name: Name, url: Url = _URL) -> None:
    """Delete a snapshot."""
    _call(url, "DELETE", f"/snapshots/{_part(name)}")


@app.command()
def mode(
    ispb: Annotated[str, typer.Argument(metavar="ISPB")],
    mode: Annotated[str, typer.Argument(metavar="external|offline|simulated")],
    url: Url = _URL,
) -> None:
    """Say who plays a bank. While it is offline, the sandbox settles for it."""
    _call(url, "POST", f"/banks/{_part(ispb)}", {"mode": mode})


@app.command()
def revoke(name: Name, url: Url = _URL) -> None:
    """Revoke a token."""
    _call(url, "DELETE", f"/tokens/{_part(name)}")
