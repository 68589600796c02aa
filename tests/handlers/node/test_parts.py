from dataclasses import replace
from itertools import permutations

import pytest

from handlers.node import joining
from schemas.catalogue.dollars import BMC0253
from schemas.parts import join
from tests.handlers.node.rig import CODEC, USES, Rig, bank
from tests.support.house import tags
from tests.support.messages import D0, D1, HOUSE, A, B, nuop


def part(number, more, amounts=None, *, sender=A, sequence=1, **changes):
    lines = [
        {"DtLiquid": D0, "CodMoedaSldDevdr": 220, "CodMoeda": 220, "VlrTot": amount}
        for amount in amounts or [number]
    ]
    sent = bank(sender).request(BMC0253, HOUSE, **{USES: lines}, **changes)
    place = f"<Grupo_Seq><NumSeq>{number}</NumSeq><IndrCont>{more}</IndrCont></Grupo_Seq>"
    xml = sent.xml.replace("<DomSist>", f"{place}<DomSist>")
    return replace(sent, xml=xml.replace(sent.nuop, nuop(sender, sequence)))


def granted(step):
    answer = join([CODEC.decode(sent.xml).message for sent in step.sent])
    return [line.VlrTot for line in answer.Grupo_BMC0253R1_MoedaDepositada]


def reported(step):
    [report] = step.sent
    return step.outcome, tags(report)["ErroGEN"]


def waiting(rig):
    return [row for row in rig.store.live() if row.kind.startswith("part")]


@pytest.mark.parametrize("parts", list(permutations([part(1, "S"), part(2, "S"), part(3, "N")])))
def test_parts_join_in_any_order_across_restarts(parts):
    rig = Rig()
    steps = [rig.take(sent) for sent in parts]
    assert [(step.outcome, step.sent) for step in steps[:2]] == [("waiting", [])] * 2
    assert (steps[2].outcome, granted(steps[2])) == ("applied", [1, 2, 3])
    assert (waiting(rig), rig.at("12:00")) == ([], None)


def test_a_repeated_request_gets_every_part_of_its_first_answer_once():
    rig, parts = Rig(), [part(1, "S", range(150)), part(2, "N", range(150, 300))]
    assert [rig.take(parts[0]).outcome for _ in range(2)] == ["waiting", "duplicate"]
    first = rig.take(parts[1])
    assert (len(first.sent), granted(first)) == (3, list(range(300)))
    rig.at(f"{D1}T09:00:00")
    again = [rig.take(sent) for sent in parts]
    assert [(s.outcome, s.sent) for s in again] == [("duplicate", []), ("duplicate", first.sent)]
    assert reported(rig.take(part(1, "S", [7]))) == ("quarantined", "EGEN0011")
    assert waiting(rig) == []


def test_the_same_amounts_in_other_lines_are_another_request():
    rig = Rig()
    rig.take(part(1, "N", [1, 2]))
    assert rig.take(part(1, "N", [1, 2])).outcome == "duplicate"
    assert reported(rig.take(part(1, "N", [2, 1]))) == ("quarantined", "EGEN0011")


def test_a_fault_in_a_later_part_is_marked_in_one_e_form():
    rig = Rig()
    rig.take(part(2, "N", [3, -4]))
    [form] = rig.take(part(1, "S", [1, 2])).sent
    assert CODEC.decode(form.xml).message.errors == {f"{USES}[4]/VlrTot": "EBMC0050"}


@pytest.mark.parametrize(
    ("stray", "code"),
    [
        (part(0, "S"), "EGEN0045"),
        (part(101, "N"), "EGEN0087"),
        (part(4, "S"), "EGEN0038"),
        (part(2, "N"), "EGEN0038"),
        (part(2, "S", NumCtrlIF="other"), "EGEN0040"),
        (part(3, "N", [9]), "EGEN0011"),
    ],
)
def test_a_part_that_does_not_belong_is_reported_and_spoils_nothing(stray, code):
    rig = Rig()
    rig.take(part(3, "N"))
    assert reported(rig.take(stray)) == ("quarantined", code)
    rig.take(part(1, "S"))
    assert granted(rig.take(part(2, "S"))) == [1, 2, 3]


def test_a_message_that_never_completes_is_reported_and_can_be_sent_again():
    rig = Rig()
    rig.take(part(2, "S"))
    assert rig.at("09:09:59") is None
    step = rig.at("09:10")
    [report], [event] = step.sent, step.events
    found = tags(report)
    assert (found["ErroGEN"], found["NUOpOr"], event.alert) == ("EGEN0039", nuop(A, 1), True)
    assert "part 1, 3 onwards never came" in found["Hist"]
    assert waiting(rig) == []
    steps = [rig.take(sent) for sent in (part(1, "S"), part(2, "S"), part(3, "N"))]
    assert granted(steps[2]) == [1, 2, 3]


@pytest.mark.parametrize(("limit", "value"), [("MOST_MESSAGES", 2), ("MOST_CHARACTERS", 400)])
def test_what_waits_is_bounded_for_each_sender(monkeypatch, limit, value):
    monkeypatch.setattr(joining, limit, value)
    rig = Rig()
    assert [rig.take(part(1, "S", sequence=n)).outcome for n in (1, 2)] == ["waiting"] * 2
    assert reported(rig.take(part(1, "S", sequence=3))) == ("quarantined", "EGEN0301")
    assert rig.take(part(1, "S", sender=B)).outcome == "waiting"
    assert granted(rig.take(part(2, "N"))) == [1, 2]
    assert rig.take(part(1, "S", sequence=3)).outcome == "waiting"
