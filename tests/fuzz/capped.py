"""Inputs at and past each limit, read in a process whose memory and processor time are capped.

Run as a module, with a scratch folder. It prints what became of each, as JSON.
"""

import gzip
import json
import lzma
import resource
import sys
import zlib
from datetime import datetime
from pathlib import Path

from gateway.config import load_settings
from gateway.errors import Unusable
from gateway.security.files import read_certificate
from handlers.commands import InvalidCommand, read_command
from schemas import Codec, InvalidMessage
from tests.gateway.security.rig import seals_of, wire
from tests.support import cli
from tests.support.envelopes import clear, file_everyone
from tests.support.house import configuration
from tests.support.messages import BC, HOUSE, A, B, C, D, echo

HEADROOM_BYTES, CPU_SECONDS = 160 * 2**20, 60


def cap(pid=0):
    status = Path(f"/proc/{pid or 'self'}/status").read_text()
    limit = int(status.partition("VmData:")[2].split()[0]) * 1024 + HEADROOM_BYTES
    resource.prlimit(pid, resource.RLIMIT_DATA, (limit, limit))


def cases(folder):
    file_everyone(folder, [HOUSE, BC, A, B, C, D])
    codec, seals, now = Codec(), seals_of(folder), datetime(2026, 10, 20)
    huge, config = folder / "huge", folder / "house.toml"
    with huge.open("wb") as stream:  # Sparse, and larger than the cap.
        stream.write(b'{"at": "')
        stream.truncate(2 * HEADROOM_BYTES)
    config.write_text(cli.toml(configuration()))
    (folder / "deep.toml").write_text("a = " + "[" * 100_000)
    (folder / "deep.jsonl").write_text('{"at": ' + "[" * 1_000_000)
    (folder / "bomb.gz").write_bytes(gzip.compress(b"<DOC>") + gzip.compress(b" " * 2**20) * 200)
    # An xz file names the memory that it needs. This one asks for 1.5 GB.
    xz = bytearray(lzma.compress(b"<DOC></DOC>", preset=0))
    xz[16] = 37
    xz[20:24] = zlib.crc32(xz[12:20]).to_bytes(4, "little")
    (folder / "greedy.xz").write_bytes(xz)
    pem = {suffix: folder / HOUSE / "MES01" / f"1.{suffix}" for suffix in ("key", "crt")}
    sealing = ["--key", pem["key"], "--cert", pem["crt"], "--out", folder / "out"]
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))

    def message(old, new):
        return lambda: codec.decode(wire(echo().replace(old, new(), 1)))

    def command(*words):
        return lambda: cli.call(*words, status=2).stderr

    return {
        "body": lambda: codec.decode(b"\0<" * 20_000_000),
        "sealed body": lambda: seals.open(clear(bytes(40_000_000)), now),
        "BCMSG": message("<NUOp>", lambda: " " * 3_000 + "<NUOp>"),
        "SISMSG": message("hello", lambda: "<a/>" * 260_000),
        "USERMSG": message("</DOC>", lambda: f"<USERMSG>{'x' * 1_048_577}</USERMSG></DOC>"),
        "elements": message("</DOC>", lambda: "<a/>" * 260_000 + "</DOC>"),
        "attributes": message("<DOC", lambda: "<DOC" + "".join(f' a{n}=""' for n in range(90_000))),
        "depth": message("hello", lambda: "<a>" * 100_000 + "</a>" * 100_000),
        "unsigned depth": lambda: seals.open(wire(echo().replace("hello", "<a>" * 300_000)), now),
        "entities": message("<DOC", lambda: f'<!DOCTYPE DOC [<!ENTITY e0 "x">{entities}]><DOC'),
        "command": lambda: read_command(b" " * 40_000_000),
        "command depth": lambda: read_command(b"[" * 16_000),
        "configuration": lambda: load_settings(huge),
        "configuration depth": lambda: load_settings(folder / "deep.toml"),
        "certificate": lambda: read_certificate(huge),
        "file to seal": command("envelope", "seal", huge, "--to", pem["crt"], *sealing),
        "file to open": command("envelope", "open", huge, "--from", pem["crt"], *sealing),
        "capture line": command("replay", huge, "--config", config),
        "capture document": command("replay", folder / "bomb.gz", "--config", config),
        "capture dictionary": command("replay", folder / "greedy.xz", "--config", config),
        "capture depth": command("replay", folder / "deep.jsonl", "--config", config),
    }


def run(folder):
    found, outcomes = cases(folder), {}
    cli.call("replay", folder / "missing", "--config", folder / "house.toml", status=2)  # Imports.
    cap()
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    for name, case in found.items():
        try:
            outcomes[name] = str(case())
        except (InvalidMessage, InvalidCommand, Unusable) as refusal:
            outcomes[name] = str(refusal)
    try:
        bytearray(HEADROOM_BYTES + 2**26)
    except MemoryError:
        outcomes["the cap itself"] = "holds"
    return outcomes


if __name__ == "__main__":
    print(json.dumps(run(Path(sys.argv[1]))))
