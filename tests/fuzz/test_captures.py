"""Each damaged capture is read, perhaps with damaged lines, or refused with our own error."""

import base64
import bz2
import gzip
import io
import json
import lzma
import zipfile
from collections import Counter
from unittest import mock

import pytest

from gateway.captures.sources import open_capture
from gateway.errors import Unusable
from tests.fuzz.mutation import damage_bytes, damage_text, damage_xml, encoded, rounds, showing
from tests.support import cli
from tests.support.envelopes import clear
from tests.support.house import FROM_BC
from tests.support.messages import HOUSE

_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    cli.call("init", cwd=folder)
    cli.call("demo", "--capture", "day.jsonl", cwd=folder)
    return folder, [json.loads(line) for line in (folder / "day.jsonl").read_text().splitlines()]


def json_line(chance, event):
    event = dict(event)
    if chance.random() < 0.1:
        event |= chance.choice(
            (
                {"queue": FROM_BC, "message_id": "1"},
                {"timers": chance.choice(("ran", "held")), "due": event["at"]},
                {"set_aside": "EGEN9911: a reason"},
            )
        )
    if "xml" in event and chance.random() < 0.2:
        event["xml"] = damage_xml(chance, event["xml"])
    if "xml" in event and chance.random() < 0.1:
        body = chance.choice((bytes, clear))(encoded(event.pop("xml")))
        event["body_base64"] = base64.b64encode(body).decode()
    xml = json.dumps(event.get("xml", "no text"))
    line = json.dumps(event).replace(xml, "@")
    return (damage_text(chance, line) if chance.random() < 0.2 else line).replace("@", xml)


def log_line(chance, event):
    at, xml = event["at"], event.get("xml", "")
    stamp = chance.choice((at, f"{at[8:10]}/{at[5:7]}/{at[:4]} {at[11:]}", "", f"{at} +99:99"))
    return f"{stamp} INFO {damage_xml(chance, xml) if chance.random() < 0.3 else xml}"


def one_file(chance, events):
    spell = chance.choice((json_line, json_line, log_line))
    text = "\n".join(spell(chance, event) for event in events)
    data = encoded(text, chance.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be")))
    if chance.random() < 0.3:
        data = damage_bytes(chance, data)
    if chance.random() < 0.2:
        packers = (gzip.compress, bz2.compress, lambda plain: lzma.compress(plain, preset=0))
        data = damage_bytes(chance, chance.choice(packers)(data))
    return data


def capture(chance, events):
    if chance.random() < 0.7:
        return one_file(chance, events)
    packed, size = io.BytesIO(), chance.choice((1, 3, 10)) * (1 + len(events) // 20)
    with zipfile.ZipFile(packed, "w") as archive:
        for start in range(0, len(events), size):
            content = one_file(chance, events[start : start + size])
            archive.writestr(zipfile.ZipInfo(f"é/{start}.xml"), content, chance.choice(_METHODS))
    data = packed.getvalue()
    directory = data.index(b"PK\x01\x02")
    return chance.choice(
        (data, damage_bytes(chance, data), data[:directory] + _flipped(chance, data[directory:]))
    )


def _flipped(chance, data):
    place = chance.randrange(len(data))
    return data[:place] + chance.randbytes(1) + data[place + 1 :]


def test_the_readers_give_records_or_refuse(demo, tmp_path):
    (_, events), path, outcomes = demo, tmp_path / "capture", Counter()
    for chance in rounds("readers", 600):
        start = chance.randrange(len(events))
        path.write_bytes(data := capture(chance, events[start : start + 5]))
        with showing(data):
            try:
                with open_capture(path, HOUSE) as opened:
                    outcomes.update(type(record).__name__ for record in opened.records())
            except Unusable:
                outcomes["refused"] += 1
    assert set(outcomes) == {"Record", "Damaged", "refused"}


def test_a_damaged_day_replays_to_a_status_of_ours(demo, tmp_path):
    (folder, events), path, statuses = demo, tmp_path / "capture", set()
    for chance in rounds("replay", 12):
        path.write_bytes(capture(chance, events))
        with showing(path):
            done = cli.call("replay", path, "--compare", cwd=folder, status=mock.ANY)
            statuses.add(done.returncode)
    assert 1 in statuses and statuses <= {0, 1, 2}
