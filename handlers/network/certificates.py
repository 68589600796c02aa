"""Activating (GEN0006) and fetching (GEN0008) certificates, and hearing of others' (GEN0007, 0018).

The book only records what Banco Central has declared. The gateway's keyring follows that record.
"""

from handlers import commands
from handlers.book.trade import Request
from handlers.house import House
from handlers.node.activations import activated, announced, record
from handlers.node.general import describe_error
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.requests import answered, ask, new_control, refused
from schemas.catalogue.notices import GEN0006, GEN0006R1, GEN0007, GEN0008, GEN0008R1, GEN0018
from schemas.model import Document, ErrorForm


def activate(house: House, command: commands.ActivateCertificate) -> Phrase:
    control, serial = new_control(house), command.serial.zfill(32)
    request = GEN0006(
        NumCtrlIF=control,
        ISPBIF=house.ispb,
        CodCertifrAtv=command.authority,
        CertifAtv=serial,
        DtMovto=house.today,
    )
    ask(house, control, request, Request(""), command.domain)
    house.book.references.put(f"GEN0006 {control}", command.domain + serial)
    return phrase("activation_asked", serial=serial, domain=command.domain)


def fetch(house: House, command: commands.FetchCertificate) -> Phrase:
    control = new_control(house)
    request = GEN0008(
        NumCtrlIF=control, ISPBIF=house.ispb, ISPBIFCertif=command.participant, DtMovto=house.today
    )
    ask(house, control, request, Request(""), command.domain)
    return phrase("certificate_asked", owner=command.participant, domain=command.domain)


def on_activated(house: House, document: Document[GEN0006R1]) -> None:
    reply = document.message
    answered(house, reply.NumCtrlIF, GEN0006.code)
    asked = house.book.references.get(key := f"GEN0006 {reply.NumCtrlIF}")
    if not asked:
        house.step.end(Outcome.DUPLICATE, phrase("seen_before"))
        return
    house.book.references.put(key, "")
    domain, serial = asked[:5], asked[5:]
    record(
        house.book.activations, activated(house.ispb, domain, serial, "", reply.DtHrBC, house.now)
    )
    text = phrase("certificate_active", owner=house.ispb, serial=serial, domain=domain)
    house.note("certificate", text)


def on_fetched(house: House, document: Document[GEN0008R1]) -> None:
    header, reply, _ = document
    answered(house, reply.NumCtrlIF, GEN0008.code)
    owner, domain, since = reply.ISPBIFCertif, header.DomSist, reply.DtHrBC or house.now
    if _concerns_us(house, owner):
        record(
            house.book.activations, activated(owner, domain, "", reply.CertifDig, since, house.now)
        )
    house.note("certificate", phrase("certificate_fetched", owner=owner, domain=domain))


def on_refused(house: House, document: Document[ErrorForm]) -> None:
    if refused(house, document, "NumCtrlIF"):
        house.note("refused", describe_error(document), alert=True)


def on_announced(house: House, document: Document[GEN0007 | GEN0018]) -> None:
    news = announced(document, house.now)
    if _concerns_us(house, news.ispb):
        record(house.book.activations, news)
    text = phrase(
        "certificate_from", owner=news.ispb, serial=news.serial, domain=news.domain, at=news.since
    )
    house.note("certificate", text)


def _concerns_us(house: House, ispb: str) -> bool:
    """Banco Central announces the certificates of the whole network."""
    return ispb == house.ispb or ispb in house.peers
