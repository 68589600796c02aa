"""The RSFN security envelope: a 588-byte header, then the body.

Version 3 is sealed and opened; version 2 is only opened. Nothing authenticates the header, so no
value in it can switch the signature off, and certificates are chosen by serial, never by trial.
Which certificates exist, and whether they are in date, is the caller's business.
"""

import re
import secrets
import struct
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

from cryptography import x509
from cryptography.exceptions import InvalidSignature, InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPublicKey
from cryptography.hazmat.primitives.ciphers import Cipher, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from schemas.errors import InvalidMessage

_LAYOUT = struct.Struct(">H8BB32sB32s256s256s")
HEADER_BYTES = _LAYOUT.size
TAG_BYTES = 16

NOT_SECURITY = 255  # C03, for an error that is no EGEN99nn.

# C04
NORMAL, NOT_YET_ACTIVE, BROADCAST, ERROR_REPORT = 0, 1, 2, 3
FILES = (4, 6, 8, 10)
_SIGNED_ONLY = (BROADCAST, ERROR_REPORT, 6, 10)

_RSA_2048, _TRIPLE_DES, _AES_256, _SHA_1, _SHA_256 = 2, 1, 2, 2, 3
_KEY_BYTES, _NONCE_BYTES, _DES_KEY_BYTES, _DES_BLOCK = 32, 12, 24, 8
_PKCS1 = PKCS1v15()


class Fault(StrEnum):
    HEADER_SIZE = "EGEN9901"
    VERSION = "EGEN9902"
    RECEIVER_KEY_TYPE = "EGEN9903"
    CIPHER = "EGEN9904"
    SENDER_KEY_TYPE = "EGEN9905"
    HASH = "EGEN9906"
    RECEIVER_AUTHORITY = "EGEN9907"
    RECEIVER_SERIAL = "EGEN9908"
    SENDER_AUTHORITY = "EGEN9909"
    SENDER_SERIAL = "EGEN9910"
    # Also for 13 (key) and 14 (decryption): telling them apart would be a padding oracle.
    SIGNATURE = "EGEN9911"
    NOT_THE_SENDERS = "EGEN9912"
    BLOCK_SIZE = "EGEN9915"
    NOT_ACTIVATED = "EGEN9916"
    EXPIRED_OR_REVOKED = "EGEN9917"
    OTHER = "EGEN9918"
    TREATMENT = "EGEN9919"
    NOT_THE_ONE_ACTIVATED = "EGEN9920"


class EnvelopeFault(InvalidMessage):
    """`readable` is as much of the message as anyone could read, to address its GEN0004."""

    readable = b""


@dataclass(frozen=True, slots=True)
class Identity:
    """A certificate, as the header names it."""

    authority: int
    serial: bytes
    public_key: RSAPublicKey

    @classmethod
    def of(cls, certificate: x509.Certificate) -> Self:
        """Raises ValueError for a certificate that the header cannot carry."""
        try:
            key = certificate.public_key()
        except UnsupportedAlgorithm:
            key = None
        if not isinstance(key, RSAPublicKey) or key.key_size != 2048:
            raise ValueError("its key is not RSA-2048")
        if certificate.serial_number <= 0:
            raise ValueError("its serial is not positive")
        serial = f"{certificate.serial_number:032X}"
        if len(serial) > 32:
            raise ValueError(f"its serial has {len(serial)} hex digits, and the header holds 32")
        units = certificate.issuer.get_attributes_for_oid(x509.NameOID.ORGANIZATIONAL_UNIT_NAME)
        named = [m for unit in units if (m := re.fullmatch("CSPB-([0-9]{1,2})", str(unit.value)))]
        return cls(int(named[0][1]) if named else 0, serial.encode(), key)


class Envelope(NamedTuple):
    """C01 to C15, and what follows them."""

    size: int
    version: int
    error: int
    treatment: int
    reserved: int
    receiver_key_type: int
    cipher: int
    sender_key_type: int
    hash: int
    receiver_authority: int
    receiver_serial: bytes
    sender_authority: int
    sender_serial: bytes
    secret: bytes
    signature: bytes
    body: bytes

    @property
    def encrypted(self) -> bool:
        return self.version != 0 and self.treatment not in _SIGNED_ONLY


def has_header(data: bytes) -> bool:
    return len(data) >= HEADER_BYTES and int.from_bytes(data[:2]) == HEADER_BYTES


def seal(
    plain: bytes,
    key: RSAPrivateKey,
    sender: Identity,
    receiver: Identity,
    *,
    treatment: int = NORMAL,
    error: int = 0,
) -> bytes:
    """Version 3. The secret is new each time, so the same text never gives the same bytes."""
    if treatment in _SIGNED_ONLY:
        wrapped, body = b"", plain
    else:
        secret = secrets.token_bytes(_KEY_BYTES + _NONCE_BYTES)
        wrapped = receiver.public_key.encrypt(secret, _PKCS1)
        body = AESGCM(secret[:_KEY_BYTES]).encrypt(secret[_KEY_BYTES:], plain, None)
    header = _LAYOUT.pack(
        *(HEADER_BYTES, 3, error, treatment, 0),
        *(_RSA_2048, _AES_256, _RSA_2048, _SHA_256),
        *(receiver.authority, receiver.serial, sender.authority, sender.serial),
        *(wrapped, key.sign(plain, _PKCS1, hashes.SHA256())),
    )
    return header + body


