"""Pre-trade controls (risk manual 4.2.3). Each US$ 1m two days ahead needs R$ 1m for adequacy."""

import pytest

from tests.support.messages import D0, D1, D2, A, B, C

BROKER = {"intermediaries": [{"id": "XP", "order_usd": 3_000_000, "exposure_usd": 5_000_000}]}


def order(name, side, usd, agent=A, day=D2, **more):
    return {"id": name, "agent": agent, "side": side, "usd": usd, "settles_on": day, **more}


def test_example_3_from_the_first_order_to_both_contracts(build):
    cash = {"collateral_brl": 50_000_000}
    world = build(
        risk={"market_rate": "2.30"},
        agents={
            A: cash | {"limit_usd": 100_000_000, "first_limit_usd": 50_000_000},
            B: cash | {"limit_usd": 50_000_000, "first_limit_usd": 25_000_000},
        },
    )
    for name, side, agent in (("bid", "buy", A), ("hit", "sell", B)):
        step = world.do("place_order", **order(name, side, 20_000_000, agent))
        assert "potential position of US$ 20,000,000.00" in step.detail
        assert world.agent(agent, "adequacy_brl") == "9200000.00"  # US$ 4m at 2.30.
    world.do("market_rate", rate="2.305")
    world.do("fill_order", id="T1", buy_order="bid", sell_order="hit", usd=20_000_000, rate="2.30")
    assert (world.agent(A, "required_brl"), world.agent(B, "required_brl")) == (
        "4510000.00",
        "4710000.00",
    )
    assert world.seen("BMC0005", "ISPBIF", "TpOpCAM") == [(A, "C"), (B, "V")]
    assert world.positions()[A, D2] == (-46_000_000, 20_000_000)
    assert world.agent(A, "potential")[0]["buy_orders_usd"] == "0.00"


def test_buys_and_sells_never_offset_and_the_worse_side_counts(world):
    world.trade(A, B, 4_000_000)
    world.do("place_order", **order("b", "buy", 16_000_000))
    world.do("place_order", **order("s", "sell", 24_000_000))
    assert world.agent(A, "potential")[0]["usd"] == "20000000.00"
    for side in ("buy", "sell"):
        reason = world.refusal("place_order", **order("x", side, "0.01"))
        assert reason.endswith("US$ 20,000,000.01 against US$ 20,000,000.00")
    world.do("place_order", **order("d1", "buy", 20_000_000, day=D1))


def test_adequacy_adds_up_the_dates(build):
    world = build(agents={A: {"collateral_brl": 1_875_000}})
    world.do("place_order", **order("1", "buy", 1_000_000))
    world.do("place_order", **order("2", "sell", 1_000_000, day=D1))  # 17.5% of R$ 5m.
    reason = world.refusal("place_order", **order("3", "buy", 1))
    assert reason == "Alfa is R$ 1.00 short for collateral adequacy"
    assert "only R$ 0.00" in world.refusal("withdraw", agent=A, amount="0.01")


def test_resting_orders_hold_an_over_the_counter_trade_until_they_are_cancelled(world):
    world.do("place_order", **order("1", "buy", 15_000_000))
    trade = world.otc(A, B, 6_000_000)
    assert world.status(trade) == "held"
    assert "15,000,000.00 unfilled" in world.do("cancel_order", id="1").detail
    assert world.status(trade) == "contracted"
    assert "no longer resting" in world.refusal("cancel_order", id="1")
    assert "already placed" in world.refusal("place_order", **order("1", "buy", 1))


def test_an_intermediary_has_its_own_size_and_exposure_for_each_agent(build):
    world = build(agents={A: BROKER})
    mine = {"intermediary": "xp"}
    assert "may not act for Beta" in world.refusal("place_order", **order("0", "buy", 1, B, **mine))
    too_big = order("0", "buy", "3000000.01", **mine)
    assert "orders of up to US$ 3,000,000.00" in world.refusal("place_order", **too_big)
    world.do("place_order", **order("1", "buy", 3_000_000, **mine))
    world.do("place_order", **order("2", "sell", 3_000_000, B))
    world.do("fill_order", id="T", buy_order="1", sell_order="2", usd=3_000_000, rate=5)
    world.trade(A, C, 9_000_000)  # The agent's own trades are not the intermediary's.
    world.do("place_order", **order("3", "buy", 2_000_000, **mine))
    assert "US$ 5,000,001.00" in world.refusal("place_order", **order("4", "buy", 1, **mine))
    world.do("set_intermediary", agent=A, order_usd=1, exposure_usd=5_000_001, **mine)
    world.do("place_order", **order("4", "buy", 1, **mine))


def test_a_partial_fill_leaves_the_rest_and_a_repeat_changes_nothing(world):
    world.do("place_order", **order("1", "buy", 5_000_000))
    world.do("place_order", **order("2", "sell", 2_000_000, B))
    fill = {"id": "T", "buy_order": "1", "sell_order": "2", "usd": 2_000_000, "rate": 5}
    assert "only US$ 2,000,000.00 left" in world.refusal("fill_order", **fill | {"usd": 2_000_001})
    swapped = fill | {"buy_order": "2", "sell_order": "1"}
    assert "must be an order to buy" in world.refusal("fill_order", **swapped)
    world.do("fill_order", **fill)
    assert world.command("fill_order", **fill).outcome == "duplicate"
    assert "another trade's" in world.refusal("fill_order", **fill | {"rate": "5.01"})
    assert world.agent(A, "potential")[0] == {
        "settles_on": D2,
        "usd": "5000000.00",
        "buy_orders_usd": "3000000.00",
        "sell_orders_usd": "0.00",
    }


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"agent": "99999999"}, "no agent"),
        ({"agent": C}, "Gama is suspended"),
        ({"settles_on": "2026-10-23"}, "more than 2 settlement days"),
        ({"settles_on": D0}, "after the 10:15 cut-off"),
    ],
)
def test_an_order_that_could_never_settle_is_refused(build, change, reason):
    world = build("10:16", agents={C: {"status": "suspended"}})
    assert reason in world.refusal("place_order", **order("1", "buy", 1) | change)


def test_orders_lapse_at_the_cut_off_on_suspension_and_at_the_close(world):
    for name, agent, day in (("1", A, D0), ("2", B, D2), ("3", C, D2)):
        world.do("place_order", **order(name, "buy", 1, agent, day))

    def resting():
        return [ispb for ispb in (A, B, C) if world.agent(ispb, "potential")]

    world.until("10:16")
    assert resting() == [B, C]
    world.do("suspend", agent=B, reason="unpaid costs")
    assert resting() == [C]
    world.until("18:00")
    assert resting() == []


def test_a_fill_of_other_orders_under_a_used_id_is_no_repeat(world):
    for name, agent, side in ((1, A, "buy"), (2, B, "sell"), (3, C, "buy")):
        world.do("place_order", id=name, agent=agent, side=side, usd=9, settles_on=D2)
    fill = {"id": "F", "sell_order": 2, "usd": 1, "rate": 5}
    world.do("fill_order", buy_order=1, **fill)
    assert world.command("fill_order", buy_order=1, **fill).outcome == "duplicate"
    assert "is another trade's" in world.refusal("fill_order", buy_order=3, **fill)
