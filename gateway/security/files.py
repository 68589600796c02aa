"""Reading certificates and private keys, as PEM or DER. No error repeats a file's content."""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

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


def read_x509(path: Path) -> x509.Certificate:
    content = read_file(path, "certificate")
    try:
        if pem := _as_pem(content):
            return x509.load_pem_x509_certificate(pem)
        return x509.load_der_x509_certificate(content)
    except (ValueError, x509.InvalidVersion):
        raise Unusable(f"{path}: not an X.509 certificate, in PEM or DER") from None


def read_certificate(path: Path, *, revoked: bool = False) -> Certificate:
    found = read_x509(path)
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
