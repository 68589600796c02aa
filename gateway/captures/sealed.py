"""Opening a capture's sealed bodies. Text is taken as opened already."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from gateway.captures.capture import UNKNOWN_TIME, Record
from gateway.captures.inference import day_of, stamp_of
from gateway.captures.streams import SECURITY_HEADER
from gateway.config.model import Configuration
from gateway.messages.fields import glance
from gateway.security import load_seals
from schemas import InvalidMessage
from schemas.encoding import from_any
from schemas.errors import EGEN

if TYPE_CHECKING:
    from gateway.security.seals import Seals


def unsealer(settings: Configuration | None) -> Callable[[Record], None]:
    seals = load_seals(settings, settings.house.ispb, sends=False) if settings else None
    return partial(_open, seals) if seals else _refuse


def _refuse(record: Record) -> None:
    body = record.body
    if isinstance(body, bytes) and body.startswith(SECURITY_HEADER) and not record.set_aside:
        record.sealed = body
        record.set_aside = f"{EGEN.NOT_UTF16BE}: it is sealed, and security.certificates is not set"


def _open(seals: "Seals", record: Record) -> None:
    body, at = record.body, record.at
    if isinstance(body, str) or record.set_aside:
        return
    if body.startswith(SECURITY_HEADER):
        record.sealed = body
    if record.kind != "in" or at == UNKNOWN_TIME:
        with suppress(InvalidMessage):
            record.body = seals.read_sent(body) or body
        tags = glance(from_any(record.body if isinstance(record.body, bytes) else body))
        is_for_another = tags.get("IdentdDestinatario", seals.ispb) != seals.ispb
        if record.kind == "out" or (not record.kind and is_for_another):
            return
        if at == UNKNOWN_TIME:
            at = stamp_of(tags) or day_of(tags) or datetime.now()
    try:
        record.body = seals.open(body, at, record.queue)
    except InvalidMessage as fault:
        record.body, record.set_aside = getattr(fault, "readable", body), str(fault)
