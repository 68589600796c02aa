"""`certify` as a user runs it: their own cases, their mistakes, and the reports."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import cli

PAGE = (Path(__file__).parents[3] / "docs/start/certification.md").read_text(encoding="utf-8")
[EXAMPLE] = re.findall(r"```yaml\n(.*?)```", PAGE, re.S)
MARKUP = "<img src=x onerror=alert(1)> & ação"


def certify(folder, text, *more, status=0, encoding="utf-8"):
    (folder / "mine.yaml").write_bytes(text.encode(encoding))
    return cli.call("certify", "--scenarios", folder, *more, cwd=folder, status=status)


def one_case(*steps, head=""):
    listed = "".join(f"      - {step}\n" for step in steps)
    return f"cases:\n  - case: mine\n    title: t\n    cites: c\n{head}    steps:\n{listed}"


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")],
)
def test_the_pages_example_passes_however_it_is_saved(tmp_path, encoding, newline):
    text = EXAMPLE.replace("A purchase", "Operação").replace("\n", newline)
    done = certify(tmp_path, text, encoding=encoding)
    assert "Operação beyond" in done.stdout
    assert "1 passed, 0 failed, 0 skipped." in done.stdout


def test_cases_are_picked_by_name_and_pattern():
    done = cli.call("certify", "OTC-accepted", "reject-holiday-*", "--json")
    names = [case["name"] for case in json.loads(done.stdout)["cases"]]
    assert names == ["otc-accepted", "reject-holiday-in-brazil", "reject-holiday-in-new-york"]
    assert "Operations manual 9.1.2" in cli.call("certify", "--list", "electronic-sub*").stdout
    assert "no case for this target" in cli.call("certify", "bank-buys", status=2).stderr


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            one_case("{expect: CAM0008, IndrAcet: N}"),
            ":6: 'IndrAcet' is unknown here; did you mean IndrActe?",
        ),
        (one_case("exepct: CAM0008"), "did you mean expect?"),
        (one_case("expect: cam0008"), "did you mean CAM0008?"),
        (one_case("{do: contract, uds: 5}"), "did you mean usd?"),
        (one_case("{expect: CAM0008, IndrActe: S, IndrActe: N}"), "IndrActe is given twice"),
        (one_case("send: CAM0006R3"), "checks nothing"),
        (one_case("{expect: CAM0008, if: nothing}"), "'nothing' is unknown here"),
        (one_case("{expect: CAM0008, or: [{IndrAcet: N}]}"), "did you mean IndrActe?"),
        (one_case("expect: CAM0008E"), "an E form takes an error"),
        (one_case("expect: !!python/object/apply:os.getcwd []"), "tags (!) are not read"),
        (one_case("&a {silence: x}", "*a"), "aliases"),
        (one_case("do: loop") + "flows: {loop: [do: loop]}", "does itself"),
        (one_case("{expect: BMC0201R1, lines: 3}"), "takes a list of lines"),
        ("cases: [", "not valid YAML"),
        ("[" * 30, "nested more than"),
        ("#" * 2**20 + "#", "larger than 1 MB"),
        ("cases:", "there is no case here"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_faulty_file_is_refused_before_anything_runs(tmp_path, text, complaint):
    done = certify(tmp_path, text, status=2)
    assert complaint in done.stderr
    assert done.stdout == ""


def test_flows_cannot_multiply_without_end(tmp_path):
    flows = "".join(f"  f{n}: [{f'do: f{n + 1}, ' * 10}]\n" for n in range(15))
    done = certify(tmp_path, one_case("do: f0") + f"flows:\n{flows}  f15: [silence]", status=2)
    assert "more than 2000 steps" in done.stderr


@pytest.mark.parametrize(
    ("step", "head", "complaint"),
    [
        ("{send: CAM0006R3, VlrME: $uds}", "", "$uds has no value"),
        ("{send: CAM0006R3, VlrME: $alfa.__class__}", "", "$alfa has no value"),
        ("{send: CAM0006R3, replace: nowhere, by: x}", "", "the message has no 'nowhere'"),
        ("\n      - ".join(["set: {usd: $usd$usd}"] * 40), "", "has grown past"),
        ("send: CAM0008", "", "can only send to it"),
        ("resend: CAM0006R3", "", "no CAM0006R3 has been sent"),
        ("clock: 08:00", "", "cannot go back"),
        ("clock: soon", "", "is no time"),
        ("silence", "    settings: {risk: {hold: 1}}\n", "risk.hold: unknown key"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_case_that_cannot_be_played_is_no_pass(tmp_path, step, head, complaint):
    done = certify(tmp_path, one_case(step, "silence", head=head), status=2)
    assert complaint in done.stdout
    assert "0 passed" in done.stdout


def test_a_message_that_the_case_does_not_expect_fails_it(tmp_path):
    done = certify(tmp_path, one_case("silence", "do: register"), status=1)
    assert "unexpected: CAM0008 to Banco Central" in done.stdout


@pytest.fixture
def reported(tmp_path):
    """One case that passes and one that fails, with markup in what its author wrote."""
    wrong = one_case(
        f"{{send: GEN0001, MsgECO: '{MARKUP}'}}", "{expect: GEN0001R1, MsgECO: other}"
    ).replace("title: t", f"title: '{MARKUP}'")
    options = ("--report", "report.html", "--junit", "junit.xml", "--json")
    done = certify(tmp_path, EXAMPLE + wrong.removeprefix("cases:\n"), *options, status=1)
    return tmp_path, json.loads(done.stdout)


def test_json_and_junit_tell_the_same_story(reported):
    folder, run = reported
    assert run["verdict"] == "failed"
    assert run["counts"] == {"passed": 1, "failed": 1, "skipped": 0, "error": 0}
    difference = {"path": "MsgECO", "expected": "other", "actual": MARKUP}
    assert run["cases"][1]["turns"][-1]["differences"] == [difference]
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    passed, failed = suite.findall("testcase")
    assert passed.find("failure") is None
    assert f"MsgECO: expected other, got {MARKUP}" in failed.findtext("failure")


def test_the_report_in_a_browser(reported):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url := (reported[0] / "report.html").as_uri())
        assert page.title() == "Certification report: failed"
        assert page.locator("#mine td").all_inner_texts() == ["MsgECO", "other", MARKUP]
        assert page.locator("img").count() == 0
        page.click("#held-then-rejected > summary")
        arrows = page.locator("#held-then-rejected svg a")
        assert arrows.all_text_contents() == ["CAM0006R3", "CAM0007R3", "CAM0008"]
        arrows.last.click()
        assert page.locator(":target").is_visible()
        assert "<IndrActe>N</IndrActe>" in page.inner_text(":target")
        assert asked == [url]


def test_a_report_never_overwrites_its_input(tmp_path):
    (tmp_path / "mine.yaml").write_text(EXAMPLE)
    options = ("--scenarios", "mine.yaml", "--report", "mine.yaml")
    assert "overwritten" in cli.call("certify", *options, cwd=tmp_path, status=2).stderr
