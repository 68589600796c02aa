"""Collateral, the fund and the market watch (risk manual 2, 3, 5.4 and 7)."""

import pytest

from gateway.views.standing import standing
from tests.support.house import tags
from tests.support.messages import D1, D2, A, B, C, D

BONDS = [
    {"code": "LFT", "price_brl": "10000", "haircut": "0.02"},
    {"code": "NTN-D", "price_brl": "1000", "haircut": "0.10", "follows_dollar": True},
]
ASSETS = {"collateral": {"bonds": BONDS, "usd_haircut": "0.04", "extra_haircut": "0.20"}}


def links(world, ispb):
    return [(link["asset"], link["brl"]) for link in world.agent(ispb, "linked")]


def stock(world, ispb):
    """R$ 98,000 of LFT, R$ 90,000 of NTN-D and R$ 48,000 in dollars."""
    world.do("deposit_bond", agent=ispb, bond="lft", quantity=10)
    world.do("deposit_bond", agent=ispb, bond="NTN-D", quantity=100)
    world.do("deposit", agent=ispb, currency="USD", amount=10_000)


def test_assets_count_after_their_haircuts_and_follow_their_prices(build):
    world = build(agents={A: {"collateral_brl": 0}}, **ASSETS)
    stock(world, A)
    assert world.agent(A, "collateral_brl") == "236000.00"
    world.do("bond_price", bond="LFT", price="9000.5")
    assert world.agent(A, "collateral_brl") == "226204.90"
    assert "LFT, NTN-D" in world.refusal("deposit_bond", agent=A, bond="LTN", quantity=1)
    world.restart(collateral={"bonds": BONDS[:1]})  # NTN-D is no longer accepted.
    assert world.agent(A, "collateral_brl") == "138204.90"
    world.do("withdraw_bond", agent=A, bond="NTN-D", quantity=100)


def test_each_side_links_the_assets_that_follow_what_it_owes(build):
    world = build(agents={A: {"collateral_brl": 900_000}}, **ASSETS)
    for ispb in (A, B):
        stock(world, ispb)
    world.trade(A, B, 1_000_000)
    world.do("set_additional", agent=A, fraction=1)
    assert links(world, A) == [("BRL", "900000.00"), ("LFT", "98000.00"), ("USD", "2000.00")]
    assert links(world, B) == [("USD", "48000.00"), ("NTN-D", "90000.00"), ("BRL", "362000.00")]
    assert world.agent(A, "unlinked_brl") == "136000.00"


def test_over_the_limit_a_bond_takes_the_extra_haircut(build):
    small = {"limit_usd": 1_000_000, "first_limit_usd": 1_000_000, "collateral_brl": 0}
    world = build(agents={A: small}, **ASSETS)
    world.do("deposit_bond", agent=A, bond="LFT", quantity=110)  # R$ 1,078,000.
    trade = world.otc(A, B, 1_100_000)
    # R$ 500,000 of stress, and an excess of R$ 500,000 that takes R$ 625,000 of bonds.
    assert "R$ 47,000.00 short" in world.refusal("approve", trade=trade)
    world.do("deposit_bond", agent=A, bond="LFT", quantity=5)
    world.do("approve", trade=trade)
    assert links(world, A) == [("LFT", "625000.00"), ("LFT", "500000.00")]


def test_beyond_the_houses_liquidity_only_the_currency_owed_will_do(build):
    line = {"name": "Delta", "ispb": D, "line_brl": 10**9, "line_usd": 20_000_000}
    world = build(agents={A: {"limit_usd": 30_000_000}}, settlement={"correspondents": [line]})
    trade = world.otc(A, B, 21_000_000)
    assert "Beta is R$ 5,000,000.00 short" in world.refusal("approve", trade=trade)
    world.do("deposit", agent=B, currency="USD", amount=1_000_000)
    world.do("approve", trade=trade)


def test_reais_come_in_by_ldl0013_and_go_out_by_ldl0015(world):
    world.do("request_deposit", agent=A, amount="1234.56")
    [number] = world.seen("LDL0013", "NumCtrlLDL", to=A)
    assert world.seen("BMC0252", "NumCtrlBMC", "VlrTot", "VlrGar") == [(number, *["1234.56"] * 2)]
    assert world.agent(A, "cash_brl") == "100001234.56"
    world.do("withdraw", agent=A, amount="0.56")
    assert world.seen("LDL0015R2", "VlrLanc", to=A) == ["0.56"]
    world.central_bank.cue("rejected", "LDL0015")
    world.do("withdraw", agent=A, amount=1234)
    assert (world.agent(A, "cash_brl"), world.is_flat()) == ("100001234.00", True)


