"""Section 6.3, with the arithmetic beside each case."""

import random
from collections import Counter
from decimal import Decimal as D

import pytest

from risk.b3.collateral.liquidity import illiquid
from risk.b3.collateral.model import Bucket, Kind
from risk.safeguards import UNLIMITED
from tests.risk.b3.books import EARLIER, TODAY, account, asset, counted, deposit, holder, run

BANK = [holder("Bank", issue_limit=1000), holder("Broker", group="Bank")]
SHARES = {"depositor_share": 0.3, "linked_share": 0.4}
LINKED = [account(name, participant="Broker") for name in ("l1", "l2")]


def paper(*amounts):
    return [deposit(name, "cdb", amount) for name, amount in amounts]


def test_a_banks_three_limits():
    deposits = paper(("a", 300), ("a", 1), ("l1", 300), ("l2", 101), ("b", 300), ("c", 101))
    found = counted(run([asset("cdb")], deposits, LINKED, BANK, SHARES))
    assert found == [300, "(6.2)", 300, "(6.4)", 300, "6.3.1.1"]


def test_a_conglomerate_is_one_depositor_and_no_limit_is_above_the_ceiling():
    holders = [*BANK, holder("a", group="G"), holder("b", group="G")]
    parameters = SHARES | {"max_issue_limit": 500}  # 30% of 500
    found = run([asset("cdb")], paper(("a", 100), ("b", 51), ("b", 50)), (), holders, parameters)
    assert counted(found) == [100, "(6.2)", 50]


@pytest.mark.parametrize(("posted", "last"), [(500, 300), (499, "(6.13)")])
def test_a_bank_posts_collateral_to_go_beyond_them(posted, last):
    # G = 200 for l1 and 100 for a. Linked: 300 + 300 - 400 = 200. Bank: 1500 - 500 - 1000 = 0.
    deposits = [
        *paper(("a", 400), ("b", 300), ("l1", 500), ("l2", 300)),
        deposit("i", "brl", posted),
    ]
    accounts = [*LINKED, account("i", "Bank", "issuer")]
    result = run([asset("cdb")], deposits, accounts, BANK, SHARES)
    assert counted(result)[:4] == [400, 300, 500, last]
    assert result.positions["i"].required == (500 if posted == 500 else 300)


def test_case_a_charges_the_banks_excess_net_of_the_depositors():
    # With p4 = 50%, G = 200 for a. Bank: 1500 - 200 - 1000 = 300. So 600 - 500 is free.
    deposits = [*paper(("a", 700), ("b", 400), ("c", 400)), deposit("i", "brl", 600)]
    accounts, parameters = [account("i", "Bank", "issuer")], SHARES | {"extension_share": 0.5}
    assert run([asset("cdb")], deposits, accounts, BANK, parameters).withdrawals[-1].value == 100


def test_two_banks_may_not_post_each_others_paper():
    holders = [*BANK, holder("Other", issue_limit=1000), holder("Cousin", group="Other")]
    assets = [asset("cdb"), asset("theirs", "cdb", issuer="Other")]
    deposits = [deposit("Cousin", "cdb", 1), deposit("Broker", "theirs", 1)]
    assert counted(run(assets, deposits, holders=holders)) == [1, "6.3.1.1"]


def test_a_blocked_limit_stops_only_new_deposits():
    deposits = [deposit("a", "cdb", 1, deposited_on=day) for day in (TODAY, EARLIER)]
    holders = [holder("Bank", issue_limit=9, limits_blocked=True)]
    assert counted(run([asset("cdb")], deposits, holders=holders)) == ["6.3.1", 1]


def test_paper_that_cannot_be_redeemed_early():
    assets = [asset("cdb"), asset("lci"), asset("lca", redeemable=True)]
    deposits = [deposit("a", "cdb", 60), deposit("a", "lci", 41), deposit("a", "lca", 200)]
    found = counted(run(assets, deposits, (), BANK, {"max_unredeemable": 100}))
    assert found == [60, "(6.14)", 200]


