"""CAM0006R3 and CAM0007R3, in either order."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Any

from handlers.book.lifecycle import Move, Status
from handlers.book.trade import TERM_TAGS, Terms, Trade
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.trading.otc.decision import decide
from handlers.values import bank_time
from schemas.catalogue.otc import TradeNotice
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document

_AWAITING = {code: phrase("awaiting", message=code) for code in ("CAM0006R3", "CAM0007R3")}
_terms_in = attrgetter(*TERM_TAGS)


@lru_cache(maxsize=4096, typed=True)
def _shared(value: Any) -> Any:
    """One object for a CNPJ or a date, however many of the day's trades repeat it."""
    return value


@lru_cache(maxsize=4096)
def _shared_number(text: str) -> Decimal:
    """The same for a rate or a round lot. By its text, since 5.40 equals 5.4 but prints longer."""
    return Decimal(text)


def on_notice(house: House, document: Document[TradeNotice]) -> None:
    notice, book = document.message, house.book
    house.check_is_ours("CNPJCamr", notice.CNPJCamr)
    house.check_is_ours("CNPJBaseCamr", notice.CNPJBaseCamr)
    terms, from_buyer = _terms(notice), notice.code == "CAM0006R3"
    trade = (
        book.find_trade(notice.RegOpCaml)
        or _counterpart(house, terms, from_buyer)
        or book.open_trade(notice.RegOpCaml)
    )
    if trade.match:
        raise InvalidMessage(EGEN.BAD_CONTENT, f"RegOpCaml {notice.RegOpCaml} is {trade.id}'s")
    house.step.trade = trade.id
    if (trade.buyer_number if from_buyer else trade.seller_number) is not None:
        if terms != (trade.terms if from_buyer else trade.other_terms or trade.terms):
            reason = f"RegOpCaml {notice.RegOpCaml} is already registered with other terms"
            raise InvalidMessage(EGEN.BAD_CONTENT, reason)
        house.step.end(Outcome.DUPLICATE, phrase("same_terms"))
        return
    book.add_side(trade, terms, notice.RegOpCaml, buyer=from_buyer)
    if trade.status is not Status.REGISTERED:
        house.step.end(Outcome.WAITING, phrase("trade_is", status=trade.status))
    elif not proceed(house, trade, notice.DtHrBC):
        house.step.end(Outcome.WAITING, _AWAITING[_missing(trade)])


def proceed(house: House, trade: Trade, stamp: datetime) -> bool:
    """Decide a registered trade if both its R3s are in, and say whether they were."""
    if trade.flags:
        clear_overdue(house, trade)
    if not trade.confirmed:
        trade = _join_counterpart(house, trade)
    if trade.confirmed:
        decide(house, trade, stamp)
        return True
    # The seller's R3 can come first, and its time still counts for the cut-off.
    if (stamp := bank_time(stamp)) > house.now:
        trade.stamped_at = stamp
    await_confirmation(house, trade)
    return False


def await_confirmation(house: House, trade: Trade) -> None:
    # Banco Central expires a trade that is not confirmed. We wait twice as long, for its word.
    wait = timedelta(minutes=2 * house.settings.house.confirmation_minutes)
    house.book.schedule(house.book.trades, trade.id, trade, house.now + wait)


def on_confirmation_overdue(house: House, trade: Trade) -> None:
    house.flag(trade, _overdue(_missing(trade)))


def clear_overdue(house: House, trade: Trade) -> None:
    house.unflag(trade, _overdue("CAM0006R3"), _overdue("CAM0007R3"))


def _overdue(message: str) -> Phrase:
    return phrase("notice_overdue", message=message)


def _missing(trade: Trade) -> str:
    return "CAM0006R3" if trade.buyer_number is None else "CAM0007R3"


def _terms(notice: TradeNotice) -> Terms:
    buyer, seller, currency, usd, rate, brl, *rest = _terms_in(notice)
    usd, rate = _shared_number(str(usd)), _shared_number(str(rate))
    return Terms(
        _shared(buyer), _shared(seller), _shared(currency), usd, rate, brl, *map(_shared, rest)
    )


def _counterpart(house: House, terms: Terms, from_buyer: bool) -> Trade | None:
    """Where each side has its own number: the oldest trade with these terms that lacks ours."""
    if house.settings.house.registration != "per_side":
        return None
    waiting = (house.book.trades.live[key] for key in house.book.unpaired.get(terms, ()))
    lacking = (
        trade
        for trade in waiting
        if (trade.buyer_number is None) == from_buyer and trade.tied_number is None
    )
    return min(lacking, key=attrgetter("order"), default=None)


def _join_counterpart(house: House, trade: Trade) -> Trade:
    """The trade to go on with. Its other side may have come in alone while it was expired."""
    if trade.terms is None or trade.tied_number is not None:
        return trade
    from_buyer = trade.buyer_number is not None
    other = _counterpart(house, trade.terms, from_buyer)
    if other is None:
        return trade
    house.book.move(trade, Move.EXPIRE, phrase("goes_on_as", trade=other.id))
    house.note("expired", trade.reason, trade.id)
    house.book.add_side(other, trade.terms, trade.numbers[0], buyer=from_buyer)
    other.expired_at, other.reactivated_at = trade.expired_at, trade.reactivated_at
    other.early_reactivation_at = trade.early_reactivation_at
    clear_overdue(house, other)
    house.step.trade = other.id
    return other
