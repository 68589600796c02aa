"""Opening and sealing messages as one participant. Safe to call from several threads."""

import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from gateway.errors import Unusable
from gateway.security.keyring import FiledCertificate, Keyring
from handlers.node.activations import announced
from handlers.node.queues import carries_reports, domain_of, receiver_of, sender_of
from handlers.node.step import Outbound
from schemas import Codec, Document, InvalidMessage, envelope
from schemas.catalogue.general import GEN0001, GEN0004
from schemas.catalogue.notices import GEN0006, GEN0007, GEN0018
from schemas.encoding import MAX_BODY_BYTES, from_any
from schemas.envelope import HEADER_BYTES, Envelope, EnvelopeFault, Fault
from schemas.errors import EGEN
from schemas.parsing import Parser, local_name

MAX_SEALED_BYTES = HEADER_BYTES + MAX_BODY_BYTES + envelope.TAG_BYTES

_ANNOUNCEMENTS = (GEN0007.code, GEN0018.code)
_SECURITY_ERROR = re.compile("<ErroGEN>EGEN99([0-9]{2})<")


class Seals:
    def __init__(self, keyring: Keyring, *, allow_v2: bool = False, central_bank: str = "") -> None:
        self.keyring = keyring
        self._central_bank = central_bank
        self.ispb = keyring.ispb
        self._allow_v2 = allow_v2
        self._as_receiver = cache(self._other)

    def seal(self, message: Outbound, at: datetime) -> bytes:
        """Its bytes for the queue. An order to the correspondent is no SPB message, and is bare."""
        if not message.is_message:
            return message.wire
        receiver, domain = receiver_of(message.queue), domain_of(message.queue)
        if message.code in _ANNOUNCEMENTS:
            self._hear(message.wire, at)
        activating = self._being_activated(message, domain)
        _, _, ours, key = activating or self.keyring.signer(domain, at)
        theirs = self.keyring.recipient(receiver, domain, at)
        if theirs is None or key is None:
            raise Unusable(f"{self.keyring.folder}: {receiver} has no certificate in {domain}")
        treatment, error = envelope.NOT_YET_ACTIVE if activating else envelope.NORMAL, 0
        if message.code == GEN0004.code:
            found = _SECURITY_ERROR.search(message.xml)
            treatment, error = (
                envelope.ERROR_REPORT,
                int(found[1]) if found else envelope.NOT_SECURITY,
            )
        identities = ours.identity, theirs.certificate.identity
        return envelope.seal(message.wire, key, *identities, treatment=treatment, error=error)

    def open(self, body: bytes, at: datetime, queue: str | None = None) -> bytes:
        """The plaintext of what came on `queue`, if that is known. Raises EnvelopeFault."""
        if queue and carries_reports(queue):  # A queue manager writes these, and signs nothing.
            return body
        try:
            return self._open(body, at, queue)
        except EnvelopeFault as fault:
            fault.readable = fault.readable or _clear_part(body)
            raise

    def read_sent(self, body: bytes) -> bytes | None:
        """The text of a recorded message of ours. An encrypted one needs its receiver's key."""
        if not envelope.has_header(body):
            return body
        found = envelope.read_envelope(body)
        if not found.encrypted:
            return found.body
        for theirs in self.keyring.with_serial(found.receiver_serial):
            try:
                return self._as_receiver(theirs.ispb).open(body, theirs.certificate.starts)
            except (EnvelopeFault, Unusable):
                continue
        return None

    def still_good(self, sealed: bytes, at: datetime) -> bool:
        """Whether both certificates that we sealed it with are still on file and in use."""
        found = envelope.read_envelope(sealed)
        return all(
            any(
                x.certificate.state(at) == "valid" and not self.keyring.ended(x, at)
                for x in self.keyring.with_serial(serial)
            )
            for serial in (found.sender_serial, found.receiver_serial)
        )

    def _being_activated(self, message: Outbound, domain: str) -> FiledCertificate | None:
        """A GEN0006 is signed with the certificate that it names."""
        if message.code != GEN0006.code or not (claim := _claim(message.wire)):
            return None
        named = self.keyring.with_serial(claim.activates.encode())
        return next((x for x in named if x.key and x.domain == domain), None)

    def _hear(self, plain: bytes, at: datetime) -> None:
        """Now, and not when a handler gets to it: the next message may need the certificate."""
        with suppress(InvalidMessage):  # The node reports it.
            document: Document[Any] = Codec(any_encoding=True).decode(plain)
            if document.header.IdentdEmissor == self._central_bank:
                self.keyring.follow([announced(document, at)])

    def _check_in_use(self, filed: FiledCertificate, at: datetime, whose: str) -> None:
        filed.certificate.check(at, whose)
        if (ender := self.keyring.ended(filed, at)) and at > ender.previous_until:
            reason = f"the {whose}'s certificate {filed.certificate.serial} ended on {ender.since}"
            raise EnvelopeFault(Fault.EXPIRED_OR_REVOKED, f"{reason}, when another was activated")

    def _other(self, ispb: str) -> "Seals":
        keyring = Keyring(self.keyring.folder, self.keyring.settings, ispb, [])
        return Seals(keyring, allow_v2=True, central_bank=self._central_bank)

    def _open(self, body: bytes, at: datetime, queue: str | None) -> bytes:
        if len(body) > MAX_SEALED_BYTES:
            reason = f"{len(body)} bytes, over the limit of {MAX_SEALED_BYTES}"
            raise EnvelopeFault(EGEN.MESSAGE_TOO_LARGE, reason)
        if not envelope.has_header(body) or body[2] == 0:
            clear = body[HEADER_BYTES:] if envelope.has_header(body) else body
            if (claim := _claim(clear)) and claim.code == GEN0001.code:
                return clear
        found = envelope.read_envelope(body)
        envelope.check_header(found, allow_v2=self._allow_v2)
        if found.treatment in envelope.FILES:
            raise EnvelopeFault(Fault.TREATMENT, f"C04 is {found.treatment}, which is for files")
        ours = self._receiver(found, at, queue) if found.encrypted else None
        signers = self._signers(found, queue)
        signer = signers[0].certificate
        signer.check(at, "sender")
        receiver, key = (ours.certificate.identity, ours.key) if ours else (None, None)
        plain = envelope.unseal(found, signer.identity, receiver, key, allow_v2=self._allow_v2)
        try:
            claim = _claim(plain)
            _check_claim(claim, found, signers, self._central_bank)
            # A GEN0006 may bring an earlier certificate back.
            if not (claim and claim.code == GEN0006.code):
                own = (x for x in signers if claim and x.domain == claim.domain)
                self._check_in_use(next(own, signers[0]), at, "sender")
        except EnvelopeFault as fault:
            fault.readable = plain
            raise
        if claim and claim.code in _ANNOUNCEMENTS and signers[0].ispb == self._central_bank:
            self._hear(plain, at)
        return plain

    def _receiver(self, found: Envelope, at: datetime, queue: str | None) -> FiledCertificate:
        ours = [filed for filed in self.keyring.with_serial(found.receiver_serial) if filed.key]
        if not ours:
            raise envelope.unknown_receiver(found)
        ours = _of_authority(ours, found.receiver_authority)
        chosen = next((x for x in ours if queue and x.domain == domain_of(queue)), ours[0])
        self._check_in_use(chosen, at, "receiver")
        return chosen

    def _signers(self, found: Envelope, queue: str | None) -> list[FiledCertificate]:
        """The named certificate, once for each domain in which it is filed."""
        known = self.keyring.with_serial(found.sender_serial)
        if not known:
            raise envelope.unknown_sender(found)
        signers = _of_authority(known, found.sender_authority)
        if queue:
            # In contingency Banco Central signs, also on the participant's own queue.
            is_deputy = signers[0].ispb == self._central_bank
            _check_owner(
                signers, self._central_bank if is_deputy else sender_of(queue), domain_of(queue)
            )
        return signers