def test_federal_bonds_for_third_parties():
    given = [("a", 60), ("a", 1), ("b", 41), ("b", 40), ("outsider", 1)]
    deposits = [deposit(name, "federal_bond", amount, provider="P") for name, amount in given]
    deposits += [deposit("a", "brl", 1, provider="P"), deposit("pool", "federal_bond", 130)]
    accounts = [account(name, participant="P") for name in "ab"]
    accounts.append(account("pool", "P", "participant", "margin"))
    parameters = {"third_party_share": 0.6, "max_third_party_limit": 100}
    holders = [holder("P", third_party_limit=500)]
    result = run([asset("federal_bond")], deposits, accounts, holders, parameters)
    assert counted(result) == [60, "(6.16)", "6.3.3.1", 40, "6.3.3", "6.1.2", 130]
    assert result.withdrawals[-1].quantity == 30  # 6.60


TRADED = {"coefficient": 0.5, "daily_quantity": 201, "liquidity_limit": 30, "redemption_limit": 7}


@pytest.mark.parametrize(
    ("kind", "terms", "limit", "rule"),
    [
        ("share", {}, 100, "(6.18)"),
        ("adr", {"limit": 12}, 12, "(6.18)"),
        ("bdr", {}, 130, "(6.19)"),
        ("gold_etf", {}, 137, "(6.22)"),
        ("foreign_share", {}, 30, "(6.23)"),
        ("debenture", {"issued": 900, "fixed_limit": 500}, 450, "(6.24)"),
        ("debenture", {"issued": 1900, "fixed_limit": 500}, 500, "(6.24)"),
        # min(10 x 600 / 0.75, 20 x 50 / 0.25) / 2 = 2000, at 8 each.
        ("equity_etf", {"price": 8}, 250, "(6.20)"),
        ("government_etf", {"price": 80}, 100, "(6.20)"),
    ],
)
def test_quantity_limits(kind, terms, limit, rule):
    parts = [asset("p", "share", price=10, limit=600), asset("q", "share", price=20, limit=50)]
    [holding] = run(
        [asset("x", kind, stressed_price=2, **TRADED | terms), *parts],
        [deposit("a", "x", 1000)],
        holders=[holder("a", residence="US")],
        parameters={"etf_reducer": 2},
        constituents={"x": {"p": D("0.75"), "q": D("0.25")}},
    ).holdings
    assert (holding.counted, holding.excess) == (2 * limit, 1000 - limit)
    assert holding.cuts[0][0].rule == rule


def test_a_group_shares_the_limit_with_what_it_has_lent():
    holders = [holder(name, group="G") for name in "ab"]
    deposits = [deposit(name, "share", 50) for name in "abcd"]
    lent = {("b", "share"): D(30), ("d", "share"): D(120)}
    result = run([asset("share", limit=100)], deposits, holders=holders, lent=lent)
    assert counted(result) == [50, 20, 50, 0]
    assert result.excess_lending == {("d", "share"): 20}


def test_debentures_by_issuer_group_and_duration_and_their_etf():
    terms = {"price": 10, "stressed_price": 8, "issued": 1000, "limit": 300, "band": "short"}
    assets = [asset(n, "debenture", **terms, issuer=i) for n, i in ("aI", "bJ", "cK")]
    result = run(
        [*assets, asset("corporate_etf", price=5)],
        [*(deposit("x", name, 300) for name in "abc"), deposit("x", "corporate_etf", 1)],
        holders=[holder("J", group="I")],
        parameters={"etf_reducer": 2},
        constituents={"corporate_etf": {"a": D("0.4"), "b": D("0.4"), "c": D("0.2")}},
        issuer_buckets={"I": Bucket(D("0.2"), D(9000))},  # 20% of 20,000, so 400 units
        duration_buckets={"short": Bucket(D("0.5"), D(6000))},  # 600 units
    )
    assert counted(result)[:3] == [8 * 300, 8 * 100, 8 * 200]
    assert [h.cuts[0][0].rule for h in result.holdings[1:3]] == ["(6.25)", "(6.26)"]
    # min(3000 / 0.4, 4000 / 0.8, 6000 / 1) / 2, at 5 each.
    assert result.quantity_limits["corporate_etf"] == 500
    assert result.unchecked["debenture limit of K"] == "(6.25)"


