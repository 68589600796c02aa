"""Whose certificate Banco Central has declared active, and since when."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone

from handlers.node.tables import Table
from schemas.catalogue.notices import GEN0007, GEN0018
from schemas.model import Document

# What was sealed under the previous certificate may still be in a queue.
GRACE = timedelta(minutes=10)
_BRASILIA = timezone(timedelta(hours=-3))


@dataclass(frozen=True, slots=True)
class Activation:
    ispb: str
    domain: str
    serial: str  # Empty if only the certificate says it.
    certificate: str  # CertifDig. Empty if it has to be on file.
    since: datetime
    previous_until: datetime  # The last moment at which the certificate before it is accepted.


def activated(
    ispb: str, domain: str, serial: str, certificate: str, since: datetime, now: datetime
) -> Activation:
    """It holds at once, even if Banco Central's clock is ahead of ours."""
    if since.tzinfo:
        since = now if since.year in (1, 9999) else since.astimezone(_BRASILIA).replace(tzinfo=None)
    return Activation(ispb, domain, serial.upper(), certificate, min(since, now), now + GRACE)


def announced(document: Document[GEN0007 | GEN0018], now: datetime) -> Activation:
    header, notice, _ = document
    named = header.DomSist, notice.CertifAtv.upper(), notice.CertifDig
    if isinstance(notice, GEN0007):
        return activated(notice.ISPBIFCertif, *named, notice.DtHrBC, now)
    # It names a date and no hour, so the previous certificate is accepted all that day.
    since, until = (datetime.combine(notice.DtAtvcCertif, at) for at in (time.min, time.max))
    return Activation(header.IdentdEmissor, *named, since, max(until, now + GRACE))


def record(table: Table[Activation], activation: Activation) -> None:
    """The keys sort in the order of arrival."""
    table.put(f"{len(table.live):09}", activation)
