"""Every flow, recorded under another system's numbers.

The days come from our own house among simulated banks. Each number that the house made up is then
replaced throughout by one from another scheme, with no help from the code under test.
"""

import json
import re
from datetime import datetime
from decimal import Decimal
from functools import cache

import pytest

from gateway.config.model import Configuration
from gateway.replay.second_core import SecondCore
from gateway.simulation.network import Network
from handlers.commands import Command, parse_command, write_command
from handlers.fingerprint import fingerprint
from handlers.node.step import Outbound
from tests.support import cli
from tests.support.captures import as_text, edited
from tests.support.house import NAMES, configuration
from tests.support.messages import D0, D1, HOUSE, A, B, C, D, stamp
from tests.support.stored import delivery, feed, stored_house

SETTLING = {
    "correspondent_bic": "HOUSUS33",
    "correspondent_account": "900001",
    "agents": {
        ispb: {"correspondent_bic": f"BANKUS3{n}", "correspondent_account": f"7700{n}"}
        for n, ispb in enumerate(NAMES)
    },
}


@cache
def two_days():
    """The capture's lines, and the fingerprint at their end."""
    settings = Configuration.model_validate(configuration(**SETTLING))
    network = Network(settings, datetime.fromisoformat(stamp("09:00")), banks=settings.agents)
    banks, lines = network.banks, []

    def record(item):
        at = {"at": network.house.now.isoformat()}
        if isinstance(item, Command):
            lines.append(at | {"command": json.loads(write_command(item))})
        elif isinstance(item, Outbound) and not item.is_message:
            lines.append(at | {"order": json.loads(item.xml)})
        elif isinstance(item, Outbound) and HOUSE in item.queue:
            direction = "out" if item.queue.split(".")[2] == HOUSE else "in"
            lines.append(at | {"direction": direction, "xml": item.xml, "queue": item.queue})

    def command(kind, **fields):
        network.command(parse_command({"type": kind, **fields}))

    def last(tag, code):
        xml = next(
            x["xml"]
            for x in reversed(lines)
            if f">{code}<" in x.get("xml", "") and f">{A}<" in x["xml"]
        )
        return re.search(f"<{tag}>(.*?)<", xml)[1]

    network.listener = record
    banks[B].confirms_otc, banks[D].misses, banks[C].times = True, 1, 2
    settles = datetime.fromisoformat(D1).date()
    network.send(banks[A].buy(settings.agents[1], Decimal(10**6), Decimal(5), settles))
    for name, buyer, seller in (("T1", A, C), ("T2", A, C), ("T3", B, D)):
        terms = {"usd": 500_000, "rate": "5.01", "settles_on": D1}
        command("electronic_trade", id=name, buyer=buyer, seller=seller, **terms)
    command("request_deposit", agent=A, amount=1_000)
    command("withdraw", agent=B, amount=2_000)
    control = last("NumCtrlBMC", "BMC0005")
    network.send(
        banks[A].ask_trades(),
        banks[A].ask_trades(NumCtrlBMCOr=control),
        banks[A].ask_trades(ChACAM=last("ChACAM", "BMC0015")),
        banks[A].ask_trades(NumCtrlBMCOr="NO-SUCH"),
        banks[A].ask_copy(control=control),
        banks[A].ask_copy(nuop=last("NUOp", "BMC0015")),
        banks[A].ask_collateral(),
        banks[A].ask_last_message(),
    )
    network.run_until(datetime.fromisoformat(f"{D1}T12:00"))
    network.send(banks[A].ask_result(), banks[A].ask_timetable(), banks[B].ask_balances())
    network.run_until(datetime.fromisoformat(f"{D1}T19:00"))
    command("tick")
    return lines, fingerprint(network.house)


