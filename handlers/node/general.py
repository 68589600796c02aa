"""The echo, the queries about past messages, and messages that answer nothing of ours."""

from typing import Any

from handlers.node.node import Node
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome, Refusal
from schemas.catalogue.general import (
    GEN0001,
    GEN0001R1,
    GEN0003,
    GEN0003R1,
    GEN0004,
    GEN0012,
    GEN0012R1,
)
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Message
from schemas.salvage import salvage

_IN_USERMSG = ("U", "A")  # TpTransm. E asks for a file alone, and we make none.


def on_echo(node: Node[Any], document: Document[GEN0001]) -> None:
    echo, sender = document.message, document.header.IdentdEmissor
    _check_parties(node, document, "ISPBEmissor")
    answer = GEN0001R1(ISPBEmissor=node.ispb, ISPBDestinatario=sender, MsgECO=echo.MsgECO)
    node.reply(document, answer)


def on_last_message_query(node: Node[Any], document: Document[GEN0003]) -> None:
    header, query, _ = document
    sender = header.IdentdEmissor
    _check_parties(node, document, "ISPBEmissor")
    last = node.state.last_received.get(sender + header.DomSist)
    if last is None:
        reason = phrase("nothing_received", sender=sender, domain=header.DomSist)
        raise Refusal(EGEN.MESSAGE_NOT_FOUND, "ISPBEmissor", reason)
    answer = GEN0003R1(
        NumCtrlIF=query.NumCtrlIF,
        ISPBEmissor=node.ispb,
        ISPBDestinatario=sender,
        NumUltOp=last.nuop,
        DtHrUltMsg=last.at,
        DtHrPart=node.now,
    )
    node.reply(document, answer)


def on_copy_request(node: Node[Any], document: Document[GEN0012]) -> None:
    header, request, _ = document
    sender, domain = header.IdentdEmissor, header.DomSist
    _check_parties(node, document, "ISPBIF")
    if request.TpTransm not in _IN_USERMSG:
        raise Refusal(EGEN.BAD_TRANSMISSION_TYPE, "TpTransm", phrase("copies_in_usermsg"))
    nuop = request.NUOpOr
    if request.NumCtrlSistOr:
        missing = Refusal(
            EGEN.MESSAGE_NOT_FOUND, "NumCtrlSistOr", phrase("no_such_copy", sender=sender)
        )
        nuop = node.nuop_of(request.NumCtrlSistOr)
        if nuop is None:
            raise missing
        if request.NUOpOr not in (None, nuop):
            raise Refusal(EGEN.NUMBERS_DISAGREE, "NUOpOr", phrase("numbers_disagree"))
    elif nuop:
        missing = Refusal(
            EGEN.NUOP_NOT_FOUND, "NUOpOr", phrase("nothing_under_nuop", sender=sender)
        )
    else:
        raise Refusal(EGEN.NO_NUMBER_GIVEN, "NUOpOr", phrase("copy_not_named"))
    # Looked up by receiver, so another bank's message and no message at all get the same answer.
    parts = node.state.copies.latest(node.ispb, sender, domain, nuop)
    if not parts or salvage(parts[0]).code == GEN0012R1.code:  # Copies of copies would only grow.
        raise missing
    answer = GEN0012R1(
        NumCtrlIF=request.NumCtrlIF, ISPBIF=sender, DtHrPart=node.now, DtMovto=node.today
    )
    node.send_parts([(answer, xml) for xml in parts], sender, header.NUOp, None, domain)


def _check_parties(
    node: Node[Any], document: Document[GEN0001 | GEN0003 | GEN0012], sender_tag: str
) -> None:
    sender = document.header.IdentdEmissor
    if getattr(document.message, sender_tag) != sender:
        raise Refusal(EGEN.SENDER_DIFFERS_INSIDE, sender_tag, phrase("sender_is", sender=sender))
    if document.message.ISPBDestinatario != node.ispb:
        raise Refusal(
            EGEN.WRONG_RECEIVER, "ISPBDestinatario", phrase("receiver_is", receiver=node.ispb)
        )


def on_unsolicited(node: Node[Any], document: Document[Message]) -> None:
    reason = f"{document.message.code} answers no request from {node.ispb}"
    raise InvalidMessage(EGEN.MESSAGE_NOT_FOUND, reason)


def on_error(node: Node[Any], document: Document[GEN0004 | ErrorForm]) -> None:
    """An error that no flow is waiting for is kept for an operator, and never answered."""
    node.step.end(Outcome.QUARANTINED, describe_error(document))


def describe_error(document: Document[GEN0004 | ErrorForm]) -> Phrase:
    header, error, _ = document
    sender = header.IdentdEmissor
    if isinstance(error, ErrorForm):
        return phrase(
            "request_refused",
            sender=sender,
            message=error.element,
            nuop=header.NUOp,
            faults=error.faults(),
        )
    about = error.NUOpOr or phrase("a_message")
    report = phrase("error_reported", sender=sender, error=error.ErroGEN, about=about)
    return phrase("explained", what=report, why=error.Hist) if error.Hist else report
