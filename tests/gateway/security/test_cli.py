import json
import stat

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from gateway.broker.link import parse_url
from gateway.errors import Unusable
from tests.support import cli
from tests.support.envelopes import changed, clear, holder, key_bytes, key_of, opened, sealed
from tests.support.house import configuration
from tests.support.messages import BC, HOUSE

PLAIN = bytes(range(256)) + bytes(3)
SEAL = "envelope seal plain --key a.key --cert a.crt --to b.crt --out result"
OPEN = "envelope open sealed --key b.key --cert b.crt --from a.crt --out result"


@pytest.fixture
def pair(tmp_path):
    pair = holder("party0", 10).save(tmp_path / "a"), holder("party1", 11).save(tmp_path / "b")
    (tmp_path / "plain").write_bytes(PLAIN)
    (tmp_path / "sealed").write_bytes(sealed(PLAIN, *pair))
    return pair


@pytest.fixture
def call(tmp_path):
    return lambda line, status=0: cli.call(*line.split(), cwd=tmp_path, status=status)


def configure(tmp_path, banks=4, **security):
    values = configuration() | {"security": security}
    (tmp_path / "house.toml").write_text(cli.toml(values | {"agents": values["agents"][:banks]}))


def test_a_files_bytes_are_sealed_and_opened(tmp_path, pair, call):
    call(SEAL)
    assert opened((tmp_path / "result").read_bytes(), *pair) == PLAIN
    call(OPEN)
    assert (tmp_path / "result").read_bytes() == PLAIN


def test_keys_and_certificates_are_read_however_they_were_saved(tmp_path, pair, call):
    (tmp_path / "b.key").write_bytes(key_bytes(pair[1].key, encoding=Encoding.DER))
    (tmp_path / "b.crt").write_bytes(pair[1].certificate.public_bytes(Encoding.DER))
    text = "Bag Attributes\n" + (tmp_path / "a.crt").read_text()
    (tmp_path / "a.crt").write_text(text, "utf-16", newline="\r\n")
    call(OPEN)
    assert (tmp_path / "result").read_bytes() == PLAIN


def test_a_fault_is_a_finding_and_writes_nothing(tmp_path, pair, call):
    good, old = (sealed(PLAIN, *pair, version=version) for version in (3, 2))
    assert "EGEN9916" in call(f"{OPEN} --at 2019-01-01", 1).stderr
    for data, code in ((changed(good, 700), 11), (PLAIN, 1), (clear(PLAIN), 2), (old, 2)):
        (tmp_path / "sealed").write_bytes(data)
        assert f"sealed: EGEN99{code:02}" in call(OPEN, 1).stderr
    assert not (tmp_path / "result").exists()
    call(f"{OPEN} --accept-version-2")
    assert (tmp_path / "result").read_bytes() == PLAIN + bytes(5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a.key", "b.key", "b.key: this is not the key of a.crt"),
        ("a.key", "a.crt", "a.crt: not a private key"),
        ("b.crt", "b.key", "b.key: not an X.509 certificate"),
        ("plain", "missing", "missing: cannot read"),
        ("result", "a.key", "would be overwritten"),
        ("result", "result --at 2099-06-01", "a.crt: EGEN9917"),
        ("a.key", "locked.key", "locked.key: the key has a password; set SPB_KEY_PASSWORD"),
    ],
)
def test_an_unusable_call_says_why(tmp_path, pair, call, old, new, message):
    (tmp_path / "locked.key").write_bytes(key_bytes(pair[0].key, b"s3cret"))
    said = call(SEAL.replace(old, new), 2).stderr
    assert message in said and "MII" not in said


def test_test_certificates_fills_the_gaps_and_overwrites_nothing(tmp_path, call, monkeypatch):
    monkeypatch.setattr("gateway.security.authority.new_key", lambda: key_of("party0"))
    configure(tmp_path, 1)
    with (tmp_path / "house.toml").open("a") as config:
        config.write(call("test-certificates").stdout.partition("[security]")[2])
    before = {path: path.read_bytes() for path in tmp_path.glob("certificates/**/*.*")}
    assert {stat.S_IMODE(p.stat().st_mode) for p in before if p.suffix == ".key"} == {0o600}
    assert call("test-certificates").stdout.startswith("0 new")
    assert call(f"test-certificates --rotate {BC} --days 900").stdout.startswith("2 new")
    assert before == {path: path.read_bytes() for path in before}
    listed = json.loads(call("certificates --json").stdout)["certificates"]
    sealing = [row["file"] for row in listed if row["sealing"] and row["domain"] == "MES01"]
    assert sealing == [f"{BC}/MES01/2.crt", "11111111/MES01/1.crt", f"{HOUSE}/MES01/1.crt"]


def test_certificates_warns_with_status_1(tmp_path, holders, call):
    configure(tmp_path, certificates="certificates", warn_days=10)
    assert "Warning" not in call("certificates --at 2098-12-20").stdout
    assert "none follows it" in call("certificates --at 2098-12-25", 1).stdout


def test_security_is_never_half_on(tmp_path, call):
    configure(tmp_path, accept_version_2=True)
    assert "security: certificates is missing" in call("certificates", 2).stderr


def test_a_broken_line_with_a_password_is_not_repeated(tmp_path, call):
    (tmp_path / "house.toml").write_text('[house]\nstore = "postgresql://me:s3cret@db/spb\n')
    assert "s3cret" not in call("certificates", 2).stderr


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("amqp://me:12/s3cret@localhost/", "expected a URL"),
        ("amqp://me:12#s3cret@localhost/", "expected a URL"),
        ("amqp://me:s3cret@localhost/?certfile=a.crt", "needs amqps://"),
        ("amqps://me:s3cret@localhost/?no_verify_ssl=1", "always verified"),
        ("amqps://localhost/?cafile=missing", "cafile: cannot read missing"),
        ("amqps://localhost/?cafile=a.key", "not a PEM certificate"),
        ("amqps://localhost/?certfile=a.crt&keyfile=b.key", "not a PEM certificate and its key"),
    ],
)
def test_a_broker_url_is_checked_before_any_connection(tmp_path, pair, monkeypatch, url, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Unusable, match=message) as caught:
        parse_url(url)
    assert "s3cret" not in str(caught.value)
