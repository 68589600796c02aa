"""Everyone's certificates, and one participant's private keys, from a folder.

    <folder>/<ISPB>/<domain>/<any name>.crt, .key or .revoked

The folder is the trust: a certificate belongs to the participant under whom it is filed.
"""

import logging
import time
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from gateway.config.security import SecuritySettings
from gateway.errors import Unusable
from gateway.security.files import Certificate, read_certificate, read_key
from handlers.node.queues import SUFFIX_OF_DOMAIN

RESCAN_SECONDS = 2.0
_CERTIFICATES, _KEY, _REVOKED = (".crt", ".cer", ".pem", ".der"), ".key", ".revoked"
# What is signed just before an expiry may be read just after it.
_LAST_DAY = timedelta(days=1)

log = logging.getLogger(__name__)


class FiledCertificate(NamedTuple):
    ispb: str
    domain: str
    certificate: Certificate
    key: RSAPrivateKey | None


class _Contents(NamedTuple):
    by_owner: dict[tuple[str, str], list[FiledCertificate]]  # Each list ends with the newest.
    by_serial: dict[bytes, list[FiledCertificate]]


class Keyring:
    """It needs a certificate for each of `peers` in each domain, and a key for its own."""

    def __init__(
        self, folder: Path, settings: SecuritySettings, ispb: str, peers: Collection[str]
    ) -> None:
        self.folder = folder
        self.settings = settings
        self.ispb = ispb
        self._peers = peers
        self._stamp = self._scan()
        self._contents = self._load()
        self._scanned_at = time.monotonic()
        self._warned_on: date | None = None

    def __iter__(self) -> Iterator[FiledCertificate]:
        for _, filed in sorted(self._contents.by_owner.items()):
            yield from filed

    def with_serial(self, serial: bytes) -> list[FiledCertificate]:
        return self._contents.by_serial.get(serial.upper(), [])

    def signer(self, domain: str, at: datetime) -> FiledCertificate:
        """Our oldest valid one, since a peer may not have the newer yet."""
        ours = [filed for filed in self._contents.by_owner[self.ispb, domain] if filed.key]
        valid = [filed for filed in ours if filed.certificate.state(at) == "valid"]
        lasting = [filed for filed in valid if filed.certificate.ends > at + _LAST_DAY]
        return lasting[0] if lasting else _newest(ours, at)

    def recipient(self, ispb: str, domain: str, at: datetime) -> FiledCertificate | None:
        filed = self._contents.by_owner.get((ispb, domain))
        return _newest(filed, at) if filed else None

    def in_use(self, ispb: str, domain: str, at: datetime) -> FiledCertificate | None:
        return self.signer(domain, at) if ispb == self.ispb else self.recipient(ispb, domain, at)

    def warnings(self, at: datetime) -> list[str]:
        """Who has no certificate that will still be valid in `warn_days`."""
        found = []
        for (ispb, domain), filed in sorted(self._contents.by_owner.items()):
            usable = [x for x in filed if x.key or ispb != self.ispb] or filed
            last = _newest(usable, at).certificate
            if (state := last.state(at)) != "valid":
                found.append(f"{ispb} has no valid certificate in {domain}: {last.path} is {state}")
                continue
            for _, _, later, _ in usable:
                if not later.revoked and later.starts <= last.ends < later.ends:
                    last = later
            if last.ends - at < timedelta(days=self.settings.warn_days):
                found.append(
                    f"the certificate of {ispb} in {domain} expires on {last.ends}, "
                    f"and none follows it: {last.path}"
                )
        return found

    def refresh(self, at: datetime) -> None:
        """Take up changes to the folder, and warn once a day."""
        if time.monotonic() - self._scanned_at >= RESCAN_SECONDS:
            self._scanned_at = time.monotonic()
            if (stamp := self._scan()) != self._stamp:
                self._stamp = stamp
                try:
                    self._contents, self._warned_on = self._load(), None
                    log.info("read the certificates in %s again", self.folder)
                except Unusable as error:
                    log.error("%s; the certificates read before stay in use", error)
        if self._warned_on != at.date():
            self._warned_on = at.date()
            for warning in self.warnings(at):
                log.warning("%s", warning)

    def _scan(self) -> dict[Path, tuple[int, int]]:
        stamp = {}
        for path in sorted(self.folder.glob("*/*/*")):
            hidden = any(part.startswith(".") for part in path.parts[-3:])
            if not hidden and path.suffix.lower() in (*_CERTIFICATES, _KEY, _REVOKED):
                try:
                    found = path.stat()
                    stamp[path] = found.st_ctime_ns, found.st_size
                except OSError:  # Reading it will say why.
                    stamp[path] = 0, 0
        return stamp

    def _load(self) -> _Contents:
        if not self.folder.is_dir():
            raise Unusable(
                f"security.certificates: {self.folder} is not a folder; "
                "for a test network, `spb-gateway test-certificates` makes one"
            )
        keys = [
            read_key(path, self.settings.key_password_file)
            for path in self._stamp
            if path.suffix.lower() == _KEY and path.parts[-3].upper() == self.ispb
        ]
        certificates = [
            read_certificate(path, revoked=path.suffix.lower() == _REVOKED)
            for path in self._stamp
            if path.suffix.lower() != _KEY
        ]
        # A copy left under its old name must not undo a revocation.
        revoked = [found.identity for found in certificates if found.revoked]
        contents = _Contents({}, {})
        for found in sorted(certificates, key=lambda x: (x.starts, x.ends, x.path)):
            if not found.revoked and found.identity in revoked:
                found = read_certificate(found.path, revoked=True)
            ispb, domain = _owner(found)
            same_serial = contents.by_serial.setdefault(found.identity.serial, [])
            for other in same_serial:
                if other.ispb != ispb and other.certificate.identity == found.identity:
                    raise Unusable(f"{found.path}: it is also {other.ispb}'s certificate")
            key = next(filter(found.fits, keys), None) if ispb == self.ispb else None
            same_serial.append(filed := FiledCertificate(ispb, domain, found, key))
            contents.by_owner.setdefault((ispb, domain), []).append(filed)
        self._check_complete(contents)
        return contents

    def _check_complete(self, contents: _Contents) -> None:
        for ispb in dict.fromkeys([self.ispb, *self._peers] if self._peers else []):
            for domain in SUFFIX_OF_DOMAIN:
                where, filed = self.folder / ispb / domain, contents.by_owner.get((ispb, domain))
                if not filed:
                    raise Unusable(f"{where}: {ispb} needs a certificate here, as a .crt file")
                if ispb == self.ispb and not any(x.key for x in filed):
                    raise Unusable(f"{where}: no .key file fits a certificate here")


def _owner(found: Certificate) -> tuple[str, str]:
    ispb, domain = (part.upper() for part in found.path.parts[-3:-1])
    if domain not in SUFFIX_OF_DOMAIN:
        raise Unusable(f"{found.path}: its folder must be {' or '.join(SUFFIX_OF_DOMAIN)}")
    if found.named_ispb not in (None, ispb):
        raise Unusable(f"{found.path}: its subject names ISPB {found.named_ispb}, not {ispb}")
    return ispb, domain


def _newest(filed: list[FiledCertificate], at: datetime) -> FiledCertificate:
    """With none valid, one still serves: a peer's lapse must not stop every commit."""
    return max(
        reversed(filed),
        key=lambda x: (x.certificate.state(at) == "valid", not x.certificate.revoked),
    )
