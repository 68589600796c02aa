"""CAM0055 and CAM0005R3. When they cross, Banco Central's timestamps say which came first."""

from datetime import datetime

from handlers.house import House
from handlers.lifecycle import Move, Status
from handlers.node.step import Outcome
from handlers.otc.decision import bank_time, decide
from handlers.otc.formalization import stop_waiting
from handlers.otc.registration import await_confirmation
from handlers.trade import Trade
from schemas.catalogue.expiry import CAM0005R3, CAM0055
from schemas.model import Document


def on_expired(house: House, document: Document[CAM0055]) -> None:
    notice = document.message
    house.check_is_ours("CNPJBaseIF_Camr", notice.CNPJBaseIF_Camr)
    for trade in _trades_named(house, notice):
        _expire(house, trade, bank_time(notice.DtHrBC))


def on_reactivated(house: House, document: Document[CAM0005R3]) -> None:
    notice = document.message
    house.check_is_ours("CNPJBaseCamr", notice.CNPJBaseCamr)
    for trade in _trades_named(house, notice):
        _reactivate(house, trade, bank_time(notice.DtHrBC))


def _trades_named(house: House, notice: CAM0055 | CAM0005R3) -> list[Trade]:
    """The trades with either number. An unknown one is opened: its R3s may be on their way."""
    book = house.book
    numbers = [number for number in (notice.RegOpCaml, notice.RegOpCaml2) if number is not None]
    found = {number: book.find_trade(number) for number in numbers}
    trades = {trade.id: trade for trade in found.values() if trade}
    first = next(iter(trades.values()), None) or book.open_trade(notice.RegOpCaml)
    for number, trade in found.items():
        if trade is None:
            book.add_number(first, number)
    house.step.trade = first.id
    return list(trades.values()) or [first]


def _expire(house: House, trade: Trade, stamp: datetime) -> None:
    if trade.status is Status.CONTRACTED:
        house.flag(trade, "a CAM0055 came for a trade that is contracted, and stays so")
        return
    if trade.reactivated_at and stamp < trade.reactivated_at:
        house.step.end(Outcome.DUPLICATE, "the trade was reactivated after this expiry")
        return
    early, trade.early_reactivation_at = trade.early_reactivation_at, None
    trade.lapsed, trade.expired_at = True, max(stamp, trade.expired_at or stamp)
    house.book.trades.put(trade.id, trade)
    stop_waiting(house, *trade.requests)
    if trade.status not in (Status.REJECTED, Status.EXPIRED):
        house.book.move(trade, Move.EXPIRE, f"Banco Central expired it when it was {trade.status}")
        house.note("expired", trade.reason, trade.id)
    if early and early >= stamp:
        _reactivate(house, trade, early)


def _reactivate(house: House, trade: Trade, stamp: datetime) -> None:
    if trade.status is Status.CONTRACTED:
        house.step.end(Outcome.DUPLICATE, "the trade is already contracted")
    elif trade.expired_at and stamp < trade.expired_at:
        house.step.end(Outcome.DUPLICATE, "the trade expired again after this reactivation")
    elif trade.lapsed or trade.status is Status.RELEASED:
        trade.lapsed, trade.reactivated_at = False, stamp
        house.book.move(trade, Move.REACTIVATE)
        house.note("reactivated", "the buyer brought it back", trade.id)
        if trade.confirmed:
            decide(house, trade, stamp)
        else:
            await_confirmation(house, trade)
    elif trade.reactivated_at and stamp <= trade.reactivated_at:
        house.step.end(Outcome.DUPLICATE, "already reactivated")
    else:
        trade.early_reactivation_at = max(stamp, trade.early_reactivation_at or stamp)
        house.book.trades.put(trade.id, trade)
        house.step.end(Outcome.WAITING, "waiting for the CAM0055 that came before it")
