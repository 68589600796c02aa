"""The screens say what the book says. On the demo's day, Delta has not paid for US$ 6.5m."""

import csv
import io
from datetime import datetime
from decimal import Decimal
from functools import partial

import pytest
from lxml import html

from gateway.simulation.console_demo import FRIDAY, MONDAY
from tests.support.web import ALFA, BETA, DELTA, EPSILON, GAMA, OVER, SHORT, ZETA

THURSDAY = "/settlement?settles_on=22/10/2026"


def shown(site, path, xpath="//main", who="ana"):
    [found] = html.fromstring(site.get(path, who).text).xpath(xpath)
    return " ".join(" ".join(found.itertext()).split())


def row(site, bank, path=THURSDAY, who="ana"):
    return shown(site, path, f"//table[@id='board']//tr[contains(td, '{bank}')]", who)


def give(site, command, **fields):
    assert site.post(f"/api/commands/{command}", fields)["outcome"] == "applied"


def run_until(site, moment):
    site.gateway.clock.now = partial(datetime.fromisoformat, moment)
    site.do(site.gateway.run_until, site.gateway.clock.now())


def buy(site, buyer, seller, usd, day):
    banks = site.gateway.banks
    offer = banks[buyer].buy(banks[seller].agent, Decimal(usd), Decimal("5.421"), day)
    site.do(site.gateway.send, offer)
    return site.get("/api/trades").json()["trades"][0]


def test_stress_shows_a_smaller_debtors_deficit_and_follows_the_stress_in_force(site):
    assert "sufficient" in shown(site, "/stress", "//*[@id='liquidity']/h2")
    for bank in (ALFA, BETA):
        give(site, "deposit", agent=bank, amount=100_000_000)
    buy(site, ALFA, BETA, 36_000_000, FRIDAY)
    buy(site, BETA, ALFA, 10_000_000, MONDAY)
    card = shown(site, "/stress", "//*[@id='liquidity']")
    # For Monday Alfa owes 27m + 10m - 4m, and without its own line there is only Beta's 30m.
    assert "Deficit US$ 3.000.000,00" in card and "sufficient" not in card
    give(site, "set_stress", days=2, stress="0.30", trading_stress="0.40")
    assert "a fall of 60% in the dollar to a rise of 60%" in shown(site, "/stress")


def test_the_safeguards_add_up(shared):
    page = html.fromstring(shared.get("/stress").text)
    *layers, total = map(number, page.xpath("//section[contains(h2, 'Safeguards')]//td[2]/text()"))
    assert sum(layers) == total > 0


def number(text):
    return Decimal("".join(c for c in text if c in "-0123456789,").replace(",", "."))


def test_the_board_follows_a_default_to_its_close_out(site):
    for who in ("ana", DELTA):
        assert "Withheld US$ 6.500.000,00" in shown(site, THURSDAY, who=who)
    assert "late" in row(site, "Delta") and "Declare in default" in shown(site, THURSDAY)
    give(site, "declare_default", agent=DELTA, reason="it cannot pay")
    assert "in default" in row(site, "Delta") and "Declare in" not in shown(site, THURSDAY)
    run_until(site, "2026-10-22T19:00")
    assert "closed out" in row(site, "Delta") and "outright" in shown(site, THURSDAY)
    [due] = site.get(f"/api{THURSDAY}", DELTA).json()["session"]["agents"]
    assert (due["owes_brl"], due["withheld_usd"]) == ("0.00", "0.00")
    assert row(site, "Beta", "/settlement?settles_on=23/10/2026").endswith("not asked yet")
    run_until(site, "2026-10-23T00:01")
    assert html.fromstring(site.get("/settlement").text).xpath("//label/input/@value") == [""]


