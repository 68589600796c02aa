"""Certificates, the security envelope and broker permissions."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.errors import Unusable
from gateway.terminal.files import check_distinct, result_file
from gateway.terminal.options import CONFIG_FILE, Config, Json
from gateway.terminal.output import complain, print_json, print_table, say

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

    from gateway.security.files import Certificate

MAX_FILE_BYTES = 64 * 2**20

app = typer.Typer()
envelope = typer.Typer(help="Seal or open a file's bytes.", no_args_is_help=True)
app.add_typer(envelope, name="envelope")

File = Annotated[Path, typer.Argument(metavar="FILE")]
Key = Annotated[Path, typer.Option("--key", metavar="PEM", help="Our private key.")]
Cert = Annotated[Path, typer.Option("--cert", metavar="PEM", help="Our certificate.")]
Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The result; - prints it.")]
At = Annotated[
    str | None, typer.Option("--at", metavar="ISO", help="Judge expiry at this time, not now.")
]
Operators = Annotated[
    list[str] | None,
    typer.Option("--operator", metavar="NAME", help="An operator's login. Default: operator."),
]


@envelope.command("seal")
def seal_file(
    file: File,
    key: Key,
    cert: Cert,
    to: Annotated[Path, typer.Option("--to", metavar="PEM", help="The receiver's certificate.")],
    out: Out,
    at: At = None,
) -> None:
    """Sign and encrypt a file, as version 3."""
    from gateway.security.files import read_certificate, read_file
    from schemas.envelope import EnvelopeFault, seal

    _spare(out, {"FILE": file, "--key": key, "--cert": cert, "--to": to})
    (ours, secret), theirs, moment = _own(cert, key), read_certificate(to), _moment(at)
    for certificate, whose in ((ours, "sender"), (theirs, "receiver")):
        try:
            certificate.check(moment, whose)
        except EnvelopeFault as fault:
            raise Unusable(f"{certificate.path}: {fault}") from None
    plain = read_file(file, "file", MAX_FILE_BYTES)
    _write(out, seal(plain, secret, ours.identity, theirs.identity))


@envelope.command("open")
def open_file(
    file: File,
    key: Key,
    cert: Cert,
    sender: Annotated[
        Path, typer.Option("--from", metavar="PEM", help="The sender's certificate.")
    ],
    out: Out,
    at: At = None,
    accept_version_2: Annotated[
        bool, typer.Option("--accept-version-2", help="Also open the old 3DES envelope.")
    ] = False,
) -> None:
    """Decrypt a file and check its signature. A fault gives its EGEN99nn and status 1."""
    from gateway.security.files import read_certificate, read_file
    from schemas.envelope import HEADER_BYTES, TAG_BYTES, EnvelopeFault, read_envelope, unseal

    _spare(out, {"FILE": file, "--key": key, "--cert": cert, "--from": sender})
    (ours, secret), theirs, moment = _own(cert, key), read_certificate(sender), _moment(at)
    data = read_file(file, "file", HEADER_BYTES + MAX_FILE_BYTES + TAG_BYTES)
    try:
        found = read_envelope(data)
        plain = unseal(found, theirs.identity, ours.identity, secret, allow_v2=accept_version_2)
        theirs.check(moment, "sender")
        if found.encrypted:
            ours.check(moment, "receiver")
    except EnvelopeFault as fault:
        old = fault.code == "EGEN9902" and data[2] == 2
        complain(f"{file}: {fault}{'; --accept-version-2 opens it' if old else ''}")
        raise typer.Exit(1) from None
    _write(out, plain)


@app.command("test-certificates")
def make_certificates(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Default: security.certificates, or certificates."),
    ] = None,
    config: Config = CONFIG_FILE,
    rotate: Annotated[
        list[str] | None,
        typer.Option("--rotate", metavar="ISPB", help="Give this participant a further pair."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=20_000, help="Valid from 2020 until then.")] = 730,
    hosts: Annotated[
        list[str] | None,
        typer.Option("--host", metavar="NAME", help="The broker's. Default: localhost, 127.0.0.1."),
    ] = None,
    operators: Operators = None,
) -> None:
    """Make the keys and certificates that a test network lacks, for messages and for AMQPS."""
    from datetime import UTC

    from gateway.broker.definitions import participants, users
    from gateway.config import load_settings
    from gateway.security.authority import Authority

    settings = load_settings(config)
    folder = folder or settings.security.certificates or config.parent / "certificates"
    everyone, again = participants(settings), {ispb.upper() for ispb in rotate or ()}
    if unknown := again - set(everyone):
        raise Unusable(f"--rotate: {min(unknown)} is not in {config}")
    logins = users(settings, operators or ["operator"])
    # From long ago, so that a test clock or an old capture finds them valid.
    span = datetime(2020, 1, 1, tzinfo=UTC), datetime.now(UTC) + timedelta(days)
    authority = Authority(folder, *span)
    made = [path for ispb in everyone for path in authority.issue(ispb, again=ispb in again)]
    made += authority.issue_tls("broker", hosts or ["localhost", "127.0.0.1"])
    made += [path for name in logins for path in authority.issue_tls(name)]
    say(f"{len(made)} new certificates in {folder}, each with its key. They are for tests only.")
    if settings.security.certificates is None:
        beside = folder.absolute().is_relative_to(home := config.parent.absolute())
        shown = folder.absolute().relative_to(home) if beside else folder.absolute()
        say(f"To switch security on, put this in {config}:")
        say(f"\n[security]\ncertificates = '{shown}'")


@app.command()
def certificates(config: Config = CONFIG_FILE, at: At = None, as_json: Json = False) -> None:
    """Check the house's certificate folder and list it. Status 1 if one is about to lapse."""
    from gateway.config import load_settings
    from gateway.security import load_seals

    settings, moment = load_settings(config), _moment(at)
    if (seals := load_seals(settings, settings.house.ispb)) is None:
        raise Unusable(f"{config}: security is off; set security.certificates")
    keyring = seals.keyring
    rows = [
        {
            "ispb": filed.ispb,
            "domain": filed.domain,
            "serial": filed.certificate.serial,
            "expires": filed.certificate.ends.isoformat(),
            "state": filed.certificate.state(moment),
            "sealing": filed is keyring.in_use(filed.ispb, filed.domain, moment),
            "file": str(filed.certificate.path.relative_to(keyring.folder)),
        }
        for filed in keyring
    ]
    warnings = keyring.warnings(moment)
    if as_json:
        print_json({"certificates": rows, "warnings": warnings})
    else:
        marks: dict[object, str] = {True: "yes", False: ""}
        print_table(
            ["ISPB", "Domain", "Serial", "Expires", "State", "Sealing", "File"],
            ([marks.get(value, str(value)) for value in row.values()] for row in rows),
        )
        for warning in warnings:
            say(f"Warning: {warning}", "yellow")
    raise typer.Exit(1 if warnings else 0)


