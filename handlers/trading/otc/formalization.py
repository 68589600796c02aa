"""CAM0008, and whatever answers it."""

from handlers.book.lifecycle import Move, Status
from handlers.book.trade import Request, Trade
from handlers.house import House
from handlers.node.phrases import phrase
from handlers.node.step import Outcome
from handlers.requests import answered, ask, new_control, refused, stop_waiting, trade_named
from handlers.trading.contract import announce_contract
from schemas.catalogue.otc import CAM0008, CAM0008E, CAM0008R1
from schemas.model import Document

_ACKNOWLEDGED = phrase("acceptance_acknowledged")
_ONE_SIDED = phrase("one_side_acknowledged")


def send_decision(house: House, trade: Trade, *, accepts: bool) -> None:
    numbers = trade.numbers
    trade.requests = tuple(new_control(house) for _ in numbers)
    for number, control in zip(numbers, trade.requests, strict=True):
        decision = CAM0008(
            NumCtrlCamr=control,
            CNPJBaseCamr=house.settings.house.cnpj_base,
            RegOpCaml=number,
            IndrActe="S" if accepts else "N",
            DtMovto=house.today,
        )
        partner = next((other for other in trade.requests if other != control), None)
        ask(house, control, decision, Request(trade.id, accepts, partner))


def abandon_decision(house: House, trade: Trade) -> None:
    """The trade lapsed, so its latest CAM0008s go no more."""
    stop_waiting(house, *trade.requests)
    if trade.status is Status.ACCEPTED:
        requests = map(house.book.requests.get, trade.requests)
        if any(request and request.acknowledged for request in requests):
            house.flag(trade, _ONE_SIDED)


def on_acknowledged(house: House, document: Document[CAM0008R1]) -> None:
    reply, requests = document.message, house.book.requests
    house.check_is_ours("CNPJBaseCamr", reply.CNPJBaseCamr)
    control = reply.NumCtrlCamr
    request = answered(house, control, "CAM0008")
    if request.acknowledged:
        house.step.end(Outcome.DUPLICATE, phrase("already_acknowledged"))
        return
    request.acknowledged = True
    requests.put(control, request)
    trade = trade_named(house, request.trade)
    partner = requests.get(request.partner) if request.partner else None
    if not request.accepts:
        if trade.status is not Status.REJECTED:
            house.flag(trade, phrase("rejection_acknowledged"))
    elif partner and not partner.acknowledged:
        house.step.end(Outcome.WAITING, phrase("awaiting_other_acknowledgement"))
        if trade.status not in (Status.ACCEPTED, Status.CONTRACTED):
            house.flag(trade, _ONE_SIDED)
    elif trade.status is not Status.CONTRACTED:
        if control not in trade.requests:
            stop_waiting(house, *trade.requests)  # An earlier acceptance settled the matter.
        contract(house, trade)


def on_refused(house: House, document: Document[CAM0008E]) -> None:
    found = refused(house, document, "NumCtrlCamr")
    if found is None:
        return
    control, trade = found[0], trade_named(house, found[1].trade)
    text = phrase("decision_refused", control=control, faults=document.message.faults())
    if trade.status is Status.ACCEPTED and control in trade.requests:
        stop_waiting(house, *trade.requests)
        house.book.move(trade, Move.RELEASE, text)
        house.note("released", phrase("released"), trade.id)
    house.flag(trade, text)


def contract(house: House, trade: Trade) -> None:
    if trade.flags:
        house.unflag(trade, _ONE_SIDED)
    if trade.status is Status.ACCEPTED:
        house.book.move(trade, Move.CONTRACT)
    else:
        _reinstate(house, trade)
    house.note("contracted", _ACKNOWLEDGED, trade.id)
    announce_contract(house, trade)


def _reinstate(house: House, trade: Trade) -> None:
    was = trade.status
    house.book.move(trade, Move.REINSTATE)
    house.flag(trade, phrase("reinstated", status=was))
    for ispb in (trade.buyer, trade.seller):
        if (free_brl := house.cover(ispb).free_brl) < 0:
            text = phrase("lacks_collateral", bank=house.bank(ispb), amount=-free_brl)
            house.flag(trade, text)
