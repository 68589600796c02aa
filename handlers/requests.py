"""Our requests to Banco Central: numbering them, and sending them again until they are answered."""

from datetime import timedelta

from handlers.book.trade import Request, Trade
from handlers.house import House
from handlers.node.general import describe_error, on_error
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import BrokenInvariant
from schemas.catalogue.general import GEN0004
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Message


def control_number(nuop: str) -> str:
    """Our control number for a message: its NUOp's date and sequence, so either finds it."""
    return nuop[8:]


def new_control(house: House) -> str:
    return control_number(house.new_nuop())


def notify(house: House, control: str, message: Message, to: str, trade: str | None = None) -> None:
    house.send(message, to, house.ispb + control, trade)


def ask(house: House, control: str, message: Message, request: Request, domain: str = "") -> None:
    start = len(house.step.sent)
    house.send(message, house.central_bank, house.ispb + control, request.trade or None, domain)
    request.code, request.pending = message.code, house.step.sent[start]
    request.more_parts = tuple(house.step.sent[start + 1 :]) or None
    _await_reply(house, control, request)


def answered(house: House, control: str, code: str) -> Request:
    """The request that a reply quotes, which waits no more."""
    request = house.book.requests.get(control)
    if request is None or request.code != code:
        raise InvalidMessage(EGEN.MESSAGE_NOT_FOUND, f"no {code} has the control number {control}")
    _end_wait(house, control, request)
    return request


def refused(house: House, document: Document[ErrorForm], tag: str) -> tuple[str, Request] | None:
    """The request that an E form hands back. If there is none, the form is set aside."""
    form = document.message
    # Every field of an E form is optional; the NUOp is always there.
    for control in (our_control(house, document.header.NUOp), form.values.get(tag, "")):
        request = house.book.requests.get(control)
        if request and request.code == form.request.code:
            _end_wait(house, control, request)
            return control, request
    on_error(house, document)
    return None


def stop_waiting(house: House, *controls: str) -> None:
    for control in controls:
        request = house.book.requests.get(control)
        if request and request.pending:
            request.pending = request.more_parts = request.deadline = None
            house.book.requests.put(control, request)


def on_reply_overdue(house: House, request: Request) -> None:
    sent = request.pending
    if sent is None:
        raise BrokenInvariant(f"an answered {request.code} still had a deadline")
    control = control_number(sent.nuop)
    if request.resends < house.settings.house.resends:
        request.resends += 1
        house.step.sent += (sent, *(request.more_parts or ()))
        text = phrase("resent", message=sent.code, nuop=sent.nuop)
        house.note("resent", text, request.trade or None)
        _await_reply(house, control, request)
    else:
        # Banco Central may well have acted on it, so nothing is undone.
        _raise_alarm(house, request, _unanswered(request, control))


def on_transmission_error(house: House, document: Document[GEN0004]) -> None:
    """A GEN0004 proves nothing about the request's fate, so the resends go on."""
    request = house.book.requests.get(our_control(house, document.message.NUOpOr or ""))
    if request and document.header.IdentdEmissor == house.central_bank:
        house.step.trade = request.trade or None
        _raise_alarm(house, request, describe_error(document))
    else:
        on_error(house, document)


def our_control(house: House, nuop: str) -> str:
    return control_number(nuop) if nuop.startswith(house.ispb) else ""


def trade_named(house: House, key: str) -> Trade:
    trade = house.book.trades.get(key)
    if trade is None:
        raise BrokenInvariant(f"a record is about {key}, which does not exist")
    return trade


def _end_wait(house: House, control: str, request: Request) -> None:
    if request.pending:
        request.pending = request.more_parts = request.deadline = None
        house.book.requests.put(control, request)
    if request.trade:
        house.step.trade = request.trade
        if (trade := trade_named(house, request.trade)).flags:
            house.unflag(trade, _unanswered(request, control))


def _raise_alarm(house: House, request: Request, text: Phrase) -> None:
    if request.trade:
        house.flag(trade_named(house, request.trade), text)
    else:
        house.note("unanswered", text, alert=True)


def _await_reply(house: House, control: str, request: Request) -> None:
    deadline = house.now + timedelta(seconds=house.settings.house.reply_seconds)
    house.book.schedule(house.book.requests, control, request, deadline)


def _unanswered(request: Request, control: str) -> Phrase:
    return phrase("unanswered", message=request.code, control=control)
