"""Downtime, changed hours and postponed dates (operations manual 14.2, 18 and 19)."""

from decimal import Decimal

from tests.support.messages import D0, D1, D2, A, B, C, Deal
from tests.support.world import lines

D3, MONDAY = "2026-10-23", "2026-10-26"
BOTH_PAID = [("BRL", B, 5_000_000), ("USD", A, 1_000_000)]


def test_missed_stages_run_once_and_in_order(today):
    world = today()
    world.until("10:50")
    before = len(world.messages())
    world.jump(f"{D1} 09:00")
    codes = [x.code for x in world.messages()[before:]]
    order = ["LDL0002", "usd_payment", "LDL0005", "LDL0029", "BMC0004", "LDL0028"]
    assert [code for code in dict.fromkeys(codes) if code in order] == order
    world.jump(f"{D1} 09:01")
    assert (world.paid_out(), world.is_flat()) == (BOTH_PAID, True)


def test_a_bank_that_is_asked_late_gets_time_to_pay(today):
    world = today()
    world.banks[A].pays_brl = False
    world.jump("16:00")
    assert lines(world.messages("LDL0024", to=A)[0], "Grupo_LDL0024_HrioCamr") == [
        ("BMC01", f"{D0}T06:00:00", f"{D0}T16:30:00", "E"),
        ("BMC02", f"{D0}T17:30:00", f"{D0}T18:55:00", "E"),
    ]
    world.until("16:30")
    world.send(*world.banks[A].catch_up())
    world.until("19:00")
    assert (world.paid_out(), world.events("occurrence")) == (BOTH_PAID, [])


def test_later_hours_move_the_deadlines_and_the_fines_bands_even_past_midnight(today):
    world = today()
    world.banks[A].pays_brl = False
    assert "cannot come before" in world.refusal("reschedule", stage="payments", at="10:50")
    assert "use postpone" in world.refusal("reschedule", stage="payments", at=f"{D1}T13:05")
    world.do("reschedule", stage="payments", at="23:50")
    world.until(f"{D1} 00:05")
    assert "has already run" in world.refusal(
        "reschedule", stage="payments", at="23:59", settles_on=D0
    )
    world.send(*world.banks[A].catch_up())
    world.until(f"{D1} 00:50")
    assert (world.paid_out(), world.due(A, D0)["failure"]["fine_brl"]) == (BOTH_PAID, "25000.00")


def test_a_later_cut_off_lets_same_day_trades_in(world):
    world.do("reschedule", stage="cutoff", at="11:15")
    world.until("11:15")
    assert world.status(world.otc(A, B, 1, day=D0)) == "contracted"


def test_a_postponement_moves_every_date_and_merges_none(today):
    world = today()
    world.trade(A, B, 2_000_000, day=D1)
    world.trade(C, A, 3_000_000, day=D2)
    world.banks[A].share = Decimal("0.5")
    world.until("12:00")
    world.do("postpone", days=2, reason="the STR is down")
    assert {day for _, day in world.positions()} == {D2, D3, MONDAY}
    order = {"id": 1, "agent": A, "side": "buy", "usd": 1, "settles_on": D1}
    assert "postponed" in world.refusal("place_order", **order)
    world.banks[A].share = Decimal(1)
    world.until(f"{D2} 14:00")
    assert world.paid_out() == []
    world.until(f"{MONDAY} 16:00")
    assert [(x["value_date"], x["amount"]) for x in world.orders()] == [
        (D2, "1000000.00"),
        (D3, "2000000.00"),
        (MONDAY, "3000000.00"),
    ]
    # What was paid before it went along, so paying the new request in full was too much.
    assert world.seen("LDL0006", "VlrLanc") == ["2500000.00"]
    assert (world.events("occurrence"), world.positions(), world.is_flat()) == ([], {}, True)


def test_a_holiday_declared_ahead_leaves_earlier_dates_alone(today):
    world = today()
    world.trade(A, B, 2, day=D2)
    world.do("postpone", settles_on=D1, reason="an extraordinary holiday")
    assert {day for _, day in world.positions()} == {D0, D3}
    world.until("13:06")
    assert "past its payment deadline" in world.refusal("postpone", reason="too late")
    world.until(f"{D3} 16:00")
    assert sorted(set(world.times("LDL0028"))) == ["10-22 06:00", "10-23 06:00"]
    assert world.positions() == {}


def test_days_that_the_house_slept_through_are_postponed_and_nobody_is_late(today):
    world = today()
    world.trade(A, B, 2_000_000, day=D1)
    world.trade(A, B, 3_000_000, day=D2)
    world.jump(f"{D2} 09:00")
    assert world.events("postponed") == [
        f"{D0} settles on {D2}, {D1} settles on {D3}, {D2} settles on {MONDAY}: the house was down"
    ]
    world.until(f"{MONDAY} 16:00")
    assert [x["value_date"] for x in world.orders()] == [D2, D3, MONDAY]
    assert (world.events("occurrence"), world.is_flat()) == ([], True)


def test_a_session_cannot_be_brought_forward_into_the_day_before(world):
    early = {"stage": "notices", "at": f"{D0}T10:00", "settles_on": D1}
    assert f"cannot come before {D1} 00:00" in world.refusal("reschedule", **early)


def test_holidays_added_to_the_calendar_postpone_what_was_due_and_merge_nothing(world):
    world.trade(A, B, 1_000_000, day=D1)
    world.trade(A, B, 2_000_000, day=D2)
    world.restart(calendar={"brazil_holidays": [D1, D2]})
    world.until(f"{MONDAY} 16:00")
    assert [(x["value_date"], x["amount"]) for x in world.orders()] == [
        (D3, "1000000.00"),
        (MONDAY, "2000000.00"),
    ]


def test_a_holiday_already_in_the_calendar_can_be_postponed_at_once(world):
    world.trade(A, B, 1, day=D1)
    world.restart(calendar={"brazil_holidays": [D1]})
    world.do("postpone", settles_on=D1, reason="an extraordinary holiday")
    assert "not a date that is open" in world.refusal("postpone", settles_on=D1, reason="again")
    assert {day for _, day in world.positions()} == {D2}


def test_a_trade_reinstated_for_a_postponed_date_waits_for_an_operator(make):
    rig = make(correspondent_bic="HOUSUS33", correspondent_account="900")
    rig.submit(Deal(settles=D1))
    rig.refuse()
    rig.command("postpone", settles_on=D1, reason="an extraordinary holiday")
    rig.acknowledge()
    assert "needs carry_trade" in rig.trade().flags[-1]
    rig.at(f"{D1}T16:00:00")
    assert not [x for x in rig.sent if x.code == "LDL0001"]
    assert rig.command("carry_trade", trade="1", settles_on=D2).outcome == "applied"


def test_a_date_cannot_be_made_to_fall_due_after_the_next(world):
    world.do("reschedule", stage="payments", at=f"{D1}T12:00")
    assert f"cross those of {D1}" in world.refusal("reschedule", stage="cutoff", at="12:00")
    early = {"stage": "payments", "at": "11:30", "settles_on": D1}
    assert f"cross those of {D0}" in world.refusal("reschedule", **early)
