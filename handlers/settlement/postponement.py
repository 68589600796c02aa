"""Moving settlement dates (operations manual 18.2 and 19).

Every open date from the first one lost moves by the same number of settlement days, so no two
ever fall together.
"""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

from handlers import commands
from handlers.book.book import due_on
from handlers.book.lifecycle import IN_POSITIONS
from handlers.book.settlement import Due, Purpose, Session, Stage
from handlers.house import House
from handlers.money.collateral import set_complementary
from handlers.node.phrases import Phrase, Text, phrase
from handlers.refusals import CommandRefused, check_settles
from handlers.resting_orders import lapse_orders
from handlers.settlement import billing, timetable
from risk.money import ZERO

V = TypeVar("V")


def postpone(house: House, command: commands.Postpone) -> Phrase:
    check_settles(house)
    first = command.settles_on or house.today
    if not _is_open(house, first):
        raise CommandRefused(phrase("date_not_open", day=first))
    for session in house.book.sessions.live.values():
        if session.day >= first and Stage.PAYMENTS in session.done and session.dues:
            raise CommandRefused(phrase("past_payment_deadline", day=session.day))
    return move_dates(house, first, command.days, command.reason)


def _is_open(house: House, day: date) -> bool:
    if day in house.settlement_days:
        return True
    if session := house.book.sessions.get(day.isoformat()):
        return session.next_stage is not None
    # The calendar may have been given a new holiday.
    return any(day in account.balances for account in house.book.accounts.live.values())


def move_dates(house: House, first: date, days: int, why: Text) -> Phrase:
    book, accounts = house.book, house.book.accounts.live
    trades = [
        t for t in book.trades.live.values() if t.status in IN_POSITIONS and due_on(t) >= first
    ]
    sessions = {s.day: s for s in book.sessions.live.values() if s.day >= first}
    dates = {first, *map(due_on, trades), *(day for day, s in sessions.items() if s.dues)}
    dates.update(day for account in accounts.values() for day in account.balances if day >= first)
    moves: dict[date, date] = {}
    latest, after = first, house.calendar.settlement_day
    for day in sorted(dates):  # Two that have both become holidays share their next open day.
        moves[day] = latest = max(after(day, days), after(latest, 1))
    lost = [first, *house.calendar.settlement_days(first, days - 1)]
    book.change_totals().suspended_days += dict.fromkeys(lost)

    if gap := book.totals.gap:  # A pay-out that is in doubt stays so on its new date.
        gap.last_payday = max([gap.last_payday, *(moves[d] for d in moves if d <= gap.last_payday)])

    lapse_orders(house, lambda order: order.settles_on >= first)
    for ispb in accounts:
        account = book.change_account(ispb)
        account.balances = _moved(account.balances, moves)
        before, after_move = account.complementary_brl, _moved(account.complementary_brl, moves)
        for day in sorted(before.keys() | after_move.keys()):
            set_complementary(house, ispb, day, after_move.get(day, ZERO), phrase("memo_postponed"))
        account.intermediated = {k: _moved(v, moves) for k, v in account.intermediated.items()}
    for trade in trades:
        trade.postponed_to = moves[due_on(trade)]
        book.trades.put(trade.id, trade)
        house.unflag(trade, billing.UNBILLED, billing.STRANDED)
    for control, bill in book.bills.live.items():
        if bill.purpose is Purpose.SETTLEMENT and bill.day in moves:
            bill.day = moves[bill.day]
            book.bills.put(control, bill)
    for day in sessions:
        fresh = Session(day, timetable.standard_times(house, day))
        timetable.plan(house, timetable.ended_session(house, day) if day in lost else fresh)
    for day, new in moves.items():
        # What was paid goes along, and the requests are made afresh.
        dues = sessions[day].dues if day in sessions else {}
        session = Session(new, timetable.standard_times(house, new), rescheduled=True)
        session.dues = {ispb: Due(credits=due.credits) for ispb, due in dues.items()}
        timetable.plan(house, session)
        timetable.announce_times(house, session)
    book.index_pending()
    book.holds.retry_all = True
    moved = [phrase("date_moved", day=day, new_day=new) for day, new in moves.items()]
    text = phrase("postponed", moves=moved, why=why)
    house.note("postponed", text, alert=True)
    return text


def _moved(by_date: Mapping[date, V], moves: Mapping[date, date]) -> dict[date, V]:
    first = min(moves)
    return {moves.get(day, day): v for day, v in by_date.items() if day < first or day in moves}
