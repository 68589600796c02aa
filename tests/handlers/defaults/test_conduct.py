"""Fines, costs and penalties (operations manual 16.3, 20 and 21)."""

from datetime import date, timedelta

from tests.support.messages import D0, D1, D2, A, B
from tests.support.world import World


def pay_late(world, day, at="13:20:59"):
    world.jump(f"{day} 09:00")
    world.trade(A, B, 1_000_000, day=day)
    world.banks[A].pays_brl = False
    world.until(f"{day} {at}")
    world.send(*world.banks[A].catch_up())
    world.until(f"{day} 18:00")
    failure = world.due(A, day)["failure"]
    return failure and failure["fine_brl"]


def test_the_fine_doubles_with_each_repeat_and_resets_after_twelve_months():
    world = World()
    days = (D0, D1, D2, "2027-10-22", "2028-10-24")
    fines = [pay_late(world, day) for day in days]
    assert fines == ["25000.00", "50000.00", "50000.00", "50000.00", "25000.00"]
    assert world.seen("LDL0013", "DtDep", "VlrLanc")[:2] == [(D1, "25000.00"), (D2, "50000.00")]


def test_a_payment_in_the_second_of_13_05_is_no_delay():
    world = World()
    assert [pay_late(world, D0, "13:05:00"), pay_late(world, D1)] == [None, "25000.00"]


def test_late_dollars_are_converted_at_the_previous_days_average_rate(world):
    world.trade(A, B, 1_000_000, "5.20", day=D1)
    world.banks[B].pays_usd = False
    world.until(f"{D1} 09:00")
    world.trade(A, B, 1, "9")
    world.until(f"{D1} 13:21")
    world.send(*world.banks[B].catch_up())
    assert world.due(B, D1)["failure"]["fine_brl"] == "39000.00"  # 0.75% of R$ 5.2m.


def test_unpaid_costs_bring_a_proposal_and_an_operator_can_collect_them(build):
    world = build(settlement={"fee": "0.0001"})
    world.trade(A, B, 1_000_000)
    world.banks[A].pays_deposits = False
    world.until(f"{D1} 18:00")
    assert world.agent(A, "status", "proposed_penalties") == (
        "active",
        {"suspension": "it has fines or costs unpaid"},
    )
    assert "overdue" in world.refusal("withdraw", agent=A, amount=1)
    assert "no fines or costs" in world.refusal("collect", agent=B)
    world.do("collect", agent=A)
    world.send(*world.banks[A].catch_up())
    assert (world.agent(A, "cash_brl"), world.seen("LDL0006", "VlrLanc")) == (
        "99999500.00",
        ["500.00"],
    )


def test_three_occurrences_propose_a_warning(world):
    for _ in range(3):
        assert world.agent(A, "proposed_penalties") == {}
        world.do("reject", trade=world.otc(A, B, 21_000_000))
    assert list(world.agent(A, "proposed_penalties")) == ["warning"]
    world.do("warn", agent=A, reason="over its limit")
    assert world.agent(A, "proposed_penalties") == {}


def test_five_warnings_in_thirty_business_days_propose_a_suspension():
    # With 2 and 20 November closed, 2 December is the thirtieth business day from 20 October.
    for last, proposed in (("2026-12-02", ["suspension"]), ("2026-12-03", [])):
        world = World()
        for day in (D0, D1, D1, D2, last):
            world.jump(f"{day} 10:00")
            world.do("warn", agent=A, reason="late")
        assert list(world.agent(A, "proposed_penalties")) == proposed


def test_five_suspensions_in_twelve_months_propose_an_exclusion():
    for gap, proposed in ((91, ["exclusion"]), (92, [])):
        world = World()
        for count in range(5):
            world.jump(f"{date.fromisoformat(D0) + timedelta(days=gap * count)} 10:00")
            if count:
                world.do("reinstate", agent=A)
            world.do("suspend", agent=A, reason="unpaid costs")
        assert list(world.agent(A, "proposed_penalties")) == proposed
    assert "already suspended" in world.refusal("suspend", agent=A, reason="again")


def test_a_suspended_agents_held_trades_are_rejected_and_its_contracts_settle(world):
    world.trade(A, B, 1_000_000, day=D0)
    held = world.otc(A, B, 21_000_000)
    world.do("suspend", agent=A, reason="unpaid costs")
    world.until("16:00")
    assert (world.status(held), len(world.paid_out())) == ("rejected", 2)
