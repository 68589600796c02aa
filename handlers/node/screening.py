"""Whether a well-formed message may come in, and whether it came before."""

from collections.abc import Iterable, Mapping
from datetime import date
from hashlib import blake2b
from itertools import chain

from handlers.node.queues import sender_of
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document, ErrorForm, Header, Message, Role, repeats


def check_envelope(
    document: Document[Message], queue: str | None, ispb: str, peers: Mapping[str, Role]
) -> None:
    header, message, _ = document
    sender = header.IdentdEmissor
    author = _author(header, ispb, peers)
    if queue and sender_of(queue) not in (sender, author):
        raise InvalidMessage(EGEN.SENDER_MAY_NOT_USE_QUEUE, f"{sender} may not write to {queue}")
    role = peers.get(sender)
    if role is None:
        raise InvalidMessage(EGEN.UNKNOWN_SENDER, f"{sender} is not a participant")
    if header.IdentdDestinatario != ispb:
        reason = f"addressed to {header.IdentdDestinatario}, not to {ispb}"
        raise InvalidMessage(EGEN.WRONG_RECEIVER, reason)
    if role not in message.senders:
        reason = f"{sender} may not send {message.code}; its sender is: {message.senders[0]}"
        raise InvalidMessage(EGEN.SENDER_MAY_NOT_SEND_THIS, reason)
    if header.DomSist not in message.domains:
        reason = f"{message.code} travels in {' or '.join(message.domains)}, not {header.DomSist}"
        raise InvalidMessage(EGEN.BAD_DOMAIN, reason)
    if header.Grupo_Seq and is_part(header) and not _can_be_long(message):
        raise InvalidMessage(EGEN.CANNOT_BE_SPLIT, f"{message.code} always fits in one part")
    if message.is_request and header.NUOp[:8] != author:
        reason = f"NUOp {header.NUOp} does not start with the sender's ISPB"
        raise InvalidMessage(EGEN.NUOP_NOT_THE_SENDERS, reason)
    try:
        date.fromisoformat(header.NUOp[8:16])
    except ValueError:
        raise InvalidMessage(EGEN.BAD_NUOP, f"NUOp {header.NUOp} holds no date") from None


def _author(header: Header, ispb: str, peers: Mapping[str, Role]) -> str:
    """In contingency, Banco Central writes in a participant's name, under a NUOp of its own."""
    if header.IdentdContg == header.IdentdEmissor:
        # The stand-in for Banco Central is not among its own peers.
        central_bank = next((x for x, role in peers.items() if role is Role.CENTRAL_BANK), ispb)
        if header.NUOp.startswith(central_bank):
            return central_bank
    return header.IdentdEmissor


def is_part(header: Header) -> bool:
    place = header.Grupo_Seq
    return place is not None and (place.NumSeq, place.IndrCont) != (1, "N")


def _can_be_long(message: Message) -> bool:
    return bool(repeats(message.request if isinstance(message, ErrorForm) else type(message)))


def digest(texts: Iterable[str]) -> int:
    return int.from_bytes(blake2b("\0".join(texts).encode(), digest_size=8).digest())


def content_of(document: Document[Message]) -> int:
    """A digest of what a message says."""
    _, message, texts = document
    if message.is_error:
        return digest([repr(message)])
    if message.code.startswith(("CAM", "GEN0001")):
        return digest(texts.values())  # Stores hold these digests, so their form is fixed.
    # With optional tags and groups, the same texts could stand under other tags.
    return digest(chain.from_iterable(texts.items()))


def family(document: Document[Message]) -> str:
    """What a message shares with its other parts and its repeats. It starts with a date."""
    header, message, _ = document
    nuop = header.NUOp
    return f"{nuop[8:]}{nuop[:8]}{header.DomSist[0]}{header.IdentdEmissor}{message.code}"


def identity(document: Document[Message], content: int) -> str:
    """The key under which a message is remembered."""
    key, message = family(document), document.message
    # A request, and the R3 that relays one, say one thing. Replies and notices may say several
    # under one NUOp, such as pending and then settled.
    return key if message.is_request or message.code.endswith("R3") else f"{key}{content:x}"
