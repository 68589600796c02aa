"""One morning, saved in every way that people have, gives one result."""

import bz2
import gzip
import io
import json
import os
import pty
import re
import subprocess
import zipfile

import pytest

from gateway.captures.sources import open_capture
from tests.support import cli, messages
from tests.support.captures import as_text, contracted, line
from tests.support.messages import BC, A, B, C, Deal, cnpj, document, nuop

DAY = [
    line(messages.echo(MsgECO="câmbio")),
    *contracted(Deal(1)),
    *contracted(Deal(2, C, A), "09:01"),
    *contracted(Deal(3, B, C), "10:30"),
]
ONLY = ("--compare", "--only", "CAM0008,BMC0005")


def prefixed(xml):
    return re.sub(r"<(/?)(?=[A-Z])", r"<\1ns0:", xml).replace("xmlns=", "xmlns:ns0=")


def pretty(xml):
    return xml.replace("><", ">\r\n    <")


def declaring(xml, encoding):
    return xml.replace('"1.0"', f'"1.0" encoding="{encoding}"')


def log(entry="{at} INFO mq <{direction}> {xml} ok\n", change=str):
    entries = (entry.format_map(item | {"xml": change(item["xml"])}) for item in DAY)
    return "starting, see <docs> and {}\n" + "heartbeat\n".join(entries)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def code_of(item):
    return re.search(r"CodMsg>(\w+)", item["xml"])[1]


NUMBERED = {f"{n}.xml": item["xml"].encode("utf-16-be") + b"\0\0" for n, item in enumerate(DAY)}
WAYS = {
    "gzip": gzip.compress(as_text(DAY).encode()),
    "bzip2 of a log": bz2.compress(log().encode()),
    "no times or directions": [{"xml": item["xml"]} for item in DAY],
    "log": b'{"at": "start"}\n' + log().encode(),
    "log in utf-16": log(change=pretty).encode("utf-16"),
    "log in utf-16-le": log(change=prefixed).encode("utf-16-le"),
    "log in latin-1": log(change=lambda xml: declaring(xml, "ISO-8859-1")).encode("latin-1"),
    "log with the time above": log("[{at},000] got\r\n{xml}\r\n", pretty).encode("utf-8-sig"),
    "log with the day first": log().replace("\n2026-10-20T", "\n20/10/2026 ").encode(),
    "documents back to back": "".join(item["xml"].partition("?>")[2] for item in DAY).encode(),
    "a log that is JSON": log('{{"time": "{at}", "msg": {xml}}}\n', json.dumps).encode(),
    "catalogue 5.04": log().replace(cnpj(C), "191").encode(),
    "zip": zipped({f"day/{name}": data for name, data in NUMBERED.items()} | {"__MACOSX/x": b""}),
    "folder": NUMBERED,
    "folder by code": {
        f"{code_of(item)}/{n}.XML": pretty(prefixed(item["xml"])).encode("utf-16")
        for n, item in enumerate(DAY)
    },
    "a log for each direction": {
        f"{direction}.jsonl": as_text(x for x in DAY if x["direction"] == direction).encode()
        for direction in ("in", "out")
    },
}


def saved(way, folder):
    if not isinstance(way, dict):
        return way
    for name, data in way.items():
        (folder / "day" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "day" / name).write_bytes(data)
    return folder / "day"


@pytest.mark.parametrize("way", WAYS)
def test_every_way_gives_the_same_replies(replay, tmp_path, way):
    done = replay(saved(WAYS[way], tmp_path), *ONLY)
    assert (done.stderr, done.summary["comparison"]["same"]) == ("", 9)
    assert [(m["at"][11:16], m["RegOpCaml"]) for m in done.sent if m["CodMsg"] == "BMC0005"] == [
        (at, number)
        for at, number in (("09:00", "1"), ("09:01", "2"), ("10:30", "3"))
        for _ in "CV"
    ]
    assert [m["MsgECO"] for m in done.sent if "MsgECO" in m] == ["câmbio"]


