"""Operational debtors and defaulters (operations manual 16, risk manual 8)."""

from decimal import Decimal

import pytest

from gateway.views.standing import standing
from tests.support.messages import D0, D1, D2, HOUSE, A, B, C, D
from tests.support.world import ROOMY

LINES = {
    "correspondents": [
        {"name": "Gama", "ispb": C, **ROOMY, "spread": "0.004", "repo_cost": "0.001"},
        {"name": "Delta", "ispb": D, **ROOMY, "spread": "0.002", "repo_cost": "0.001"},
    ]
}


def exchanges(world):
    found = world.seen("BMC0111", "ISPBIF", "TpReqBMC", "VlrME", "VlrMN")
    return [(bank, int(kind), Decimal(usd), Decimal(brl)) for bank, kind, usd, brl in found]


def draws(world, ispb=A, day=D0):
    found = world.due(ispb, day)["failure"]["waterfall"]
    return [(x["layer"], x["payer"], x["amount_brl"]) for x in found]


@pytest.mark.parametrize(
    ("late", "cue", "creditor", "repo", "unwound", "cost"),
    [
        # Delta's bid is 4.99 and its ask 5.01. Its cost is 0.1% of the reais.
        (A, "pays_brl", ("BRL", B, 5_000_000), (1, 4_990_000), (5, 4_994_990), 4_990),
        (B, "pays_usd", ("USD", A, 1_000_000), (2, 5_010_000), (6, 5_004_990), 5_010),
    ],
)
def test_an_operational_debtor_is_covered_by_a_repo(
    today, late, cue, creditor, repo, unwound, cost
):
    world = today(settlement=LINES)
    setattr(world.banks[late], cue, False)
    world.until("13:05")
    assert world.due(late, D0)["standing"] == "open"
    world.until("14:05")
    assert world.due(late, D0)["standing"] == "operational_debtor"
    assert world.agent(late, "complementary_brl") == f"{10_000 + cost}.00"
    assert creditor in world.paid_out()
    assert late not in [agent for _, agent, _ in world.paid_out()]
    world.until("15:30")
    world.send(*world.banks[late].catch_up())
    assert exchanges(world) == [(D, kind, 1_000_000, brl) for kind, brl in (repo, unwound)]
    assert late in [agent for _, agent, _ in world.paid_out()]
    assert world.agent(late, "status", "cash_brl") == ("active", f"{100_000_000 - cost}.00")
    assert world.due(late, D0)["failure"]["fine_brl"] == "37500.00"  # 0.75% of R$ 5m.
    assert (world.positions(), world.is_flat()) == ({}, True)


def test_paying_before_the_cover_deadline_needs_no_repo(today):
    world = today(settlement=LINES)
    world.banks[A].pays_brl = False
    world.until("13:10")
    world.send(*world.banks[A].catch_up())
    world.until("16:00")
    assert (exchanges(world), world.agent(A, "cash_brl")) == ([], "100000000.00")
    assert (world.due(A, D0)["failure"]["fine_brl"], world.is_flat()) == ("25000.00", True)


def test_dollars_credited_in_time_and_reported_late_cost_nothing(today):
    world = today(settlement=LINES)
    world.banks[B].pays_usd = False
    world.until("13:30")
    world.do("usd_credit", id="F", agent=B, amount=1_000_000, credited_at=f"{D0}T16:04Z")
    world.until(f"{D1} 08:00")
    assert (world.agent(B, "cash_brl"), world.messages("LDL0013")) == ("100000000.00", [])


def test_the_best_quote_wins_up_to_its_line_and_never_the_debtors_own_group(today):
    gama, delta = LINES["correspondents"]
    banks = [gama | {"line_usd": 300_000}, delta, gama | {"ispb": A, "conglomerate": "G"}]
    world = today(settlement={"correspondents": banks}, agents={B: {"conglomerate": "G"}})
    world.banks[B].pays_usd = False
    assert "not in settlement.correspondents" in world.refusal(
        "quote", correspondent=B, bid=1, ask=2
    )
    world.do("quote", correspondent=A, bid=4, ask=4)
    world.do("quote", correspondent=C, bid="4.9", ask="5.005")
    world.until("13:16")
    assert exchanges(world) == [(C, 2, 300_000, 1_501_500), (D, 2, 700_000, 3_507_000)]


