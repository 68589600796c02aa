import json
import re

import pytest

from tests.support import cli, messages
from tests.support.captures import contracted, edited, line
from tests.support.messages import BC, HOUSE, A, B, C, Deal, document, nuop

DAY = [*contracted(Deal(1)), *contracted(Deal(2, B, A), "09:01")]
ONLY = ("--only", "cam0008,BMC0005,GEN0001R1")


@pytest.fixture
def compare(replay):
    def run(capture, *options, status=1, **changes):
        done = replay(capture, "--compare", "--json", *ONLY, *options, status=status, **changes)
        return json.loads(done.stdout)

    return run


def brief(result):
    return [
        (f["kind"], f["code"], f["line"], [tuple(field.values()) for field in f["fields"]])
        for f in result["findings"]
    ]


def test_the_reference_day_is_the_same_until_one_decision_is_changed(reference, tmp_path):
    day = reference / "data" / "day"
    options = ("--config", day / "house.toml", "--compare", *ONLY, "--json")
    result = json.loads(cli.call("replay", day / "capture.jsonl", *options).stdout)
    text = (day / "capture.jsonl").read_text()
    assert (result["comparison"]["same"], result["findings"]) == (text.count('"out"'), [])

    (tmp_path / "x").write_text(text.replace("<IndrActe>N", "<IndrActe>S", 1))
    [finding] = json.loads(cli.call("replay", tmp_path / "x", *options, status=1).stdout)[
        "findings"
    ]
    assert finding["fields"] == [{"path": "IndrActe", "recorded": "S", "ours": "N"}]
    assert finding["reason"].startswith("rejected: ")


@pytest.mark.parametrize(
    ("index", "tag", "was", "now"),
    [
        (2, "IndrActe", "S", "N"),
        (2, "RegOpCaml", "1", "901"),
        (2, "CNPJBaseCamr", HOUSE, "60934222"),
        (2, "DtMovto", "2026-10-20", "2026-10-21"),
        (2, "IdentdDestinatario", BC, A),
        (2, "DomSist", "MES01", "SPB01"),
        (4, "TpOpCAM", "C", "V"),
        (4, "ISPBIF", A, C),
        (4, "RegOpCaml", "1", "901"),
        (4, "IdentdDestinatario", A, C),
        (4, "CodMsg", "BMC0005", "BMC0006"),
        (10, "RegOpCaml", "2", "1"),
        (11, "CodSISBACENCamr", "99999", "99998"),
    ],
)
def test_a_one_field_change_is_reported_as_exactly_that(compare, index, tag, was, now):
    result = compare(edited(DAY, index, f"<{tag}>{was}<", f"<{tag}>{now}<"))
    code = "CAM0008" if index == 2 else "BMC0005"
    assert brief(result) == [("different", code, index + 1, [(tag, now, was)])]
    assert (result["comparison"]["same"], result["trades"]["contracted"]) == (5, 2)


@pytest.mark.parametrize(
    ("index", "old", "new"),
    [
        (2, "<RegOpCaml>1<", "<RegOpCaml> 0001 <"),
        (2, "<IndrActe>S<", "<IndrActe><![CDATA[S]]><"),
        (2, ">C73<", ">another<"),
        (4, "T09:00:00", "T09:00:59-03:00"),
        (4, ">K1<", ">K2<"),
        (4, "><", ">\r\n  <"),
    ],
)
def test_numbers_times_and_spellings_are_no_difference(compare, index, old, new):
    assert compare(edited(DAY, index, old, new), status=0)["comparison"]["same"] == 6


def test_a_field_on_one_side_only_is_a_difference(compare):
    result = compare(edited(DAY, 4, "<TpOpCAM>C</TpOpCAM>", "<Hist>x</Hist>"))
    assert brief(result) == [
        ("different", "BMC0005", 5, [("Hist", "x", None), ("TpOpCAM", None, "C")])
    ]
    compare(edited(DAY, 4, "<TpOpCAM>C<", "<TpOpCAM>V<"), "--ignore", "tpopcam", status=0)


def test_another_decision_comes_with_its_input_and_our_reason(compare):
    result = compare(
        DAY[:6], "--set", "risk.hold_minutes=0", "--set", f"agents.{A}.collateral_brl=0"
    )
    assert brief(result) == [
        ("different", "CAM0008", 3, [("IndrActe", "S", "N")]),
        ("missing", "BMC0005", 5, []),
        ("missing", "BMC0005", 6, []),
    ]
    for finding in result["findings"]:
        assert (finding["input"]["code"], finding["input"]["line"]) == ("CAM0007R3", 2)
        assert re.match("rejected: Alfa .*collateral", finding["reason"])