class _Claim(NamedTuple):
    sender: str
    domain: str
    code: str
    deputy: str = ""  # Whose NUOp a contingency message has.
    activates: str = ""  # A GEN0006's serial.


def _claim(plain: bytes) -> _Claim | None:
    """Parsed as the codec will parse it: a search of the text could be misled by a comment."""
    try:
        root = Parser().parse(from_any(plain).rstrip("\0"))
    except InvalidMessage:
        return None
    sender, domain, absent, nuop = (
        root.findtext(f"{{*}}BCMSG/{{*}}{t}", "")
        for t in ("IdentdEmissor", "DomSist", "IdentdContg", "NUOp")
    )
    legs = root.findall("{*}SISMSG/*")
    # An E form keeps its request's element, in another namespace.
    plain_leg = len(legs) == 1 and not str(root.tag).endswith("E.xsd}DOC")
    code = local_name(legs[0]) if plain_leg else ""
    serial = legs[0].findtext("{*}CertifAtv", "") if code == GEN0006.code else ""
    return _Claim(
        sender.strip(), domain.strip(), code, nuop[:8] if absent == sender else "", serial.upper()
    )


def _check_claim(
    claim: _Claim | None, found: Envelope, signers: list[FiledCertificate], central_bank: str
) -> None:
    if claim is None or not (claim.sender and claim.domain):
        return  # The codec refuses it, and says better why.
    _check_owner(
        signers, central_bank if claim.deputy == central_bank != "" else claim.sender, claim.domain
    )
    if claim.code == GEN0006.code and claim.activates != signers[0].certificate.serial:
        reason = "a GEN0006 must be signed with the certificate that it activates"
        raise EnvelopeFault(Fault.NOT_THE_ONE_ACTIVATED, reason)
    if found.treatment == envelope.ERROR_REPORT and claim.code != GEN0004.code:
        raise EnvelopeFault(Fault.TREATMENT, "C04 is 3, which is for GEN0004")


def _check_owner(signers: list[FiledCertificate], ispb: str, domain: str) -> None:
    if not any((filed.ispb, filed.domain) == (ispb, domain) for filed in signers):
        serial = signers[0].certificate.serial
        reason = f"certificate {serial} does not belong to {ispb[:8]} in {domain[:5]}"
        raise EnvelopeFault(Fault.NOT_THE_SENDERS, reason)


def _of_authority(filed: list[FiledCertificate], authority: int) -> list[FiledCertificate]:
    """Two authorities may issue one serial. With no match, `unseal` names the fault."""
    return [x for x in filed if x.certificate.identity.authority == authority] or filed[:1]


def _clear_part(body: bytes) -> bytes:
    """So that a GEN0004 which cannot be verified is still known for one, and not answered."""
    rest = body[HEADER_BYTES:]
    starts = (b"\0<", b"\xfe\xff")
    return rest if rest.startswith(starts) and not body.startswith(starts) else body
