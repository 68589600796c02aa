"""Everyone's certificates, and one participant's private keys, from a folder.

    <folder>/<ISPB>/<domain>/<any name>.crt, .key or .revoked

The folder is the trust: a certificate belongs to the participant under whom it is filed. On top
of that, Banco Central may declare one active, and send it along, which ends those before it.
"""

import logging
import threading
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from gateway.config.security import SecuritySettings
from gateway.errors import Unusable
from gateway.security.files import Certificate, announced_certificate, read_certificate, read_key
from handlers.node.activations import Activation
from handlers.node.queues import SUFFIX_OF_DOMAIN

RESCAN_SECONDS = 2.0
_BUNDLES = (".pfx", ".p12")  # PKCS#12: a certificate with its key.
CERTIFICATE_SUFFIXES, _KEY, _REVOKED = (
    (".crt", ".cer", ".pem", ".der", *_BUNDLES),
    ".key",
    ".revoked",
)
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


class _Turn(NamedTuple):
    activation: Activation
    filed: FiledCertificate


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
        self._on_file = self._contents = self._load()
        self._activations: dict[tuple[object, ...], Activation] = {}
        self._succession: dict[tuple[str, str], list[_Turn]] = {}
        self._lock = threading.Lock()
        self._scanned_at = time.monotonic()
        self._warned_on: date | None = None

    def __iter__(self) -> Iterator[FiledCertificate]:
        for _, filed in sorted(self._contents.by_owner.items()):
            yield from filed

    def with_serial(self, serial: bytes) -> list[FiledCertificate]:
        return self._contents.by_serial.get(serial.upper(), [])

    def signer(self, domain: str, at: datetime) -> FiledCertificate:
        """The active one. With none, our oldest valid one: a peer may not have the newer yet."""
        if active := self.active(self.ispb, domain, at):
            return active
        ours = [filed for filed in self._contents.by_owner[self.ispb, domain] if filed.key]
        ours = [filed for filed in ours if not self.ended(filed, at)] or ours
        valid = [filed for filed in ours if filed.certificate.state(at) == "valid"]
        lasting = [filed for filed in valid if filed.certificate.ends > at + _LAST_DAY]
        return lasting[0] if lasting else _newest(ours, at)

    def recipient(self, ispb: str, domain: str, at: datetime) -> FiledCertificate | None:
        turns = self._succession.get((ispb, domain), ())
        coming = [turn.filed for turn in turns if turn.activation.since > at]
        filed = self._contents.by_owner.get((ispb, domain), [])
        filed = [x for x in filed if x not in coming] or filed
        return self.active(ispb, domain, at) or (_newest(filed, at) if filed else None)

    def active(self, ispb: str, domain: str, at: datetime) -> FiledCertificate | None:
        """The one that Banco Central last declared active, while it is valid."""
        turns = self._turns(ispb, domain, at)
        is_valid = turns and turns[-1].filed.certificate.state(at) == "valid"
        return turns[-1].filed if is_valid else None

    def ended(self, filed: FiledCertificate, at: datetime) -> Activation | None:
        """The activation that ended a certificate, if one has."""
        if not (turns := self._turns(filed.ispb, filed.domain, at)):
            return None
        order = [x.certificate.identity for x in self._contents.by_owner[filed.ispb, filed.domain]]
        identity, ender, was_active = filed.certificate.identity, None, False
        for activation, other in turns:
            if other.certificate.identity == identity:
                ender, was_active = None, True
            # One filed ahead of its own activation is newer, and is not ended.
            elif was_active or identity in takewhile(other.certificate.identity.__ne__, order):
                ender = ender or activation
        return ender

    def follow(self, activations: Iterable[Activation]) -> None:
        """Take up what Banco Central has declared. Hearing it again changes nothing."""
        with self._lock:
            count = len(self._activations)
            for x in activations:
                key = x.ispb, x.domain, x.serial, x.certificate, x.since
                known = self._activations.setdefault(key, x)
                if x.previous_until < known.previous_until:
                    self._activations[key], count = x, -1
            if len(self._activations) != count:
                self._apply_activations()

    @property
    def activations_known(self) -> int:
        return len(self._activations)

    def _turns(self, ispb: str, domain: str, at: datetime) -> list[_Turn]:
        return [x for x in self._succession.get((ispb, domain), ()) if x.activation.since <= at]

    def _apply_activations(self) -> None:
        by_owner, by_serial = self._on_file
        contents = _Contents(
            {owner: [*filed] for owner, filed in by_owner.items()},
            {serial: [*filed] for serial, filed in by_serial.items()},
        )
        succession: dict[tuple[str, str], list[_Turn]] = {}
        for activation in sorted(self._activations.values(), key=lambda x: x.since):
            owner = activation.ispb, activation.domain
            try:
                if owner in by_owner:
                    turn = _Turn(activation, self._file(activation, contents))
                    succession.setdefault(owner, []).append(turn)
            except Unusable as error:
                log.error("%s; the certificate before it stays in use", error)
        self._contents, self._succession = contents, succession

    def _file(self, activation: Activation, contents: _Contents) -> FiledCertificate:
        """The certificate that an activation names. One that it brought joins those on file."""
        ispb, domain = activation.ispb, activation.domain
        name, theirs = self.folder / ispb / domain / "(by message)", contents.by_owner[ispb, domain]
        filed = next((x for x in theirs if x.certificate.serial == activation.serial), None)
        if filed is None:
            if not activation.certificate:
                raise Unusable(
                    f"{name.parent}: the active certificate {activation.serial} is missing"
                )
            found = announced_certificate(activation.certificate, name)
            if activation.serial not in ("", found.serial):
                raise Unusable(f"{name}: its serial is not the announced {activation.serial}")
            same_serial = contents.by_serial.get(found.identity.serial, [])
            copies = [x for x in same_serial if x.certificate.identity == found.identity]
            _owner(found)
            if any(x.ispb != ispb for x in copies):
                raise Unusable(f"{name}: it is another participant's certificate")
            filed = next((x for x in copies if x.domain == domain), None)
            if filed is None and ispb != self.ispb:
                found = replace(found, revoked=any(x.certificate.revoked for x in copies))
                theirs.append(filed := FiledCertificate(ispb, domain, found, None))
                theirs.sort(key=lambda x: (x.certificate.starts, x.certificate.ends))
                contents.by_serial[found.identity.serial] = [*same_serial, filed]
        if filed is None or (ispb == self.ispb and not filed.key):
            raise Unusable(f"{name.parent}: the active certificate, or its key, is missing")
        return filed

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
                    self._on_file, self._warned_on = self._load(), None
                    with self._lock:
                        self._apply_activations()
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
            if not hidden and path.suffix.lower() in (*CERTIFICATE_SUFFIXES, _KEY, _REVOKED):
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
            if path.suffix.lower() in (_KEY, *_BUNDLES) and path.parts[-3].upper() == self.ispb
        ]
        certificates = [
            read_certificate(
                path, self.settings.key_password_file, revoked=path.suffix.lower() == _REVOKED
            )
            for path in self._stamp
            if path.suffix.lower() != _KEY
        ]
        # A copy left under its old name must not undo a revocation.
        revoked = [found.identity for found in certificates if found.revoked]
        contents = _Contents({}, {})
        for found in sorted(certificates, key=lambda x: (x.starts, x.ends, x.path)):
            if not found.revoked and found.identity in revoked:
                found = replace(found, revoked=True)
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