def test_a_late_payers_repo_is_unwound_and_its_fine_is_to_come(site):
    run_until(site, "2026-10-22T13:50")
    board = shown(site, THURSDAY)
    assert "repo open" in board and " met " in board and "Fine To come" in board
    delta = site.gateway.banks[DELTA]
    site.do(site.gateway.send, *map(delta.pay, delta.unpaid))
    board = shown(site, THURSDAY)
    assert "repo unwound" in board and "repo open" not in board and "met, and released" in board
    assert "to be billed" in board and "Fine R$ 0,00" not in board
    assert "Cost of the repo R$" in board and "Cost of the repo R$ 0,00" not in board


def test_a_failed_payout_is_not_settled(site):
    run_until(site, "2026-10-22T15:00")
    assert "settled" in row(site, "Alfa")
    orders = site.get("/api/unconfirmed-orders").json()["orders"]
    [order] = [x["transfer"] for x in orders if x["amount"] == "18000000.00"]
    give(site, "transfer_outcome", transfer=order, outcome="failed")
    assert "pay-out failed" in row(site, "Alfa")
    stages = [site.get("/api/status", who).json()["stage"] for who in ("ana", ALFA, BETA)]
    assert stages == ["A pay-out has failed", "A pay-out has failed", "Paying creditors"]
    give(site, "pay", transfer=order)
    assert "settled" in row(site, "Alfa")
    assert "Creditors paid" in shown(site, "/", "//*[@id='strip']")


def test_the_board_shows_the_part_of_a_payout_that_was_kept_back(site):
    run_until(site, "2026-10-22T14:00")
    # Zeta is in default by now, for the matched trade that it did not cure.
    give(site, "set_complementary", agent=ZETA, settles_on="2026-10-26", amount=8_000_000)

    def cash():
        return Decimal(site.get("/api/positions", ZETA).json()["agents"][0]["cash_brl"])

    before = cash()
    run_until(site, "2026-10-22T14:10")
    assert 0 < cash() - before < Decimal("6489600")
    for who in ("ana", ZETA):
        kept = shown(site, THURSDAY, "//tr[contains(td, 'Zeta')]/td[@data-label='Withheld']", who)
        assert kept.endswith("for debts or as collateral") and number(kept) == cash() - before
    assert "as collateral" not in row(site, "Beta")


@pytest.mark.parametrize("amount", ["1000.000", "1.0000", "0.500"])
def test_a_misplaced_thousands_point_is_not_read_as_decimals(shared, amount):
    form = {"typed": {"agent": GAMA, "amount": amount}, "seen": 0}
    assert "ambiguous" in shared.post("/commands/deposit/preview", form)["faults"]["amount"]


def test_a_postponed_date_says_where_it_went(site):
    run_until(site, "2026-10-23T09:00")
    give(site, "postpone", reason="the STR is down")
    for path in ("/", "/settlement"):
        assert "Postponed to 26/10/2026" in shown(site, path)
    assert site.get("/api/status", EPSILON).json()["stage"] == "Postponed to 26/10/2026"


def test_a_card_adds_up_and_shows_what_is_granted_and_pending(site):
    give(site, "set_complementary", agent=ZETA, settles_on="2026-10-26", amount=6_000_000)
    give(site, "request_limit", agent=ZETA, limit_usd=13_000_000)
    page = html.fromstring(site.get("/positions").text)
    for card in page.xpath("//table[@class='sum']"):
        deposited, *less, free = map(number, card.xpath(".//td[2]/text()"))
        assert deposited - sum(less) == free
    card = shown(site, f"/positions?agent={ZETA}", who=ZETA)
    assert "Less complementary collateral R$ 6.000.000,00" in card
    assert "less the R$ 3.000.000,00 that can cover it" in card
    assert "A limit of US$ 13.000.000,00 is granted from 26/10/2026" in card
    assert "Firm: -US$ 4.000.000,00" in card and "sales of US$ 5.000.000,00" in card
    give(site, "set_limit", agent=ZETA, limit_usd=0, first_limit_usd=0)
    assert "of US$ 0,00 Has none, and needs some" in shown(site, f"/positions?agent={ZETA}")