def test_the_illiquid_part():
    values = {"brl": 900, "share": 100, "cdb": 30, "usd": 50, "us_treasury": 70, "adr": 40}
    values |= {"eur": 10, "german_bond": 20, "mexican_bond": 5}
    lines = {"share": 120, "us_treasury": UNLIMITED, "adr": 60, "usd": 200, "eur": 100}
    parts = illiquid(*({Kind(k): D(v) for k, v in each.items()} for each in (values, lines)))
    # Shares 100 - 60, the CDB's 30, ADRs 40 - 30, dollars 50 + 70 + 30 - 100, and both bonds.
    assert sum(parts.values()) == 40 + 30 + 10 + 50 + 20 + 5
    assert parts[Kind.BRL] == parts[Kind.EUR] == 0


def test_illiquid_collateral_counts_up_to_a_share_of_the_houses_liquidity():
    deposits = [deposit("a", "share", 300), deposit("b", "share", 100), deposit("a", "brl", 999)]
    holders = [holder("a", group="G", liquidity_used=100), holder("b", group="G")]
    parameters = {"liquidity_available": 700, "illiquid_divisor": 3}
    # 400 - 80 / 2 is illiquid, and (700 - 100) / 3 of it counts: 160 comes off, in 3:1.
    result = run([asset("share")], deposits, (), holders, parameters, lines={Kind.SHARE: D(80)})
    assert counted(result) == [180, 60, 999]


ABROAD = [
    holder("f", residence="US", offshore_limit=300),
    holder("p", residence="US", offshore_share=0.4),
    holder("none", residence="US"),
]


def abroad(deposits, margin=10_000, **circumstances):
    assets = [asset("usd"), asset("adr")]
    return run(assets, deposits, (), ABROAD, {"total_margin": margin}, **circumstances)


def test_a_new_deposit_abroad_counts_up_to_the_clients_limit():
    deposits = [deposit("f", "usd", 250, deposited_on=EARLIER), deposit("f", "usd", 100)]
    deposits += [deposit("p", "usd", 500), deposit("none", "usd", 5)]
    assert counted(abroad(deposits)) == [250, 50, 200, 0]  # 40% of (800 - 300)


@pytest.mark.parametrize(
    ("margin", "quarter_starts", "expected", "findings"),
    [
        (10_000, False, [280, 120], []),
        (10_000, True, [280, 20], []),
        (4000, False, [280, 120], ["(6.42)"]),  # Between 8% and 10%.
        (3700, False, [280, 20], ["(6.42.b)", "(6.42)"]),
    ],
)
def test_a_passive_breach_waits_for_the_quarter(margin, quarter_starts, expected, findings):
    deposits = [deposit("f", k, n, deposited_on=EARLIER) for k, n in (("usd", 280), ("adr", 120))]
    result = abroad(deposits, margin, quarter_starts=quarter_starts)
    assert (counted(result), [f.rule for f in result.findings]) == (expected, findings)


@pytest.mark.parametrize("seed", range(60))
def test_no_limit_is_exceeded_and_a_withdrawal_never_leaves_a_deficit(seed):
    rng = random.Random(seed)
    assets = [asset("share", limit=150, stressed_price=1.37), asset("cdb"), asset("usd")]
    holders = [holder(n, group=rng.choice("GH"), residence="US", offshore_limit=90) for n in "abcd"]
    accounts = [account(n, required=rng.randrange(250)) for n in "abcd"]
    deposits = [
        deposit(rng.choice("abcd"), rng.choice(["brl", "share", "cdb", "usd"]), rng.randrange(200))
        for _ in range(16)
    ]
    parameters = SHARES | {"total_margin": 9000, "liquidity_available": rng.randrange(1200)}
    result = run(assets, deposits, accounts, [*BANK, *holders], parameters)
    totals = Counter()
    for h in result.holdings:
        assert 0 <= h.counted <= h.value
        assert h.refusals or h.counted + sum(cut for _, cut in h.cuts) == h.value
        totals[h.asset.kind, h.account.holder if h.asset.kind == "usd" else h.group] += h.counted
        totals["illiquid", h.group] += h.counted * (h.asset.kind != "brl")
    caps = {"share": D("205.50"), "cdb": 300, "usd": 90, "brl": UNLIMITED}
    caps["illiquid"] = parameters["liquidity_available"] / 2
    assert all(total <= caps[kind] for (kind, _), total in totals.items())
    for holding, out in zip(result.holdings, result.withdrawals, strict=True):
        assert not out or out.quantity <= holding.deposit.quantity
        assert not out or out.value <= max(0, result.free_balances[holding.account.account])
