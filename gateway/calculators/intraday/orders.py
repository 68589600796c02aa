"""The tables of `risk pre-trade`."""

from dataclasses import replace
from typing import Any

from gateway import tables as t
from gateway.calculators.market.data import MarketData
from gateway.calculators.market.fill import fill_prices
from risk.intraday import pre_trade as p
from risk.money import ZERO

_INSTRUMENTS = (
    t.text("instrument"),
    t.text("equivalent", default=None),
    t.number("weight", default=None),
)
_LIMITS = (
    t.choice("check", p.Check),
    t.text("instrument", default=None).headed(),
    t.party("account", default=None),
    t.choice("side", p.Side, default=None),
    t.money("quantity", default=None, minimum=0),
    t.money("value", default=None, minimum=0),
)
_ENTRY = (t.party("account"), t.text("instrument"), t.choice("side", p.Side))
_HOLDINGS = (
    *_ENTRY,
    *(t.money(n, default=ZERO, minimum=0) for n in ("opening", "traded", "resting")),
)
_ACCOUNTS = (
    t.party("account"),
    t.boolean("give_up_destination", default=False),
    t.boolean("protected", default=False),
)
_ORDERS = (
    t.text("order"),
    *_ENTRY,
    t.money("quantity", minimum=0),
    t.number("price", default=None, minimum=0),
)


def read_orders(
    folder: t.Folder, market: MarketData | None = None
) -> tuple[p.PreTrade, list[tuple[str, p.Order]]]:
    price = t.number("price", minimum=0)
    table = folder.read(
        "instruments", *_INSTRUMENTS, replace(price, default=None) if market else price
    )
    if market:
        fill_prices(table, "instrument", market)
        if None in table["price"]:
            cause = "is empty, and the market's files have none"
            raise table.error(table["price"].index(None), "price", cause)
    table.unique("instrument")
    instruments = table.build(lambda instrument, **row: p.Instrument(instrument, **row))
    names = set(table["instrument"])
    known = {None, *names, *table["equivalent"]}

    table = folder.read("limits", *_LIMITS)
    table.refer("instrument", known, "instruments")
    limits = table.build(p.OrderLimit)

    holdings = []
    if table := folder.optional("holdings", *_HOLDINGS):
        table.unique("account", "instrument", "side")
        table.refer("instrument", names, "instruments")
        holdings = table.build(p.Holding)

    accounts: list[dict[str, Any]] = []
    if table := folder.optional("accounts", *_ACCOUNTS):
        table.unique("account")
        accounts = list(table.rows())

    table = folder.read("orders", *_ORDERS)
    table.not_empty()
    table.unique("order")
    table.refer("instrument", names, "instruments")
    gate = p.PreTrade(
        instruments,
        limits,
        holdings,
        give_up_destinations=[row["account"] for row in accounts if row["give_up_destination"]],
        protected=[row["account"] for row in accounts if row["protected"]],
    )
    return gate, table.build(lambda order, **row: (order, p.Order(**row)))


SAMPLES = {
    "instruments": """\
instrument,price,equivalent,weight
DI1F28,87000.00,DI1,1.0
DI1F31,60000.00,DI1,3.5
ABCD3,30.00,,
""",
    "limits": """\
check,instrument,account,side,quantity,value
order_size,DI1F28,,,500,
order_size,DI1F31,,,500,
position,DI1F28,,,2000,
position,DI1F31,,,1000,
equivalent,DI1,101,,2000,
loan_position,ABCD3,,,100000,
loan_total,,101,borrow,,1500000.00
""",
    "holdings": """\
account,instrument,side,opening,traded,resting
101,DI1F28,buy,300,400,100
101,ABCD3,borrow,50000,10000,0
""",
    "accounts": """\
account,give_up_destination,protected
101,no,no
""",
    "orders": """\
order,account,instrument,side,quantity
1,101,DI1F28,buy,200
2,101,DI1F28,buy,600
3,101,ABCD3,borrow,30000
4,101,DI1F31,buy,400
5,101,DI1F28,buy,10
6,101,DI1F28,sell,500
""",
}
