"""Counting resting orders in their agents' accounts, as one total for each date and side."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from handlers.book.account import Flow
from handlers.book.trade import Order
from handlers.house import House
from handlers.node.phrases import phrase
from risk.money import ZERO

_NONE = Flow()


def lapse_orders(house: House, which: Callable[[Order], bool] = lambda _: True) -> None:
    keys = sorted(
        k for k, order in house.book.orders.live.items() if order.left_usd and which(order)
    )
    for key in keys:
        reduce_order(house, key, house.book.orders.live[key].left_usd, False)
    if keys:
        house.note("orders_lapsed", phrase("orders_lapsed", count=len(keys)))


def reduce_order(house: House, key: str, usd: Decimal, filled: bool) -> None:
    order = house.book.orders.live[key]
    order.left_usd -= usd
    house.book.orders.put(key, order)
    count_order(house, order, -usd, usd if filled else ZERO)


def count_order(house: House, order: Order, usd: Decimal, filled_usd: Decimal = ZERO) -> None:
    account = house.book.change_account(order.agent)
    account.orders = flows_with(account.orders, order, usd)
    if name := order.intermediary:
        flows = account.intermediated.get(name, {})
        account.intermediated[name] = flows_with(flows, order, usd, filled_usd)


def flows_with(
    flows: dict[date, Flow], order: Order, usd: Decimal, filled_usd: Decimal = ZERO
) -> dict[date, Flow]:
    buy, sell, net = flows.get(order.settles_on, _NONE)
    if order.buys:
        flow = Flow(buy + usd, sell, net + filled_usd)
    else:
        flow = Flow(buy, sell + usd, net - filled_usd)
    return {day: each for day, each in (flows | {order.settles_on: flow}).items() if any(each)}
