"""Certificates as other tools export them."""

from datetime import datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from gateway.errors import Unusable
from gateway.security.files import read_certificate
from tests.gateway.security.rig import seals_of
from tests.support.envelopes import PEM, holder, key_of
from tests.support.messages import HOUSE


def authority():
    name, key = holder("party0", 1).certificate.issuer, key_of("party1")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 0xCA, datetime(2020, 1, 1), datetime(2099, 1, 1)
    )
    return builder.sign(key, hashes.SHA256())


def test_of_a_chain_in_any_order_the_holders_own_is_used(tmp_path):
    own, path = holder("party0", 0xA1).certificate, tmp_path / "chain.crt"
    for chain in ((authority(), own), (own, authority())):
        path.write_bytes(b"".join(x.public_bytes(PEM) for x in chain))
        assert read_certificate(path).serial.endswith("0A1")
    path.write_bytes(own.public_bytes(PEM) + holder("party1", 2).certificate.public_bytes(PEM))
    with pytest.raises(Unusable, match="a chain of 2"):
        read_certificate(path)


@pytest.mark.filterwarnings("error")
def test_a_negative_serial_is_refused_without_pythons_warning(tmp_path):
    der = holder("party0", 0x7ABCDE).certificate.public_bytes(serialization.Encoding.DER)
    (tmp_path / "c.der").write_bytes(der.replace(b"\2\3\x7a\xbc\xde", b"\2\3\xfa\xbc\xde"))
    with pytest.raises(Unusable, match="serial is not positive"):
        read_certificate(tmp_path / "c.der")


def test_a_pkcs12_file_gives_the_certificate_and_its_key(folder, holders, monkeypatch):
    ours, place = holders[HOUSE, "MES01"], folder / HOUSE / "MES01"
    for path in [*folder.glob(f"{HOUSE}/*/*.key"), place / "1.crt"]:
        path.unlink()
    locked = serialization.BestAvailableEncryption(b"s3cret")
    bundle = pkcs12.serialize_key_and_certificates(b"x", *ours, [authority()], locked)
    (place / "1.pfx").write_bytes(bundle)
    with pytest.raises(Unusable, match="set SPB_KEY_PASSWORD"):
        seals_of(folder)
    monkeypatch.setenv("SPB_KEY_PASSWORD", "s3cret")
    signer = seals_of(folder).keyring.signer("MES01", datetime(2026, 10, 20))
    assert int(signer.certificate.serial, 16) == ours.certificate.serial_number and signer.key
