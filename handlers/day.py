"""The day rolling over."""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from handlers.book.account import TradingDay
from handlers.book.book import Book, due_on
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.settlement import Bill, Purpose, TransferState
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money.parameters import apply_requested_limits
from handlers.node.tables import Table
from handlers.queries.trades import keep_findable
from handlers.settlement.stages import plan_sessions
from handlers.summary import fold_trades
from handlers.trading.electronic.orders import lapse_orders
from handlers.trading_day import on_time, plan_trading_day
from risk.money import grouped

V = TypeVar("V")


def open_day(house: House) -> None:
    book = house.book
    lapse_orders(house)
    apply_requested_limits(house)
    plan_day(house)
    _mature_positions(house)
    _retire_trades(house)
    _retire_lookups(book)
    # Each date is now nearer, and so under another stress.
    book.holds.unfile_all()
    book.unwatched.update(dict.fromkeys(house.agents, False) | book.unwatched)


def plan_day(house: House) -> None:
    plan_trading_day(house)
    if house.settings.settles:
        plan_sessions(house)


def on_trading_time(house: House, record: TradingDay) -> None:
    on_time(house, record)
    # Its trades were kept past midnight for this close.
    if record.day < house.today and not record.deadline:
        _retire_trades(house)
        house.book.trading_days.retire(record.day.isoformat())


def _mature_positions(house: House) -> None:
    """Where this house does not settle, past dates are taken as paid and leave the risk."""
    book = house.book
    for ispb, account in sorted(book.accounts.live.items()):
        for day in sorted(d for d in account.balances if d < house.today and not book.settles):
            balance = book.change_account(ispb).balances.pop(day)
            book.matured.put(f"{day} {ispb}", balance)
            amounts = f"R$ {grouped(balance.brl)} and US$ {grouped(balance.usd)}"
            house.note("matured", f"{house.agents[ispb].name} closed {day} with {amounts}")
        dated: list[dict[date, Any]] = [account.complementary_brl, *account.intermediated.values()]
        for flows in dated:
            for day in [d for d in flows if d < house.today and d not in account.balances]:
                book.change_account(ispb)
                del flows[day]
    book.matured.retire_all()


def _retire_trades(house: House) -> None:
    book = house.book
    finished = [trade for trade in book.trades.live.values() if _is_finished(house, trade)]
    if finished:
        totals = book.change_totals()
        totals.history = fold_trades(totals.history, finished)
        keep_findable(house, sorted(finished, key=lambda trade: trade.order))
    for trade in finished:
        book.trades.retire(trade.id)


def _is_finished(house: House, trade: Trade) -> bool:
    if trade.deadline or trade.status in UNFORMALIZED or trade.status is Status.REGISTERED:
        return False
    if not trade.terms or not (trade.status is Status.CONTRACTED or trade.flags):
        return True
    day = due_on(trade)
    session = house.book.sessions.live.get(day.isoformat())
    if session and (session.next_stage or trade.id in session.stranded):
        return False
    return day < house.today and (trade.notice or 0) <= house.book.totals.last_listed


def _retire_lookups(book: Book) -> None:
    today, over = book.today, (TransferState.SETTLED, TransferState.CLOSED)
    _retire(book.requests, lambda request: not request.deadline)
    _retire(book.attempts, lambda attempt: attempt.trade not in book.unformalized)
    _retire(book.trading_days, lambda record: not record.deadline)
    _retire(book.sessions, lambda s: s.day < today and not (s.next_stage or s.stranded))
    _retire(book.transfers, lambda transfer: transfer.state in over)

    def is_over(bill: Bill) -> bool:
        if bill.purpose is Purpose.SETTLEMENT:
            return bill.day.isoformat() not in book.sessions.live
        return not bill.open

    _retire(book.bills, is_over)
    for table in (book.aliases, book.commands, book.orders, book.references, book.entries):
        table.retire_all()


def _retire(table: Table[V], is_over: Callable[[V], bool]) -> None:
    for key in [key for key, record in table.live.items() if is_over(record)]:
        table.retire(key)
