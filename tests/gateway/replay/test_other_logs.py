"""Logs with no commands, no beginning or only one side, cut from a simulated week."""

import json
import tomllib
from datetime import timedelta

import pytest

from gateway.cli.start import starter_text
from tests.gateway.replay.week import (
    ALFA,
    BETA,
    GAMA,
    HOUSE,
    MON,
    THU,
    TUE,
    WED,
    at,
    side,
    week,
    write,
)
from tests.support import cli


@pytest.fixture
def run(tmp_path):
    (tmp_path / "house.toml").write_text(starter_text())

    def call(lines, *options, status=0):
        write(tmp_path / "app.log", lines)
        return cli.call("replay", "app.log", "--compare", *options, cwd=tmp_path, status=status)

    return call


@pytest.fixture
def result(run):
    return lambda *given, **status: json.loads(run(*given, "--json", **status).stdout)


def first(lines, code, day=None):
    return next(x for x in lines if x.code == code and day in (None, x.at.date()))


def without(lines, line):
    return [x for x in lines if x.tag("NUOp") != line.tag("NUOp")]


def kinds(result):
    return [(found["kind"], found["code"]) for found in result["conduct"]]


@pytest.mark.parametrize("late", [None, "usd"])
def test_every_message_of_a_houses_week_is_matched_without_its_commands(result, late):
    lines = side(week(late), HOUSE)
    found = result(lines)
    assert found["comparison"]["same"] == sum(x.ends[0] == HOUSE for x in lines)
    assert found["trades"] == {"contracted": 9, "rejected": 1, "held": 0}
    assert found["understood"]["rebuilt"]["electronic trades taken from CAM0053"] == 3
    assert found["understood"]["opening"] == []


@pytest.mark.parametrize("bank", [ALFA, BETA, GAMA])
def test_a_banks_week_compares_all_that_it_saw_while_another_pays_late(result, bank):
    lines = side(week("brl"), bank)
    found = result(lines, status=int(bank == GAMA))
    # What a correspondent does about Gama's failure is left out, so its week is an ordinary one.
    ordinary = lines if bank == GAMA else side(week(), bank)
    seen = [x for x in ordinary if x.ends[0] == HOUSE or x.code == "LDL0005R2"]
    assert (found["comparison"]["same"], found["findings"]) == (len(seen), [])
    assert kinds(found) == ([("late_payment", "LDL0004")] if bank == GAMA else [])


def test_decisions_that_depend_on_the_other_bank_are_named(result):
    def rejections(bank):
        found = result(side(week(), bank, until=at(MON, "17:00")))
        assert found["trades"]["rejected"] == 1
        assert {agent["agent"] for agent in found["agents"]} == {bank}
        return [x for x in found["understood"]["decisions_from_log"] if x["decision"] == "rejected"]

    assert len(rejections(BETA)) == 1
    assert rejections(GAMA) == []  # Its own collateral explains it.


def test_a_wait_shows_a_deposit_but_an_acceptance_at_once_over_the_limit_differs(result):
    decisions = result(side(week("cure"), GAMA))["understood"]["decisions_from_log"]
    assert "cured" in [x["decision"] for x in decisions]
    lines = side(week(), ALFA, until=at(MON, "09:05"))
    limits = (f"--set=agents.{ALFA}.{key}=1000" for key in ("first_limit_usd", "limit_usd"))
    [finding] = result(lines, *limits, status=1)["findings"]
    assert (finding["kind"], finding["code"]) == ("missing", "BMC0005")


def test_late_dollars_and_a_missed_match_are_the_banks_own_findings(result):
    for late, bank, expected in (
        ("usd", GAMA, ("late_payment", "BMC0101")),
        ("cure", BETA, ("unanswered", "BMC0015")),
    ):
        found = result(side(week(late), bank), status=1)
        assert (kinds(found), found["findings"]) == ([expected], [])


@pytest.mark.parametrize("since", [at(TUE, "00:00"), at(TUE, "15:00"), at(WED, "12:00")])
@pytest.mark.parametrize("party", [HOUSE, BETA])
def test_a_log_may_start_in_the_middle_of_the_week(result, party, since):
    found = result(side(week(), party, since))
    assert found["comparison"]["by_code"]["LDL0001"]["same"] >= 3
    assert found["understood"]["opening"]


def test_the_opening_is_what_was_traded_before_the_log(result):
    opening = result(side(week(), ALFA, at(TUE, "00:00")))["understood"]["opening"]
    assert [(x["settles_on"], x["brl"], x["usd"]) for x in opening] == [
        (str(TUE), "2710000.00", "-500000.00"),
        (str(WED), "-10820000.00", "2000000.00"),
    ]