def test_a_correspondent_is_paid_only_once_it_has_delivered(today):
    world = today(settlement=LINES)
    world.banks[A].pays_brl = world.banks[D].pays_brl = False
    world.until("14:05")
    assert world.paid_out() == [("BRL", B, 5_000_000)]
    world.send(*world.banks[D].catch_up())
    assert world.paid_out()[1:] == [("USD", D, 1_000_000)]


def test_not_covering_the_repo_is_a_default_at_13_15(today):
    world = today(settlement=LINES, agents={A: {"collateral_brl": 750_000}})
    world.banks[A].pays_brl = world.banks[A].pays_deposits = False
    world.until("13:00")
    world.do("market_rate", rate="4.60")  # It links R$ 630,000.
    world.until("13:15")
    # At 4.5908 the sale is R$ 409,200 short, and the repo costs R$ 4,590.80.
    assert world.seen("BMC0252", "VlrTot", "VlrDifTax", "VlrCstCorresp", "VlrGar") == [
        ("293790.80", "289200.00", "4590.80", "0.00")
    ]
    world.until("13:16")
    assert exchanges(world) == [(D, 3, 1_000_000, 4_590_800)]
    assert world.agent(A, "status", "cash_brl") == ("defaulted", "340800.00")


def test_at_the_close_the_repo_becomes_outright_and_a_gain_is_the_defaulters(today):
    world = today(settlement=LINES)
    world.trade(A, C, 2_000_000)
    world.banks[A].share = Decimal("0.1")
    world.do("market_rate", rate="5.10")
    world.until("15:31")
    assert [kind for _, kind, _, _ in exchanges(world)] == [1, 7]
    # Sold at 5.0898, against the R$ 4.5m that it had not paid.
    assert world.agent(A, "status", "cash_brl") == ("defaulted", "100589800.00")
    assert (world.is_flat(), len(world.events("failure_report"))) == (True, 1)
    assert world.status(world.otc(A, B, 1)) == "rejected"
    assert "is in default" in world.refusal("withdraw", agent=A, amount=1)
    assert "frozen" in world.refusal("withdraw", agent=B, amount=1, fund=True)
    assert "still has a balance" in world.refusal("close_default", agent=A)
    world.send(*world.banks[A].catch_up())
    assert world.agent(A, "cash_brl") == "105089800.00"
    world.banks[A].share = Decimal(1)
    world.until(f"{D2} 16:00")
    assert world.seen("LDL0013", "VlrLanc", to=A) == ["45000.00"]  # 1% of R$ 4.5m.
    assert ("USD", A, 2_000_000) in world.paid_out()
    assert "close_default" in world.refusal("reinstate", agent=A)
    world.do("close_default", agent=A)
    world.do("reinstate", agent=A)
    assert world.status(world.otc(A, B, 1, day="2026-10-23")) == "contracted"


def test_a_declared_defaulter_that_owes_both_currencies_is_closed_out_at_the_deadline(build):
    world = build()
    world.trade(A, B, 1_000_000, "5.50", day=D0)
    world.trade(B, A, 1_050_000, "5.00", day=D0)
    world.banks[A].pays_brl = world.banks[A].pays_usd = False
    world.do("declare_default", agent=A, reason="under intervention")
    world.until("13:06")
    # It owes R$ 250,000 and US$ 50,000, which the house's treasury supplies at 5.00.
    assert draws(world) == [("linked", A, "500000.00")]
    world.until("16:00")
    assert (world.paid_out(), world.is_flat()) == ([("BRL", B, 250_000), ("USD", B, 50_000)], True)


