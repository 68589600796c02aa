"""CAM0008, whatever answers it, and the BMC0005s that announce a contract."""

from datetime import timedelta

from handlers.house import House
from handlers.lifecycle import Move, Status
from handlers.node.general import describe_error, on_error
from handlers.node.step import BrokenInvariant, Outcome
from handlers.trade import Request, Trade
from risk.money import grouped
from schemas.catalogue.general import GEN0004
from schemas.catalogue.otc import BMC0005, CAM0008, CAM0008E, CAM0008R1
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document

_ONE_SIDED = "Banco Central acknowledged our acceptance of one side only"


def control_number(nuop: str) -> str:
    """Our control number for a message: its NUOp's date and sequence, so either finds it."""
    return nuop[8:]


def send_decision(house: House, trade: Trade, *, accepts: bool) -> None:
    nuops = {number: house.new_nuop() for number in trade.numbers}
    trade.requests = tuple(map(control_number, nuops.values()))
    for (number, nuop), control in zip(nuops.items(), trade.requests, strict=True):
        decision = CAM0008(
            NumCtrlCamr=control,
            CNPJBaseCamr=house.settings.house.cnpj_base,
            RegOpCaml=number,
            IndrActe="S" if accepts else "N",
            DtMovto=house.today,
        )
        partner = next((other for other in trade.requests if other != control), None)
        sent = house.send(decision, house.central_bank, nuop, trade.id)
        _await_reply(house, control, Request(trade.id, accepts, partner, sent))


def stop_waiting(house: House, *controls: str) -> None:
    for control in controls:
        request = house.book.requests.get(control)
        if request and request.pending:
            request.pending = request.deadline = None
            house.book.requests.put(control, request)


def abandon_decision(house: House, trade: Trade) -> None:
    """The trade lapsed, so its latest CAM0008s go no more."""
    stop_waiting(house, *trade.requests)
    if trade.status is Status.ACCEPTED:
        requests = map(house.book.requests.get, trade.requests)
        if any(request and request.acknowledged for request in requests):
            house.flag(trade, _ONE_SIDED)


def on_reply_overdue(house: House, request: Request) -> None:
    sent = request.pending
    if sent is None:
        raise BrokenInvariant(f"an answered request about {request.trade} still had a deadline")
    if request.resends < house.settings.house.resends:
        request.resends += 1
        house.step.sent.append(sent)
        house.note("resent", f"no reply to CAM0008 {sent.nuop}, so it goes again", request.trade)
        _await_reply(house, control_number(sent.nuop), request)
    else:
        # Banco Central may well have the contract, so the trade stays in the positions.
        house.flag(_trade_of(house, request), _unanswered(control_number(sent.nuop)))


def on_acknowledged(house: House, document: Document[CAM0008R1]) -> None:
    reply, requests = document.message, house.book.requests
    house.check_is_ours("CNPJBaseCamr", reply.CNPJBaseCamr)
    control = reply.NumCtrlCamr
    request = requests.get(control)
    if request is None:
        raise InvalidMessage(EGEN.MESSAGE_NOT_FOUND, f"no CAM0008 has NumCtrlCamr {control}")
    house.step.trade = request.trade
    if request.acknowledged:
        house.step.end(Outcome.DUPLICATE, "already acknowledged")
        return
    request.acknowledged, request.pending, request.deadline = True, None, None
    requests.put(control, request)
    trade = _trade_of(house, request)
    if trade.flags:
        house.unflag(trade, _unanswered(control))
    partner = requests.get(request.partner) if request.partner else None
    if not request.accepts:
        if trade.status is not Status.REJECTED:
            house.flag(trade, "Banco Central acknowledged an earlier rejection of this trade")
    elif partner and not partner.acknowledged:
        house.step.end(Outcome.WAITING, "waiting for the other side's CAM0008R1")
        if trade.status not in (Status.ACCEPTED, Status.CONTRACTED):
            house.flag(trade, _ONE_SIDED)
    elif trade.status is not Status.CONTRACTED:
        if control not in trade.requests:
            stop_waiting(house, *trade.requests)  # An earlier acceptance settled the matter.
        _contract(house, trade)


def on_refused(house: House, document: Document[CAM0008E]) -> None:
    # Every field of an E form is optional; the NUOp is always there.
    control = _our_control(house, document.header.NUOp)
    if house.book.requests.get(control) is None:
        control = document.message.values.get("NumCtrlCamr", "")
    request = house.book.requests.get(control)
    if request is None:
        on_error(house, document)
        return
    stop_waiting(house, control)
    trade = _trade_of(house, request)
    house.step.trade = trade.id
    house.unflag(trade, _unanswered(control))
    text = f"Banco Central refused CAM0008 {control}: {document.message.faults()}"
    if trade.status is Status.ACCEPTED and control in trade.requests:
        stop_waiting(house, *trade.requests)
        house.book.move(trade, Move.RELEASE, text)
        house.note("released", "it leaves both positions", trade.id)
    house.flag(trade, text)


def on_transmission_error(house: House, document: Document[GEN0004]) -> None:
    """A GEN0004 proves nothing about the contract, so the resends go on."""
    request = house.book.requests.get(_our_control(house, document.message.NUOpOr or ""))
    if request and document.header.IdentdEmissor == house.central_bank:
        house.step.trade = request.trade
        house.flag(_trade_of(house, request), describe_error(document))
    else:
        on_error(house, document)


def _contract(house: House, trade: Trade) -> None:
    if trade.flags:
        house.unflag(trade, _ONE_SIDED)
    if trade.status is Status.ACCEPTED:
        house.book.move(trade, Move.CONTRACT)
    else:
        _reinstate(house, trade)
    house.note("contracted", "Banco Central acknowledged the acceptance", trade.id)
    numbers = trade.numbers
    for ispb, number, side in ((trade.buyer, numbers[0], "C"), (trade.seller, numbers[-1], "V")):
        nuop = house.new_nuop()
        notice = BMC0005(
            NumCtrlBMC=control_number(nuop),
            ISPBIF=ispb,
            ChACAM=trade.id,
            CodSISBACENCamr=house.settings.house.sisbacen_code,
            RegOpCaml=number,
            TpOpCAM=side,
            DtHrBMC=house.now,
            DtMovto=house.today,
        )
        house.send(notice, ispb, nuop, trade.id)


def _reinstate(house: House, trade: Trade) -> None:
    was = trade.status
    house.book.move(trade, Move.REINSTATE)
    house.flag(trade, f"reinstated: CAM0008R1 came when the trade was already {was}")
    for ispb in (trade.buyer, trade.seller):
        if (free_brl := house.cover(ispb).free_brl) < 0:
            missing = grouped(free_brl.copy_abs())
            house.flag(trade, f"collateral call: {house.agents[ispb].name} lacks R$ {missing}")


def _await_reply(house: House, control: str, request: Request) -> None:
    deadline = house.now + timedelta(seconds=house.settings.house.reply_seconds)
    house.book.schedule(house.book.requests, control, request, deadline)


def _unanswered(control: str) -> str:
    return f"Banco Central has not answered CAM0008 {control}"


def _our_control(house: House, nuop: str) -> str:
    return control_number(nuop) if nuop.startswith(house.ispb) else ""


def _trade_of(house: House, request: Request) -> Trade:
    trade = house.book.trades.get(request.trade)
    if trade is None:
        raise BrokenInvariant(f"a CAM0008 is about {request.trade}, which does not exist")
    return trade
