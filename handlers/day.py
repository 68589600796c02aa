"""The day: midnight, the opening, the analyses (risk manual 2.4, 2.5 and 2.7) and the close."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from handlers.book.account import ClosingLists, TradingDay
from handlers.book.book import Book, due_on, terms_of
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.settlement import Bill, Purpose, TransferState
from handlers.book.trade import Trade
from handlers.defaults import recovery
from handlers.fingerprint import fold_trades
from handlers.house import House
from handlers.money import charges, movements, offers, watch
from handlers.money.collateral import set_complementary
from handlers.money.parameters import apply_requested_limits
from handlers.node.phrases import phrase
from handlers.node.tables import Table
from handlers.queries.trades import keep_findable, send_lists
from handlers.refusals import why_not_settling
from handlers.resting_orders import lapse_orders
from handlers.settlement import stages
from handlers.trading import contract_list
from risk.fx.market_watch import ratio
from risk.money import ZERO

V = TypeVar("V")
_AVERAGE_RATES_KEPT = 10
_BETWEEN_LISTS = timedelta(milliseconds=100)


def open_day(house: House) -> None:
    book = house.book
    lapse_orders(house)
    apply_requested_limits(house)
    plan_day(house)
    _mature_positions(house)
    _retire_trades(house)
    _retire_lookups(book)
    # Each date is now nearer, and so under another stress.
    book.holds.retry_all = True
    book.margin_review_due.update(dict.fromkeys(house.agents, False) | book.margin_review_due)


def plan_day(house: House) -> None:
    days, key = house.book.trading_days, house.today.isoformat()
    if house.calendar.is_bank_day(house.today) and not days.get(key):
        opens = datetime.combine(house.today, house.settings.house.opens)
        house.book.schedule(days, key, TradingDay(house.today), opens)
    if house.settings.settles:
        stages.plan_sessions(house)


def on_trading_time(house: House, record: TradingDay) -> None:
    _open_analyse_or_close(house, record)
    # Its trades were kept past midnight for this close.
    if record.day < house.today and not record.deadline:
        _retire_trades(house)
        house.book.trading_days.retire(record.day.isoformat())


def _open_analyse_or_close(house: House, record: TradingDay) -> None:
    closes = datetime.combine(record.day, house.settings.house.closes)
    if not record.lists:
        watch.analyse_everyone(house)
    if not record.opened and record.day == house.today:
        _open(house)
    record.opened = True
    if record.closing:
        _close(house, record)
        return
    if (found := [f"{day} {ispb}" for day, ispb, _ in watch.concentrated(house)]) != record.watched:
        record.watched = found
        watch.report_concentration(house)
    due_at = min(closes, house.now + timedelta(minutes=house.settings.risk.analysis_minutes))
    record.closing = due_at == closes  # After downtime it then comes in its turn.
    house.book.schedule(house.book.trading_days, record.day.isoformat(), record, due_at)


def _open(house: House) -> None:
    recovery.note_quotas(house)
    charges.bill_charges(house)
    movements.call_for_quotas(house)
    accounts = house.book.accounts.live.values()
    if not house.settings.settles and any(house.today in a.balances for a in accounts):
        house.note("not_settled", why_not_settling(house), alert=house.settings.settlement.enabled)


def _close(house: House, record: TradingDay) -> None:
    book, day = house.book, record.day
    if any(other.lists for other in book.trading_days.live.values() if other is not record):
        # After downtime two closes can fall together, and no trade may be listed by both.
        book.schedule(book.trading_days, day.isoformat(), record, house.now + _BETWEEN_LISTS)
        return
    if day == house.today:
        lapse_orders(house)
    # By number rather than by date, so that one contracted after the close is in the next list.
    listed = book.totals.last_listed
    contracted = [t for t in book.trades.live.values() if t.notice and t.notice > listed]
    contracted.sort(key=lambda trade: trade.notice or 0)
    if lists := record.lists:
        contracted = [trade for trade in contracted if (trade.notice or 0) <= lists.last_notice]
    if contracted:
        agents = sorted({ispb for trade in contracted for ispb in (trade.buyer, trade.seller)})
        record.lists = lists or ClosingLists(house.today, contracted[-1].notice or listed, agents)
        if not send_lists(house, record.lists, contracted):
            book.schedule(book.trading_days, day.isoformat(), record, house.now + _BETWEEN_LISTS)
            return
        book.change_totals().last_listed, record.lists = record.lists.last_notice, None
        _publish_average_rate(house, day, contracted)
    if house.settings.settles:
        traded_brl: defaultdict[str, Decimal] = defaultdict(Decimal)
        for trade in contracted:
            for ispb in (trade.buyer, trade.seller):
                traded_brl[ispb] += terms_of(trade).brl
        charges.state_costs(house, day, traded_brl)
        stages.send_previews(house, day)
    charges.chase_unpaid(house, day)
    offers.lapse_offers(house, day)
    contract_list.ask_for_day(house, day)


def _publish_average_rate(house: House, day: date, contracted: list[Trade]) -> None:
    """TCAM: the reais of the day's contracts over their dollars."""
    usd = sum((terms_of(trade).usd for trade in contracted), ZERO)
    rate = ratio(sum((terms_of(trade).brl for trade in contracted), ZERO), usd)
    totals = house.book.change_totals()
    rates = sorted((totals.average_rates | {day: rate}).items())
    totals.average_rates = dict(rates[-_AVERAGE_RATES_KEPT:])
    house.note("average_rate", phrase("average_rate", day=day, rate=rate, amount=usd))


def _mature_positions(house: House) -> None:
    """Where this house does not settle, past dates are taken as paid and leave the risk."""
    book = house.book
    for ispb, account in sorted(book.accounts.live.items()):
        for day in sorted(d for d in account.balances if d < house.today and not book.settles):
            balance = book.change_account(ispb).balances.pop(day)
            book.matured.put(f"{day} {ispb}", balance)
            house.note(
                "matured",
                phrase("matured", bank=house.bank(ispb), day=day, brl=balance.brl, usd=balance.usd),
            )
        for day in [
            d for d in account.complementary_brl if d < house.today and d not in account.balances
        ]:
            set_complementary(house, ispb, day, ZERO, phrase("memo_date_over", day=day))
        for flows in account.intermediated.values():
            for day in [d for d in flows if d < house.today and d not in account.balances]:
                book.change_account(ispb)
                del flows[day]
    book.index_pending()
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
    _retire(book.movements, lambda x: (x.kind, x.state) != ("deposit", "pending"))
    _retire(book.ledger, lambda assets: not assets)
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
