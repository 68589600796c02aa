"""Certificates by message, and the notices that Banco Central sends to everyone.

The certificate folder stands for those that participants have lodged. With security off there is
none: any serial is activated, and CertifDig is empty.
"""

import re
from datetime import date, datetime

from cryptography.hazmat.primitives.serialization import Encoding

from gateway.errors import Unusable
from gateway.security.files import Certificate, read_certificate, read_x509
from gateway.security.keyring import CERTIFICATE_SUFFIXES
from gateway.simulation.central_bank.node import CentralBankNode
from handlers.node.activations import activated, announced, record
from handlers.node.step import Refusal, Step
from schemas.catalogue.notices import (
    GEN0005,
    GEN0006,
    GEN0006R1,
    GEN0007,
    GEN0008,
    GEN0008R1,
    GEN0018,
    GEN0021,
    ChangedWindow,
)
from schemas.errors import EGEN
from schemas.model import Document, Message


def on_activation(node: CentralBankNode, document: Document[GEN0006]) -> None:
    request, owner, domain = document.message, _sender(document), document.header.DomSist
    serial, text = request.CertifAtv.upper(), ""
    if not serial.strip("0"):
        raise Refusal(EGEN.SERIAL_IS_ZEROS, "CertifAtv", "it is all zeros")
    if not re.fullmatch("[0-9A-F]+", serial):
        raise Refusal(EGEN.CERTIFICATE_INVALID, "CertifAtv", "it is not hexadecimal")
    if node.settings.security.certificates:
        text = _pem(node, _lodged_as(node, request, domain))
    record(node.state.activations, activated(owner, domain, serial, text, node.now, node.now))
    node.note("certificate", f"{owner} activated {serial} in {domain}")
    tags = dict(request) | node.stamp(request.DtMovto)
    node.reply(document, GEN0006R1(**tags))
    _broadcast(node, GEN0007(**tags, ISPBIFCertif=owner, CertifDig=text), domain)


def on_fetch(node: CentralBankNode, document: Document[GEN0008]) -> None:
    request, domain = document.message, document.header.DomSist
    _sender(document)
    owner = request.ISPBIFCertif
    if owner != node.ispb and owner not in node.parties:
        raise Refusal(EGEN.BAD_ISPB, "ISPBIFCertif", "no such participant is on this network")
    declared = sorted(
        (x.since, key, x.certificate)
        for key, x in node.state.activations.live.items()
        if (x.ispb, x.domain) == (owner, domain) and x.since <= node.now
    )
    # Until its first activation, a participant signs with its oldest valid certificate.
    valid = (x for x in _lodged(node, owner, domain) if x.state(node.now) == "valid")
    text = declared[-1][2] if declared else next((_pem(node, x) for x in valid), "")
    node.reply(document, GEN0008R1(**dict(request) | node.stamp(request.DtMovto), CertifDig=text))


def announce(node: CentralBankNode, text: str) -> Step:
    node.step = Step(node.now, GEN0005.code)
    notice = GEN0005(ISPBEmissor=node.ispb, TxtComncd=text, DtHrPart=node.now, DtMovto=node.today)
    _broadcast(node, notice, "SPB01")
    return node.step


def announce_hours(node: CentralBankNode, window: str, opens: datetime, closes: datetime) -> Step:
    """Exceptional hours, for the day on which the window opens."""
    node.step = Step(node.now, GEN0021.code)
    notice = GEN0021(
        ISPBPrestd=node.ispb,
        Grupo_GEN0021_GrdHrio=(
            ChangedWindow(CodGrd=window, DtHrAbert=opens, DtHrFcht=closes, TpHrio="E"),
        ),
        DtRef=opens.date(),
        DtHrPrestd=node.now,
        DtMovto=node.today,
    )
    _broadcast(node, notice, "MES01" if window.startswith("CAM") else "SPB01")
    return node.step


def announce_certificate(node: CentralBankNode, domain: str, serial: str, starts: date) -> Step:
    """Banco Central's own next certificate, which must be in its folder."""
    serial = serial.upper().zfill(32)
    found = next((x for x in _lodged(node, node.ispb, domain) if x.serial == serial), None)
    if found is None:
        raise Unusable(f"Banco Central has no certificate {serial} on file in {domain}")
    if starts <= node.today:  # The notice itself would be signed with what nobody has yet.
        raise Unusable(f"the next certificate must start after {node.today}")
    node.step = Step(node.now, GEN0018.code)
    notice = GEN0018(
        CertifDig=_pem(node, found),
        CodCertifrAtv=found.identity.authority,
        CertifAtv=serial,
        DtAtvcCertif=starts,
        **node.stamp(node.today),
    )
    _broadcast(node, notice, domain)
    header = node.codec.decode(node.step.sent[0].xml).header
    record(node.state.activations, announced(Document(header, notice, {}), node.now))
    return node.step


def _sender(document: Document[GEN0006 | GEN0008]) -> str:
    sender = document.header.IdentdEmissor
    if sender != document.message.ISPBIF:
        raise Refusal(EGEN.SENDER_DIFFERS_INSIDE, "ISPBIF", f"the sender is {sender}")
    return sender


def _broadcast(node: CentralBankNode, notice: Message, domain: str) -> None:
    for ispb in node.parties:
        node.send(notice, ispb, node.new_nuop(), domain=domain)


def _lodged_as(node: CentralBankNode, request: GEN0006, domain: str) -> Certificate:
    named = request.CodCertifrAtv, request.CertifAtv.upper()
    for found in _lodged(node, request.ISPBIF, domain):
        if (found.identity.authority, found.serial) == named:
            if (state := found.state(node.now)) == "valid":
                return found
            code = EGEN.CERTIFICATE_EXPIRED if state == "expired" else EGEN.CERTIFICATE_TOO_EARLY
            raise Refusal(code, "CertifAtv", f"it is {state}")
    raise Refusal(EGEN.CERTIFICATE_INVALID, "CertifAtv", "no such certificate is on file")


def _lodged(node: CentralBankNode, ispb: str, domain: str) -> list[Certificate]:
    """Oldest first."""
    security, found = node.settings.security, []
    for path in (security.certificates / ispb / domain).glob("*") if security.certificates else ():
        if path.suffix.lower() in CERTIFICATE_SUFFIXES:
            try:
                found.append(read_certificate(path, security.key_password_file))
            except Unusable as error:
                node.note("certificate", str(error), alert=True)
    return sorted(found, key=lambda x: (x.starts, x.ends, x.path))


def _pem(node: CentralBankNode, certificate: Certificate) -> str:
    found = read_x509(certificate.path, node.settings.security.key_password_file)
    return found.public_bytes(Encoding.PEM).decode()
