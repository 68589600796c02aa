"""Whatever a screen shows can be searched for."""

import re

from tests.support.web import ALFA, BETA, DELTA, GAMA, OVER, SHORT, ZETA


def codes(site, query, who="ana"):
    return [x["code"] for x in site.every(f"/api/messages?limit=7&{query}", "messages", who)]


def find(site, text, who="ana"):
    return site.ask("GET", "/find", who, params={"q": text}, follow_redirects=True).text


def listed(page):
    return re.findall(r'<a class="code" href="/messages/[^"]+">(\w+)', page)


def test_what_banco_central_relays_is_found_by_the_bank_that_it_concerns(shared):
    # Alfa has paid its reais, and Delta has not.
    [paid] = shared.every(f"/api/messages?agent={ALFA}&code=LDL0004R2", "messages")
    assert "97380000" in shared.get(f"/api/messages/{paid['id']}").json()["text"]
    assert codes(shared, f"agent={DELTA}&code=LDL0004R2") == []
    for code in ("CAM0006R3", "CAM0007R3"):
        found = shared.every(f"/api/messages?limit=1&agent={GAMA}&code={code}", "messages")
        assert [x["trade"] for x in found] == [SHORT, "OTC700003"]
    assert codes(shared, f"agent={GAMA}&code=CAM0008") == ["CAM0008"]
    assert codes(shared, "code=LDL0004R2", ALFA) == []  # Its token sees only its own queues.


def test_an_events_code_finds_its_legs(shared):
    assert set(listed(find(shared, "cam0006"))) == {"CAM0006R3"}
    assert set(listed(find(shared, "CAM0008"))) == {"CAM0008", "CAM0008R1"}
    assert set(codes(shared, "code=CAM0008")) == {"CAM0008"}


def test_a_bank_is_found_by_its_name_or_number(shared):
    for text in ("epsilon", "BANCO ÉPSILON", "55555555", "55.555.555/0001-91"):
        page = find(shared, text)
        assert "/trades?agent=55555555" in page and "LDL0001" in listed(page)
    for text in ("Alfa", ALFA, "97.380.000,00"):
        assert "Nothing matches" in find(shared, text, ZETA)


def test_a_bill_is_found_by_its_number_or_amount(shared):
    [bill] = shared.get("/api/settlement").json()["bills"]
    for text in (bill["bill"], "R$ 3.366.656,25", "3,366,656.25"):
        assert "LDL0013" in listed(find(shared, text))
        assert "LDL0013" in listed(find(shared, text, ZETA))
        assert listed(find(shared, text, BETA)) == []
    assert "Banco Zeta is asked for" in find(shared, "3.366.656,25")
    assert "90.000.000,00" in find(shared, "2026-10-20/1")  # Alfa's opening collateral.
    assert "Nothing matches" in find(shared, "2026-10-20/1", ZETA)
    for odd in (
        "0001-01-01/1",
        "9999-12-31/1",
        "%",
        "_",
        "<b>'\"",
        "\0",
        "9" * 5000,
        "1e999",
        "1,,2",
        "in-0",
    ):
        assert "<b>'" not in find(shared, odd)


def test_a_message_is_downloaded_as_it_came_and_its_sender_is_told_why_it_was_set_aside(shared):
    [own] = shared.every("/api/messages?outcome=quarantined", "messages", ZETA)
    assert own["detail"].startswith("EGEN")
    assert own["detail"][:8] in shared.get(f"/messages/{own['id']}", ZETA).text
    body = shared.get(f"/messages/{own['id']}/download", ZETA).content
    assert body.decode("utf-16-be") == shared.get(f"/api/messages/{own['id']}").json()["text"]
    shared.get(f"/messages/{own['id']}/download", ALFA, 404)


def test_what_an_operator_did_is_found_under_the_operators_name(site):
    [entry] = site.get("/api/quarantine").json()["quarantined"]
    site.post("/api/commands/resubmit", {"entry": entry["id"]}, status=409)
    [again] = site.get("/api/quarantine").json()["quarantined"]
    latest = site.get("/api/commands").json()["commands"][0]
    assert (latest["id"], latest["code"], latest["issuer"]) == (again["id"], "resubmit", "ana")
    page = site.get(f"/messages/in-{again['id']}").text
    assert "Sender</dt><dd>Banco Zeta" in page and "Resubmitted by</dt><dd>ana" in page
    site.post("/api/commands/dismiss", {"entry": again["id"]})
    assert ">dismissed<" in site.get(f"/messages/in-{again['id']}").text
    page = site.get("/messages?outcome=quarantined", ZETA).text
    assert ">dismissed<" in page and ">resubmitted<" in page

    site.post("/api/commands/deposit", {"agent": GAMA, "amount": "1700000"})
    site.post("/api/commands/reject", {"trade": OVER, "reason": "Circular 3.691"})
    for trade, code in ((SHORT, "deposit"), (OVER, "reject")):
        story = site.get(f"/api/trades/{trade}").json()["story"]
        assert [(x["code"], x["issuer"]) for x in story if x["kind"] == "command"] == [
            (code, "ana")
        ]
    assert "ana gave deposit" in find(site, "1.700.000")
    assert OVER in find(site, "circular 3.691")

    site.post("/api/commands/market_rate", {"rate": "5.43"})
    site.do(site.gateway.run_until, site.gateway.clock.now().replace(hour=16))
    assert set(listed(find(site, "usd_payment"))) == {"usd_payment"}
    orders = site.get("/api/unconfirmed-orders").json()["orders"]
    for bank in (ALFA, BETA, GAMA):
        found = site.every(f"/api/messages?agent={bank}&code=usd_payment", "messages")
        own = {x["transfer"] for x in orders if x["agent"] == bank}
        assert {x["nuop"][8:] for x in found} == own
    assert codes(site, f"agent={BETA}&code=LDL0005&legs=true") == ["LDL0005R1", "LDL0005"]
