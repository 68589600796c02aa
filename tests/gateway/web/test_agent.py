"""An agent's token, against everything that it can reach."""

import re
from datetime import datetime
from functools import partial

import pytest

from tests.support.web import (
    ALFA,
    BANKS,
    BETA,
    DELTA,
    DESK_PAGES,
    EPSILON,
    GAMA,
    MATCHED,
    PAGES,
    SHORT,
    ZETA,
)

NAMES = dict(zip(BANKS, ("Alfa", "Beta", "Gama", "Delta", "Épsilon", "Zeta"), strict=True))
LISTS = "status attention positions settlement messages messages.csv positions.csv settlement.csv"


def names_in(text, ispb):
    """By name, ISPB, CNPJ, Sisbacen code or BIC."""
    return re.findall(rf"{NAMES[ispb]}|{ispb}|>100{ispb[0]}<|{NAMES[ispb].upper()}US", text)


def everything(site, who):
    paths = [path for path in PAGES if MATCHED not in path]
    paths += [f"/api/{name}" for name in (*LISTS.split(), "trades", "trades.csv")]
    for trade in site.every("/api/trades?", "trades", who):
        paths += [f"{api}/trades/{trade['id']}" for api in ("", "/api")]
        paths += [f"{api}/messages?trade={trade['id']}" for api in ("", "/api")]
    for message in site.every("/api/messages?", "messages", who):
        paths += [f"/api/messages/{message['id']}"]
        paths += [f"/messages/{message['id']}"] if message["trade"] else []
    return {path: site.get(path, who).text for path in paths}


@pytest.mark.parametrize(("who", "counterparty"), [(ZETA, ALFA), (ZETA, BETA), (ALFA, ZETA)])
def test_the_other_bank_of_an_electronic_trade_is_nowhere(shared, who, counterparty):
    # These pairs have met only on the trading system: in ELE7001, contracted, or ELE7002, matched.
    assert names_in(shared.get("/api/trades?agent=" + who).text, counterparty)
    seen = everything(shared, who)
    assert "ELE700" in seen["/trades"] and len(seen) > 40
    assert {path for path, text in seen.items() if names_in(text, counterparty)} == set()


def test_it_learns_its_own_shortfall_and_not_the_other_sides(shared):
    failing, passing = (shared.get(f"/api/trades/{MATCHED}", who).json() for who in (ZETA, BETA))
    assert [(x["agent"], x["control"]) for x in failing["shortfalls"]] == [(ZETA, "adequacy")]
    assert (passing["buyer"], passing["seller"], passing["shortfalls"]) == (BETA, None, [])
    page = shared.get(f"/trades/{MATCHED}", BETA).text
    assert "waits for the other side" in page and not names_in(page, ZETA)


def test_the_working_of_an_over_the_counter_trade_has_only_its_own_side(shared):
    trade = shared.get(f"/api/trades/{SHORT}", BETA)
    assert (trade.json()["buyer"], trade.json()["seller"]) == (GAMA, BETA)
    [working] = [line["working"] for line in trade.json()["story"] if "working" in line]
    assert "buyer" not in working and working["seller"]["collateral_brl"] == "110000000.00"
    # Gama's collateral and its shortfall.
    figures = re.compile(r"\b(2[.,]?600[.,]?000|1[.,]?628[.,]?380)")
    assert figures.search(shared.get(f"/trades/{SHORT}", GAMA).text)
    assert [path for path, text in everything(shared, BETA).items() if figures.search(text)] == []


def test_what_is_anothers_looks_like_what_does_not_exist(shared):
    assert [x["id"] for x in shared.every("/api/trades?", "trades", GAMA)] == [SHORT, "OTC700003"]
    standing = shared.get("/api/positions", GAMA).json()
    assert {row["agent"] for row in (*standing["agents"], *standing["positions"])} == {GAMA}
    assert "concentration" not in standing
    for reference in ("ELE7001", "ELE9999"):
        error = shared.get(f"/api/trades/{reference}", GAMA, 404).json()["error"]
        assert error == f"no trade has the number or id {reference}"
        assert shared.every(f"/api/messages?trade={reference}", "messages", GAMA) == []
    for message in shared.every("/api/messages?trade=ELE7001", "messages"):
        own = ZETA in (message["from"], message["to"])
        shared.get(f"/api/messages/{message['id']}", ZETA, 200 if own else 404)
        found = shared.every(f"/api/messages?nuop={message['nuop']}", "messages", ZETA)
        assert all(ZETA in (each["from"], each["to"]) for each in found)
    for command in shared.every("/api/commands?", "commands"):
        shared.get(f"/api/messages/in-{command['id']}", ZETA, 404)


def test_the_desks_pages_and_filters_on_other_banks_are_closed(shared):
    closed = [*DESK_PAGES, *(f"/api{path}" for path in DESK_PAGES), "/metrics"]
    closed += [f"/api/{x}?agent={ALFA}" for x in ("trades", "trades.csv", "messages", "positions")]
    for path in (*closed, "/api/asyncapi.json"):
        shared.get(path, ZETA, 403)


def test_every_page_shows_a_substitution_a_default_and_the_days_after(site):
    day = site.gateway
    site.post("/api/commands/substitute", {"trade": MATCHED, "agent": ZETA, "by": EPSILON})
    for bank in day.banks.values():
        bank.confirms = False
    terms = {"id": 1, "usd": 1, "rate": 5, "settles_on": "2026-10-26"}
    site.post("/api/commands/electronic_trade", terms | {"buyer": GAMA, "seller": ALFA})
    site.post("/api/commands/market_rate", {"rate": "4.00"})
    site.post("/api/commands/declare_default", {"agent": DELTA, "reason": "it cannot pay"})
    assert "Register again" in site.get("/trades/ELE1").text
    seen = ""
    for moment in ("2026-10-22T14:00", "2026-10-22T23:00", "2026-10-24T10:00"):
        day.clock.now = partial(datetime.fromisoformat, moment)
        site.do(day.run_until, day.clock.now())
        paths = (*PAGES, "/settlement?settles_on=22/10/2026")
        seen += "".join(site.get(path).text for path in (*paths, *DESK_PAGES, "/trades/ELE1"))
        # The substitute learns neither whom it replaced nor whom it faces.
        story = "".join(site.get(f"{api}/trades/{MATCHED}", EPSILON).text for api in ("", "/api"))
        assert not names_in(story, ZETA) and not names_in(story, BETA)
        for path in (path for path in paths if MATCHED not in path):
            assert not names_in(site.get(path, DELTA).text, ALFA)
    for words in (
        "Épsilon replaces Banco Zeta",
        "Delta is in default",
        "outright",
        "No settlement",
    ):
        assert words in seen
