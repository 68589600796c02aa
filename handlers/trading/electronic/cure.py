"""A match that fails the analysis waits for collateral or for its reversal (operations manual 9.1).

A reversal cannot be judged alone, since the bank could let the match fall and keep the reversal.
So the two are tied: they are analysed as one, contracted at one moment, and fall together.
"""

from collections.abc import Container, Sequence
from datetime import date, timedelta

from handlers.book.book import due_on, match_of, net_leg
from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money.invariants import check_accepted
from handlers.node.phrases import Phrase, phrase
from handlers.trading.admission import admit, analyse
from handlers.trading.analysis import TradeAnalysis
from handlers.trading.electronic.attempts import abandon_attempt, start_attempt

Analyses = Sequence[tuple[Trade, TradeAnalysis]]
CURED = phrase("match_cured")


def analyse_tied(house: House, trade: Trade) -> Analyses:
    others = (each for each in house.book.tied_with(trade) if each is not trade)
    return [(each, analyse(house, each)) for each in (trade, *others)]


def failing(house: House, analyses: Analyses) -> list[str]:
    """A defaulter cures nothing: its collateral may be owed for the match that it failed on."""
    found = [ispb for _, analysis in analyses for ispb in analysis.failing]
    parties = (ispb for trade, _ in analyses for ispb in (trade.buyer, trade.seller))
    found += (ispb for ispb in parties if house.book.accounts.live[ispb].default_open)
    return list(dict.fromkeys(found))


def why_not_approvable(analyses: Analyses) -> Phrase | None:
    return next(filter(None, (analysis.why_not_approvable() for _, analysis in analyses)), None)


def accept(house: House, analyses: Analyses, how: Phrase | None = None) -> None:
    for trade, analysis in analyses:
        house.note("accepted", how or analysis.how_it_passes(), trade.id, analysis)
        start_attempt(house, trade)
    check_accepted(house, [trade for trade, _ in analyses])


def wait(house: House, analyses: Analyses) -> None:
    """Keep the trades matched, or make them so again, until the earliest of their deadlines."""
    deadline = house.now + timedelta(minutes=house.settings.electronic.cure_minutes)
    for trade, analysis in analyses:
        if trade.status is Status.FORMALIZING:
            abandon_attempt(house, trade)
            house.book.move(trade, Move.REMATCH)
        if trade.deadline is None:
            house.book.schedule(house.book.trades, trade.id, trade, deadline)
            _note_failing(house, trade, analysis)
            house.note("matched", trade.reason, trade.id, analysis, alert=True)
        else:
            _note_failing(house, trade, analysis)


def retry_matched(house: House, changed: Container[str]) -> None:
    waiting = (house.book.trades.live[key] for key in house.book.matched)
    for trade in sorted(waiting, key=lambda trade: trade.order):
        if trade.status is Status.MATCHED and (trade.buyer in changed or trade.seller in changed):
            analyses = with_reversals(house, trade)
            if not failing(house, analyses):
                accept(house, analyses, CURED)
                continue
            for each, analysis in analyses:
                if match_of(each).failing != analysis.failing:
                    _note_failing(house, each, analysis)


def with_reversals(house: House, trade: Trade) -> Analyses:
    """Analyse a match, having tied it to the others of a bank that passes only with them all."""
    analyses, day = analyse_tied(house, trade), due_on(trade)
    for ispb in dict.fromkeys((*failing(house, analyses), trade.buyer, trade.seller)):
        found = (*house.book.tied_with(trade), *failing_matches(house, ispb, day))
        trades = sorted({each.id: each for each in found}.values(), key=lambda each: each.order)
        if (
            len(trades) > len(analyses)
            and admit(house, ispb, net_leg(ispb, trades), day, trades).result.passes
        ):
            house.book.tie(trades)
            for tied in trades:
                house.note("tied", phrase("tied", trades=[each.id for each in trades]), tied.id)
            analyses = analyse_tied(house, trade)
    return analyses


def failing_matches(house: House, ispb: str, day: date) -> list[Trade]:
    """With those that they are tied to."""
    waiting = (house.book.trades.live[key] for key in house.book.matched)
    found = (t for t in waiting if due_on(t) == day and ispb in match_of(t).failing)
    return list({each.id: each for t in found for each in house.book.tied_with(t)}.values())


def _note_failing(house: House, trade: Trade, analysis: TradeAnalysis) -> None:
    trade.reason = analysis.reason() or phrase("waits_for_tied")
    match_of(trade).failing = analysis.failing
    house.book.trades.put(trade.id, trade)
    house.book.margin_review_due.update(dict.fromkeys((trade.buyer, trade.seller), True))