def test_a_summary_or_a_table_gives_the_opening_and_then_checks_the_results(run, result, tmp_path):
    run(side(week(), HOUSE, until=at(MON, "23:00")), "--summary", "monday.json")
    assert (
        result(side(week(), HOUSE, at(TUE, "00:00")), "--opening", "monday.json")["findings"] == []
    )
    lines = side(week(), ALFA, at(TUE, "00:00"))
    table = "Agent;Settles on;BRL;USD\nBanco Alfa;20/10/2026;2.710.000,00;-500.000,00\n"
    table += "11111111;21/10/2026;-10.820.000,00;2.000.000,00\n"
    (tmp_path / "open.csv").write_text(table)
    assert result(lines, "--opening", "open.csv")["conduct"] == []
    (tmp_path / "open.csv").write_text(table.replace("2.710.000,00", "2.710.000,01"))
    assert ("net_result", "LDL0001") in kinds(result(lines, "--opening", "open.csv", status=1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("agent,settles_on,brl,usd\n999,2026-10-20,1,1", "row 2: agent: 999 is not in"),
        ("agent,settles_on,brl,usd\n11111111,2026-10-19,1,1", "before the log begins"),
        ('{"positions": [{"agent": "11111111"}]}', "positions[0]: expected"),
        ('{"trades": {}}', "no list of `positions`"),
    ],
)
def test_a_bad_opening_is_refused_with_its_place(run, tmp_path, text, cause):
    (tmp_path / "open").write_text(text)
    lines = side(week(), ALFA, at(TUE, "00:00"))
    assert cause in run(lines, "--opening", "open", status=2).stderr


def test_faults_planted_in_a_banks_conduct_are_each_found(result):
    lines = side(week(), ALFA)
    payment, confirmation = first(lines, "LDL0004", WED), first(lines, "LDL0003", WED)
    rest, more = without(lines, payment), {"VlrLanc": "100.00", "VlrResultLiqdNLiqdant": "100.00"}
    again = payment.changed(NUOp=f"{ALFA}202610217777777", NumCtrlIF="AGAIN")
    late = confirmation._replace(at=confirmation.at + timedelta(minutes=20))
    bill = next(x for x in lines if x.code == "LDL0001" and x.at == at(THU, "10:45"))
    for planted, expected in (
        (without(lines, confirmation), ("unanswered", "LDL0001")),
        ([*without(lines, confirmation), late], ("late_confirmation", "LDL0003")),
        ([*lines, again], ("paid_twice", "LDL0004")),
        ([*rest, payment.changed(**more)], ("wrong_amount", "LDL0004")),
        (rest, ("unpaid", "LDL0001")),
        ([x.changed(**more) if x is bill else x for x in lines], ("net_result", "LDL0001")),
    ):
        assert expected in kinds(result(planted, status=1))
    resend = payment._replace(at=payment.at + timedelta(minutes=2))
    assert result([*lines, resend])["conduct"] == []


def test_a_wrong_result_on_the_first_day_is_not_taken_for_an_opening(result):
    lines = side(week(), GAMA, until=at(MON, "17:00"))
    bill = first(lines, "LDL0001")
    found = result([x.changed(VlrLanc="1620100.00") if x is bill else x for x in lines], status=1)
    assert found["understood"]["opening"] == []
    assert ("net_result", "LDL0001") in kinds(found)


@pytest.mark.parametrize(("party", "banks"), [(HOUSE, 3), (ALFA, 2)])
def test_init_writes_a_configuration_that_replays_the_log(tmp_path, party, banks):
    log = write(tmp_path / "app.log", side(week(), party, at(TUE, "00:00")))
    assert "Guessed: " in cli.call("init", tmp_path, "--from-log", log).stdout
    written = tomllib.loads((tmp_path / "house.toml").read_text())
    assert (written["house"]["cnpj"], len(written["agents"])) == ("60934221000169", banks)
    assert written["agents"][1]["cnpj"] == "22222222000191"
    cli.call("replay", log, "--compare", cwd=tmp_path)


def test_a_comparison_of_nothing_fails_and_says_why(run):
    lines = side(week(), HOUSE, until=at(MON, "09:05"))
    error = run(lines, "--set", "house.ispb=30303030", status=2).stderr
    assert "house.ispb 30303030" in error
    assert f"about {HOUSE}" in error
    assert "leaves out all of BMC0005" in run(lines, "--only", "LDL0013", status=2).stderr


