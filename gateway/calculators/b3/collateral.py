"""The tables of `risk collateral`."""

from collections import defaultdict
from dataclasses import fields
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from gateway import tables as t
from gateway.calculators.b3.tables import amount, check_spelling, parse_time
from gateway.calculators.market.data import MarketData
from gateway.calculators.market.fill import fill_assets
from gateway.tables.columns import folded
from gateway.tables.spelling import Spelling, shown
from risk.b3.collateral import model as m
from risk.b3.collateral.eligibility import RESIDENCES
from risk.money import ZERO
from risk.safeguards import UNLIMITED

_FRACTIONS = {
    "max_haircut",
    "min_days_traded",
    "min_free_float",
    "debenture_max_spread",
    "debenture_min_days_traded",
    "depositor_share",
    "linked_share",
    "extension_share",
    "third_party_share",
    "excess_haircut",
}
_PARAMETERS = [field.name for field in fields(m.Parameters)]


def _each(make: Any, names: str, **options: Any) -> list[t.Column]:
    return [make(name, **options) for name in names.split()]


_ASSETS = [
    t.text("asset"),
    t.choice("kind", m.Kind),
    *_each(t.number, "price stressed_price price_today", default=None, minimum=0),
    *_each(t.text, "issuer underlying indexer band", default=""),
    *_each(t.boolean, "insolvent rediscountable on_list facility brl_redemption", default=False),
    *_each(t.boolean, "specific_liquidity redeemable lfl listed_issuer convertible", default=False),
    *_each(t.fraction, "worst_haircut days_traded free_float", default=None),
    t.fraction("spread", default=None, minimum=-1),
    *_each(t.number, "average_close rating duration coefficient", default=None, minimum=0),
    *_each(t.money, "daily_trades daily_value daily_quantity issued", default=None, minimum=0),
    *_each(t.money, "limit liquidity_limit redemption_limit fixed_limit", default=None, minimum=0),
    t.day("matures_on", default=None),
]
_ACCOUNTS = [
    t.text("account"),
    *_each(t.text, "holder member participant broker", default=""),
    t.choice("role", m.Role, default=m.Role.CLIENT),
    t.choice("purpose", m.Purpose, default=None),
    *_each(amount, "required support", default=ZERO),
    amount("required_before", None),
    amount("balance", ZERO, signed=True),
]
_DEPOSITS = [
    *_each(t.text, "account asset"),
    t.money("quantity", minimum=0),
    t.number("stressed_price", default=None, minimum=0),
    t.text("provider", default=""),
    t.day("deposited_on", default=None),
    t.Column("deposited_at", lambda cell, _: parse_time(cell), None),
    t.money("blocked", default=ZERO, minimum=0),
]
_HOLDERS = [
    t.text("holder"),
    *_each(t.text, "group manager guarantor", default=""),
    *_each(t.boolean, "bank failed limits_blocked", default=False),
    t.choice("residence", {name: name for name in RESIDENCES} | {"UK": "GB"}, default="BR"),
    amount("balance", ZERO, signed=True),
    *_each(amount, "issue_limit third_party_limit offshore_limit", default=None),
    t.fraction("offshore_share", default=None),
    *_each(amount, "liquidity_used assets_shortfall equity_shortfall", default=ZERO),
]


