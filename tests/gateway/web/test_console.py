"""The console in Chromium."""

import json
import re
from contextlib import closing
from decimal import Decimal

import httpx
from playwright.sync_api import expect

from gateway.simulation.console_demo import MONDAY
from handlers.node.step import Outbound
from tests.support import cli
from tests.support.messages import A, B, Deal, acknowledgement
from tests.support.network import TO_BC, Network
from tests.support.proxy import Proxy
from tests.support.web import (
    BETA,
    DESK_PAGES,
    GAMA,
    MATCHED,
    OVER,
    PAGES,
    SHORT,
    ZETA,
    secret,
    simulated_site,
)

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;</title><b>"


def enter(page, site, path="/", who="ana"):
    page.goto(f"{site.url}{path}#token={secret(who)}")
    expect(page.locator("nav")).to_be_visible()


def press(where, name):
    where.get_by_role("button", name=name, exact=True).click()


def test_a_held_trade_is_cured_from_the_console_of_a_real_gateway(page, broker, tmp_path):
    with closing(Network(broker.url, tmp_path)) as net, closing(Proxy(broker.url)) as proxy:
        net.configure(agents={A: {"collateral_brl": 1_000_000}})
        options = ("--http", "127.0.0.1:0", "--log-format", "json")
        gateway = net.start("serve", *options, url=proxy.url).ready()
        url, token = re.search(r"open (\S+)#token=(\w+)", gateway.log.read_text()).groups()
        assert page.goto(url).status == 401
        page.get_by_label("Token").fill(token)
        press(page, "Sign in")
        expect(page.get_by_text("Nothing needs attention")).to_be_visible()

        # US$ 3m at 5.00 needs 20%, or R$ 3m, and Alfa has R$ 1m.
        net.submit(Deal(1, A, B, 3_000_000, "5.00"))
        held = page.locator("[data-trade=OTC1]")
        expect(held).to_contain_text("Collateral adequacy: Alfa is R$ 2.000.000,00 short")
        expect(held).to_contain_text("for 22/10/2026")
        expect(held.locator("time")).to_have_text(re.compile(r"2[345] min \d\d s"))
        expect(held.get_by_role("button", name="Approve")).to_be_disabled()
        held.get_by_role("link", name="OTC1").click()
        expect(page.locator("#working-1")).to_contain_text("Alfa, the buyer fails")

        press(page, "Deposit")
        expect(page.get_by_label("Amount")).to_have_value("2.000.000,00")
        press(page, "Confirm")
        decision = net.take(TO_BC)
        assert decision["IndrActe"] == "S"
        expect(page.locator("#trade-status")).to_have_text("accepted")
        net.send(acknowledgement(decision))
        expect(page.locator("#trade-status")).to_have_text("contracted")

        def health():
            return httpx.get(f"{url}healthz", verify=False, trust_env=False)

        assert health().status_code == 200
        proxy.refusing = True
        proxy.cut()
        cli.eventually(lambda: health().status_code == 503)
        assert health().json()["consumers"] == "down"
        expect(page.get_by_text("takes no messages or commands")).to_be_visible()
        assert gateway.stop() == 0
        expect(page.get_by_text("The gateway does not answer")).to_be_visible()

        lines = [json.loads(net.usual(line)) for line in gateway.log.read_text().splitlines()]
        events = {line["event"]: line for line in lines if line.get("trade") == "OTC1"}
        assert events["accepted"]["issuer"] == "operator"
        assert events["accepted"]["nuop"] == events["contracted"]["nuop"] == decision["NUOp"]
        assert len(events["held"]["nuop"]) == 23


def test_approving_rejecting_and_a_refusal(page, site):
    enter(page, site)
    assert "token" not in page.url
    expect(page.locator("[data-clock]")).to_contain_text("13:07")
    for trade, button in ((OVER, "Approve"), (SHORT, "Reject")):
        press(row := page.locator(f"[data-trade={trade}]"), button)
        press(page, "Confirm")
        expect(row).to_have_count(0)
    statuses = [site.get(f"/api/trades/{trade}").json()["status"] for trade in (OVER, SHORT)]
    assert statuses == ["contracted", "rejected"]

    page.goto(f"{site.url}/commands")
    press(page, "Place order")
    form = page.locator("dialog")
    form.get_by_label("Agent").select_option(GAMA)
    form.get_by_label("Side").select_option("buy")
    form.get_by_label("Id", exact=True).fill("o1")
    form.get_by_label("Settles on").fill("26/10/2026")
    for usd, said in (("1,000", "ambiguous"), ("90.000.000,00", "Refused")):
        form.get_by_label("Amount").fill(usd)
        press(page, "Confirm")
        expect(form).to_contain_text(said)
    form.get_by_label("Amount").fill("1.000,00")
    press(page, "Confirm")
    expect(page.locator("#toast")).to_contain_text("Done")

    page.locator("#sign-out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_command_whose_answer_was_lost_is_carried_out_once(page, site):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    enter(page, site, f"/positions?agent={BETA}")
    press(page, "Deposit")
    page.get_by_label("Amount").fill("0,01")
    page.route("**/api/commands/deposit", lose_the_answer, times=1)
    press(page, "Confirm")
    expect(page.get_by_text("No answer came")).to_be_visible()
    press(page, "Confirm")
    expect(page.locator("#toast")).to_contain_text("Already done")
    expect(page.get_by_text("of R$ 110.000.000,01")).to_be_visible()


def test_markup_stays_text_and_every_page_fits_a_phone(page, tmp_path):
    with simulated_site(tmp_path / "house.db", {ZETA: MARKUP}) as site:
        day = site.gateway
        zeta = day.banks[ZETA]
        echo = zeta.echo(MARKUP)
        site.do(day.send, echo, Outbound(echo.queue, "", "", MARKUP))
        site.do(day.send, zeta.buy(day.banks[BETA].agent, Decimal(10**9), Decimal(5), MONDAY))
        site.post("/api/commands/reject", {"trade": SHORT, "reason": MARKUP})
        odd = {"id": "<b>/?#'", "usd": 1, "rate": 5, "settles_on": str(MONDAY)}
        site.post("/api/commands/electronic_trade", odd | {"buyer": BETA, "seller": GAMA})
        [raw, sound, *_] = site.every(f"/api/messages?agent={ZETA}&direction=in", "messages")

        page.set_viewport_size({"width": 375, "height": 700})
        enter(page, site)
        messages = [f"/messages/{message['id']}" for message in (raw, sound)]
        for path in (*PAGES, *DESK_PAGES, *messages, f"/trades/{SHORT}"):
            assert page.goto(site.url + path).ok
            shown, images, width = page.evaluate(
                "[document.body.textContent, document.images.length, document.body.scrollWidth]"
            )
            assert MARKUP in shown or path == "/quarantine", path
            assert (images, width) == (0, 375), path

        page.goto(f"{site.url}/trades")
        page.get_by_role("link", name="ELE<B>/?#'").click()
        expect(page.locator("h1")).to_contain_text("ELE<B>/?#'")
        page.get_by_role("searchbox").fill("7002")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_contain_text(MATCHED)
        # The dialog, the answer and a live update take other ways into the page.
        press(page, "Deposit")
        press(page, "Confirm")
        expect(page.locator("#toast")).to_contain_text(MARKUP)
        expect(page.locator("#trade-status")).to_have_text("contracted")
        assert page.locator("img").count() == 0
