"""Hedging an agent that does not meet a margin call, at its cost (operations manual 11.4).

The hedge is a contract between the agent and a correspondent, at the correspondent's rate. It
settles in its date's net results like any other.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from handlers import commands
from handlers.book.book import FLAT, legs
from handlers.book.lifecycle import Move
from handlers.book.settlement import Session
from handlers.book.trade import Terms
from handlers.defaults.liquidity import offers
from handlers.house import House
from handlers.money.invariants import uncovered_brl
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, check_settles, known_agent
from handlers.requests import new_control
from handlers.settlement import billing
from handlers.trading.admission import admit, at_risk_brl
from handlers.trading.analysis import TradeAnalysis
from risk.fx.pending import plus
from risk.money import ZERO, times


def hedge(house: House, command: commands.Hedge) -> Phrase:
    check_settles(house)
    book, ispb, day = house.book, known_agent(house, command.agent).ispb, command.settles_on
    session = book.sessions.get(day.isoformat())
    if not house.cover(ispb).shortfall_brl:
        raise CommandRefused(phrase("no_margin_call", bank=house.bank(ispb)))
    if day < house.today or (session and billing.takes_no_more(house, session)):
        raise CommandRefused(phrase("date_not_open", day=day))
    firm_usd = _firm_usd(house, ispb, day)
    usd, buys = command.usd or abs(firm_usd), firm_usd < 0
    if not 0 < usd <= abs(firm_usd):
        raise CommandRefused(
            phrase("beyond_position", bank=house.bank(ispb), usd=abs(firm_usd), day=day)
        )
    quotes = book.sessions.live.get(house.today.isoformat()) or Session(house.today, {})
    for rate, bank in offers(house, quotes, ispb, buying=buys):
        in_line = usd <= bank.line_usd if buys else times(usd, rate) <= bank.line_brl
        if in_line and (
            text := _contract(house, ispb, bank.ispb, usd if buys else -usd, rate, day)
        ):
            return text
    raise CommandRefused(phrase("no_hedge_offered"))


def hedge_with_substitute(
    house: House, ispb: str, substitute: str, usd: Decimal, day: date, cost_brl: Decimal
) -> None:
    """A bank that walks away from a trade which offset its position must not be left with both.

    It pays the trade's loss so far, and its position could then lose as much again. If its
    collateral would not bear that, it gets the dollars back at the market rate.
    """
    session = house.book.sessions.get(day.isoformat())
    is_open = day >= house.today and not (session and billing.takes_no_more(house, session))
    # No further than flat: beyond that, the hedge would be a new position that nobody analysed.
    flat_usd = -_firm_usd(house, ispb, day)
    usd = min(usd, flat_usd, key=abs) if usd * flat_usd > 0 else ZERO
    if usd and is_open and at_risk_brl(house, ispb) + cost_brl > 0:
        _contract(house, ispb, substitute, usd, house.market.rate, day)


def _firm_usd(house: House, ispb: str, day: date) -> Decimal:
    exposure = house.exposures(ispb).get(day)
    return exposure.balance.usd if exposure else ZERO


def _contract(
    house: House, ispb: str, other: str, usd: Decimal, rate: Decimal, day: date
) -> Phrase | None:
    """The agent buys `usd`, or sells them if negative, if the other bank passes and it helps."""
    book, (buyer, seller) = house.book, (ispb, other) if usd > 0 else (other, ispb)
    cnpjs, brl = (house.agents[buyer].cnpj, house.agents[seller].cnpj), times(abs(usd), rate)
    terms = Terms(*cnpjs, "USD", abs(usd), rate, brl, day, day, day, "N", "N")
    bought, sold = legs(terms)
    analysis = TradeAnalysis(
        house.market, admit(house, buyer, bought, day), admit(house, seller, sold, day)
    )
    # The spread may enlarge the agent's loss at the market rate, which its own trade may not.
    account = replace(book.accounts.live[ispb])
    balance = plus(account.balances.get(day, FLAT), bought if usd > 0 else sold)
    account.balances = account.balances | {day: balance}
    if other in analysis.failing or uncovered_brl(house, ispb, account) >= uncovered_brl(
        house, ispb
    ):
        return None
    trade = book.open_hedge(terms, buyer, seller)
    house.step.trade = house.step.trade or trade.id
    book.move(trade, Move.ACCEPT)
    book.move(trade, Move.CONTRACT)
    trade.notice = int(new_control(house))  # Each side's number in the day's BMC0004.
    new_control(house)
    text = phrase(
        "hedged",
        trade=trade.id,
        bank=house.bank(ispb),
        usd=abs(usd),
        other=house.bank(other),
        rate=rate,
        day=day,
    )
    house.note("hedged", text, trade.id, analysis, alert=True)
    billing.take_in(house, trade)
    return text
