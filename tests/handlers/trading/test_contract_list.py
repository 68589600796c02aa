"""CAM0056, against a stand-in some of whose messages are lost."""

from dataclasses import replace

from tests.support.messages import A, B
from tests.support.world import World


def losing(*codes, **changes):
    world = World(forgetful=True, messages={"contract_queries": True}, **changes)
    deliver, world.lost = world.network._deliver, set(codes)
    world.network._deliver = lambda message: () if message.code in world.lost else deliver(message)
    return world


def test_an_acceptance_whose_replies_are_lost_is_contracted_from_the_list():
    world = losing("CAM0008R1", house={"registration": "per_side"})
    trade = world.otc(A, B, 1_000)
    world.until("09:05")
    assert world.status(trade) == "accepted"
    world.until("09:07")
    assert (world.status(trade), world.flags(trade)) == ("contracted", ())
    assert len(world.messages("BMC0005")) == 2


def test_an_acceptance_that_never_arrived_is_not_contracted():
    world = losing("CAM0008")
    trade = world.otc(A, B, 1_000)
    world.until("09:07")
    assert (world.status(trade), len(world.events("not_listed"))) == ("accepted", 1)


def test_an_unanswered_cam0053_is_tried_again_and_contracted_once():
    world = losing("CAM0053R1")
    trade = world.trade(A, B, 1_000)
    world.until("09:05")
    world.lost.clear()
    world.until("19:00")
    assert (world.status(trade), world.flags(trade)) == ("contracted", ())
    assert len(set(world.seen("CAM0053", "ChACAM"))) == len(world.messages("BMC0005")) == 2
    assert len(world.events("contracts_agree")) == 1


def test_lost_confirmations_are_made_good_from_the_list():
    world = losing("CAM0054R2")
    trade = world.trade(A, B, 1_000)
    world.until("10:01")
    assert (world.status(trade), world.flags(trade)) == ("contracted", ())
    told = dict(world.seen("BMC0005", "ISPBIF", "RegOpCaml"))
    assert told == {bank: world.seen("CAM0054R1", "RegOpCaml", to=bank)[0] for bank in (A, B)}


def test_the_close_reports_what_only_one_side_has():
    world = losing()
    agreed, ours = world.otc(A, B, 1_000), world.otc(A, B, 2_000)
    contracts = world.central_bank.state.contracts
    key, last = list(contracts.live.items())[-1]
    contracts.put(key, replace(last, number=42))
    world.until("18:01")
    assert world.flags(agreed) == ()
    assert world.flags(ours) == ("it is not among Banco Central's contracts of 2026-10-20",)
    assert world.status(ours) == "contracted"
    assert [text[-2:] for text in world.events("contracts_differ")] == ["42"]
    assert world.events("contracts_agree") == []


def test_a_long_list_comes_in_parts_and_one_too_long_is_reported():
    world = losing()
    world.forgetful = False
    for _ in range(36):
        world.trade(A, B, 10)
    world.until("18:01")
    assert len(world.messages("CAM0056R1")) > 1
    assert len(world.events("contracts_agree")) == 1
    world.until("2026-10-21 09:00")
    for _ in range(101):
        world.trade(A, B, 10, day="2026-10-23")
    world.until("2026-10-21 18:01")
    assert len(world.events("contracts_unchecked")) == len(world.messages("CAM0056E")) == 1
