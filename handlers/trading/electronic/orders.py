"""Pre-trade controls. Only each date's totals are looked at, however many orders rest."""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.account import Account, Mandate
from handlers.book.book import net_leg
from handlers.book.trade import Order
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, active_agent, known_agent
from handlers.resting_orders import count_order, flows_with, reduce_order
from handlers.trading.admission import admit
from handlers.trading.electronic.cure import failing_matches
from handlers.trading.eligibility import why_not_on
from risk import fx
from risk.fx.exposure import at_rate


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
    ispb, day = order.agent, order.settles_on
    change = at_rate(order.left_usd if order.buys else -order.left_usd, house.market.rate)
    side, account = admit(house, ispb, change, day), house.book.accounts.live[ispb]
    after = replace(account, orders=flows_with(account.orders, order, order.left_usd))
    if not (side.result.passes or _reverses_a_match(house, after, order)):
        failed = [fx.Control.MARGIN_CALL] if account.called_at else side.result.failed
        raise CommandRefused(side.faults(failed)[0])
    return fx.potential_position(house.exposures(ispb, after)[day])


def _reverses_a_match(house: House, account: Account, order: Order) -> bool:
    """An agent told to reverse a match must be able to. The fill is analysed in its turn."""
    usd = net_leg(order.agent, failing_matches(house, order.agent, order.settles_on)).usd
    flow = account.orders[order.settles_on]
    return flow.buy_usd <= -usd if order.buys else flow.sell_usd <= usd


def _key(house: House, name: str) -> str:
    return f"{house.today} {name}"
