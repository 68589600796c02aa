"""What stays behind when money leaves. Each US$ 1m two days ahead needs R$ 1m for adequacy."""

from tests.support.messages import D0, D1, D2, A, B, C


def test_a_margin_call_that_is_not_overdue_leaves_the_payout_whole(build):
    world = build(agents={B: {"collateral_brl": 1_750_000}})
    world.banks[B].pays_deposits = False
    world.trade(A, B, 1_000_000, day=D0)
    world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="7.00")
    world.until("14:06")
    assert world.agent(B, "margin_call_brl") == "950000.00"  # 2,000,000 + 700,000 - 1,750,000.
    assert ("BRL", B, 5_000_000) in world.paid_out()


def test_an_overdue_call_is_met_from_the_next_payout(build):
    world = build(agents={B: {"collateral_brl": 1_875_000}})
    world.banks[B].pays_deposits = False
    world.trade(A, B, 1_000_000, day=D1)
    world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="7.00")
    world.until(f"{D1} 14:06")
    # A day ahead it needs 2,000,000 and 7.5% of 7,000,000.
    assert world.agent(B, "cash_brl", "margin_call_brl") == ("2525000.00", "0.00")
    assert ("BRL", B, 4_350_000) in world.paid_out()


def test_a_payout_does_not_uncover_a_trade_that_missed_its_billing(build):
    world = build(agents={A: {"collateral_brl": 750_000}}, house={"confirmation_minutes": 600})
    world.trade(B, A, 1_000_000, rate="9.00", day=D0)  # Alfa is owed R$ 9m.
    world.banks[A].confirms = world.banks[A].pays_deposits = False
    world.trade(A, C, 1_000_000, rate="9.00", day=D0)  # It loses that gain again, unconfirmed.
    world.until("14:06")
    # Alone, the second needs its loss of R$ 4m and 5% of R$ 5m.
    assert world.agent(A, "cash_brl") == "4250000.00"
    assert ("BRL", A, 5_500_000) in world.paid_out()


def test_a_fine_is_kept_from_a_payout_only_if_the_collateral_does_not_cover_it(today):
    world = today(agents={B: {"collateral_brl": 750_000}})
    world.banks[B].pays_usd = False
    world.until("13:10")
    world.send(*world.banks[B].catch_up())
    assert "only R$ 725,000.00" in world.refusal("withdraw", agent=B, amount="725000.01")
    world.do("withdraw", agent=B, amount=725_000)
    world.until("14:06")
    assert ("BRL", B, 5_000_000) in world.paid_out()
    assert world.agent(B, "cash_brl", "owed_brl") == ("25000.00", "25000.00")


def test_dollars_count_for_less_behind_a_long_position_that_has_lost(build):
    world = build(agents={A: {"collateral_brl": 0}}, risk={"hold_minutes": 0})
    world.do("deposit", agent=A, amount=1_000_000, currency="USD")
    # At 4.50 the dollars fetch R$ 4.5m, and a purchase at 9.00 has lost exactly that.
    assert world.status(world.otc(A, B, 1_000_000, rate="9.01")) == "rejected"
    assert world.status(world.otc(A, B, 1_000_000, rate="9.00", day=D2)) == "contracted"


def test_a_payment_made_late_while_the_house_was_down_is_fined(today):
    world = today()
    world.banks[B].pays_usd = False
    world.until("12:00")
    world.house.advance(world.house.now.replace(hour=14), timers=False)
    world.do("usd_credit", id=1, agent=B, amount=1_000_000, credited_at=f"{D0}T13:30")
    world.until("16:00")
    assert world.due(B, D0)["failure"]["fine_brl"] == "37500.00"  # 0.75% of R$ 5m.
    assert ("BRL", B, 5_000_000) in world.paid_out()
