"""A day written as other systems would: an encoding, in a layout, in an order, in archives."""

import base64
import bz2
import csv
import gzip
import html
import io
import json
import re
import struct
import tarfile
import textwrap
import zipfile
from datetime import datetime, timedelta
from urllib.parse import quote_plus

from openpyxl import Workbook


def wire(xml):
    return xml.encode("utf-16-be")


def with_header(xml):
    folder = b"<mcd><Msd>jms_bytes</Msd></mcd> "
    fixed = struct.pack(">4siiii8sii", b"RFH ", 2, 40 + len(folder), 273, 1200, b" " * 8, 0, 1208)
    return fixed + struct.pack(">i", len(folder)) + folder + wire(xml)


def pretty(xml):
    return xml.replace("><", ">\n  <")


ENCODINGS = {
    "plain": str,
    "pretty": pretty,
    "entities": html.escape,
    "pretty entities": lambda xml: html.escape(pretty(xml)),
    "json": lambda xml: json.dumps({"body": pretty(xml)}).replace("<", "\\u003c"),
    "url": quote_plus,
    "hex": lambda xml: "0x" + wire(xml).hex().upper(),
    "bytea": lambda xml: "\\x" + xml.encode().hex(),
    "base64": lambda xml: base64.b64encode(with_header(xml)).decode(),
    "little-endian": lambda xml: base64.b64encode(xml.encode("utf-16-le")).decode(),
    "mime": lambda xml: base64.encodebytes(wire(xml)).decode().strip(),
    "gzip": lambda xml: base64.b64encode(gzip.compress(wire(xml))).decode(),
}
# Each with the hours by which its clock is ahead of Brasília's.
STAMPS = {
    "log4j": ("%Y-%m-%d %H:%M:%S,000", 0),
    "log4j in UTC": ("%Y-%m-%d %H:%M:%S,000", 3),
    "splunk": ("%Y-%m-%dT%H:%M:%S.000-0300", 0),
    "brazilian": ("%d/%m/%Y %H:%M:%S", 0),
    "american in New York": ("%m/%d/%Y %I:%M:%S %p", -1),
    "oracle": ("%d-%b-%y %I.%M.%S.000000000 %p", 0),
    "websphere": ("[%m/%d/%y %H:%M:%S:000 BRT]", 0),
    "syslog": ("%b %d %H:%M:%S", 3),
    "time alone": ("%H:%M:%S.000", 0),
}


def utc(at):
    return at + timedelta(hours=3)


def text_log(rows):
    return "".join(f"{s} INFO [mq-1] in: {body}\n{s} DEBUG idle\n" for _, s, body in rows)


def prefixed(rows):
    return "".join(f"{s} gw[7]: {part}\n" for _, s, body in rows for part in body.split("\n"))


def time_above(rows):
    return "".join(f"== {s}\nQueue: A\n\n{body}\n" for _, s, body in rows)


def table(delimiter, time_last=False):
    def write(rows):
        out = csv.writer(text := io.StringIO(), delimiter=delimiter)
        out.writerows([["Mensagens"], [], ["id", "a", "b"]])
        out.writerows([n, b, s] if time_last else [n, s, b] for n, (_, s, b) in enumerate(rows))
        return text.getvalue()

    return write


def excel(rows):
    book = Workbook()
    for at, _, body in rows:
        book.active.append([7, body, at])
    book.save(content := io.BytesIO())
    return content.getvalue()


def json_lines(rows):
    events = ({"direction": "RX", "data": {"text": b}, "logged": s} for _, s, b in rows)
    return "".join(json.dumps(event) + "\n" for event in events)


def cloudwatch(rows):
    def millis(at):
        return int((utc(at) - datetime(1970, 1, 1)).total_seconds() * 1000)

    events = [{"message": b, "timestamp": millis(at)} for at, _, b in rows]
    return json.dumps({"events": events}, indent=2)


def docker(rows):
    return "".join(
        json.dumps({"log": f"{part}\n", "stream": "stdout", "time": f"{utc(at).isoformat()}Z"})
        + "\n"
        for at, stamp, body in rows
        for part in f"{stamp} INFO {body}".split("\n")
    )


def kubernetes(rows):
    return "".join(
        f"{utc(at).isoformat()}.000Z stdout {'PF'[n + 500 >= len(line)]} {line[n : n + 500]}\n"
        for at, _, body in rows
        for line in body.split("\n")
        for n in range(0, len(line), 500)
    )


def dmpmqmsg(rows):
    return "".join(
        f"A VER 2\nA PTD {utc(at):%Y%m%d}\nA PTT {utc(at):%H%M%S}00\n"
        + "".join(f"X {part}\n" for part in textwrap.wrap(with_header(body).hex().upper(), 50))
        + "\n"
        for at, _, body in rows
    )


def amqsbcg(rows):
    lines = []
    for at, _, body in rows:
        lines.append(f"  PutDate  : '{utc(at):%Y%m%d}'    PutTime  : '{utc(at):%H%M%S}00'\n")
        for n in range(0, len(data := wire(body)), 16):
            shown = re.sub(rb"[^ -~]", b".", data[n : n + 16]).decode()
            lines.append(f"{n:08X}:  {data[n : n + 16].hex(' ', 2).upper():<39} '{shown}'")
    return "\n".join(lines)


def rabbit_trace(rows):
    return "".join(
        json.dumps(
            {
                "timestamp": f"{utc(at) + timedelta(seconds=late):%Y-%m-%d %H:%M:%S}:000",
                "type": kind,
                "routing_keys": ["q"],
                "payload": base64.b64encode(wire(body)).decode(),
            }
        )
        + "\n"
        for at, _, body in rows
        for kind, late in (("published", 0), ("received", 5))
    )


LAYOUTS = {
    **{f.__name__: f for f in (text_log, prefixed, time_above, excel, json_lines)},
    **{f.__name__: f for f in (cloudwatch, docker, kubernetes)},
    "csv": table(","),
    "semicolons": table(";", time_last=True),
    "tsv": table("\t"),
}
DUMPS = {f.__name__: f for f in (dmpmqmsg, amqsbcg, rabbit_trace)}


def zipped(data):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("logs/day", data)
    return content.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        entry = tarfile.TarInfo("./day")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


def written(chance, events):
    """One file's bytes, and the names of its forms."""
    layout = chance.choice([*LAYOUTS, *DUMPS])
    encoding = chance.choice(["plain", "pretty"] if layout in DUMPS else list(ENCODINGS))
    stamp = chance.choice(list(STAMPS))
    pattern, hours = STAMPS[stamp]
    rows = []
    for event in events:
        at = datetime.fromisoformat(event["at"])
        row = at, (at + timedelta(hours=hours)).strftime(pattern), ENCODINGS[encoding](event["xml"])
        rows += [row] * chance.choice((1, 1, 1, 2))
    order = chance.choice(("oldest first", "newest first"))
    data = (LAYOUTS | DUMPS)[layout](rows[::-1] if order == "newest first" else rows)
    if isinstance(data, str):
        data = data.encode(chance.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252")))
    for pack in chance.choices(
        (gzip.compress, bz2.compress, zipped, tarred), k=chance.randrange(3)
    ):
        data = pack(data)
    return data, (layout, encoding, stamp, order)
