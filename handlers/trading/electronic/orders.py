"""Pre-trade controls. Only each date's totals are looked at, however many orders rest."""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.account import Account, Mandate
from handlers.book.book import FLAT
from handlers.book.trade import Order
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, active_agent, known_agent
from handlers.resting_orders import count_order, flows_with, reduce_order
from handlers.trading.eligibility import why_not_on
from risk import fx
from risk.money import EXACT, round_up


def place_order(house: House, command: commands.PlaceOrder) -> Phrase:
    agent, day, usd = active_agent(house, command.agent), command.settles_on, command.usd
    if house.book.orders.get(key := _key(house, command.id)):
        raise CommandRefused(phrase("order_id_taken", order=command.id))
    if reason := why_not_on(house, day, house.now):
        raise CommandRefused(reason)
    order = Order(agent.ispb, command.side == "buy", usd, day, command.intermediary)
    if order.intermediary:
        _check_mandate(house, order, order.intermediary)
    potential_usd = _check_agent(house, order)
    house.book.orders.put(key, order)
    count_order(house, order, usd)
    return phrase(
        "order_rests",
        order=command.id,
        bank=house.bank(agent.ispb),
        potential=potential_usd,
        day=day,
    )


def cancel_order(house: House, command: commands.CancelOrder) -> Phrase:
    left_usd = resting(house, command.id).left_usd
    take_off(house, command.id, left_usd)
    return phrase("order_cancelled", order=command.id, left=left_usd)


def set_intermediary(house: House, command: commands.SetIntermediary) -> Phrase:
    agent = known_agent(house, command.agent)
    mandate = Mandate(command.order_usd, command.exposure_usd)
    house.book.annotate_account(agent.ispb).mandates[command.intermediary] = mandate
    return phrase(
        "mandate_set",
        bank=house.bank(agent.ispb),
        intermediary=command.intermediary,
        largest=mandate.order_usd,
        exposure=mandate.exposure_usd,
    )


def placed(house: House, name: str) -> Order | None:
    return house.book.orders.get(_key(house, name))


def resting(house: House, name: str) -> Order:
    order = placed(house, name)
    if order is None:
        raise CommandRefused(phrase("unknown_order", order=name))
    if not order.left_usd:
        raise CommandRefused(phrase("order_not_resting", order=name))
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
        raise CommandRefused(phrase("no_mandate", intermediary=name, bank=house.bank(agent.ispb)))
    if order.left_usd > mandate.order_usd:
        raise CommandRefused(
            phrase(
                "order_over_mandate",
                intermediary=name,
                largest=mandate.order_usd,
                bank=house.bank(agent.ispb),
            )
        )
    flow = flows_with(account.intermediated.get(name, {}), order, order.left_usd)[order.settles_on]
    exposure = fx.Exposure(0, fx.Balance(usd=flow.filled_usd), flow.buy_usd, flow.sell_usd)
    if (exposure_usd := fx.potential_position(exposure)) > mandate.exposure_usd:
        raise CommandRefused(
            phrase(
                "exposure_over_mandate",
                intermediary=name,
                bank=house.bank(agent.ispb),
                exposure=exposure_usd,
                day=order.settles_on,
                limit=mandate.exposure_usd,
            )
        )


def _check_agent(house: House, order: Order) -> Decimal:
    """The potential position with the order added, if the agent can bear it."""
    ispb, day, name = order.agent, order.settles_on, house.bank(order.agent)
    account = house.book.accounts.live[ispb]
    after = replace(account, orders=flows_with(account.orders, order, order.left_usd))
    potential_usd = fx.potential_position(house.exposures(after)[day])
    if _only_reduces(after, order):
        return potential_usd  # Or an agent that is told to reverse a trade never could.
    cover, limit_usd = house.cover(ispb, after), house.limits(ispb).limit_usd
    if cover.shortfall_brl:
        raise CommandRefused(phrase("may_only_reduce", bank=name))
    if cover.adequacy_brl > cover.collateral_brl:
        short = round_up(EXACT.subtract(cover.adequacy_brl, cover.collateral_brl))
        raise CommandRefused(phrase("short_for_adequacy", bank=name, amount=short))
    if potential_usd > limit_usd:
        raise CommandRefused(
            phrase("over_limit", bank=name, day=day, potential=potential_usd, limit=limit_usd)
        )
    return potential_usd


def _only_reduces(account: Account, order: Order) -> bool:
    usd, flow = account.balances.get(order.settles_on, FLAT).usd, account.orders[order.settles_on]
    return flow.buy_usd <= -usd if order.buys else flow.sell_usd <= usd


def _key(house: House, name: str) -> str:
    return f"{house.today} {name}"
