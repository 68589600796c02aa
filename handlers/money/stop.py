"""Stopping all outgoing money until an operator resumes it.

Meanwhile inputs are still read, transfers are held, and no bank is declared late or closed out:
the book that would condemn it is the very thing in doubt.
"""

from handlers.house import House
from handlers.node.phrases import Text, phrase

STOPPED = phrase("money_is_stopped")


def stop_money(house: House, why: Text) -> None:
    if why not in house.book.totals.stopped:
        house.book.change_totals().stopped += (why,)
        house.note("money_stopped", phrase("money_stopped", why=why), alert=True)


def is_stopped(house: House) -> bool:
    return bool(house.book.totals.stopped)