def test_two_trades_decided_by_different_sides_are_not_taken_for_one(compare):
    held, unrecorded = contracted(Deal(1, buyer=C)), contracted(Deal(2))
    result = compare([*held[:2], *unrecorded[:2], *held[2:4]], agents={C: {"collateral_brl": 0}})
    assert [(f["kind"], f["message"][-11:], f["reason"][:4]) for f in result["findings"]] == [
        ("extra", "RegOpCaml 2", "acce"),
        ("missing", "RegOpCaml 1", "held"),
    ]
    assert result["trades"]["contracted"] == 0


def test_a_lost_line_is_extra_and_a_repeated_one_is_missing(compare):
    [extra] = compare(DAY[:-1])["findings"]
    assert (extra["kind"], extra["input"]["line"]) == ("extra", 10)
    assert extra["message"] == f"BMC0005 to {A} with RegOpCaml 2"
    [missing] = compare([*DAY, DAY[-1]])["findings"]
    assert (missing["kind"], missing["line"]) == ("missing", 13)
    assert missing["message"].endswith("sent again")


def test_only_limits_what_is_compared_and_never_what_is_fed(replay):
    done = replay([x for x in DAY if "BMC0005" not in x["xml"]], "--compare", "--only", "CAM0008")
    assert done.summary["comparison"]["by_code"].keys() == {"CAM0008"}
    assert done.summary["sent"]["BMC0005"] == 4
    assert "--only: CAM8 is not" in replay(DAY, "--only", "CAM8", status=2).stderr


def test_a_recorded_reply_that_is_broken_is_a_damaged_line(replay):
    for old, new in (("</DOC>", ""), ("</ISPBIF>", "</ISPB>")):
        done = replay(edited(DAY, 4, old, new), "--compare", *ONLY, status=1)
        assert done.stderr.startswith("day.jsonl:5: ")
        assert done.summary["inputs"]["damaged"] == 1


def test_text_json_and_html_tell_the_same_and_keep_text_as_text(replay, tmp_path):
    tags = {"ISPBEmissor": HOUSE, "ISPBDestinatario": A, "MsgECO": "&lt;script&gt;x&lt;/script&gt;"}
    answer = document("GEN0001R1", tags, nuop(A, 1), sender=HOUSE, to=A, domain="SPB01")
    capture = [line(messages.echo()), line(answer, direction="out")]
    done = replay(capture, *ONLY, "--report", "r.html", status=1)
    assert (
        f"day.jsonl:2: different: GEN0001R1 to {A} with NUOp {nuop(A, 1)}, at 2026-10-20T09:00:00\n"
        "  MsgECO: recorded <script>x</script>, ours hello\n"
        "  Input: GEN0001 at day.jsonl:1\n"
    ) in done.stdout
    page = (tmp_path / "r.html").read_text()
    assert "<code>&lt;script&gt;x&lt;/script&gt;</code>" in page
    assert not re.search("<script|src=|<link", page)
    replay(capture, *ONLY, "--report", "r.json", status=1)
    [finding] = json.loads((tmp_path / "r.json").read_text())["findings"]
    assert finding["recorded"] == [answer]


def test_what_does_not_fit_in_memory_gives_the_same_result(compare, monkeypatch):
    capture = [x for n in range(1, 8) for x in contracted(Deal(n), f"09:0{n}")[: 5 + n % 2]]
    capture = edited(capture, 2, "<IndrActe>S", "<IndrActe>N")
    expected = compare(capture)
    assert [f["kind"] for f in expected["findings"]] == ["different", "extra", "extra", "extra"]
    for name in ("comparison._IN", "pairing._SUBJECTS_IN", "numbering._NUMBERS_IN"):
        monkeypatch.setattr(f"gateway.replay.{name}_MEMORY", 0)
    assert compare(capture) == expected


def test_the_report_names_its_options_and_fails_when_nothing_is_compared(replay, tmp_path):
    options = ("--only", "LDL0028", "--ignore", "Hist", "--set", "risk.hold_minutes=0")
    replay(DAY, *options, "--report", "r.html", status=2)
    page = (tmp_path / "r.html").read_text()
    assert " ".join(options) in page
    assert "Nothing was compared." in page
    assert "is the same" not in page


def test_the_report_gives_our_reason_in_portuguese_and_json_does_not(replay, tmp_path):
    capture = edited(DAY, 2, "<IndrActe>S", "<IndrActe>N")
    done = replay(capture, *ONLY, "--report", "r.html", "--lang", "pt-BR", "--json", status=1)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "aceita: os dois agentes passam nos controles" in page
    assert "Período: de 20/10/2026 09:00:00" in page
    assert done.stdout == replay(capture, *ONLY, "--report", "r.html", "--json", status=1).stdout