def read_envelope(data: bytes) -> Envelope:
    """The fields as they stand. Nothing is trusted until `unseal` returns."""
    if not has_header(data):
        reason = f"it does not start with a security header of {HEADER_BYTES} bytes"
        raise EnvelopeFault(Fault.HEADER_SIZE, reason)
    return Envelope._make((*_LAYOUT.unpack_from(data), data[HEADER_BYTES:]))


def check_header(envelope: Envelope, *, allow_v2: bool = False) -> None:
    version = envelope.version
    if version == 0:
        raise EnvelopeFault(Fault.VERSION, "C02 is 0: the body is clear and unsigned")
    if version != 3 and not (version == 2 and allow_v2):
        raise EnvelopeFault(Fault.VERSION, f"C02: version {version} is not accepted")
    treatments = (NORMAL, NOT_YET_ACTIVE, BROADCAST, ERROR_REPORT, *FILES)
    rules: list[tuple[Fault, str, int, tuple[int, ...]]] = [
        (Fault.TREATMENT, "C04", envelope.treatment, treatments),
        (Fault.OTHER, "C05", envelope.reserved, (0,)),
    ]
    if envelope.encrypted:
        rules += [
            (Fault.RECEIVER_KEY_TYPE, "C06", envelope.receiver_key_type, (_RSA_2048,)),
            (Fault.CIPHER, "C07", envelope.cipher, (_AES_256 if version == 3 else _TRIPLE_DES,)),
        ]
    rules += [
        (Fault.SENDER_KEY_TYPE, "C08", envelope.sender_key_type, (_RSA_2048,)),
        (Fault.HASH, "C09", envelope.hash, (_SHA_256,) if version == 3 else (_SHA_1, _SHA_256)),
    ]
    for fault, field, value, allowed in rules:
        if value not in allowed:
            raise EnvelopeFault(fault, f"{field} is {value}, not {' or '.join(map(str, allowed))}")


def unseal(
    envelope: Envelope,
    sender: Identity,
    receiver: Identity | None,
    key: RSAPrivateKey | None,
    *,
    allow_v2: bool = False,
) -> bytes:
    """The bytes that `sender` signed. A body that is only signed needs no receiver or key."""
    check_header(envelope, allow_v2=allow_v2)
    if envelope.encrypted:
        if receiver is None or key is None or envelope.receiver_serial.upper() != receiver.serial:
            raise unknown_receiver(envelope)
        if envelope.receiver_authority != receiver.authority:
            reason = f"C10 is {envelope.receiver_authority}, not {receiver.authority}"
            raise EnvelopeFault(Fault.RECEIVER_AUTHORITY, reason)
    if envelope.sender_serial.upper() != sender.serial:
        raise unknown_sender(envelope)
    if envelope.sender_authority != sender.authority:
        reason = f"C12 is {envelope.sender_authority}, not {sender.authority}"
        raise EnvelopeFault(Fault.SENDER_AUTHORITY, reason)
    plain, intact = _decrypt(envelope, key) if key and envelope.encrypted else (envelope.body, True)
    digest = hashes.SHA1() if envelope.hash == _SHA_1 else hashes.SHA256()
    try:
        sender.public_key.verify(envelope.signature, plain, _PKCS1, digest)
    except InvalidSignature:
        intact = False
    if not intact:
        raise EnvelopeFault(Fault.SIGNATURE, "it cannot be decrypted, or its signature is wrong")
    return plain


def unknown_receiver(envelope: Envelope) -> EnvelopeFault:
    reason = f"C11: serial {_shown(envelope.receiver_serial)} is not the receiver's"
    return EnvelopeFault(Fault.RECEIVER_SERIAL, reason)


def unknown_sender(envelope: Envelope) -> EnvelopeFault:
    reason = f"C13: serial {_shown(envelope.sender_serial)} is not known as the sender's"
    return EnvelopeFault(Fault.SENDER_SERIAL, reason)


def _decrypt(envelope: Envelope, key: RSAPrivateKey) -> tuple[bytes, bool]:
    body, old = envelope.body, envelope.version == 2
    if len(body) % _DES_BLOCK if old else len(body) < TAG_BYTES:
        raise EnvelopeFault(Fault.BLOCK_SIZE, f"a body of {len(body)} bytes cannot be encrypted")
    # A bad secret is replaced by a random one, so that it fails in the same way as a bad body.
    stand_in = secrets.token_bytes(_DES_KEY_BYTES if old else _KEY_BYTES + _NONCE_BYTES)
    try:
        secret = key.decrypt(envelope.secret, _PKCS1)
    except ValueError:
        secret = stand_in
    if len(secret) != len(stand_in):
        secret = stand_in
    if old:
        decryptor = Cipher(TripleDES(secret), modes.CBC(secret[:_DES_BLOCK])).decryptor()
        return decryptor.update(body) + decryptor.finalize(), True
    try:
        return AESGCM(secret[:_KEY_BYTES]).decrypt(secret[_KEY_BYTES:], body, None), True
    except InvalidTag:
        return body, False


def _shown(serial: bytes) -> str:
    return re.sub(b"[^0-9A-Fa-f]", b"?", serial).decode()
