"""Reading certificates and private keys, as PEM, DER or PKCS#12. No error repeats its content."""

import os
import warnings
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.utils import CryptographyDeprecationWarning

from gateway.broker.tls import PASSWORD_VARIABLE
from gateway.errors import Unusable
from handlers.values import brasilia_time
from schemas.encoding import from_any
from schemas.envelope import EnvelopeFault, Fault, Identity

MAX_KEY_FILE_BYTES = 2**20


@dataclass(frozen=True, slots=True)
class Certificate:
    path: Path
    identity: Identity
    starts: datetime  # In Brasília, like every other time.
    ends: datetime
    named_ispb: str | None  # From the subject's OU=ISPB-nnnnnnnn, if it has one.
    revoked: bool

    @property
    def serial(self) -> str:
        return self.identity.serial.decode()

    def state(self, at: datetime) -> str:
        if self.revoked:
            return "revoked"
        return "not yet valid" if at < self.starts else "expired" if at > self.ends else "valid"

    def check(self, at: datetime, whose: str) -> None:
        if (state := self.state(at)) == "valid":
            return
        name = f"the {whose}'s certificate {self.serial}"
        if state == "not yet valid":
            raise EnvelopeFault(Fault.NOT_ACTIVATED, f"{name} is not valid until {self.starts}")
        reason = f"{name} is revoked" if self.revoked else f"{name} expired on {self.ends}"
        raise EnvelopeFault(Fault.EXPIRED_OR_REVOKED, reason)

    def fits(self, key: RSAPrivateKey) -> bool:
        return key.public_key() == self.identity.public_key


def read_file(path: Path, what: str, limit: int = MAX_KEY_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size  # A pipe has none.
            content = b"" if size > limit else stream.read(limit + 1)
    except OSError as error:
        raise Unusable(f"{path}: cannot read the {what}: {error.strerror}") from None
    if max(size, len(content)) > limit:
        raise Unusable(f"{path}: the {what} is larger than {limit // 2**20} MB")
    return content


def read_x509(path: Path, password_file: Path | None = None) -> x509.Certificate:
    content = read_file(path, "certificate")
    if _is_pkcs12(content):
        bundle = _open_pkcs12(path, content, password_file)
        held = [bundle.cert] if bundle.cert else bundle.additional_certs
        return _end_of_chain(path, [each.certificate for each in held])
    return _parse_x509(path, content)


def _parse_x509(path: Path, content: bytes) -> x509.Certificate:
    try:
        with warnings.catch_warnings(action="ignore", category=CryptographyDeprecationWarning):
            if pem := _as_pem(content):
                chain = x509.load_pem_x509_certificates(pem)
            else:
                chain = [x509.load_der_x509_certificate(content)]
            found = _end_of_chain(path, chain)
            if found.serial_number <= 0:
                raise Unusable(f"{path}: the certificate's serial is not positive")
            return found
    except (ValueError, x509.InvalidVersion, x509.DuplicateExtension):
        raise Unusable(f"{path}: not an X.509 certificate, in PEM or DER") from None


def _end_of_chain(path: Path, chain: list[x509.Certificate]) -> x509.Certificate:
    """A chain may come in any order, and only its holder's key can open a message."""
    chain = list(dict.fromkeys(chain))
    if len(chain) == 1:
        return chain[0]
    ends = [
        one
        for one in chain
        if not any(other.issuer == one.subject for other in chain if other is not one)
        and not any(
            isinstance(x.value, x509.BasicConstraints) and x.value.ca for x in one.extensions
        )
    ]
    if len(ends) != 1:
        raise Unusable(
            f"{path}: a chain of {len(chain)} certificates, of which {len(ends)} are not an "
            "authority's; give the holder's own in a file by itself"
        )
    return ends[0]


def _is_pkcs12(content: bytes) -> bool:
    """A DER sequence that starts with the version, 3."""
    if len(content) < 2 or content[0] != 0x30:
        return False
    start = 2 + max(0, content[1] - 0x80)
    return content[start : start + 3] == b"\2\1\3"


def _open_pkcs12(
    path: Path, content: bytes, password_file: Path | None
) -> pkcs12.PKCS12KeyAndCertificates:
    password = key_password(password_file)
    for attempt in dict.fromkeys((password or None, None)):
        with suppress(ValueError, TypeError, UnsupportedAlgorithm):
            return pkcs12.load_pkcs12(content, attempt)
    if password:
        raise Unusable(f"{path}: the password does not open this PKCS#12 file")
    raise Unusable(
        f"{path}: this PKCS#12 file has a password, or is damaged; set {PASSWORD_VARIABLE}"
    )


def read_certificate(
    path: Path, password_file: Path | None = None, *, revoked: bool = False
) -> Certificate:
    return _usable(path, read_x509(path, password_file), revoked)


def announced_certificate(text: str, name: Path) -> Certificate:
    """From a message's CertifDig: PEM, with or without its first and last lines."""
    try:
        content = text.encode() if "-----BEGIN" in text else b64decode(text)
    except ValueError:
        content = b""
    return _usable(name, _parse_x509(name, content), False)


def _usable(path: Path, found: x509.Certificate, revoked: bool) -> Certificate:
    try:
        units = found.subject.get_attributes_for_oid(x509.NameOID.ORGANIZATIONAL_UNIT_NAME)
        named = [text[5:] for unit in units if (text := str(unit.value)).startswith("ISPB-")]
        starts, ends = map(brasilia_time, (found.not_valid_before_utc, found.not_valid_after_utc))
        return Certificate(
            path, Identity.of(found), starts, ends, min(named, default=None), revoked
        )
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise Unusable(f"{path}: the certificate cannot be used: {error}") from None


def read_key(path: Path, password_file: Path | None = None) -> RSAPrivateKey:
    content = read_file(path, "private key")
    if _is_pkcs12(content):
        held = _open_pkcs12(path, content, password_file).key
        if not isinstance(held, RSAPrivateKey):
            raise Unusable(f"{path}: this PKCS#12 file holds no RSA key")
        return held
    pem = _as_pem(content)
    load = serialization.load_pem_private_key if pem else serialization.load_der_private_key
    fault = "not a private key, in PEM or DER"
    try:
        try:
            key = load(pem or content, None)
        except TypeError:  # It is encrypted.
            if not (password := key_password(password_file)):
                raise Unusable(f"{path}: the key has a password; set {PASSWORD_VARIABLE}") from None
            fault = "the password does not open this key"
            key = load(pem or content, password)
    except (ValueError, UnsupportedAlgorithm):
        raise Unusable(f"{path}: {fault}") from None
    if not isinstance(key, RSAPrivateKey):
        raise Unusable(f"{path}: not an RSA key")
    return key


def key_password(file: Path | None = None) -> bytes:
    if file:
        return from_any(read_file(file, "password file")).rstrip("\r\n").encode()
    return os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))


def _as_pem(content: bytes) -> bytes | None:
    text = from_any(content)
    return "\n".join(map(str.strip, text.splitlines())).encode() if "-----BEGIN" in text else None
