"""CAM0055 and CAM0005R3. When they cross, Banco Central's timestamps say which came first."""

from collections.abc import Callable
from datetime import datetime

from handlers.book.lifecycle import NEXT_STATUS, Move, Status
from handlers.book.trade import Trade, trade_id
from handlers.house import House
from handlers.node.phrases import phrase
from handlers.node.step import Outcome
from handlers.trading.electronic import formalization as electronic
from handlers.trading.otc.formalization import abandon_decision
from handlers.trading.otc.registration import await_confirmation, clear_overdue, proceed
from handlers.values import bank_time
from schemas.catalogue.expiry import CAM0005R3, CAM0055
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document

_CONTRACT_STANDS = phrase("expiry_after_contract")


def on_expired(house: House, document: Document[CAM0055]) -> None:
    notice = document.message
    house.check_is_ours("CNPJBaseIF_Camr", notice.CNPJBaseIF_Camr)
    if electronic.is_about_a_match(house, notice):
        electronic.on_expired(house, notice.ChACAM or "")
    else:
        _apply(house, notice, expire)


def on_reactivated(house: House, document: Document[CAM0005R3]) -> None:
    notice = document.message
    house.check_is_ours("CNPJBaseCamr", notice.CNPJBaseCamr)
    _apply(house, notice, _reactivate)


def _apply(
    house: House, notice: CAM0055 | CAM0005R3, act: Callable[[House, Trade, datetime], None]
) -> None:
    for trade in _trades_named(house, notice):
        act(house, trade, bank_time(notice.DtHrBC))
    if house.step.events:  # It may be old news for one of two trades.
        house.step.end(Outcome.APPLIED, "")


def _trades_named(house: House, notice: CAM0055 | CAM0005R3) -> list[Trade]:
    """The trades with either number. An unknown one is opened: its R3s may be on their way."""
    book = house.book
    numbers = [number for number in (notice.RegOpCaml, notice.RegOpCaml2) if number is not None]
    found = {number: book.find_trade(number) for number in numbers}
    trades = {trade.id: trade for trade in found.values() if trade}
    if match := next((trade for trade in trades.values() if trade.match), None):
        raise InvalidMessage(EGEN.BAD_CONTENT, f"{match.id} is an electronic trade, and contracted")
    first = next(iter(trades.values()), None) or book.open_trade(notice.RegOpCaml)
    for number, trade in found.items():
        if trade is None and trade_id(number) != first.id:
            book.add_number(first, number)
            first.tied_number = number
            book.trades.put(first.id, first)
    house.step.trade = first.id
    return list(trades.values()) or [first]


def expire(house: House, trade: Trade, stamp: datetime) -> None:
    # In a tie the expiry came first: a reactivation opens a new period of minutes.
    if trade.reactivated_at and stamp <= trade.reactivated_at:
        house.step.end(Outcome.DUPLICATE, phrase("reactivated_since"))
        return
    if trade.expired_at and stamp <= trade.expired_at:
        house.step.end(Outcome.DUPLICATE, phrase("already_expired"))
        return
    early, trade.early_reactivation_at = trade.early_reactivation_at, None
    trade.lapsed, trade.expired_at = True, stamp
    house.book.trades.put(trade.id, trade)
    undone_at = early if early and early >= stamp else None
    if trade.status is not Status.CONTRACTED:
        abandon_decision(house, trade)
        clear_overdue(house, trade)
    elif not undone_at:
        house.flag(trade, _CONTRACT_STANDS)
    if (trade.status, Move.EXPIRE) in NEXT_STATUS:
        house.book.move(trade, Move.EXPIRE, phrase("expired", status=trade.status))
        house.note("expired", trade.reason, trade.id)
    if undone_at:
        _reactivate(house, trade, undone_at)


def _reactivate(house: House, trade: Trade, stamp: datetime) -> None:
    if trade.expired_at and stamp < trade.expired_at:
        house.step.end(Outcome.DUPLICATE, phrase("expired_since"))
    elif trade.reactivated_at and stamp <= trade.reactivated_at:
        house.step.end(Outcome.DUPLICATE, phrase("already_reactivated"))
    elif trade.status is Status.CONTRACTED:
        trade.lapsed, trade.reactivated_at = False, stamp
        house.book.trades.put(trade.id, trade)
        house.unflag(trade, _CONTRACT_STANDS)
        house.step.end(Outcome.DUPLICATE, phrase("already_contracted"))
    elif trade.lapsed or trade.status is Status.RELEASED:
        trade.lapsed, trade.reactivated_at = False, stamp
        house.book.move(trade, Move.REACTIVATE)
        house.note("reactivated", phrase("reactivated"), trade.id)
        proceed(house, trade, stamp)
    else:
        trade.early_reactivation_at = max(stamp, trade.early_reactivation_at or stamp)
        house.book.trades.put(trade.id, trade)
        house.step.end(Outcome.WAITING, phrase("awaiting_expiry"))
        if trade.terms is None:
            await_confirmation(house, trade)
