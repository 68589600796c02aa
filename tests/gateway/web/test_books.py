from tests.support.web import ALFA, BETA, GAMA

TUESDAY = "2026-10-20"


def test_a_bank_gets_its_own_statement_and_nothing_of_the_house(shared):
    own = shared.get("/api/statement", ALFA).json()
    assert own == shared.get(f"/api/statement?agent={ALFA}").json()
    assert ("settlement", "USD") in [(x["account"], x["asset"]) for x in own["accounts"]]
    assert own["name"] in shared.get("/api/statement.html", ALFA).text
    assert ";closing;" in shared.get("/api/statement.csv?locale=pt-BR", ALFA).text
    for path in (f"statement?agent={BETA}", "trial-balance", "entries.csv", "events.csv"):
        shared.get(f"/api/{path}", ALFA, 403)
    assert shared.get("/api/trial-balance").json()["balanced"]
    for path in ("statement", "trial-balance?from=2026-10-22&to=2026-10-20", "positions?at=noon"):
        shared.get(f"/api/{path}", status=422)


def test_positions_at_a_past_moment(shared):
    [then] = shared.get(f"/api/positions?at={TUESDAY}T12:00", ALFA).json()["positions"]
    assert (then["usd"], then["brl"]) == ("18000000.00", "-97380000.00")
    shared.get("/api/positions?at=2026-10-19", status=422)


def test_lists_take_a_period_and_a_bank(shared):
    for name, key in (("trades", "made_at"), ("messages", "at"), ("events", "at")):
        whole = shared.every(f"/api/{name}?limit=1000", name)
        for day in (TUESDAY, "2026-10-22"):
            part = shared.every(f"/api/{name}?limit=40&from={day}&to={day}", name)
            assert part == [row for row in whole if row[key].startswith(day)] != []
    events = shared.every(f"/api/events?agent={GAMA}", "events")
    trades = shared.every(f"/api/trades?agent={GAMA}", "trades")
    assert {x["trade"] for x in events} - {None} == {x["id"] for x in trades}
    assert "simulation gave market_rate" in shared.get("/api/events.csv?name=command").text
