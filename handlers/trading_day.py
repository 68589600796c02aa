"""The market's opening, its close, and the analyses in between (risk manual 2.4, 2.5 and 2.7)."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

from handlers.book.account import TradingDay
from handlers.book.book import terms_of
from handlers.book.trade import Trade
from handlers.defaults import recovery
from handlers.house import House
from handlers.money import charges, movements, watch
from handlers.queries.trades import send_lists
from handlers.refusals import why_not_settling
from handlers.settlement import stages
from handlers.trading.electronic.orders import lapse_orders
from risk.fx.market_watch import ratio
from risk.money import ZERO, grouped

_AVERAGE_RATES_KEPT = 10


def plan_trading_day(house: House) -> None:
    days, key = house.book.trading_days, house.today.isoformat()
    if house.calendar.is_bank_day(house.today) and not days.get(key):
        opens = datetime.combine(house.today, house.settings.house.opens)
        house.book.schedule(days, key, TradingDay(house.today), opens)


def on_time(house: House, record: TradingDay) -> None:
    closes = datetime.combine(record.day, house.settings.house.closes)
    watch.analyse_everyone(house)
    if not record.opened and record.day == house.today:
        _open(house)
    record.opened = True
    if record.closing:
        _close(house, record.day)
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


def _close(house: House, day: date) -> None:
    book = house.book
    if day == house.today:
        lapse_orders(house)
    # By number rather than by date, so that one contracted after the close is in the next list.
    listed = book.totals.last_listed
    contracted = [t for t in book.trades.live.values() if t.notice and t.notice > listed]
    contracted.sort(key=lambda trade: trade.notice or 0)
    if contracted:
        book.change_totals().last_listed = contracted[-1].notice or listed
        send_lists(house, contracted)
        _publish_average_rate(house, day, contracted)
    if house.settings.settles:
        traded_brl: defaultdict[str, Decimal] = defaultdict(Decimal)
        for trade in contracted:
            for ispb in (trade.buyer, trade.seller):
                traded_brl[ispb] += terms_of(trade).brl
        charges.state_costs(house, day, traded_brl)
        stages.send_previews(house, day)
    charges.chase_unpaid(house, day)


def _publish_average_rate(house: House, day: date, contracted: list[Trade]) -> None:
    """TCAM: the reais of the day's contracts over their dollars."""
    usd = sum((terms_of(trade).usd for trade in contracted), ZERO)
    rate = ratio(sum((terms_of(trade).brl for trade in contracted), ZERO), usd)
    totals = house.book.change_totals()
    rates = sorted((totals.average_rates | {day: rate}).items())
    totals.average_rates = dict(rates[-_AVERAGE_RATES_KEPT:])
    house.note("average_rate", f"TCAM for {day} is {rate}, on US$ {grouped(usd)}")