@app.command()
def broker_definitions(
    config: Config = CONFIG_FILE,
    vhost: Annotated[str, typer.Option(metavar="NAME", help="The virtual host.")] = "spb",
    operators: Operators = None,
    out: Out = Path("-"),
) -> None:
    """Write RabbitMQ definitions that give each user only its own queues."""
    import json

    from gateway.broker.definitions import definitions
    from gateway.config import load_settings

    _spare(out, {"--config": config})
    made = definitions(load_settings(config), vhost, operators or ["operator"])
    _write(out, json.dumps(made, indent=1).encode() + b"\n")


def _own(cert: Path, key: Path) -> tuple["Certificate", "RSAPrivateKey"]:
    from gateway.security.files import read_certificate, read_key

    certificate, secret = read_certificate(cert), read_key(key)
    if not certificate.fits(secret):
        raise Unusable(f"{key}: this is not the key of {cert}")
    return certificate, secret


def _moment(option: str | None) -> datetime:
    from gateway.service.clock import Clock
    from handlers.values import parse_moment

    try:
        return Clock().now() if option is None else parse_moment(option)
    except ValueError as error:
        raise Unusable(f"--at: {error}") from None


def _spare(out: Path, inputs: dict[str, Path]) -> None:
    for name, path in inputs.items():
        check_distinct({name: path, "--out": out})


def _write(out: Path, data: bytes) -> None:
    with result_file(out) as stream:
        if stream:
            stream.buffer.write(data)
