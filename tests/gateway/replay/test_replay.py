import base64
import codecs
import json

import pytest
from lxml import etree

from tests.support import cli, messages
from tests.support.captures import as_text, line, recorded, replies
from tests.support.messages import BC, A, C, Deal, cnpj, stamp


@pytest.mark.parametrize("official", [False, True])
def test_the_reference_day_gives_its_recorded_replies_and_positions(reference, tmp_path, official):
    day, schemas = reference / "data" / "day", reference / "official-xsd" / "5.11"
    extra = f"[house]\nofficial_schemas = {json.dumps(str(schemas))}" if official else "[house]"
    (tmp_path / "house.toml").write_text((day / "house.toml").read_text().replace("[house]", extra))
    cli.call("replay", day / "capture.jsonl", "--out", "o", "--summary", "s", cwd=tmp_path)

    def facts(path):
        tags = ("at", "CodMsg", "IdentdDestinatario", "RegOpCaml", "IndrActe", "ISPBIF", "TpOpCAM")
        tags += ("CNPJBaseCamr", "CodSISBACENCamr", "DtHrBMC", "DtMovto", "DomSist")
        return [[message.get(tag) for tag in tags] for message in replies(path)]

    assert facts(tmp_path / "o") == facts(day / "capture.jsonl")
    ours, expected = (json.loads(p.read_text()) for p in (tmp_path / "s", day / "summary.json"))
    assert {key: ours[key] for key in ("trades", "positions")} == {
        key: expected[key] for key in ("trades", "positions")
    }
    compiled = {
        code: etree.XMLSchema(file=str(schemas / code[:3] / f"{code}.XSD"))
        for code in ("CAM0008", "BMC0005")
    }
    for message in replies(tmp_path / "o"):
        compiled[message["CodMsg"]].assertValid(etree.fromstring(message["xml"]))


def test_a_recorded_reply_answers_our_request_even_when_the_numbers_collide(replay):
    # The recorded number of the first trade is the one that we give to the second.
    first, second = recorded(Deal(1), "202610200000002", 2), recorded(Deal(2), "202610200000001", 1)
    done = replay([*first[:3], *second[:3], first[3], first[3]])
    assert done.summary["trades"] == {"contracted": 1, "rejected": 0, "held": 0, "accepted": 1}
    assert [m["RegOpCaml"] for m in done.sent if m["CodMsg"] == "BMC0005"] == ["1", "1"]


def test_a_reply_logged_before_its_request_waits_for_it(replay):
    second = recorded(Deal(2), "C2", 2)
    done = replay([*recorded(Deal(1)), *second[:2], second[3], second[2]])
    assert done.summary["trades"]["contracted"] == 2


def test_a_reply_to_a_lost_line_is_not_taken_for_one_of_ours(replay):
    stray = recorded(Deal(2), "202610200000001", 1)[3]
    done = replay([*recorded(Deal(1))[:3], stray], status=1)
    assert "day.jsonl:4: CAM0008R1 answers 202610200000001, which no `out` line" in done.stderr
    assert done.summary["trades"]["contracted"] == 0


def test_a_recorded_resend_under_a_new_nuop_is_the_same_request(replay):
    done = replay([*recorded(Deal())[:3], *recorded(Deal(), sequence=78)[2:]])
    assert done.summary["trades"]["contracted"] == 1


def test_a_control_number_used_again_for_another_trade_is_another_request(replay):
    deposit = {"at": stamp("09:10"), "command": {"type": "deposit", "agent": C, "amount": 1e6}}
    capture = [*recorded(Deal(1)), *recorded(Deal(2, buyer=C), sequence=78), deposit]
    done = replay(capture, agents={C: {"collateral_brl": 0}})
    assert done.summary["trades"]["contracted"] == 2


@pytest.mark.parametrize("only_we_decided", [True, False])
def test_a_reactivation_pairs_the_decisions_afresh(replay, only_we_decided):
    deal = Deal()
    first = recorded(deal)[: 2 if only_we_decided else 3]
    deposit = {"at": stamp("09:31"), "command": {"type": "deposit", "agent": A, "amount": 1e6}}
    again = [line(deal.expired(), "09:30"), deposit, line(deal.reactivated(), "09:35")]
    done = replay(
        [*first, *again, *recorded(deal, "C78", 78, "09:35")[2:]],
        agents={A: {"collateral_brl": 0}},
        risk={"hold_minutes": 0 if only_we_decided else 60},
    )
    assert done.summary["trades"]["contracted"] == 1
    # Nothing in the capture answers our rejection.
    assert list(done.summary["flagged"]) == ["OTC1"] * only_we_decided


def test_a_recorded_refusal_releases_our_trade(replay):
    done = replay(recorded(Deal(), answer=messages.refusal))
    assert (done.summary["trades"]["released"], done.summary["positions"]) == (1, [])


def test_a_recorded_reply_waits_while_we_hold_the_trade(replay):
    poor = {"agents": {A: {"collateral_brl": 0}}}
    held = replay(recorded(Deal()), status=1, **poor)
    assert held.stderr == (
        f"day.jsonl:4: CAM0008R1 answers CAM0008 to {BC} with RegOpCaml 1, which we did not send\n"
    )

    deposit = {"at": stamp("09:10"), "command": {"type": "deposit", "agent": A, "amount": 1e6}}
    cured = replay([*recorded(Deal()), deposit], **poor)
    assert [(m["at"][11:16], m["CodMsg"]) for m in cured.sent] == [
        ("09:10", "CAM0008"),
        ("09:10", "BMC0005"),
        ("09:10", "BMC0005"),
    ]