def crash(today, loss_brl, **collateral):
    """Alfa defaults on today, with a like debt for later, and its dollars fetch `loss_brl` less."""
    quotas = {B: {"fund_brl": 100_000}, C: {"fund_brl": 200_000}, D: {"fund_brl": 0}}
    sizes = {
        "house_fund_brl": 500_000,
        "other_safeguards_brl": 400_000,
        "house_resources_brl": 300_000,
    }
    world = today(
        agents={A: {"collateral_brl": 1_850_000, "fund_brl": 600_001}, **quotas},
        settlement=LINES,
        collateral=sizes | collateral,
    )
    world.trade(A, B, 1_000_000)
    world.do("set_complementary", agent=A, settles_on=D0, amount=100_000)
    world.banks[A].pays_brl = world.banks[A].pays_deposits = False
    world.do("declare_default", agent=A, reason="insolvent")
    for bank in (C, D):
        world.do("quote", correspondent=bank, bid=5 - Decimal(loss_brl) / 10**6, ask=6)
    world.until("16:00")
    return world


def test_the_waterfall_runs_from_a_to_h(today):
    world = crash(today, 3_000_000)
    assert draws(world) == [
        ("linked", A, "250000.00"),
        ("complementary", A, "100000.00"),
        ("unlinked", A, "500000.00"),  # Half of what the other date's R$ 500,000 leaves.
        ("own_quota", A, "300000.50"),
        ("house_quota", HOUSE, "500000.00"),
        ("others_quotas", C, "200000.00"),
        ("others_quotas", B, "100000.00"),
        ("other_safeguards", HOUSE, "400000.00"),
        ("house_resources", HOUSE, "300000.00"),
    ]
    assert standing(world.house)["uncovered_brl"] == "349999.50"
    assert world.agent(A, "cash_brl", "fund_brl", "debt_brl") == (
        "1000000.00",
        "300000.50",
        "1849999.50",
    )
    assert (("BRL", B, 5_000_000) in world.paid_out(), world.is_flat()) == (True, True)


def test_a_shared_loss_is_split_to_the_centavo_and_the_quotas_are_called_again(today):
    world = crash(today, "1650100.51", fund_per_limit_usd="0.005")
    assert draws(world)[-2:] == [("others_quotas", C, "66.67"), ("others_quotas", B, "33.34")]
    world.banks[A].pays_brl = True
    world.until(f"{D2} 16:00")
    # Beta made its quota whole, and then got its share back from what Alfa had left.
    assert (world.agent(B, "fund_brl"), world.agent(A, "debt_brl")) == ("100033.34", "0.00")


def test_dollars_and_bonds_are_sold_in_whole_units_and_the_change_comes_back(build):
    bonds = {"bonds": [{"code": "LFT", "price_brl": "10000", "haircut": "0.02"}]}
    world = build(agents={B: {"collateral_brl": 0}}, settlement=LINES, collateral=bonds)
    world.do("deposit", agent=B, currency="USD", amount=1000)
    world.do("deposit_bond", agent=B, bond="LFT", quantity=100)
    world.trade(A, B, 1_000_000, day=D0)
    world.banks[B].pays_usd = False
    world.until("16:00")
    # Buying at 5.01 loses R$ 10,000: R$ 5,000 of dollars, and one bond of R$ 9,800.
    assert world.agent(B, "cash_usd", "bonds", "cash_brl") == ("0.00", {"LFT": 99}, "4800.00")


def test_cash_calls_stop_at_twice_the_quota_each_time_and_eight_times_in_20_days(today):
    world = crash(today, 3_000_000, fund_per_limit_usd="0.005")  # Each quota is R$ 100,000.
    world.do("cash_call")
    assert world.seen("BMC0252", "ISPBIF", "TpDep", "VlrTot")[-3:] == [
        (bank, "R", "116666.50") for bank in (C, B, D)
    ]
    assert standing(world.house)["uncovered_brl"] == "0.00"
    assert "no loss is left" in world.refusal("cash_call")
    assert "the caps leave R$ 749,999.50" in world.do("cash_call", amount=1_000_000).detail
    for _ in range(3):
        assert "no agent in good standing has room" in world.refusal("cash_call", amount=1)
        world.do("end_recovery")
        assert "R$ 600,000.00 is called" in world.do("cash_call", amount=10**7).detail
    world.do("end_recovery")
    world.banks[A].pays_brl = True
    world.jump("2026-11-17 09:00")  # The twentieth business day.
    assert "has room" in world.refusal("cash_call", amount=1)
    world.jump("2026-11-18 09:00")
    world.do("cash_call", amount=3)


