"""Certificates made at run time, and envelopes made and read by offset, without our own code."""

import os
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

PEM = serialization.Encoding.PEM


@cache
def key_of(name):
    return rsa.generate_private_key(65537, 2048)


def key_bytes(key, password=None, encoding=PEM):
    locked = password and serialization.BestAvailableEncryption(password)
    form = serialization.PrivateFormat.PKCS8
    return key.private_bytes(encoding, form, locked or serialization.NoEncryption())


class Holder(NamedTuple):
    key: rsa.RSAPrivateKey
    certificate: x509.Certificate

    @property
    def fields(self):
        """C10 and C11, or C12 and C13."""
        return b"\x05" + f"{self.certificate.serial_number:X}".rjust(32, "0").encode()

    def save(self, stem, *, key=True):
        stem.parent.mkdir(parents=True, exist_ok=True)
        stem.with_suffix(".crt").write_bytes(self.certificate.public_bytes(PEM))
        if key:
            stem.with_suffix(".key").write_bytes(key_bytes(self.key))
        return self


def holder(name, serial, starts="2020-01-01", ends="2099-01-01", unit="test", key=None):
    key = key or key_of(name)
    issuer = x509.Name.from_rfc4514_string("CN=authority,OU=CSPB-5")
    subject = x509.Name.from_rfc4514_string(f"CN={name},OU={unit}")
    span = (datetime.fromisoformat(day).replace(tzinfo=UTC) for day in (starts, ends))
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), serial)
    builder = builder.not_valid_before(next(span)).not_valid_after(next(span))
    return Holder(key, builder.sign(key, hashes.SHA256()))


def sealed(plain, sender, receiver, *, version=3, treatment=0, sha1=False):
    if version == 2:
        plain += bytes(-len(plain) % 8)
        secret = os.urandom(24)
        body = Cipher(TripleDES(secret), modes.CBC(secret[:8])).encryptor().update(plain)
    else:
        secret = os.urandom(44)
        body = AESGCM(secret[:32]).encrypt(secret[32:], plain, None)
    wrapped = receiver.key.public_key().encrypt(secret, padding.PKCS1v15())
    if treatment in (2, 3, 6, 10):
        wrapped, body = bytes(256), plain
    digest = hashes.SHA1() if sha1 else hashes.SHA256()
    signature = sender.key.sign(plain, padding.PKCS1v15(), digest)
    start = bytes([2, 76, version, 0, treatment, 0, 2, version - 1, 2, 2 if sha1 else 3])
    return start + receiver.fields + sender.fields + wrapped + signature + body


def opened(data, sender, receiver):
    assert data[:3] + data[5:76] == b"\2\x4c\3\0\2\2\2\3" + receiver.fields + sender.fields
    plain = data[588:]
    if data[4] != 3:
        secret = receiver.key.decrypt(data[76:332], padding.PKCS1v15())
        plain = AESGCM(secret[:32]).decrypt(secret[32:], plain, None)
    sender.key.public_key().verify(data[332:588], plain, padding.PKCS1v15(), hashes.SHA256())
    return plain


def clear(plain):
    return b"\2\x4c" + bytes(586) + plain


def changed(data, offset, value=None):
    value = data[offset] ^ 1 if value is None else value
    return data[:offset] + bytes([value]) + data[offset + 1 :]


def file_everyone(folder, participants):
    """A certificate folder. Each participant has one key, under a certificate for each domain."""
    holders = {}
    for number, ispb in enumerate(participants):
        for digit, domain in enumerate(("MES01", "SPB01"), 1):
            made = holder(f"party{number}", 0xA00 + 16 * number + digit)
            holders[ispb, domain] = made.save(folder / ispb / domain / "1")
    return holders
