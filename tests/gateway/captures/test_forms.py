"""Other systems' logs give what the clean capture of the same day gives."""

import csv
import gzip
import io
import json
import random
import re
from base64 import urlsafe_b64encode
from datetime import datetime, timedelta

import pytest

from gateway.captures import archives
from gateway.captures.capture import Record
from gateway.captures.options import ReadOptions
from gateway.captures.sources import open_capture
from gateway.captures.understanding import Understanding
from gateway.errors import Unusable
from tests.fuzz.mutation import damage_bytes, rounds, showing
from tests.support import cli, logs, messages
from tests.support.captures import contracted, line
from tests.support.messages import HOUSE, A, B, C, Deal

DAY = [
    *contracted(Deal(1)),
    line(messages.echo(MsgECO="câmbio"), "09:00"),
    *contracted(Deal(2, C, A), "09:07"),
    *contracted(Deal(3, B, C), "13:31"),
]
OTHER = line(DAY[-1]["xml"].replace("BMC0005", "STR0008"), "13:31")


def read(folder, *contents, **options):
    paths = [folder / f"{number}.log" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    understood = Understanding(ReadOptions(**options))
    with open_capture(paths, HOUSE, understood=understood) as capture:
        return list(capture.records()), understood


def test_any_combination_of_forms_gives_the_same_documents_at_the_same_times(tmp_path):
    expected, wrong = [(event["at"], event["xml"]) for event in DAY], []
    for seed in range(120):
        data, forms = logs.written(random.Random(seed), [*DAY, OTHER])
        records, understood = read(tmp_path, data)
        found = [
            (r.at.isoformat(), re.sub(r">\s+<", "><", r.text)) if isinstance(r, Record) else r
            for r in records
        ]
        if found != expected or list(understood.other_systems) != ["STR"]:
            first = next((a for a, b in zip(found, expected, strict=False) if a != b), "")
            wrong.append(f"{seed} {forms} {len(found)} {first!r:.130}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("seed", range(5))
def test_a_day_in_several_files_gives_the_book_and_the_verdict_of_its_capture(
    replay, tmp_path, seed
):
    chance, only = random.Random(f"files {seed}"), ("--only", "CAM0008,BMC0005")
    parts = [DAY[:13], DAY[7:13], [*DAY[13:], OTHER]]  # Two of them overlap.
    chance.shuffle(parts)
    paths = [tmp_path / name for name in "abc"]
    for path, part in zip(paths, parts, strict=True):
        path.write_bytes(logs.written(chance, part)[0])
    clean, done = replay(DAY, *only).summary, replay(*paths, *only).summary
    assert clean["comparison"]["same"] == 9
    for key in ("fingerprint", "comparison", "inputs"):
        assert done[key] == clean[key]


def test_a_repeat_minutes_later_is_a_resend_unless_the_option_says_otherwise(tmp_path):
    log = "".join(f"2026-10-20 09:0{minute}:00 {DAY[2]['xml']}\n" for minute in (0, 0, 2))
    counts = [
        len(read(tmp_path, log, copies_within=window)[0])
        for window in (None, timedelta(0), timedelta(minutes=5))
    ]
    assert counts == [2, 3, 1]


def test_an_ambiguous_date_names_the_option_that_settles_it(tmp_path):
    log = f"03/04/2026 09:00:00 {DAY[0]['xml']}\n"
    with pytest.raises(Unusable, match=r"0.log:1: .* ambiguous; give --dates"):
        read(tmp_path, log)
    assert read(tmp_path, log, day_first=True)[0][0].at == datetime(2026, 4, 3, 9)


def test_an_unclear_zone_is_a_warning_and_the_option_settles_it(tmp_path):
    log = f"2026-10-20 09:00:00 {DAY[0]['xml']}\n2026-10-20 12:00:00 {DAY[1]['xml']}\n"
    assert "--zone names another" in read(tmp_path, log)[0][0].reason
    records, _ = read(tmp_path, log, zone=ReadOptions.parse("utc", None, None).zone)
    assert [record.at.hour for record in records] == [6, 9]


def test_archives_past_their_limits_are_refused(tmp_path, monkeypatch):
    nested = DAY[0]["xml"].encode()
    for _ in range(archives.MAX_DEPTH):
        nested = logs.zipped(nested)
    assert len(read(tmp_path, nested)[0]) == 1
    with pytest.raises(Unusable, match="limit of 8 times"):
        read(tmp_path, gzip.compress(nested))
    monkeypatch.setattr(archives, "FREE_BYTES", 2**16)
    for pack in (gzip.compress, logs.zipped, lambda data: gzip.compress(logs.tarred(data))):
        with pytest.raises(Unusable, match="500 times its size"):
            read(tmp_path, pack(b"a" * 2**23))


def test_validate_reads_an_export(tmp_path):
    rows = [(None, event["at"], logs.ENCODINGS["hex"](event["xml"])) for event in DAY[:2]]
    (tmp_path / "rows.csv").write_text(logs.table(";")(rows))
    assert cli.call("validate", "rows.csv", cwd=tmp_path).stdout == "2 valid, 0 invalid\n"


def test_a_damaged_log_of_any_form_is_read_or_refused(tmp_path):
    outcomes = set()
    for chance in rounds("forms", 150):
        data = damage_bytes(chance, logs.written(chance, DAY[:3])[0])
        with showing(data):
            try:
                outcomes |= {type(record).__name__ for record in read(tmp_path, data)[0]}
            except Unusable:
                outcomes.add("refused")
    assert outcomes == {"Record", "Damaged", "refused"}


@pytest.mark.parametrize("half", [" p.m.", " p. m.", "\u202fPM"])
def test_an_afternoon_is_read_however_it_is_marked(tmp_path, half):
    [record], _ = read(tmp_path, f"Oct 20, 2026 1:31:00{half} INFO {DAY[-1]['xml']}\n")
    assert record.at == datetime(2026, 10, 20, 13, 31)


def test_base64_in_the_url_alphabet_is_not_taken_for_a_wrapped_body(tmp_path):
    documents = [" " * shift + DAY[2]["xml"] for shift in range(3)]
    log = "".join(
        f"2026-10-20 09:0{n}:00 body={urlsafe_b64encode(xml.encode()).decode().rstrip('=')}\n"
        for n, xml in enumerate(documents)
    )
    assert [record.text for record in read(tmp_path, log)[0]] == [DAY[2]["xml"]] * 3


def test_a_message_that_elastic_holds_twice_is_one_message(tmp_path):
    hits = [{"message": event["xml"], "event": {"original": event["xml"]}} for event in DAY]
    (path := tmp_path / "hits.json").write_text("\n".join(map(json.dumps, hits)))
    with open_capture(path) as capture:
        assert [record.text for record in capture.as_stored()] == [event["xml"] for event in DAY]


@pytest.mark.parametrize("mark", ".,")
def test_a_spreadsheets_serial_numbers_are_times(tmp_path, mark):
    times = [datetime.fromisoformat(event["at"]) for event in DAY]
    # 1 January 2026 is day 46023 in Excel.
    days = [46023 + (at - datetime(2026, 1, 1)) / timedelta(days=1) for at in times]
    rows = [(f"{n:.5f}".replace(".", mark), e["xml"]) for n, e in zip(days, DAY, strict=True)]
    csv.writer(text := io.StringIO(), delimiter=";").writerows([("quando", "xml"), *rows])
    records, _ = read(tmp_path, text.getvalue())
    assert [record.at for record in records] == times