def test_a_logs_own_time_wins_and_the_message_settles_an_ambiguous_date(replay):
    xml = Deal(settles="2026-11-09").registered().replace("2026-10-20", "2026-11-05")
    for date in ("05/11/2026", "11/05/2026"):
        done = replay(f"{date} 13:15:00,5 +0000 {xml}\n{messages.echo()}".encode())
        assert done.sent[-1]["at"] == "2026-11-05T10:15:00.500000"


def test_messages_between_others_are_counted_and_not_fed(replay):
    other = document("CAM0007", {"RegOpCaml": 1}, nuop(B, 1), sender=B, to=BC)
    inputs = replay((log() + other).encode()).summary["inputs"]
    assert (inputs["not_ours"], "quarantined" in inputs) == (1, False)


def test_a_copy_inside_a_message_is_not_another_message(tmp_path):
    xml = messages.echo().replace(
        "</DOC>", f"<USERMSG><![CDATA[{messages.echo()}]]></USERMSG></DOC>"
    )
    (tmp_path / "log").write_text(f"<?xml version='1.0'?><other/>\n{xml}\n")
    with open_capture(tmp_path / "log") as capture:
        assert [(record.line, record.body) for record in capture.as_stored()] == [(2, xml)]


def test_damage_in_a_log_is_named_by_line_and_the_rest_goes_on(replay):
    cut = messages.echo(sequence=2)
    done = replay(
        f"{cut[:90]}\n\n{cut}\n{cut[90:]}\n<DOC>{'x' * 2**21}\n{log()}{cut[:-1]}".encode(), status=1
    )
    assert done.stderr.splitlines() == [
        "day.jsonl:1: the document that starts here has no end",
        "day.jsonl:4: a document ends here that has no start",
        "day.jsonl:5: the document that starts here is longer than 1085440 characters",
        "day.jsonl:44: the document that starts here has no end",
    ]
    assert done.summary["trades"]["contracted"] == 3


def test_damage_in_a_folder_is_named_by_file(replay, tmp_path):
    more = {"5a.xml": b"", "5b.xml": messages.echo().encode()[:99], "notes.txt": b"hello"}
    done = replay(saved(NUMBERED | more, tmp_path), status=1)
    assert sorted(re.findall(r"day/(\S+):1: ", done.stderr)) == sorted(more)
    assert (done.summary["inputs"]["damaged"], done.summary["trades"]["contracted"]) == (2, 3)


def test_a_cut_gzip_gives_what_it_has(replay):
    whole = gzip.compress(as_text(DAY[:7]).encode()) + gzip.compress(as_text(DAY[7:]).encode())[:30]
    done = replay(whole, status=1)
    assert "day.jsonl:8: the rest cannot be read: " in done.stderr
    assert done.summary["trades"]["contracted"] == 1


@pytest.mark.parametrize(
    "content", [b"PK\x03\x04 cut", zipped({}), as_text([{"xml": "x"}]).encode()]
)
def test_what_holds_no_message_is_refused(replay, content):
    assert "day.jsonl: " in replay(content, status=2).stderr


def test_a_capture_as_one_json_document_keeps_its_commands(replay):
    day = [*DAY, {"at": DAY[-1]["at"], "command": {"type": "market_rate", "rate": "5.5"}}]
    expected = replay(day).summary["fingerprint"]
    assert expected != replay(DAY).summary["fingerprint"]
    for indent in (None, 2):
        assert replay(json.dumps(day, indent=indent).encode()).summary["fingerprint"] == expected


def test_a_pipe_is_read_and_a_terminal_gets_a_progress_bar(replay, tmp_path):
    expected = replay(DAY).summary["fingerprint"]
    terminal, errors = pty.openpty()
    done = subprocess.run(
        [*cli.COMMAND, "replay", "-", "--json"],
        input=gzip.compress(log().encode()),
        stdout=subprocess.PIPE,
        stderr=errors,
        cwd=tmp_path,
        env=cli.ENVIRONMENT | {"TERM": "xterm"},
    )
    os.write(errors, b".")
    shown = os.read(terminal, 4096)
    os.close(terminal)
    os.close(errors)
    assert json.loads(done.stdout)["fingerprint"] == expected
    assert b"Replaying" in shown