def read_collateral(
    tables: t.Folder, today: date, market: MarketData | None = None, **circumstances: Any
) -> m.Book:
    assets, accounts = tables.read("assets", *_ASSETS), tables.read("accounts", *_ACCOUNTS)
    if market:
        fill_assets(assets, market)
    deposits, holders = tables.read("deposits", *_DEPOSITS), tables.optional("holders", *_HOLDERS)
    weight = t.fraction("weight", minimum=Decimal("1e-12"))
    index = tables.optional("constituents", t.text("etf"), t.text("asset"), weight)
    loans = tables.optional(
        "loans", t.text("holder"), t.text("asset"), t.money("quantity", minimum=0)
    )
    lines = tables.optional("lines", t.choice("kind", m.Kind), _line())
    haircuts = tables.optional("haircuts", t.integer("days", minimum=0), t.fraction("haircut"))
    buckets = tables.optional(
        "debenture_limits",
        t.choice("by", ("issuer", "duration")),
        t.text("name"),
        t.fraction("share"),
        amount("fixed", UNLIMITED),
    )
    for table, *key in (
        (assets, "asset"),
        (accounts, "account"),
        (holders, "holder"),
        (index, "etf", "asset"),
        (lines, "kind"),
        (haircuts, "days"),
        (buckets, "by", "name"),
    ):
        table.unique(*key)
    deposits.refer("account", accounts["account"], "accounts")
    for table, column in (
        (deposits, "asset"),
        (loans, "asset"),
        (index, "etf"),
        (index, "asset"),
        (assets, "underlying"),
    ):
        table.refer(column, assets["asset"], "assets")
    check_spelling(
        [
            (holders, ("holder", "group", "manager", "guarantor")),
            (accounts, ("holder", "member", "participant", "broker")),
            (assets, ("issuer", "band")),
            (deposits, ["provider"]),
            (loans, ["holder"]),
            (buckets, ["name"]),
        ]
    )
    for number, day in enumerate(deposits["deposited_on"]):
        if day and day > today:
            raise deposits.error(number, "deposited_on", f"is after {today}; see --date")
    constituents: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for row in index.rows():
        constituents[row["etf"]][row["asset"]] = row["weight"]
    lent: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in loans.rows():
        lent[row["holder"], row["asset"]] += row["quantity"]
    limits: dict[str, dict[str, m.Bucket]] = {"issuer": {}, "duration": {}}
    for row in buckets.rows():
        limits[row["by"]][row["name"]] = m.Bucket(row["share"], row["fixed"])
    return m.Book(
        today,
        {asset.asset: asset for asset in assets.build(_asset)},
        {account.account: account for account in accounts.build(_account)},
        deposits.build(m.Deposit),
        {holder.holder: holder for holder in holders.build(_holder)},
        _parameters(tables),
        dict(constituents),
        dict(lent),
        dict(zip(lines["kind"], lines["amount"], strict=True)),
        dict(zip(haircuts["days"], haircuts["haircut"], strict=True)),
        limits["issuer"],
        limits["duration"],
        **circumstances,
    )


def _asset(**row: Any) -> m.Asset:
    kind = row["kind"]
    if kind in (m.Kind.BRL, m.Kind.GUARANTEE_LETTER):
        if row["price"] not in (None, 1):
            raise ValueError(f"{kind} has no price: a deposit's quantity is its amount")
        row["price"] = Decimal(1)
    elif not row["price"]:
        raise ValueError(f"a {kind} needs a price above zero")
    if kind in m.BANK_ISSUED | {m.Kind.DEBENTURE, m.Kind.SHARE, m.Kind.UNIT} and not row["issuer"]:
        raise ValueError(f"a {kind} needs an issuer")
    if kind in m.BANK_PAPER and not row["matures_on"]:
        raise ValueError(f"a {kind} needs matures_on")
    indexer = folded(row.pop("indexer"))
    return m.Asset(indexer={"pre": "fixed", "cdi": "di"}.get(indexer, indexer), **row)


def _account(**row: Any) -> m.Account:
    row["holder"] = row["holder"] or row["account"]
    row["purpose"] = row["purpose"] or m.PURPOSES[row["role"]][0]
    return m.Account(**row)


def _holder(**row: Any) -> m.Holder:
    if row["offshore_limit"] is not None and row["offshore_share"] is not None:
        raise ValueError("a client has an offshore_limit or an offshore_share, not both")
    return m.Holder(**row)


def _line() -> t.Column:
    column = amount("amount")

    def parse(cell: str, spelling: Spelling) -> Any:
        return UNLIMITED if folded(cell) == "unlimited" else column.parse(cell, spelling)

    return t.Column("amount", parse, family="number")


def _parameters(tables: t.Folder) -> m.Parameters:
    share, number = t.fraction("value"), t.money("value", minimum=0)

    def name(cell: str, _: Spelling) -> str:
        known = {folded(parameter): parameter for parameter in _PARAMETERS}
        if folded(cell) not in known:
            close = get_close_matches(cell, _PARAMETERS, 1, 0)
            raise ValueError(f"{shown(cell)} is not a parameter; did you mean {close[0]}?")
        return known[folded(cell)]

    def value(cell: str, spelling: Spelling) -> Any:
        return (share if cell.endswith("%") else number).parse(cell, spelling)

    table = tables.optional(
        "parameters", t.Column("name", name), t.Column("value", value, family="number")
    )
    table.unique("name")
    given = dict(zip(table["name"], table["value"], strict=True))
    for index, (key, figure) in enumerate(given.items()):
        for wrong, cause in (
            (key in _FRACTIONS and figure > 1, "must be a fraction, like 0.35 or 35%"),
            (key == "illiquid_divisor" and figure < 2, "must be 2 or more"),
            (key == "etf_reducer" and not figure, "must be above zero"),
        ):
            if wrong:
                raise table.error(index, "value", f"{key} {cause}")
    return m.Parameters(**given)
