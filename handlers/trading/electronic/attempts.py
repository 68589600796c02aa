"""Registering an electronic trade with Banco Central. Each attempt has a ChACAM of its own."""

from handlers.book.book import due_on, match_of, terms_of
from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Attempt, Request, Trade
from handlers.house import House
from handlers.node.phrases import phrase
from handlers.requests import ask, new_control, stop_waiting
from schemas.catalogue.electronic import CAM0053

STALLED = phrase("stalled")


def key_of(control: str) -> str:
    """The ChACAM of the CAM0053 with this control number."""
    return f"E{control}"


def start_attempt(house: House, trade: Trade) -> None:
    book, match, terms, control = house.book, match_of(trade), terms_of(trade), new_control(house)
    abandon_attempt(house, trade)
    if trade.status is Status.MATCHED:
        book.move(trade, Move.FORMALIZE)
        book.margin_review_due.update(dict.fromkeys(match.failing, False) | book.margin_review_due)
    match.attempt, match.failing = key_of(control), ()
    house.unflag(trade, STALLED)
    book.trades.put(trade.id, trade)
    book.aliases.put(match.attempt, trade.id)
    day = due_on(trade)
    attempt = Attempt(match.attempt, trade.id, trade.buyer, trade.seller, day, started_at=house.now)
    book.attempts.put(attempt.key, attempt)
    registration = CAM0053(
        NumCtrlCamr=control,
        CNPJBaseCamr=house.settings.house.cnpj_base,
        CNPJCamr=house.settings.house.cnpj,
        ChACAM=match.attempt,
        CanOpInterbanc=house.settings.codes.channel,
        CNPJIFCompdor=terms.buyer_cnpj,
        CNPJIFVendd=terms.seller_cnpj,
        CodMoedaISO=terms.currency,
        VlrME=terms.usd,
        TaxCam=terms.rate,
        VlrMN=terms.brl,
        DtEntrMN=day,
        DtEntrME=day,
        DtLiquid=day,
        DtMovto=house.today,
    )
    ask(house, control, registration, Request(trade.id))


def abandon_attempt(house: House, trade: Trade) -> None:
    match = match_of(trade)
    if match.confirmed:
        match.confirmed, trade.buyer_number, trade.seller_number = False, None, None
        house.flag(trade, phrase("confirmed_after_giving_up", key=match.attempt))
    attempt = house.book.attempts.get(match.attempt)
    if attempt and not attempt.abandoned:
        attempt.abandoned, attempt.deadline = True, None
        house.book.attempts.put(attempt.key, attempt)
        stop_waiting(house, attempt.key[1:])