def test_dollars_are_offered_where_reais_cannot_cure(site):
    trade = buy(site, BETA, ZETA, 80_000_000, MONDAY)["id"]
    path, button = f"/trades/{trade}", "//button[.='Deposit dollars']/@data-form"
    give(site, "deposit", agent=ZETA, amount=900_000_000)
    [form] = html.fromstring(site.get(path).text).xpath(button)
    assert "currency=USD" in form and "Dollars are needed" in shown(site, path, who=ZETA)

    def lacking():
        tests = site.get(f"/api{path}").json()["shortfalls"]
        return [x for x in tests if (x["agent"], x["control"]) == (ZETA, "collateral")]

    give(site, "deposit", agent=ZETA, amount=lacking()[0]["deposit_usd"], currency="USD")
    assert lacking() == []


def test_a_trade_has_its_present_reason_and_what_operators_did(site):
    give(site, "set_limit", agent=EPSILON, limit_usd=21_000_000)
    assert "US$ 21.000.000,00" in shown(site, "/trades", f"//tr[contains(td, '{OVER}')]")
    give(site, "deposit", agent=GAMA, amount="1234.56")
    give(site, "reject", trade=SHORT, reason="Faltam R$ 250.000; Circular 3.691")
    give(site, "deposit", agent=GAMA, amount="7777.77")
    over, short = (shown(site, f"/trades/{trade}") for trade in (OVER, SHORT))
    assert over.count("Command by ana") == 1 and short.count("Command by ana") == 2
    assert "1.234,56" in short and "7.777,77" not in short
    assert "Faltam R$ 250.000; Circular 3.691" in short
    assert "1.234,56" not in shown(site, f"/trades/{SHORT}", who=BETA)


@pytest.mark.parametrize("path", ["/trades", "/messages"])
def test_a_bad_date_keeps_the_filters(shared, path):
    key = "settles_on" if path == "/trades" else "from"
    page = html.fromstring(shared.get(f"{path}?agent={GAMA}&{key}=31/11/2026", status=422).text)
    assert page.xpath("//form[@class='filters']") and page.xpath("//*[@id='failed']")
    if path == "/trades":
        assert page.xpath("//option[@selected]/@value") == [GAMA]
        [label] = page.xpath("//label[input/@value='31/11/2026']")
        assert "like 22/10/2026" in label.text_content()


def test_the_sheets_have_brazilian_reasons_and_each_agents_limits(shared):
    assert "1.628.380,00" in shared.get("/api/trades.csv?locale=pt-BR").text
    [first, *_] = csv.DictReader(io.StringIO(shared.get(f"/api/positions.csv?agent={ZETA}").text))
    assert list(first)[:6] == ["agent", "agent_name", "settles_on", "brl", "usd", "required_brl"]
    assert (first["limit_usd"], first["collateral_brl"]) == ("12000000.00", "9000000.00")


def test_a_trades_messages_are_explained_in_portuguese(shared):
    page = shared.ask("GET", f"/trades/{SHORT}", headers={"Accept-Language": "pt-BR"}).text
    assert "o que o comprador registrou." in page


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("from=30/10/26&to=01/10/26", "A data inicial é posterior à data final."),
        ("to=31/11/2026", "como 22/10/2026"),
        ("agent=9", "9 não é o ISPB de um agente"),
    ],
)
def test_a_refused_filter_is_explained_in_portuguese(shared, query, cause):
    asked = {"status": 422, "headers": {"Accept-Language": "pt-BR"}}
    page = html.fromstring(shared.ask("GET", f"/trades?{query}", **asked).text)
    assert cause in page.get_element_by_id("failed").text_content()
    assert shared.ask("GET", f"/api/trades?{query}", **asked).json()["error"].isascii()


@pytest.mark.parametrize(
    ("path", "title"),
    [(f"statement.html?agent={DELTA}", "Extrato"), ("trial-balance.html", "Balancete")],
)
def test_the_pages_to_print_follow_the_consoles_language(shared, path, title):
    page = shared.ask("GET", f"/api/{path}", headers={"Accept-Language": "pt-BR"}).text
    assert title in page and "12.000.000,00" in page
    assert title not in shared.get(f"/api/{path}").text
