"""Sections 6.1 and 6.2."""

from datetime import date
from decimal import Decimal as D

import pytest

from tests.risk.b3.books import EARLIER, TODAY, account, asset, counted, deposit, holder, run

PARAMETERS = {
    "max_haircut": 0.5,
    "min_days_traded": 0.9,
    "min_daily_trades": 100,
    "min_daily_value": 1000,
    "min_free_float": 0.2,
    "debenture_max_rating": 3,
    "debenture_max_duration": 5,
    "debenture_max_spread": 0.02,
    "debenture_min_issue": 500,
    "debenture_min_daily_value": 10,
    "debenture_min_days_traded": 0.5,
}
LIQUID = {"on_list": False, "average_close": 1, "days_traded": 0.9, "daily_trades": 100}
LIQUID |= {"daily_value": 1000, "free_float": 0.2}
THIN = LIQUID | {"daily_trades": 99}
BOND = LIQUID | {"rating": 3, "duration": 4.9, "spread": 0.02, "issued": 500, "lfl": True}
BOND |= {"matures_on": date(2030, 1, 1), "listed_issuer": True}
HOLDERS = [
    holder("Bank", issue_limit=1000),
    holder("Sister", group="G"),
    holder("Bolsa", group="B3"),
]


def reasons(kind, terms, owner=None, parts=()):
    result = run(
        [asset("x", kind, **terms), asset("good", "share"), asset("bad", "share", **THIN)],
        [deposit("c", "x", 1)],
        holders=[*HOLDERS, holder("c", **owner or {})],
        parameters=PARAMETERS,
        constituents={"x": dict.fromkeys(parts, D("0.5"))},
    )
    return "; ".join(f"{r.rule} {r.reason}" for r in result.holdings[0].refusals)


def check(found, expected):
    assert expected in found if expected else not found


@pytest.mark.parametrize(
    ("kind", "terms", "expected"),
    [
        ("share", LIQUID, ""),
        ("share", LIQUID | {"average_close": 0.99}, "6.1.1 its average_close"),
        ("share", LIQUID | {"days_traded": 0.89}, "days_traded"),
        ("unit", THIN, "its daily_trades of 99 is below 100"),
        ("share", LIQUID | {"daily_value": None}, "daily_value is not given"),
        ("share", LIQUID | {"free_float": 0.19}, "free_float"),
        ("share", {"insolvent": True}, "6.1 the issuer"),
        ("share", {"worst_haircut": 0.5}, ""),
        ("share", {"worst_haircut": 0.51}, "6.1 its worst_haircut"),
        ("share", {"issuer": "B3"}, "issued by B3"),
        ("debenture", {"issuer": "Bolsa"}, "issued by B3"),
        ("federal_bond", {"rediscountable": False}, "rediscount"),
        ("bdr", THIN | {"facility": True}, ""),
        ("bdr", LIQUID | {"free_float": 0}, ""),
        ("bdr", THIN | {"brl_redemption": True}, "daily_trades"),
        ("gold_etf", THIN | {"brl_redemption": True}, ""),
        ("foreign_etf", THIN, "daily_trades"),
        ("debenture", BOND, ""),
        ("debenture", BOND | {"rating": 4}, "rating"),
        ("debenture", BOND | {"duration": 5}, "duration of 5 is not below 5"),
        ("debenture", BOND | {"spread": 0.021}, "spread"),
        ("debenture", BOND | {"issued": 499}, "issued"),
        ("debenture", BOND | {"lfl": False}, "LFL"),
        ("debenture", BOND | {"convertible": True}, "convertible"),
        ("cdb", {"matures_on": date(2028, 10, 20)}, ""),
        ("lci", {"matures_on": date(2028, 10, 21)}, "more than 2 years"),
        ("cdb", {"matures_on": date(2031, 10, 20), "specific_liquidity": True}, ""),
        ("cdb", {"matures_on": date(2031, 10, 21), "specific_liquidity": True}, "5 years"),
        ("lca", {"indexer": "igpm"}, "IPCA"),
        ("cdb", {"issuer": "Unknown"}, "not approved"),
        ("guarantee_letter", {"matures_on": EARLIER}, "matured"),
        ("filcb", {}, "table 6.3"),
        ("share", {"stressed_price": None}, "6.2.2"),
    ],
)
def test_the_asset(kind, terms, expected):
    check(reasons(kind, terms), expected)


