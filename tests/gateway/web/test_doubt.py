"""Forms in Chromium, when answers are lost and pages go stale."""

from decimal import Decimal

from playwright.sync_api import expect

from tests.gateway.web.test_console import enter, press
from tests.support.web import ALFA, BETA, GAMA, MATCHED, SHORT, secret

DEPOSIT = "**/api/commands/deposit"


def cash(site):
    return Decimal(site.get(f"/api/positions?agent={BETA}").json()["agents"][0]["cash_brl"])


def lose_the_answer(route):
    route.fetch()
    route.abort()


def deposit(page, amount, fate):
    page.route(DEPOSIT, fate, times=1)
    press(page, "Deposit")
    page.get_by_label("Agent").select_option(BETA)
    page.get_by_label("Amount").fill(amount)
    expect(page.locator(".preview")).to_contain_text(amount)
    with page.expect_request(DEPOSIT) as sent:
        press(page, "Confirm")
    return sent.value.post_data_json


def test_a_correction_after_a_lost_answer_is_told_of_the_first(page, site):
    before = cash(site)
    enter(page, site, "/commands")
    deposit(page, "1.500.000,00", lose_the_answer)
    expect(page.get_by_text("No answer came")).to_be_visible()
    page.get_by_label("Amount").fill("1.050.000,00")
    press(page, "Confirm")
    alert = page.locator("dialog [role=alert]")
    expect(alert).to_contain_text("The first version to arrive stands")
    expect(alert).to_contain_text("deposited R$ 1.500.000,00")
    assert cash(site) - before == 1_500_000


def test_a_command_in_doubt_outlives_its_form_and_its_session(page, site):
    before, banner = cash(site), page.locator("#doubts")
    enter(page, site, "/commands")
    late = deposit(page, "7,00", lambda route: route.abort())
    press(page, "Cancel")
    expect(banner).to_contain_text("may still be carried out")
    page.context.clear_cookies()
    page.get_by_label("Token").fill(secret("ana"))
    press(page, "Sign in")
    press(page, "Deposit")
    expect(page.get_by_label("Amount")).to_have_value("7,00")
    expect(page.locator("[name=command_id]")).to_have_value(late["command_id"])
    press(page, "Cancel")

    press(page, "Market rate")
    site.post("/api/commands/deposit", late)
    expect(banner).to_contain_text("deposited R$ 7,00")
    expect(page.locator("dialog")).to_contain_text("The present rate is")
    press(page, "Cancel")
    press(page, "Understood")
    expect(banner).to_be_empty()

    late = deposit(page, "9,00", lambda route: route.abort())
    press(page, "Cancel")
    press(page, "Withdraw it")
    expect(banner).to_contain_text("never will be")
    site.post("/api/commands/deposit", late, status=409)
    assert cash(site) - before == 7


def test_a_second_tab_is_told_of_the_cure_and_can_sign_out(page, site):
    enter(page, site, f"/trades/{MATCHED}")
    other = page.context.new_page()
    other.goto(page.url)
    for tab in (page, other):
        press(tab, "Deposit")
        expect(tab.locator(".preview")).to_contain_text(MATCHED)
    press(page, "Confirm")
    expect(page.locator("#toast")).to_contain_text(f"{MATCHED}: contracted")
    press(other, "Confirm")
    expect(other.locator("dialog")).to_contain_text("Are you sure?")
    expect(other.locator("dialog")).to_contain_text("no longer waits for a cure")
    other.close()

    page.route("**/logout", lambda route: route.abort(), times=1)
    page.locator("#sign-out").click()
    expect(page.locator("#toast")).to_contain_text("still signed in")
    page.request.post(f"{site.url}/login", form={"token": secret("ana")})
    page.locator("#sign-out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_focus_and_filters(page, site):
    enter(page, site)
    row = page.locator(f"[data-trade={SHORT}]")
    press(row, "Reject")
    expect(page.get_by_label("Reason")).to_be_focused()
    press(page, "Cancel")
    button = row.get_by_role("button", name="Deposit").first
    button.focus()
    offered = button.get_attribute("data-form")
    agent = site.get(f"/api/trades/{SHORT}").json()["shortfalls"][0]["agent"]
    site.post("/api/commands/deposit", {"agent": agent, "amount": "1"})
    expect(button).not_to_have_attribute("data-form", offered)
    expect(button).to_be_focused()

    page.goto(f"{site.url}/trades")
    box = page.locator("select[name=agent]")
    for bank in (ALFA, GAMA):
        box.select_option(bank)
        press(page, "Filter")
        page.wait_for_url(f"**agent={bank}*")
    page.go_back()
    expect(box).to_have_value(ALFA)

    day = page.get_by_label("Settles on")
    day.fill("31/11/2026")
    assert "not a date" in day.evaluate("box => box.validationMessage")
    day.fill("26/10/26")
    box.select_option(BETA)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert f"agent={BETA}&settles_on=26%2F10%2F26" in download.value.url
    assert download.value.failure() is None
