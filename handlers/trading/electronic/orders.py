"""Pre-trade controls. Only each date's totals are looked at, however many orders rest."""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.account import Account, Mandate
from handlers.book.book import FLAT
from handlers.book.trade import Order
from handlers.house import House
from handlers.refusals import CommandRefused, active_agent, known_agent
from handlers.resting_orders import count_order, flows_with, reduce_order
from handlers.trading.eligibility import why_not_on
from risk import fx
from risk.money import EXACT, grouped, round_up


def place_order(house: House, command: commands.PlaceOrder) -> str:
    agent, day, usd = active_agent(house, command.agent), command.settles_on, command.usd
    if house.book.orders.get(key := _key(house, command.id)):
        raise CommandRefused(f"an order {command.id} was already placed today")
    if reason := why_not_on(house, day, house.now):
        raise CommandRefused(reason)
    order = Order(agent.ispb, command.side == "buy", usd, day, command.intermediary)
    if order.intermediary:
        _check_mandate(house, order, order.intermediary)
    potential_usd = _check_agent(house, order)
    house.book.orders.put(key, order)
    count_order(house, order, usd)
    return (
        f"order {command.id} may rest: {agent.name} has a potential position of "
        f"US$ {grouped(potential_usd)} on {day}"
    )


def cancel_order(house: House, command: commands.CancelOrder) -> str:
    left_usd = resting(house, command.id).left_usd
    take_off(house, command.id, left_usd)
    return f"order {command.id} is cancelled, with US$ {grouped(left_usd)} unfilled"


def set_intermediary(house: House, command: commands.SetIntermediary) -> str:
    agent = known_agent(house, command.agent)
    mandate = Mandate(command.order_usd, command.exposure_usd)
    house.book.annotate_account(agent.ispb).mandates[command.intermediary] = mandate
    return (
        f"for {agent.name}, {command.intermediary} may place orders of up to "
        f"US$ {grouped(mandate.order_usd)}, for an exposure of US$ {grouped(mandate.exposure_usd)}"
    )


def placed(house: House, name: str) -> Order | None:
    return house.book.orders.get(_key(house, name))


def resting(house: House, name: str) -> Order:
    order = placed(house, name)
    if order is None:
        raise CommandRefused(f"no order {name} was placed today")
    if not order.left_usd:
        raise CommandRefused(f"order {name} is no longer resting")
    return order


def take_off(house: House, name: str, usd: Decimal, *, filled: bool = False) -> None:
    reduce_order(house, _key(house, name), usd, filled)


def _check_mandate(house: House, order: Order, name: str) -> None:
    account, agent = house.book.accounts.live[order.agent], house.agents[order.agent]
    configured = (
        Mandate(x.order_usd, x.exposure_usd) for x in agent.intermediaries if x.id == name
    )
    mandate = account.mandates.get(name) or next(configured, None)
    if mandate is None:
        raise CommandRefused(f"{name} may not act for {agent.name}")
    if order.left_usd > mandate.order_usd:
        raise CommandRefused(
            f"{name} may place orders of up to US$ {grouped(mandate.order_usd)} for {agent.name}"
        )
    flow = flows_with(account.intermediated.get(name, {}), order, order.left_usd)[order.settles_on]
    exposure = fx.Exposure(0, fx.Balance(usd=flow.filled_usd), flow.buy_usd, flow.sell_usd)
    if (exposure_usd := fx.potential_position(exposure)) > mandate.exposure_usd:
        raise CommandRefused(
            f"{name} would expose {agent.name} to US$ {grouped(exposure_usd)} on "
            f"{order.settles_on}, against US$ {grouped(mandate.exposure_usd)}"
        )


def _check_agent(house: House, order: Order) -> Decimal:
    """The potential position with the order added, if the agent can bear it."""
    ispb, day, name = order.agent, order.settles_on, house.name(order.agent)
    account = house.book.accounts.live[ispb]
    after = replace(account, orders=flows_with(account.orders, order, order.left_usd))
    potential_usd = fx.potential_position(house.exposures(after)[day])
    if _only_reduces(after, order):
        return potential_usd  # Or an agent that is told to reverse a trade never could.
    cover, limit_usd = house.cover(ispb, after), house.limits(ispb).limit_usd
    if cover.shortfall_brl:
        raise CommandRefused(f"{name} is under a margin call, and may only reduce its positions")
    if cover.adequacy_brl > cover.collateral_brl:
        short = round_up(EXACT.subtract(cover.adequacy_brl, cover.collateral_brl))
        raise CommandRefused(f"{name} is R$ {grouped(short)} short for collateral adequacy")
    if potential_usd > limit_usd:
        raise CommandRefused(
            f"{name} would be over its limit on {day}: "
            f"US$ {grouped(potential_usd)} against US$ {grouped(limit_usd)}"
        )
    return potential_usd


def _only_reduces(account: Account, order: Order) -> bool:
    usd, flow = account.balances.get(order.settles_on, FLAT).usd, account.orders[order.settles_on]
    return flow.buy_usd <= -usd if order.buys else flow.sell_usd <= usd


def _key(house: House, name: str) -> str:
    return f"{house.today} {name}"
