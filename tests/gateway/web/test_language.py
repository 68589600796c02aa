"""Pages follow the reader's language. The API and the store do not."""

import httpx
import pytest
from lxml import html

from tests.support.web import DESK_PAGES, OVER, PAGES, SHORT, secret

PORTUGUESE = {"Accept-Language": "pt-BR,pt;q=0.9,en;q=0.8"}


def read(site, path, headers=PORTUGUESE, status=200):
    return html.fromstring(site.ask("GET", path, status=status, headers=headers).text)


@pytest.mark.parametrize(
    ("headers", "language"),
    [
        ({}, "en"),
        ({"Accept-Language": "*"}, "en"),
        ({"Accept-Language": "PT"}, "pt-BR"),
        ({"Accept-Language": "en-US,pt-BR"}, "en"),
        ({"Accept-Language": "de, en; q=0.5, pt-PT; q=0.7"}, "pt-BR"),
        ({"Accept-Language": "pt;q=0"}, "en"),
        ({"Accept-Language": "pt;q=much,,;"}, "en"),
        (PORTUGUESE | {"Cookie": "spb_language=en"}, "en"),
        (PORTUGUESE | {"Cookie": "spb_language=fr"}, "pt-BR"),
        ({"Cookie": "spb_language=pt-BR"}, "pt-BR"),
    ],
)
def test_the_switch_comes_before_the_browser_and_english_comes_last(shared, headers, language):
    page = read(shared, "/events", headers)
    assert page.get("lang") == language
    assert page.xpath("//nav/a[@href='/trades']")[0].text == (
        "Trades" if language == "en" else "Operações"
    )


@pytest.mark.parametrize("path", PAGES + DESK_PAGES)
def test_every_page_opens_in_portuguese(shared, path):
    assert "Próximo prazo" in read(shared, path).text_content()


def test_the_switch_returns_to_its_page_and_needs_no_token(shared):
    with httpx.Client(base_url=shared.url, verify=False, trust_env=False) as browser:
        here = {"Referer": f"{shared.url}/trades?status=held"}
        assert browser.get("/language/pt-BR", headers=here).headers["location"] == (
            "/trades?status=held"
        )
        asked = browser.get("/trades", headers={"Accept": "text/html"})
        assert asked.status_code == 401
        assert "Entrar" in asked.text
        odd = {"Referer": f"{shared.url}//trades"}
        assert browser.get("/language/en", headers=odd).headers["location"] == "/trades"
        assert "Sign in" in browser.get("/", headers={"Accept": "text/html"}).text


@pytest.mark.parametrize("path", ["/api/status", "/api/events", f"/api/trades/{OVER}"])
def test_json_is_the_same_in_any_language(shared, path):
    assert shared.ask("GET", path, headers=PORTUGUESE).json() == shared.get(path).json()


def test_a_reason_is_translated_and_what_was_typed_is_not(site):
    typed = "Faltam R$ 250.000; Circular 3.691, held 1,000.50 usd_x 2026-10-22"
    body = {"type": "reject", "trade": SHORT, "reason": typed}
    site.post("/api/commands", body, headers=PORTUGUESE)
    for path in (f"/trades/{SHORT}", "/trades", "/events"):
        assert f"um operador a rejeitou: {typed}" in read(site, path).text_content()
        assert f"an operator rejected it: {typed}" in read(site, path, {}).text_content()
    assert site.get(f"/api/trades/{SHORT}").json()["reason"] == f"an operator rejected it: {typed}"


def test_a_phone_shows_that_the_house_is_simulated(shared, page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{shared.url}/#token={secret('ana')}")
    page.wait_for_selector("nav")
    assert page.is_visible(".brand small")


def test_login_leads_to_today_when_signed_in(shared):
    assert shared.get("/login", status=303).headers["location"] == "/"


def test_an_error_page_is_in_portuguese(shared):
    assert "Página não encontrada" in read(shared, "/nowhere", status=404).text_content()
