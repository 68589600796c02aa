from unittest import mock

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from schemas.envelope import EnvelopeFault, Identity, read_envelope, seal, unseal
from tests.support.envelopes import changed, clear, holder, opened, sealed

TEXT = "<DOC>câmbio!</DOC>".encode("utf-16-be")


@pytest.fixture(scope="module")
def pair():
    return holder("party0", 0x3B3BC056), holder("party1", 2**127 + 0xABC)


def unsealed(data, pair, **options):
    sender, receiver = (Identity.of(party.certificate) for party in pair)
    return unseal(read_envelope(data), sender, receiver, pair[1].key, **options)


def fault_of(data, pair, **options):
    with pytest.raises(EnvelopeFault) as caught:
        unsealed(data, pair, **options)
    return caught.value


def test_the_independent_vector_opens_and_we_write_its_header_and_body(reference, pair):
    folder = reference / "data" / "envelope"
    data, plain, secret = (
        (folder / name).read_bytes()
        for name in ("v3.bin", "gen0001.utf16be.xml", "v3-c14-unwrapped.bin")
    )
    sender, receiver = (
        Identity.of(x509.load_pem_x509_certificate((folder / name).read_bytes()))
        for name in ("sender.crt", "receiver.crt")
    )
    # The vector has no private keys, so its unwrapped C14 stands for the decryption.
    assert (
        unseal(read_envelope(data), sender, receiver, mock.Mock(decrypt=lambda *_: secret)) == plain
    )
    with mock.patch("secrets.token_bytes", return_value=secret):
        ours = seal(plain, pair[0].key, sender, receiver)
    assert (ours[:76], ours[588:]) == (data[:76], data[588:])


@pytest.mark.parametrize("plain", [TEXT, b"", bytes(range(256)) + bytes(9)])
def test_another_implementation_and_ours_open_each_others(pair, plain):
    identities = [Identity.of(party.certificate) for party in pair]
    first, second = (seal(plain, pair[0].key, *identities) for _ in range(2))
    assert opened(first, *pair) == opened(second, *pair) == plain
    assert first[588:] != second[588:]
    assert unsealed(sealed(plain, *pair), pair) == plain


@pytest.mark.parametrize("sha1", [False, True])
def test_version_2_opens_only_when_allowed_and_keeps_its_signed_padding(pair, sha1):
    data = sealed(TEXT, *pair, version=2, sha1=sha1)
    assert fault_of(data, pair).code == "EGEN9902"
    assert unsealed(data, pair, allow_v2=True) == TEXT + bytes(4)
    assert fault_of(data[:-1], pair, allow_v2=True).code == "EGEN9915"
    assert fault_of(changed(data, 600), pair, allow_v2=True).code == "EGEN9911"


@pytest.mark.parametrize(
    ("offset", "value", "number"),
    [
        *[(1, 77, 1), (2, 0, 2), (2, 4, 2), (4, 5, 19), (5, 1, 18), (6, 1, 3), (7, 1, 4)],
        *[(8, 1, 5), (9, 2, 6), (10, 1, 7), (42, 0, 8), (43, 1, 9), (75, 255, 10)],
    ],
)
def test_each_field_has_its_own_code(pair, offset, value, number):
    assert fault_of(changed(sealed(TEXT, *pair), offset, value), pair).code == f"EGEN99{number:02}"


def test_a_bad_secret_body_or_signature_cannot_be_told_apart(pair):
    data = sealed(TEXT, *pair)
    forged = sealed(TEXT, pair[0]._replace(key=pair[1].key), pair[1])
    misdirected = sealed(TEXT, pair[0], pair[1]._replace(key=pair[0].key))
    above_the_modulus = data[:76] + b"\xff" * 256 + data[332:]
    damaged = [changed(data, offset) for offset in (100, 400, 590, len(data) - 1)]
    faults = {str(fault_of(x, pair)) for x in (*damaged, forged, misdirected, above_the_modulus)}
    assert [fault[:8] for fault in faults] == ["EGEN9911"]


@pytest.mark.parametrize("treatment", [2, 3, 6, 10])
def test_the_header_cannot_switch_the_signature_off(pair, treatment):
    data = sealed(TEXT, *pair, treatment=treatment)
    assert unsealed(data, pair) == TEXT
    assert fault_of(changed(data, 600), pair).code == "EGEN9911"
    assert fault_of(changed(sealed(TEXT, *pair), 4, treatment), pair).code == "EGEN9911"
    assert fault_of(clear(TEXT), pair, allow_v2=True).code == "EGEN9902"


def test_a_certificate_that_the_header_cannot_name_is_refused():
    with pytest.raises(ValueError, match="33 hex digits"):
        Identity.of(holder("party0", 2**128).certificate)
    with pytest.raises(ValueError, match="not RSA-2048"):
        Identity.of(holder("weak", 1, key=rsa.generate_private_key(65537, 1024)).certificate)
