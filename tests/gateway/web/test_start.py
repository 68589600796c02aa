"""Starting the server: the demo, TLS, and a standby."""

import re
import ssl
from contextlib import closing
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from gateway.simulation.console_demo import demo_settings, simulated_day
from tests.support import cli
from tests.support.network import Network, Process
from tests.support.postgres import own_schema
from tests.support.web import HTTP, Site, secret


def test_the_demo_shows_the_console_with_a_token_of_its_own(tmp_path):
    demo = Process(["demo", "--http", "127.0.0.1:0"], tmp_path / "log")
    try:
        demo.logged("#token=")
        url, token = re.search(r"open (\S+)#token=(\w+)", demo.log.read_text()).groups()
        with httpx.Client(base_url=url, verify=False, trust_env=False, timeout=60) as http:
            assert http.get("/").status_code == 401
            page = http.get("/", headers={"Authorization": f"Bearer {token}"}).text
        assert "Banco Delta is late with R$\xa035.181.250,00 for 22/10/2026" in page
    finally:
        assert demo.stop() == 0
    assert "goes with --http" in cli.call("demo", "8080", status=2).stderr


@pytest.fixture
def certificate(tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "console")])
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(days=1))
    here = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    pem, bare = serialization.Encoding.PEM, serialization.NoEncryption()
    signed = made.add_extension(here, critical=False).sign(key, hashes.SHA256())
    (tmp_path / "web.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, bare)
    )
    (tmp_path / "web.crt").write_bytes(signed.public_bytes(pem))
    return tmp_path / "web.crt"


def test_the_console_is_used_over_https(certificate, tmp_path):
    keys = {"certificate": certificate, "key": certificate.with_suffix(".key")}
    settings = demo_settings().model_copy(update={"http": HTTP.model_copy(update=keys)})
    trust = ssl.create_default_context(cafile=certificate)
    with (
        simulated_day(settings, tmp_path / "house.db") as day,
        closing(Site(day, settings)) as site,
        httpx.Client(base_url=site.url, verify=trust, trust_env=False, timeout=60) as client,
    ):
        assert site.url.startswith("https://")
        client.headers.update({"Origin": site.url, "Accept": "text/html"})
        page = client.post("/login", data={"token": secret("ana")}, follow_redirects=True).text
        assert "Banco Delta" in page and all(cookie.secure for cookie in client.cookies.jar)
        proof = {"X-CSRF-Token": re.search(r'data-proof="(\w+)"', page)[1]}
        done = client.post("/api/commands/market_rate", json={"rate": "5.43"}, headers=proof)
        assert done.json()["outcome"] == "applied" and "5,4300" in client.get("/").text


def test_a_standby_shows_the_store_over_tls_and_takes_no_command(
    broker, database, certificate, tmp_path
):
    with closing(Network(broker.url, tmp_path)) as net:
        http = {"certificate": "web.crt", "key": "web.key"}
        tokens = [{"name": "ana", "role": "operator", "token": secret("ana")}]
        net.config.write_text(
            net.config.read_text() + cli.toml({"http": http, "http.tokens": tokens})
        )
        store = ("--store", own_schema(database))
        net.start("serve", *store).ready()
        net.ask("command", "market_rate", "rate=5.5")
        standby = net.start("serve", *store, "--http", "0").logged("standing by")
        assert "token" not in standby.log.read_text()
        [url] = re.findall(r"https://\S+", standby.log.read_text())
        trust = ssl.create_default_context(cafile=certificate)
        with httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60) as client:
            assert client.get("/healthz").json()["role"] == "standby"
            signed_in = client.post("/login", data={"token": secret("ana")})
            assert "Secure" in signed_in.headers["set-cookie"]
            assert client.get("/api/status").json()["market_rate"] == "5.5"
            bearer = {"Authorization": f"Bearer {secret('ana')}"}
            refused = client.post("/api/commands/tick", headers=bearer)
            assert refused.status_code == 503 and "not active" in refused.text
        assert standby.stop() == 0

        certificate.write_text("not a certificate")
        broken = net.start("serve", *store, "--http", "0")
        assert broken.process.wait(60) == 2 and "matching pair in PEM" in broken.log.read_text()
