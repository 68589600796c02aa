"""Each bank's positions and collateral at the end of every past day, from a store."""

from datetime import date, datetime, time, timedelta

from gateway.calculators.fx.backtest_results import BankDay
from gateway.store import past, queries
from gateway.store.store import Store
from handlers.house import House
from handlers.settings import Settings
from risk.money import EXACT


def bank_days(store: Store, settings: Settings) -> dict[date, list[BankDay]]:
    """The bank days with an open position, from the house's today back to its history's start."""
    current = queries.house_without_trades(store, settings)
    if (now := current.book.progress.now) is None:
        return {}
    found, day = {}, now.date()
    while house := past.house_at(store, current.settings, datetime.combine(day, time.max)):
        if house.calendar.is_bank_day(day) and (banks := _exposed(house)):
            found[day] = banks
        day -= timedelta(days=1)
    return found


def _exposed(house: House) -> list[BankDay]:
    banks = []
    for ispb, account in house.book.accounts.live.items():
        if balances := [balance for balance in account.balances.values() if any(balance)]:
            usd = account.collateral_usd
            usd_brl = EXACT.multiply(usd, house.unit_brl("USD"))
            other = EXACT.subtract(house.deposited_brl(account), usd_brl)
            banks.append(BankDay(ispb, house.name(ispb), house.market.rate, balances, usd, other))
    return banks