def test_unknown_banks_and_repeated_causes_are_said_once_and_reported(run, tmp_path):
    lines = side(week(), HOUSE, until=at(MON, "17:00"))
    change = f"agents.{BETA}.cnpj=99999999000191"
    done = run(lines, "--set", change, "--report", "r.html", status=1)
    assert done.stderr.count("no agent with the CNPJ 22222222000191, so 3 trades were") == 1
    assert done.stdout.count("extra: CAM0008") <= 1
    assert "times in all" in done.stdout
    page = (tmp_path / "r.html").read_text()
    assert f"--set {change}" in page
    assert "Period: 2026-10-19" in page


@pytest.mark.parametrize("party", [HOUSE, ALFA, BETA, GAMA])
def test_one_day_alone_ends_before_its_dollars_show(result, party):
    assert result(side(week(), party, at(TUE, "00:00"), at(TUE, "23:00")))["findings"] == []


def test_another_houses_bills_and_deadlines_after_until_are_not_judged(result):
    lines = side(week(), ALFA)
    bill = next(x for x in lines if x.code == "LDL0001" and x.at == at(TUE, "10:45"))
    other = bill._replace(xml=bill.xml.replace(HOUSE, "09346601")).changed(VlrLanc="5.00")
    assert result([other, *lines])["understood"]["opening"] == []
    silent = without(lines, first(lines, "LDL0003", TUE))
    assert result(silent, "--until", "2026-10-20T10:50", "--only", "LDL0001")["conduct"] == []


def test_a_file_of_commands_beside_the_log_gives_what_cannot_be_inferred(result, tmp_path):
    deposit = {"type": "deposit", "agent": GAMA, "amount": "5000000"}
    (tmp_path / "more").write_text(json.dumps({"at": f"{WED}T11:11:00", "command": deposit}))
    assert result(side(week("cure"), HOUSE), "more")["findings"] == []


def test_several_banks_need_the_option_but_one_stray_line_does_not(run, result):
    lines = [x for x in week() if HOUSE not in x.ends or {ALFA, BETA} & set(x.ends)]
    assert "Choose one with --bank" in run(lines, status=2).stderr
    assert result(lines, "--bank", ALFA)["findings"] == []
    stray = first(side(week(), GAMA), "CAM0006R2")
    assert result([*side(week(), ALFA), stray])["understood"]["bank"] == ALFA


@pytest.mark.parametrize("since", ["2026-10-20T10:00", "2026-10-21", "2026-10-22T10:30"])
def test_our_own_capture_may_be_cut_before_a_day_with_a_failure(tmp_path, since):
    cli.call("init", tmp_path)
    cli.call("demo", "--capture", "days", cwd=tmp_path)
    lines = (tmp_path / "days").read_text().splitlines(keepends=True)
    (tmp_path / "cut").write_text("".join(x for x in lines if json.loads(x)["at"] >= since))
    said = cli.call("replay", "cut", "--compare", cwd=tmp_path).stdout
    assert "the log starts with open positions" in said


def test_a_log_of_the_whole_network_is_the_houses(result):
    found = result([x for x in week("usd") if x.at >= at(THU, "00:00")])
    assert (found["understood"]["bank"], found["findings"]) == (None, [])
    assert result(week())["understood"]["opening"] == []


@pytest.mark.parametrize(
    ("party", "mark"), [(HOUSE, f"Emissor>{HOUSE}"), (HOUSE, "MES01"), (BETA, f"Emissor>{BETA}")]
)
def test_a_file_for_each_direction_or_domain_gives_what_one_log_gives(
    result, tmp_path, party, mark
):
    lines = side(week(), party)
    whole = result(lines)
    write(tmp_path / "other.log", [x for x in lines if mark in x.xml])
    split = result([x for x in lines if mark not in x.xml], "other.log")
    assert (split["fingerprint"], split["findings"]) == (whole["fingerprint"], [])


def test_a_slow_clock_does_not_make_the_last_notice_missing(result):
    early = [x._replace(at=x.at - timedelta(seconds=2)) for x in side(week(), BETA)]
    assert early[-1].code == "LDL0029"
    assert result(early)["findings"] == []


def test_a_days_opening_logged_a_moment_after_its_timer_is_not_missing(run, tmp_path):
    lines = side(week(), BETA, until=at(MON, "09:10"))
    late = [x._replace(at=x.at + timedelta(seconds=1)) for x in lines]
    assert late[0].code == "LDL0028"
    assert "0 different, 0 missing, 0 extra" in run(late).stdout