def test_time_drives_the_clock_in_brasilia_and_late_duplicates_are_known(replay):
    noon_utc = {"at": "2026-10-20T12:30:00Z", "command": {"type": "tick"}}
    next_week = [dict(item, at="2026-10-27T09:00") for item in recorded(Deal())]
    capture = [*recorded(Deal()), *recorded(Deal(2, usd=30_000_000), "C2", 2), noon_utc, *next_week]
    done = replay(capture)
    assert [(m["at"], m["IndrActe"]) for m in done.sent if m["CodMsg"] == "CAM0008"] == [
        ("2026-10-20T09:00:00", "S"),
        ("2026-10-20T09:25:00", "N"),
    ]
    assert (done.summary["inputs"]["duplicate"], done.summary["positions"]) == (3, [])


def test_timers_run_at_their_own_time_and_flags_are_shown(replay):
    unanswered, late = recorded(Deal(1))[:3], recorded(Deal(2), "C2", 2, "16:00")
    done = replay([*unanswered, *late[:3], dict(late[3], at=stamp("17:00"))])
    assert [m["at"][11:16] for m in done.sent if m["RegOpCaml"] == "1"] == [
        "09:00",
        "09:02",
        "09:04",
    ]
    assert list(done.summary["flagged"]) == ["OTC1"]
    assert "OTC1 is flagged: Banco Central has not answered" in done.stdout


def test_a_time_far_behind_the_clock_is_reported_once(replay):
    mistyped = {"at": "2027-10-20T09:00", "command": {"type": "tick"}}
    [warning] = replay([mistyped, *recorded(Deal())]).stderr.splitlines()
    assert warning.startswith("day.jsonl:2: at: 2026-10-20 09:00:00 is before line 1's 2027-10-20")


def as_bytes(item):
    body = base64.b64encode(codecs.BOM_UTF16_BE + item["xml"].encode("utf-16-be") + b"\0\0")
    return {"at": item["at"], "direction": item["direction"], "body_base64": body.decode()}


ACCENTS = [*recorded(Deal()), line(messages.echo(MsgECO="câmbio"))]
SAVED_OTHER_WAYS = {
    "utf-8 with a mark": as_text(ACCENTS).encode("utf-8-sig"),
    "utf-16": as_text(ACCENTS).encode("utf-16"),
    "utf-16-be": as_text(ACCENTS).encode("utf-16-be"),
    "windows": as_text(ACCENTS).replace("\n", "\r\n\r\n").encode("cp1252"),
    "no last newline": as_text(ACCENTS).strip().encode(),
    "upper-case keys": [{key.upper(): value for key, value in item.items()} for item in ACCENTS],
    "day first": [dict(item, at="20/10/2026 09:00:00") for item in ACCENTS],
    "month name": [dict(item, at="20 Oct 2026 12:00 UTC") for item in ACCENTS],
    "slashes": [dict(item, at="2026/10/20 09:00") for item in ACCENTS],
    "wire bytes": list(map(as_bytes, ACCENTS)),
}


@pytest.mark.parametrize("way", SAVED_OTHER_WAYS)
def test_a_capture_saved_another_way_gives_the_same_result(replay, way):
    sent = replay(SAVED_OTHER_WAYS[way]).sent
    assert [m["CodMsg"] for m in sent] == ["CAM0008", "BMC0005", "BMC0005", "GEN0001R1"]
    assert (sent[-1]["MsgECO"], sent[-1]["at"]) == ("câmbio", stamp("09:00"))


def test_a_cnpj_without_its_leading_zeros_still_replays(replay):
    old = as_text(recorded(Deal(buyer=C))).replace(cnpj(C), "191")
    assert replay(old.encode()).summary["positions"][0]["agent"] == C


def test_each_bad_line_is_named_and_the_rest_goes_on(replay):
    capture = [
        "captured on Tuesday",
        {"at": "05/10/2026 09:00", "direction": "in", "xml": ""},
        {"at": stamp("09:00"), "direction": "sideways", "xml": ""},
        {"at": stamp("09:00"), "command": {"type": "deposit", "agent": A, "amount": "-1"}},
        {"at": stamp("09:00"), "direction": "in", "body_base64": "@@"},
        line("<DOC>"),
        "x" * 9_000_000,
        *recorded(Deal()),
    ]
    done = replay(capture, status=1)
    causes = [
        "not JSON",
        "ambiguous",
        "direction:",
        "amount:",
        "body_base64:",
        "EGEN0001",
        "longer than",
    ]
    for number, (report, cause) in enumerate(zip(done.stderr.splitlines(), causes, strict=True), 1):
        assert report.startswith(f"day.jsonl:{number}: ")
        assert cause in report
    assert [m["CodMsg"] for m in done.sent] == ["GEN0004", "CAM0008", "BMC0005", "BMC0005"]


@pytest.mark.parametrize("content", [b"", b"a,b\n" * 1000, b"\x1f\x8b\x08\0"])
def test_what_is_not_a_capture_is_refused_and_earlier_results_stay(replay, tmp_path, content):
    (tmp_path / "out.jsonl").write_text("yesterday's")
    assert len(replay(content, status=2).stderr.splitlines()) <= 21
    assert (tmp_path / "out.jsonl").read_text() == "yesterday's"
    assert {path.name for path in tmp_path.iterdir()} == {"day.jsonl", "house.toml", "out.jsonl"}


def test_the_capture_is_never_overwritten(replay, tmp_path):
    replay(recorded(Deal()))
    done = cli.call("replay", "day.jsonl", "--out", tmp_path / "day.jsonl", cwd=tmp_path, status=2)
    assert "would be overwritten" in done.stderr
    assert (tmp_path / "day.jsonl").read_text() == as_text(recorded(Deal()))
