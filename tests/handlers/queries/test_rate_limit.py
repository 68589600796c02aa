"""One bank's queries may draw only so many replies in a minute."""

import pytest

from tests.support import messages
from tests.support.house import Rig, codes, queue_of
from tests.support.messages import A, B, Deal, trades_query


def ask(rig, sequence, bank=A):
    return rig.receive(trades_query(bank, sequence), queue_of(bank))


@pytest.mark.parametrize("forgetful", [False, True])
def test_a_bank_over_the_limit_is_refused_until_the_next_minute(forgetful):
    rig = Rig("09:00:30", forgetful=forgetful, query_replies_per_minute=3)
    steps = [ask(rig, number) for number in range(1, 5)]
    assert [codes(step) for step in steps] == [["BMC0205R1"]] * 3 + [["BMC0205E"]]
    assert 'CodErro="EGEN0301"' in steps[-1].sent[0].xml
    assert ask(rig, 1).sent == steps[0].sent

    assert codes(ask(rig, 1, B)) == ["BMC0205R1"]
    assert codes(rig.receive(messages.echo(A, 9), queue_of(A))) == ["GEN0001R1"]
    rig.at("09:00:59")
    assert codes(ask(rig, 5)) == ["BMC0205E"]
    rig.at("09:01:00")
    assert codes(ask(rig, 6)) == ["BMC0205R1"]


def test_each_part_counts_and_repeating_one_query_is_no_way_round():
    rig = Rig(query_replies_per_minute=4)
    for number in range(1, 121):
        rig.contract(Deal(number, usd=1_000))
    answer = ask(rig, 1).sent
    assert len(answer) in (2, 3)
    assert [ask(rig, 1).sent for _ in range(2)] == [answer, []]
    rig.at("09:01")
    assert ask(rig, 1).sent == answer


def test_a_reply_has_200_lines_at_most_and_a_wider_query_is_refused_whole():
    rig = Rig()
    for number in range(1, 201):
        rig.contract(Deal(number, usd=1_000))
    assert sum(x.xml.count("<ChACAM>") for x in ask(rig, 1).sent) == 200
    rig.contract(Deal(201, usd=1_000))
    [refusal] = ask(rig, 2).sent
    assert refusal.code == "BMC0205E"
    assert '<BMC0205 CodErro="EGEN0049">' in refusal.xml