@pytest.mark.parametrize(
    ("kind", "terms", "parts", "expected"),
    [
        ("equity_etf", THIN, ["good"], ""),
        ("equity_etf", LIQUID, ["good", "bad"], ""),
        ("equity_etf", THIN, ["good", "bad"], "constituent bad"),
        ("government_etf", LIQUID, ["bad"], "constituent bad"),
        ("corporate_etf", LIQUID, [], "not given"),
        ("foreign_bond_etf", LIQUID, ["bad"], "constituent bad"),
        ("government_etf", LIQUID, ["x"], "constituent x"),
    ],
)
def test_an_etf_and_its_index(kind, terms, parts, expected):
    check(reasons(kind, terms, parts=parts), expected)


@pytest.mark.parametrize(
    ("kind", "terms", "owner", "expected"),
    [
        ("share", {"issuer": "Sister"}, {"group": "G"}, "own group"),
        ("cdb", {}, {"manager": "Bank"}, "manager"),
        ("guarantee_letter", {}, {"bank": True}, "6.3.1 a bank"),
        ("usd", {}, {}, "residence BR"),
        ("us_treasury", {}, {"residence": "2687"}, ""),
        ("eur", {}, {"residence": "2687"}, "residence"),
        ("brl", {}, {"residence": "2687"}, "only dollars"),
        ("german_bond", {}, {"residence": "LU"}, ""),
        ("french_bond", {}, {"residence": "FR"}, "residence FR"),
        ("foreign_share", LIQUID | {"on_list": True}, {"residence": "GB"}, ""),
        ("foreign_share", LIQUID, {"residence": "GB"}, "list"),
        ("foreign_share", THIN | {"on_list": True}, {"residence": "US"}, "daily_trades"),
        ("adr", {"on_list": False, "underlying": "good"}, {"residence": "KY"}, ""),
        ("adr", {"on_list": False, "underlying": "bad"}, {"residence": "KY"}, "underlying"),
    ],
)
def test_the_depositor(kind, terms, owner, expected):
    check(reasons(kind, terms, owner), expected)


@pytest.mark.parametrize(
    ("role", "purpose", "taken"),
    [
        ("participant", "operating_balance", "brl federal_bond"),
        ("member", "fund", "filcb"),
        ("member", "margin", "federal_bond"),
        ("issuer", "issue_limit", "brl federal_bond"),
        ("guarantor", "access", "brl federal_bond"),
        ("client", "margin", "brl federal_bond fic share"),
    ],
)
def test_what_each_purpose_takes(role, purpose, taken):
    kinds = ["brl", "federal_bond", "fic", "filcb", "share"]
    deposits = [deposit("a", kind, 1) for kind in kinds]
    found = counted(run(map(asset, kinds), deposits, [account("a", "a", role, purpose)]))
    assert found == [1 if kind in taken else "table 6.3" for kind in kinds]


def test_valuation():
    assets = [
        asset("share", price=40, stressed_price=30),
        asset("fic", price=2.505),
        asset("filcb", price=3, price_today=3.1),
        asset("cdb", price=1100),
        asset("far", "cdb", price=1100, matures_on=date(2028, 1, 1)),
        asset("guarantee_letter"),
    ]
    deposits = [
        deposit("a", "share", 10),
        deposit("b", "share", 10, stressed_price=45),  # Its worst scenario is a rise.
        deposit("a", "fic", 3),  # 7.515, rounded down
        deposit("m", "filcb", 10, deposited_on=EARLIER),
        deposit("m", "filcb", 10, deposited_on=TODAY),
        deposit("a", "cdb", 2),  # 73 days: 2 x 1100 x 0.98
        deposit("a", "far", 2),
        deposit("a", "guarantee_letter", 500),
    ]
    result = run(
        assets,
        deposits,
        [account("m", role="member", purpose="fund")],
        [holder("Bank", issue_limit=9000)],
        haircuts={72: D("0.01"), 73: D("0.02"), 365: D("0.05")},
    )
    assert counted(result) == [300, 450, D("7.51"), 30, 31, 2156, "6.2.1", 500]
