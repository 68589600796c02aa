"""LDL0030 when outgoing money stops, whatever stopped it, and LDL0031 when it resumes."""

from handlers.house import House
from handlers.money.stop import is_stopped
from handlers.requests import new_control, notify
from schemas.catalogue.interruptions import LDL0030, LDL0031


def announce_change(house: House) -> None:
    """Banks that heard of a stop hear of its end, even if the setting was switched off between."""
    stopped = is_stopped(house)
    if stopped == house.book.totals.interrupted:
        return
    if stopped and not house.settings.messages.interruptions:
        return
    house.book.change_totals().interrupted = stopped
    model = LDL0030 if stopped else LDL0031
    notice = model(ISPBLDL=house.ispb, DtHrLDL=house.now, DtMovto=house.today)
    for ispb in house.agents:
        if not house.has_left(ispb):
            notify(house, new_control(house), notice, ispb)