def test_dollars_go_out_by_an_order_to_the_correspondent(world):
    world.do("deposit", agent=A, currency="USD", amount=100)
    world.do("withdraw", agent=A, currency="USD", amount=60)
    [order] = world.orders()
    assert (order["amount"], order["to"]) == ("60.00", {"bic": "BANKUS30", "account": "100"})
    world.do("transfer_outcome", transfer=order["id"], outcome="failed")
    assert world.agent(A, "cash_usd") == "100.00"


def test_complementary_collateral_is_not_free(build):
    world = build(agents={A: {"collateral_brl": 3_000_000}})
    assert "no balance" in world.refusal("set_complementary", agent=A, settles_on=D2, amount=1)
    world.trade(A, B, 1_000_000)
    world.do("set_complementary", agent=A, settles_on=D2, amount=1_500_000)
    assert world.agent(A, "required_brl", "unlinked_brl", "free_brl") == (
        "500000.00",
        "1000000.00",
        "500000.00",
    )
    world.do("set_complementary", agent=A, settles_on=D2, amount=2_600_000)
    assert world.seen("LDL0013", "VlrLanc") == ["100000.00"]


def test_a_requested_limit_takes_two_business_days_and_the_quota_follows(build):
    world = build("2026-10-08 09:00")  # A Thursday, before the holiday on Monday.
    assert "from 2026-10-13" in world.do("request_limit", agent=A, limit_usd=30_000_000).detail
    world.until("2026-10-12 23:59")
    assert world.agent(A, "limit_usd", "fund_brl") == ("20000000.00", "1000000.00")
    assert "only R$ 0.00 above" in world.refusal("withdraw", agent=A, amount=1, fund=True)
    world.until("2026-10-13 07:00")
    assert world.agent(A, "limit_usd", "fund_brl") == ("30000000.00", "1500000.00")
    world.do("exclude", agent=A, reason="it left")
    world.do("withdraw", agent=A, amount=1_500_000, fund=True)


class TestAMarginCall:
    """Beta has R$ 1,000,000 and is short US$ 1m, sold at 5.00: it needs 1.1m x TM - 5m."""

    @pytest.fixture
    def world(self, build):
        world = build(agents={B: {"collateral_brl": 1_000_000}}, risk={"safety_band": "0.10"})
        world.banks[B].pays_deposits = False
        world.trade(A, B, 1_000_000)
        return world

    def test_stands_exactly_while_collateral_is_short(self, world):
        for rate, short in (("5.4545", "0.00"), ("5.4546", "60.00"), ("5.45", "0.00")):
            world.do("market_rate", rate=rate)
            assert world.agent(B, "margin_call_brl") == short
            assert bool(world.loose_ends()["bills"]) == (short != "0.00")
        assert (len(world.events("margin_call")), len(world.events("margin_call_lifted"))) == (1, 1)

    def test_lets_only_reducing_trades_and_orders_pass(self, world):
        world.do("market_rate", rate="5.60")
        world.do("deposit", agent=B, amount=159_999)
        world.do("set_stress", days=2, stress="0.10", trading_stress="0.20")
        # At this price the sale would cure the call and pass all three controls.
        selling = world.otc(C, B, 1000, "900")
        assert world.status(selling) == "held"
        order = {"id": "1", "agent": B, "usd": 1, "settles_on": D2}
        assert "margin call" in world.refusal("place_order", side="sell", **order)
        world.do("place_order", side="buy", **order)
        assert world.status(world.otc(B, C, 500_000, "5.60")) == "contracted"
        assert (world.agent(B, "margin_call_brl"), world.status(selling)) == ("0.00", "contracted")

    @pytest.mark.parametrize(
        "trigger",
        [
            lambda world: world.until("09:30"),
            lambda world: world.do("analyse"),
            lambda world: world.do("analyse", agent=B),
            lambda world: world.do("set_limit", agent=B, limit_usd=20_000_000),
            lambda world: world.do("set_stress", days=0, stress=0, trading_stress="0.1"),
            lambda world: world.do("deposit", agent=B, currency="USD", amount="0.01"),
            lambda world: world.do("market_rate", rate="5.50"),  # The band's edge.
        ],
    )
    def test_is_raised_by_an_analysis_and_not_by_every_tick(self, world, trigger):
        for rate in ("5.46", "5.47", "5.499"):
            world.do("market_rate", rate=rate)
        assert world.seen("LDL0013", "VlrLanc") == ["6000.00"]
        trigger(world)
        asked = sum(map(float, world.seen("LDL0013", "VlrLanc")))
        assert asked == float(world.agent(B, "margin_call_brl")) > 48_899

    def test_follows_a_change_of_configuration(self, world):
        world.restart(risk={"stress": ["0.05", "0.075", "0.21"]})
        assert world.seen("LDL0013", "VlrLanc") == ["50000.00"]

    def test_is_lifted_by_paying_it(self, world):
        world.do("market_rate", rate="5.60")
        world.send(*world.banks[B].catch_up())
        assert world.agent(B, "cash_brl", "margin_call_brl") == ("1160000.00", "0.00")