def renumbered(lines):
    """Their numbers run backwards, and their references collide with ours."""
    text = as_text({key: x[key] for key in x if key != "queue"} for x in lines)
    control = rf"(?:{D0.replace('-', '')}|{D1.replace('-', '')})000(\d{{4}})"
    text = re.sub(
        rf"({HOUSE}\d{{8}})000(\d{{4}})", lambda m: f"{m[1]}{9_999_999 - int(m[2])}", text
    )
    tags = "NumCtrl(?:Camr|BMC|BMCOr|BMCContrd|LDL|LDLOr|IF_LDL|SistOr)"
    text = re.sub(rf'({tags}(?:>|&gt;)|"id": ")({control})', lambda m: f"{m[1]}X{m[2][::-1]}", text)
    text = re.sub(r"(ChACAM(?:>|&gt;))(\w+)", lambda m: f"{m[1]}K{m[2][::-1]}", text)
    reference = r'(NumRefSWIFTBMC>|"reference": )(\d+)'
    top = 1 + max(int(number) for _, number in re.findall(reference, text))
    text = re.sub(reference, lambda m: f"{m[1]}{top - int(m[2])}", text)
    return list(map(json.loads, text.splitlines()))


@pytest.fixture
def compare(replay):
    def run(lines, *options, status=0):
        done = replay(lines, "--compare", "--json", *options, status=status, **SETTLING)
        return json.loads(done.stdout)

    return run


def test_every_flow_replays_under_other_numbers(compare):
    lines, expected = two_days()
    theirs = renumbered(lines)
    result = compare(theirs)
    assert (result["findings"], result["fingerprint"]) == ([], expected)
    assert result["comparison"]["by_code"].keys() >= {
        *("CAM0008", "CAM0053", "BMC0004", "BMC0005", "BMC0015", "BMC0101", "BMC0102R1", "BMC0103"),
        *("BMC0205R1", "BMC0205E", "BMC0250R1", "GEN0012R1", "LDL0001", "LDL0002", "LDL0003R1"),
        *("LDL0005", "LDL0013", "LDL0015", "LDL0028", "order"),
    }
    # Without the recorded replies nothing ties the numbers, so the mapping is what did it.
    blind = compare([x for x in theirs if x.get("direction") != "out"], status=1)
    assert blind["fingerprint"] != expected


@pytest.mark.parametrize(
    ("code", "old", "new", "path"),
    [
        ("CAM0053", "<VlrME>500000", "<VlrME>500001", "VlrME"),
        ("BMC0015", "<ChACAM>", "<ChACAM>Z", "ChACAM"),
        ("LDL0005", "<NumCtrlLDLOr>", "<NumCtrlLDLOr>Z", "NumCtrlLDLOr"),
        ("LDL0002", "<TpDeb_Cred>D", "<TpDeb_Cred>C", r"Grupo_LDL0002_ResultLiqd\[\d\]/TpDeb_Cred"),
        ("BMC0101", "<DtLiquid>2026-10-21", "<DtLiquid>2026-10-23", "DtLiquid"),
    ],
)
def test_a_one_field_change_in_any_flow_is_exactly_that(compare, code, old, new, path):
    theirs = renumbered(two_days()[0])
    index = max(
        n
        for n, x in enumerate(theirs)
        if f"<CodMsg>{code}</" in x.get("xml", "") and "USERMSG" not in x["xml"]
    )
    theirs[index]["xml"] = theirs[index]["xml"].replace(old, new, 1)
    [finding] = compare(theirs, status=1)["findings"]
    [field] = finding["fields"]
    assert (finding["line"], bool(re.fullmatch(path, field["path"]))) == (index + 1, True)


def test_a_reply_in_parts_equals_ours_in_one(compare):
    theirs = renumbered(two_days()[0])
    index = next(n for n, x in enumerate(theirs) if ">BMC0205R1<" in x.get("xml", ""))
    first, *rest = re.findall("<Grupo_BMC.*?</Grupo_BMC\\w+>", theirs[index]["xml"])
    parts = []
    for number, (more, others) in enumerate((("S", "".join(rest)), ("N", first)), 1):
        place = f"<Grupo_Seq><NumSeq>{number}</NumSeq><IndrCont>{more}</IndrCont></Grupo_Seq>"
        parts += edited(edited([theirs[index]], 0, others, ""), 0, "<DomSist>", place + "<DomSist>")
    compare([*theirs[:index], *reversed(parts), *theirs[index + 1 :]])


