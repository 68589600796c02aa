"""Taking in a match. It binds the house only if each bank could pay for walking away."""

from datetime import date
from decimal import Decimal

from handlers import commands
from handlers.book.book import legs, match_of, terms_of
from handlers.book.trade import Terms, Trade
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.occurrences import occurrence
from handlers.refusals import CommandRefused, active_agent
from handlers.trading.admission import unsecured_brl
from handlers.trading.electronic import cure, orders
from handlers.trading.electronic.substitution import replace_agents
from handlers.trading.eligibility import why_not_on, why_too_large
from risk.money import CENTAVO, round_up, times

_LARGEST_BRL = 10**12  # So that a day of them, summed, still fits in a message.


def electronic_trade(house: House, command: commands.ElectronicTrade) -> Phrase:
    parties = command.buyer, command.seller
    if repeated := _repeat(house, command, parties, command.settles_on):
        return repeated
    terms = _terms(house, command, parties, command.settles_on)
    return _take_in(house, command.id, terms, *parties)


def fill_order(house: House, command: commands.FillOrder) -> Phrase:
    names = command.buy_order, command.sell_order
    buy, sell = (orders.placed(house, name) for name in names)
    # A repeat can come on a later day, when its orders are gone.
    parties, day = ((buy.agent, sell.agent), buy.settles_on) if buy and sell else (None, None)
    if repeated := _repeat(house, command, parties, day):
        return repeated
    buy, sell = (orders.resting(house, name) for name in names)
    if not buy.buys or sell.buys:
        raise CommandRefused(phrase("orders_on_wrong_sides"))
    if buy.settles_on != sell.settles_on:
        raise CommandRefused(
            phrase("orders_dates_differ", buys_on=buy.settles_on, sells_on=sell.settles_on)
        )
    for name, order in zip(names, (buy, sell), strict=True):
        if command.usd > order.left_usd:
            raise CommandRefused(phrase("order_too_small", order=name, left=order.left_usd))
    terms = _terms(house, command, (buy.agent, sell.agent), buy.settles_on)
    for name in names:
        orders.take_off(house, name, command.usd, filled=True)
    return _take_in(house, command.id, terms, buy.agent, sell.agent)


def on_cure_overdue(house: House, trade: Trade) -> None:
    analyses = cure.with_reversals(house, trade)
    if agents := cure.failing(house, analyses):
        replace_agents(house, trade, agents, phrase("match_not_cured", trade=trade.id))
    else:
        cure.accept(house, analyses, cure.CURED)


def _repeat(
    house: House,
    command: commands.Matched,
    parties: tuple[str, str] | None = None,
    day: date | None = None,
) -> Phrase | None:
    """The answer to a match that was reported before."""
    trade = house.book.trades.get(f"ELE{command.id}")
    if trade is None:
        return None
    terms, house.step.trade = terms_of(trade), trade.id
    same = (terms.usd, terms.rate, terms.settles_on) == (
        command.usd,
        command.rate,
        day or terms.settles_on,
    )
    first_parties = match_of(trade).parties
    if not same or (parties or first_parties) != first_parties:
        raise CommandRefused(phrase("trade_id_taken", id=command.id))
    house.step.outcome = Outcome.DUPLICATE
    return phrase("trade_already", trade=trade.id, status=trade.status)


def _terms(house: House, command: commands.Matched, parties: tuple[str, str], day: date) -> Terms:
    buyer, seller = (active_agent(house, ispb) for ispb in parties)
    if buyer is seller:
        raise CommandRefused(phrase("buyer_is_seller"))
    if reason := why_not_on(house, day, house.now):
        raise CommandRefused(reason)
    usd: Decimal = command.usd
    brl = times(usd, command.rate)
    if brl < CENTAVO or max(brl, usd) >= _LARGEST_BRL:
        raise CommandRefused(phrase("out_of_range", usd=usd, brl=brl))
    terms = Terms(buyer.cnpj, seller.cnpj, "USD", usd, command.rate, brl, day, day, day, "N", "N")
    if reason := why_too_large(house, terms):
        raise CommandRefused(reason)
    # Orders have no price here, so a fill's price is as unchecked as any other match's.
    for ispb, change in zip(parties, legs(terms), strict=True):
        if short_brl := unsecured_brl(house, ispb, change, day):
            raise CommandRefused(
                phrase(
                    "match_unsecured",
                    bank=house.bank(ispb),
                    amount=round_up(short_brl),
                    rate=house.market.rate,
                )
            )
    return terms


def _take_in(house: House, reference: str, terms: Terms, buyer: str, seller: str) -> Phrase:
    trade = house.book.open_match(reference, terms, buyer, seller)
    house.step.trade = trade.id
    analyses = cure.with_reversals(house, trade)
    if not cure.failing(house, analyses):
        cure.accept(house, analyses, cure.CURED if len(analyses) > 1 else None)
        return phrase("match_accepted", trade=trade.id, key=trade.key)
    cure.wait(house, analyses)
    for ispb in match_of(trade).failing:
        occurrence(house, ispb, phrase("matched_beyond_cover", trade=trade.id))
    deadline = min(each.deadline or house.now for each, _ in analyses)
    return phrase("match_needs_cure", trade=trade.id, deadline=deadline, reason=trade.reason)
