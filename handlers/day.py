"""The day rolling over."""

from handlers.book import Book
from handlers.house import House
from handlers.lifecycle import Status
from handlers.summary import fold_trades
from handlers.trade import Trade
from risk.money import grouped


def open_day(house: House) -> None:
    book = house.book
    _mature_positions(house)
    finished = [trade for trade in book.trades.live.values() if _is_finished(house, trade)]
    if finished:
        totals = book.change_totals()
        totals.history = fold_trades(totals.history, finished)
    for trade in finished:
        book.trades.retire(trade.id)
    _retire_lookups(book)
    # Each date is now nearer, and so under another stress.
    book.holds.unfile_all()


def _mature_positions(house: House) -> None:
    """Take past dates out of the risk. Settling them is done outside this software."""
    book = house.book
    for ispb, account in sorted(book.accounts.live.items()):
        for day in sorted(day for day in account.balances if day < house.today):
            balance = book.change_account(ispb).balances.pop(day)
            book.matured.put(f"{day} {ispb}", balance)
            amounts = f"R$ {grouped(balance.brl)} and US$ {grouped(balance.usd)}"
            house.note("matured", f"{house.agents[ispb].name} closed {day} with {amounts}")
    book.matured.retire_all()


def _is_finished(house: House, trade: Trade) -> bool:
    if trade.deadline or trade.status is Status.ACCEPTED:
        return False
    if trade.terms and (trade.status is Status.CONTRACTED or trade.flags):
        return trade.terms.settles_on < house.today and trade.status is not Status.REGISTERED
    return trade.status is not Status.REGISTERED


def _retire_lookups(book: Book) -> None:
    for control in [key for key, request in book.requests.live.items() if not request.deadline]:
        book.requests.retire(control)
    book.aliases.retire_all()
    book.commands.retire_all()
