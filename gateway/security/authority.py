"""A certificate authority for test networks. Nothing that it issues is fit for production."""

import ipaddress
import os
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from gateway.errors import Unusable
from gateway.security.files import read_key, read_x509
from handlers.node.queues import SUFFIX_OF_DOMAIN

_UNIT = "CSPB-99"  # C10 and C12. No real authority is known to have this number.
_AUTHORITY_SPAN = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC))
_USAGES = (
    *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment"),
    *("key_agreement", "key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
)


def new_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(65537, 2048)


class Authority:
    """Kept in the folder's `tls`, and made there if it is missing. No file is ever overwritten."""

    def __init__(self, folder: Path, starts: datetime, ends: datetime) -> None:
        self._folder = folder
        self._span = starts, ends
        self._name = _name("spb-gateway test authority", _UNIT)
        stem = folder / "tls" / "authority"
        if stem.with_suffix(".crt").exists():
            self._key = read_key(stem.with_suffix(".key"))
            self._name = read_x509(stem.with_suffix(".crt")).subject
        else:
            self._key = new_key()
            self._write(stem, self._name, self._key, _AUTHORITY_SPAN, authority=True)

    def issue(self, ispb: str, *, again: bool = False) -> list[Path]:
        """A participant's certificate for each domain that has none, or `again` a further one."""
        made = []
        for domain in SUFFIX_OF_DOMAIN:
            folder = self._folder / ispb / domain
            taken = {path.name.partition(".")[0] for path in folder.glob("*")}
            if again or not taken:
                number = max((int(name) for name in taken if name.isdecimal()), default=0) + 1
                subject = _name(f"{ispb} {domain}", f"ISPB-{ispb}")
                made.append(self._write(folder / str(number), subject, new_key(), self._span))
        return made

    def issue_tls(self, name: str, hosts: Iterable[str] = ()) -> list[Path]:
        """A broker user's certificate or, with `hosts`, a broker's."""
        stem = self._folder / "tls" / name
        if Path(f"{stem}.crt").exists():
            return []
        extensions: list[x509.ExtensionType] = [
            x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
        ]
        if hosts:
            extensions = [
                x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]),
                x509.SubjectAlternativeName(map(_host, hosts)),
            ]
        return [self._write(stem, _name(name), new_key(), self._span, extensions)]

    def _write(
        self,
        stem: Path,
        subject: x509.Name,
        key: rsa.RSAPrivateKey,
        span: tuple[datetime, datetime],
        extensions: Iterable[x509.ExtensionType] = (),
        *,
        authority: bool = False,
    ) -> Path:
        serial = secrets.randbits(126) | 1 << 126
        used = ("key_cert_sign", "crl_sign") if authority else (_USAGES[0], "key_encipherment")
        builder = (
            x509.CertificateBuilder(self._name, subject, key.public_key(), serial, *_naive(span))
            .add_extension(x509.BasicConstraints(authority, None), critical=True)
            .add_extension(x509.KeyUsage(*(usage in used for usage in _USAGES)), critical=True)
        )
        for extension in (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
            *extensions,
        ):
            builder = builder.add_extension(extension, critical=False)
        pem, path = serialization.Encoding.PEM, Path(f"{stem}.crt")
        form = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        _create(Path(f"{stem}.key"), key.private_bytes(pem, *form), 0o600)
        _create(path, builder.sign(self._key, hashes.SHA256()).public_bytes(pem), 0o644)
        return path


def _naive(span: tuple[datetime, datetime]) -> tuple[datetime, datetime]:
    starts, ends = (moment.astimezone(UTC).replace(tzinfo=None) for moment in span)
    return starts, ends


def _name(common: str, *units: str) -> x509.Name:
    parts = [(NameOID.ORGANIZATION_NAME, "TEST ONLY")]
    parts += [(NameOID.ORGANIZATIONAL_UNIT_NAME, unit) for unit in units]
    return x509.Name(x509.NameAttribute(*part) for part in [*parts, (NameOID.COMMON_NAME, common)])


def _host(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        pass
    try:
        return x509.DNSName(name.encode("idna").decode())
    except ValueError:
        raise Unusable(f"--host: {name[:80]!r} is not a host name") from None


def _create(path: Path, content: bytes, mode: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(content)
    except OSError as error:
        raise Unusable(f"{path}: cannot write: {error.strerror}") from None