def test_executing_every_layer_of_dollar_collateral_loses_no_centavo(build):
    world = build(agents={A: {"collateral_brl": 0}}, settlement=LINES)
    world.do("market_rate", rate="5.0037")
    world.do("deposit", agent=A, currency="USD", amount="200000.03")
    world.trade(A, B, 1_000_000, day=D0)
    world.banks[A].pays_brl = False
    world.do("declare_default", agent=A, reason="insolvent")
    for bank in (C, D):
        world.do("quote", correspondent=bank, bid=1, ask=6)
    world.until("16:00")
    own = [Decimal(brl) for layer, _, brl in draws(world) if layer.endswith("linked")]
    assert sum(own) == Decimal("1000740.15")  # 200,000.03 at 5.0037, rounded down.
    assert world.agent(A, "cash_brl", "cash_usd") == ("0.00", "0.00")


def test_dollars_paid_after_the_repo_meet_the_loss_before_anyone_elses_money(today):
    world = today(settlement=LINES, agents={B: {"collateral_brl": 750_000}})
    world.banks[B].pays_usd = False
    world.until("13:06")
    for bank in (C, D):
        world.do("quote", correspondent=bank, bid=5, ask=8)
    world.until("14:00")
    world.do("usd_credit", id="1", agent=B, amount=900_000)
    world.until("16:00")
    # The loss is R$ 3m, and its US$ 900,000 are worth R$ 4.5m.
    assert draws(world, B) == [("complementary", B, "3000000.00")]
    assert world.is_flat()


def test_a_trade_that_was_never_billed_does_not_shield_a_defaulters_collateral(today):
    world = today(settlement=LINES, house={"confirmation_minutes": 600})
    world.trade(A, B, 1)
    world.banks[A].pays_brl = world.banks[C].confirms = False
    world.trade(C, A, 1_000_000, day=D0)  # With this, Alfa's balance is flat.
    world.do("declare_default", agent=A, reason="insolvent")
    world.until("16:00")
    assert draws(world) == [("linked", A, "10000.00")]


def test_a_bank_that_is_late_cannot_take_its_collateral_out(today):
    world = today()
    world.banks[A].pays_brl = False
    world.until("13:06")
    assert f"has not paid for {D0}" in world.refusal("withdraw", agent=A, amount=1)
    world.send(*world.banks[A].catch_up())
    world.do("withdraw", agent=A, amount=1)


def test_a_defaulter_whose_loss_others_paid_repays_them_from_the_rest(today):
    world = crash(today, 3_000_000)
    world.banks[A].pays_brl = world.banks[A].pays_deposits = True
    world.until(f"{D2} 16:00")
    world.send(*world.banks[A].catch_up())
    world.do("close_default", agent=A)
    assert world.agent(A, "debt_brl") == "0.00"
    assert world.house.book.ledger.live["layer house_quota"] == {"BRL": -500_000}


def test_a_date_that_was_closed_out_cannot_be_paid_from_collateral(today):
    world = today()
    world.banks[A].pays_brl = False
    world.do("declare_default", agent=A, reason="a mistake")
    world.until("13:06")
    world.do("close_default", agent=A)
    world.send(world.banks[A].use_collateral(Decimal(1), 790))
    world.until("16:00")
    assert (world.positions(), world.is_flat()) == ({}, True)


def test_a_cash_call_that_a_new_defaulter_left_unpaid_is_made_on_the_others(today):
    world = crash(today, 3_000_000, fund_per_limit_usd="0.05")
    world.banks[B].pays_deposits = False
    world.do("cash_call")
    world.do("declare_default", agent=B, reason="it did not meet the call")
    assert "R$ 116,666.50 is called" in world.do("cash_call").detail
