"""The echo, and messages that answer nothing of ours."""

from typing import Any

from handlers.node.node import Node
from handlers.node.step import Outcome, Refusal
from schemas.catalogue.general import GEN0001, GEN0001R1, GEN0004
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Message


def on_echo(node: Node[Any], document: Document[GEN0001]) -> None:
    echo, sender = document.message, document.header.IdentdEmissor
    if echo.ISPBEmissor != sender:
        raise Refusal(EGEN.SENDER_DIFFERS_INSIDE, "ISPBEmissor", f"the sender is {sender}")
    if echo.ISPBDestinatario != node.ispb:
        raise Refusal(EGEN.WRONG_RECEIVER, "ISPBDestinatario", f"the receiver is {node.ispb}")
    answer = GEN0001R1(ISPBEmissor=node.ispb, ISPBDestinatario=sender, MsgECO=echo.MsgECO)
    node.reply(document, answer)


def on_unsolicited(node: Node[Any], document: Document[Message]) -> None:
    reason = f"{document.message.code} answers no request from {node.ispb}"
    raise InvalidMessage(EGEN.MESSAGE_NOT_FOUND, reason)


def on_error(node: Node[Any], document: Document[GEN0004 | ErrorForm]) -> None:
    """An error that no flow is waiting for is kept for an operator, and never answered."""
    node.step.end(Outcome.QUARANTINED, describe_error(document))


def describe_error(document: Document[GEN0004 | ErrorForm]) -> str:
    header, error, _ = document
    if isinstance(error, ErrorForm):
        return f"{header.IdentdEmissor} refused {error.element} {header.NUOp}: {error.faults()}"
    text = f"{header.IdentdEmissor} reported {error.ErroGEN} on {error.NUOpOr or 'a message'}"
    return f"{text}: {error.Hist}" if error.Hist else text
