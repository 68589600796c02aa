"""Accepting, holding and rejecting (risk manual 5, operations manual 11)."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from heapq import heappop, heappush

from handlers.book.book import terms_of
from handlers.book.holds import Parties
from handlers.book.lifecycle import Move
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money.invariants import check_accepted
from handlers.node.phrases import Phrase, Text, phrase
from handlers.occurrences import occurrence
from handlers.trading.admission import analyse, ceiling_usd
from handlers.trading.analysis import TradeAnalysis
from handlers.trading.eligibility import why_ineligible
from handlers.trading.otc.formalization import send_decision
from handlers.values import bank_time

_ANY_SIZE = Decimal("1e100")
APPROVED = phrase("approved_over_limit")


def decide(house: House, trade: Trade, stamped_at: datetime) -> None:
    """Analyse a trade that both banks confirmed. `stamped_at` is Banco Central's time for it."""
    # The house's clock rules (operations manual 4), but it cannot undo a late stamp.
    confirmed_at = house.now
    for stamp in (bank_time(stamped_at), trade.stamped_at):
        if stamp and stamp > confirmed_at and stamp.date() == house.today:
            confirmed_at = stamp
    if reason := why_ineligible(house, trade, confirmed_at):
        reject(house, trade, reason)
        return
    terms = terms_of(trade)
    trade.buyer = house.agents_by_cnpj[terms.buyer_cnpj].ispb
    trade.seller = house.agents_by_cnpj[terms.seller_cnpj].ispb
    analysis = analyse(house, trade)
    hold_minutes = house.settings.risk.hold_minutes
    if analysis.passes:
        accept(house, trade, analysis)
    elif hold_minutes == 0:
        reject(house, trade, analysis.reason(), analysis)
    else:
        house.book.move(trade, Move.HOLD, analysis.reason())
        deadline = house.now + timedelta(minutes=hold_minutes)
        house.book.schedule(house.book.trades, trade.id, trade, deadline)
        house.note("held", trade.reason, trade.id, analysis, alert=True)
        for ispb in analysis.failing:
            occurrence(house, ispb, phrase("registered_beyond_cover", trade=trade.id))


def accept(house: House, trade: Trade, analysis: TradeAnalysis, how: Phrase | None = None) -> None:
    (book := house.book).move(trade, Move.ACCEPT)
    for side in (analysis.buyer, analysis.seller):
        ispb = side.agent.ispb
        # It has just passed this very analysis, so a second would find no call to make.
        account = book.accounts.live[ispb]
        if not (side.result.failed or account.calls or account.covered_rate or book.matched):
            del book.margin_review_due[ispb]
    check_accepted(house, [trade])
    house.note("accepted", how or analysis.how_it_passes(), trade.id, analysis)
    send_decision(house, trade, accepts=True)


def reject(house: House, trade: Trade, reason: Text, analysis: TradeAnalysis | None = None) -> None:
    house.book.move(trade, Move.REJECT, reason)
    house.note("rejected", reason, trade.id, analysis)
    send_decision(house, trade, accepts=False)


def approve(house: House, trade: Trade) -> Phrase | None:
    """Accept a held trade over the limit (operations manual 11.2), or say why not."""
    if reason := why_ineligible(house, trade):
        return reason
    analysis = analyse(house, trade)
    if obstacle := analysis.why_not_approvable():
        return obstacle
    accept(house, trade, analysis, APPROVED)
    return None


def on_hold_over(house: House, trade: Trade) -> None:
    if reason := why_ineligible(house, trade):
        reject(house, trade, reason)
        return
    analysis = analyse(house, trade)
    reason = phrase("not_cured", why=analysis.reason() or trade.reason)
    reject(house, trade, reason, analysis)


def retry_held(house: House) -> None:
    """Try again, oldest first, each held trade that a change in an agent's standing may cure.

    An acceptance is pending and so makes room for no other: one pass is enough.
    """
    book, holds = house.book, house.book.holds
    every, holds.retry_all = holds.retry_all, False
    if not holds.lines:
        book.hold_retry_due.clear()
        return
    agents = holds.lines.keys() if every else holds.lines.keys() & book.hold_retry_due
    lines = {parties: line for ispb in agents for parties, line in holds.lines[ispb].items()}
    book.hold_retry_due.clear()
    if not lines:
        return
    ceiling = cache(partial(ceiling_usd, house))

    def first(parties: Parties, after: int) -> list[tuple[int, str, Parties]]:
        buyer, seller, day = parties
        most_usd = (
            _ANY_SIZE if every else min(ceiling(buyer, day, True), ceiling(seller, day, False))
        )
        return [(*found, parties)] if (found := lines[parties].first(after, most_usd)) else []

    waiting = sorted(each for parties in lines for each in first(parties, 0))
    while waiting:
        order, key, parties = heappop(waiting)
        trade = book.trades.live[key]
        if reason := why_ineligible(house, trade):
            reject(house, trade, reason)
        elif (analysis := analyse(house, trade)).passes:
            accept(house, trade, analysis, phrase("hold_cured"))
            ceiling.cache_clear()
        for each in first(parties, order):
            heappush(waiting, each)
