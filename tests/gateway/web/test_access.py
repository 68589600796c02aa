"""Tokens, roles, sessions and forged requests."""

import re
import socket
from types import SimpleNamespace

import pytest

from gateway.errors import Unusable
from gateway.web import access
from gateway.web.access import Throttle
from gateway.web.server import listen
from tests.support import cli
from tests.support.house import configuration
from tests.support.web import ALFA, DESK_PAGES, HTTP, PAGES, secret

TOKEN = {"name": "ana", "role": "operator", "token": secret("ana")}


def routes(site):
    paths = site.get("/api/openapi.json").json()["paths"]
    return [(m.upper(), re.sub("{.*}", "1", path)) for path, ways in paths.items() for m in ways]


def test_everything_but_health_needs_a_token(shared):
    more = [*PAGES, *DESK_PAGES, "/static/console.js", "/openapi.json", "/docs", "/login", "/x"]
    for method, path in [*routes(shared), *(("GET", path) for path in more), ("POST", "/login")]:
        response = shared.http.request(method, path)
        assert response.status_code == (200 if path == "/healthz" else 401), path
    for header in ("Bearer", "Bearer wrong", f"Basic {secret('ana')}", secret("ana")):
        response = shared.http.get("/", headers={"Authorization": header, "Accept": "text/html"})
        assert response.status_code == 401 and "Banco" not in response.text
        assert response.headers["WWW-Authenticate"].startswith("Bearer")
    digest = HTTP.tokens[1].sha256  # What the configuration holds does not open the door.
    assert shared.http.get("/", headers={"Authorization": f"Bearer {digest}"}).status_code == 401


def test_only_an_operator_gives_commands(shared):
    for who in ("rui", ALFA):
        for path in (path for method, path in routes(shared) if method == "POST"):
            shared.post(path, {}, who, 403)
        shared.get("/commands/deposit", who, 403)
    for path in (*PAGES, *DESK_PAGES):
        assert "data-form" not in shared.get(path, "rui").text
    assert "data-form" in shared.get("/").text


def test_a_session_changes_nothing_without_the_pages_proof(site):
    def post(path="/api/commands/tick", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return site.http.post(path, headers=headers).status_code

    form = {"token": secret("ana")}
    elsewhere = "http://127.0.0.1:1"
    assert site.http.post("/login", data=form, headers={"Origin": elsewhere}).status_code == 403
    cookie = site.http.post("/login", data=form).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie and secret("ana") not in cookie
    [proof] = re.findall('data-proof="(.+?)"', site.http.get("/").text)

    assert post() == post(X_CSRF_Token="guess") == post("/logout") == 403
    assert post(X_CSRF_Token=proof, Origin=elsewhere) == 403
    assert post(X_CSRF_Token=proof, Sec_Fetch_Site="same-site") == 403
    assert "ana" not in site.get("/api/commands").text
    assert post(X_CSRF_Token=proof, Origin=site.url) == 200
    assert post("/logout", X_CSRF_Token=proof) == 204
    assert site.http.get("/", headers={"Cookie": cookie.split(";")[0]}).status_code == 401

    for asked, reached in (("/trades?status=held",) * 2, ("//x.invalid", "/"), ("/\\x", "/")):
        assert site.http.post("/login", data=form | {"next": asked}).headers["location"] == reached


def test_a_session_ends(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(access, "time", clock)
    door = access.Access(HTTP.tokens, session_hours=1)
    cookie = door.sign_in(HTTP.tokens[0])
    clock.monotonic = lambda: 3599
    assert door.session(cookie).holder.name == "ana"
    clock.monotonic = lambda: 3600
    assert door.session(cookie) is None


def test_it_listens_on_loopback_unless_told_otherwise():
    for address in ("0", ":0", "localhost:0"):
        with listen(address) as listener:
            assert listener.getsockname()[0] == "127.0.0.1"
    for address in ("", "localhost", "127.0.0.1:65536", "http://127.0.0.1:80"):
        with pytest.raises(Unusable, match="is not HOST:PORT"):
            listen(address)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Unusable, match="in use"):
        listen(str(taken.getsockname()[1]))


@pytest.mark.parametrize(
    ("tokens", "fault"),
    [
        ([TOKEN | {"token": "short"}], "http.tokens[0].token: String should have at least 16"),
        ([TOKEN | {"role": "agent"}], 'agent and role = "agent" go together'),
        ([TOKEN | {"agent": ALFA}], 'agent and role = "agent" go together'),
        ([TOKEN | {"role": "agent", "agent": "99999999"}], "99999999 is not the ISPB of an agent"),
        ([TOKEN, TOKEN | {"name": "bia"}], "ana and bia have the same token"),
        ([{"name": "ana", "role": "viewer"}], "give either token or sha256"),
    ],
)
def test_a_faulty_token_is_named_and_not_shown(tmp_path, tokens, fault):
    (tmp_path / "house.toml").write_text(cli.toml(configuration() | {"http.tokens": tokens}))
    said = cli.call("status", cwd=tmp_path, status=2).stderr
    assert fault in said and secret("ana") not in said


def test_different_wrong_tokens_make_one_address_wait_out_the_minute():
    now = [0.0]
    throttle = Throttle(lambda: now[0])
    for number in range(20):
        throttle.note_wrong("guesser", f"guess {number}")
        throttle.note_wrong("script", "revoked")
    now[0] = 15
    assert [throttle.seconds_to_wait(x) for x in ("guesser", "script", "other")] == [45, 0, 0]
    now[0] = 60
    assert throttle.seconds_to_wait("guesser") == 0