def test_the_band_is_measured_from_each_agents_last_analysis(world):
    world.trade(A, B, 1)
    world.do("market_rate", rate="4.96")
    world.do("deposit", agent=A, amount=1)
    world.do("market_rate", rate="4.95")
    assert world.events("safety_band") == ["Beta was last analysed at 5.00, and the rate is 4.95"]


def test_concentration_is_each_agents_share_of_a_date(build):
    world = build(risk={"concentration_from_usd": 4_000_000, "concentration": "0.6"})
    world.trade(A, B, 2_000_000)
    world.trade(A, C, 1_000_000)
    world.trade(D, C, 1_000_000)
    world.trade(A, B, 1_000_000, day=D1)  # Too small a date to matter.
    shares = {x["agent"]: x["share"] for x in standing(world.house)["concentration"][2:]}
    assert shares == {A: "0.7500", B: "0.5000", C: "0.5000", D: "0.2500"}
    world.until("11:00")
    assert world.events("concentration") == [f"Alfa has 75.00% of the dollars that settle on {D2}"]


def test_the_average_rate_is_weighted_by_dollars_and_counts_only_contracts(world):
    world.trade(A, B, 1_000_000, "5.00")
    world.otc(B, C, 2_000_000, "5.10")
    world.otc(B, C, 90_000_000, "9")
    world.until("18:00")
    assert standing(world.house)["average_rates"] == {"2026-10-20": "5.0667"}
    assert [tags(x)["ISPBIF"] for x in world.messages("BMC0004")] == [C, A, B]


def test_a_call_too_large_for_one_message_is_made_in_instalments(world):
    world.banks[A].pays_deposits = world.banks[B].pays_deposits = False
    world.do("market_rate", rate=1)
    for _ in range(12):
        world.trade(A, B, 10**12 - 1, rate=1)
    world.do("market_rate", rate=9000)  # B now loses over R$ 10^17.
    assert "99999999999999999.99" in world.seen("LDL0013", "VlrLanc", to=B)


def test_reais_are_not_called_for_where_only_dollars_will_do(build):
    line = {"name": "Delta", "ispb": D, "line_brl": 10**9, "line_usd": 1}
    world = build(settlement={"correspondents": [line]})
    world.banks[B].pays_deposits = False
    world.trade(A, B, 2_000_000)
    world.do("set_limit", agent=B, limit_usd=1_000_000, first_limit_usd=0)
    # Paying would cure nothing, so each payment would bring another request.
    assert (world.agent(B, "margin_call_brl"), world.messages("LDL0013")) == ("5000000.00", [])
    world.do("set_complementary", agent=B, settles_on=D2, amount=100_000_000)
    # Above the limit R$ 5m, and 10% of the other R$ 5m twice: for stress and for liquidity.
    assert world.seen("LDL0013", "VlrLanc") == ["1000000.00"]
    world.send(*world.banks[B].catch_up())
    world.do("deposit", agent=B, currency="USD", amount=1_000_000)
    assert (world.agent(B, "margin_call_brl"), len(world.messages("LDL0013"))) == ("0.00", 1)
