"""A step's message as bytes, spoilt as the step asks; and what arrives, as fields."""

import json
from datetime import datetime
from functools import cache
from typing import NamedTuple

from gateway.certify.script import CaseMessage, Script
from gateway.certify.steps import CaseStep, check_keys
from gateway.certify.world import World
from gateway.errors import Unusable
from gateway.messages.building import NotBuildable, build
from gateway.messages.fields import Fields, NotXml, read_fields
from gateway.messages.shapes import Catalogue
from handlers.node.queues import SUFFIX_OF_DOMAIN, domain_of, queue_name, receiver_of, sender_of
from handlers.node.step import Outbound
from schemas import InvalidMessage, envelope
from schemas.catalogue import MESSAGES
from schemas.encoding import MAX_BODY_BYTES, from_any
from schemas.model import Header

_ENCODINGS = ("utf-16-be", "utf-16-be-bom", "utf-16-le", "utf-8", "latin-1")
# Where each field of the security header ends.
_LAST_BYTE = {f"C{n:02}": n for n in range(1, 11)}
_LAST_BYTE |= {"C11": 42, "C12": 43, "C13": 75, "C14": 331, "C15": 587, "body": -1}


class Arrival(NamedTuple):
    queue: str
    body: bytes
    code: str
    sender: str  # ISPBs, by the queue's name. An order has no receiver.
    receiver: str
    fields: Fields
    text: str
    fault: str = ""  # Why its receiver could not have taken it in.


def write(
    said: CaseMessage, step: CaseStep, script: Script, world: World
) -> tuple[CaseMessage, str]:
    """The message with its queue and bytes, and its text."""
    given, place = step.given, step.place
    model, domain = MESSAGES[said.code], str(said.fields.get("DomSist"))
    kind = given.get("queue", "REQ" if model.is_request else "RSP")
    check_keys([kind], ("REQ", "RSP", "SUP", "REP"), place)
    sender, receiver = (
        script.ispb(x, place) for x in (given.get("via", said.sender), said.receiver)
    )
    domain = domain if domain in SUFFIX_OF_DOMAIN else model.domains[0]
    queue = queue_name(kind, sender, receiver, domain)
    text = _spoil(_xml(said, place), step, script)
    if said.body:
        return said._replace(queue=queue), text
    check_keys([encoding := given.get("encoding", "utf-16-be").lower()], _ENCODINGS, place)
    body = b"\xfe\xff" * encoding.endswith("bom")
    body += text.encode(encoding.removesuffix("-bom"), "replace")
    signer = script.ispb(given["signer"], place) if "signer" in given else sender
    if (seals := world.seals(signer)) and given.get("damage") != "unsealed":
        body = seals.seal(_Verbatim(queue, said.code, "", text, plain=body), script.now)
        body = _damage(body, given.get("damage"), place)
    return said._replace(queue=queue, body=body), text


def read(queue: str, body: bytes, world: World, now: datetime) -> Arrival:
    if not queue.startswith("QL."):
        return _order(queue, body)
    sender, receiver, plain, fault = sender_of(queue), receiver_of(queue), body, ""
    try:
        if seals := world.seals(receiver):
            plain = seals.open(body, now, queue)
        world.codec.decode(plain)
    except InvalidMessage as error:
        fault = str(error)
        plain = error.readable if isinstance(error, envelope.EnvelopeFault) else plain
    text = from_any(plain[:MAX_BODY_BYTES]).rstrip("\0")
    try:
        fields = read_fields(text)
    except NotXml:
        fields = {}
    route = [fields.get(tag) for tag in ("IdentdEmissor", "IdentdDestinatario", "DomSist")]
    if not fault and (route != [sender, receiver, domain_of(queue)] or ".REP." in queue):
        fault = f"it does not belong on {queue}"
    code = str(fields.get("CodMsg", "unreadable message"))[:40]
    return Arrival(queue, body, code, sender, receiver, fields, text, fault)


class _Verbatim(Outbound):
    """To be sealed as it is, even in an encoding that the network forbids."""

    plain: bytes

    def __init__(self, queue: str, code: str, nuop: str, xml: str, *, plain: bytes) -> None:
        super().__init__(queue, code, nuop, xml)
        object.__setattr__(self, "plain", plain)

    @property
    def wire(self) -> bytes:
        return self.plain


@cache
def _catalogue() -> Catalogue:
    return Catalogue()


def _xml(said: CaseMessage, place: str) -> str:
    message = dict(said.fields)
    header = {tag: message.pop(tag) for tag in Header.model_fields if tag in message}
    data = {"usermsg": message.pop("USERMSG", None), "header": header, "message": message}
    try:
        return build(data, _catalogue())
    except NotBuildable as error:
        raise Unusable(f"{place}: {error}") from None


def _spoil(text: str, step: CaseStep, script: Script) -> str:
    given, place = step.given, step.place
    text = str(given.get("body", text))
    if "replace" in given:
        old, new = (script.fill(given.get(key, ""), place) for key in ("replace", "by"))
        if not old or old not in text:
            raise Unusable(f"{place}: replace: the message has no {old[:60]!r}")
        if text.count(old) * len(new) > MAX_BODY_BYTES:
            raise Unusable(f"{place}: replace: the message would be too long to send")
        text = text.replace(old, new)
    padding = given.get("padding", "0")
    if not (padding.isascii() and padding.isdigit() and len(padding) <= 7):
        raise Unusable(f"{place}: padding is a number of spaces, below ten million")
    return text.replace("</BCMSG>", " " * int(padding) + "</BCMSG>")


def _damage(sealed: bytes, part: str | None, place: str) -> bytes:
    if part is None:
        return sealed
    check_keys([part], (*_LAST_BYTE, "length", "unsealed"), place)
    if part == "length":
        return sealed[: envelope.HEADER_BYTES + 1]
    damaged = bytearray(sealed)
    damaged[_LAST_BYTE[part]] ^= 0x40
    return bytes(damaged)


def _order(queue: str, body: bytes) -> Arrival:
    text, house = body.decode(errors="replace"), queue.split(".")[1]
    fields: Fields = {}
    try:
        for key, value in json.loads(text).items():
            inner = value if isinstance(value, dict) else {"": value}
            fields |= {f"{key}_{name}".rstrip("_"): str(x) for name, x in inner.items()}
    except (ValueError, AttributeError, RecursionError):
        return Arrival(queue, body, "unreadable order", house, "", {}, text, "it is not JSON")
    return Arrival(queue, body, str(fields.get("type"))[:40], house, "", fields, text)
