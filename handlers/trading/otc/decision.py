"""Accepting, holding and rejecting (risk manual 5, operations manual 11)."""

from datetime import datetime, timedelta
from functools import partial
from operator import itemgetter

from handlers.book.book import terms_of
from handlers.book.lifecycle import Move
from handlers.book.trade import Trade
from handlers.house import House
from handlers.node.phrases import Phrase, Text, phrase
from handlers.occurrences import occurrence
from handlers.trading.analysis import TradeAnalysis, analyse, ceiling_usd
from handlers.trading.eligibility import why_ineligible
from handlers.trading.otc.formalization import send_decision
from handlers.values import bank_time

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
        _file(house, trade, analysis)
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
        if not (side.result.failed or book.accounts.live[ispb].calls or book.matched):
            del book.margin_review_due[ispb]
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
    """Try again, oldest first, each held trade that a change in an agent's standing may cure."""
    book, ceiling = house.book, partial(ceiling_usd, house)
    # By the agent that they fail on, the oldest last.
    waiting = {
        "": sorted(((order, key) for key, order in book.holds.unfiled.items()), reverse=True)
    }
    while True:
        while book.hold_retry_due:
            ispb = book.hold_retry_due.pop()
            waiting[ispb] = sorted(book.holds.within(ispb, ceiling), reverse=True)
        oldest = min(filter(None, waiting.values()), key=itemgetter(-1), default=None)
        if oldest is None:
            return
        _, key = oldest.pop()
        trade = book.trades.live[key]
        if reason := why_ineligible(house, trade):
            reject(house, trade, reason)
        elif (analysis := analyse(house, trade)).passes:
            # Both agents' positions change, so older trades of theirs get their turn again first.
            accept(house, trade, analysis, phrase("hold_cured"))
        else:
            _file(house, trade, analysis)


def _file(house: House, trade: Trade, analysis: TradeAnalysis) -> None:
    house.book.holds.file(trade, terms_of(trade), buyer_fails=not analysis.buyer.result.passes)