def test_settled_days_export_and_mask_even_when_every_timer_ran_late(tmp_path):
    def run(*arguments, status=0):
        return cli.call(*arguments, cwd=tmp_path, status=status).stdout

    (tmp_path / "house.toml").write_text(cli.toml(configuration(**SETTLING)))
    with stored_house(tmp_path / "spb-gateway.db", **SETTLING) as writer:
        for x in two_days()[0]:
            if "command" in x:
                feed(writer, x["command"], at=x["at"])
            elif x.get("direction") == "in":
                feed(writer, delivery(x["xml"])._replace(queue=x["queue"]), at=x["at"])
        live = fingerprint(writer.node)
    run("export", "day.jsonl")
    run("export", "masked.jsonl", "--mask", "masked.toml", "--mask-key", "1")
    assert not re.search(f'{A}|{B}|{D}|BANKUS|"7700', (tmp_path / "masked.jsonl").read_text())
    # Late timers change our numbers, so some of the banks' messages were quarantined live too.
    plain, masked = (
        json.loads(run("replay", *more, "--compare", "--json", status=1))
        for more in (["day.jsonl"], ["masked.jsonl", "--config", "masked.toml", "--ignore", "Hist"])
    )
    assert (plain["fingerprint"], plain["findings"]) == (live, [])
    assert (masked["inputs"], masked["findings"]) == (plain["inputs"], [])
    stored, captured = (
        [m["code"] for m in json.loads(run("conversation", "T1", "--json", *more))["messages"]]
        for more in ((), ("--capture", "day.jsonl"))
    )
    assert (
        stored[:8]
        == captured[:8]
        == [
            *(
                "CAM0053",
                "CAM0053R1",
                "BMC0015",
                "BMC0015",
                "CAM0054R2",
                "CAM0054R2",
                "BMC0005",
                "BMC0005",
            )
        ]
    )


@pytest.mark.parametrize("dies", [False, True])
def test_a_second_process_changes_nothing_even_if_it_dies(replay, monkeypatch, dies):
    lines, expected = two_days()
    theirs = renumbered(lines)
    monkeypatch.setattr("gateway.store.scratch._SPOOLED_AT_ONCE", 3)
    alone = replay(theirs, **SETTLING)
    assert (alone.summary["fingerprint"], alone.stderr.count("\n")) == (expected, 1)  # NO-SUCH.
    answers, answer = [], SecondCore.answer

    def watched(helper):
        answers.append(answer(helper))
        if dies and len(answers) == 3:
            helper._process.kill()
        return answers[-1]

    monkeypatch.setattr(SecondCore, "answer", watched)
    use_second_core(monkeypatch)
    helped = replay(theirs, **SETTLING)
    assert (helped.summary, helped.sent) == (alone.summary, alone.sent)
    assert any(map(any, answers[:3]))
    assert (answers[-1] is None) == dies


def test_an_invalid_reply_stops_the_replay_wherever_it_is_checked(replay, monkeypatch):
    lines, _ = two_days()
    monkeypatch.setattr("handlers.trading.contract.control_number", lambda _: "1" * 21)
    assert "NumCtrlBMC" in replay(lines, status=2, **SETTLING).stderr
    use_second_core(monkeypatch)
    assert "a reply does not fit" in replay(lines, status=2, **SETTLING).stderr


def use_second_core(monkeypatch):
    monkeypatch.setattr("gateway.replay.second_core.is_available", lambda: True)
    for name, value in (("_RUN_LINES", 4), ("_START_AT_RUN", 0), ("_USE_FROM_RUN", 0)):
        monkeypatch.setattr(f"gateway.replay.decoding.{name}", value)


def test_a_day_with_nothing_to_settle_still_opens_on_time(replay):
    ticks = [{"at": at, "command": {"type": "tick"}} for at in (stamp("19:00"), f"{D1}T09:00")]
    sent = replay(ticks, **SETTLING).sent
    assert {m["at"] for m in sent if m["CodMsg"] == "LDL0028"} == {f"{D1}T06:00:00"}


def test_a_wrong_number_stays_wrong_even_if_it_happens_to_be_ours(replay):
    lines, _ = two_days()
    index = next(n for n, x in enumerate(lines) if ">LDL0003<" in x.get("xml", ""))
    theirs = renumbered(lines)
    theirs[index]["xml"] = lines[index]["xml"]
    assert f"day.jsonl:{index + 1}: LDL0003 refused: ELDL1016" in replay(theirs, **SETTLING).stderr
