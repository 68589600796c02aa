"""Reading, commands, exports and metrics, over the demo's day."""

import csv
import io
import json
from decimal import Decimal
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.service.service import Unavailable
from gateway.service.supervisor import Health
from gateway.web import exports, formats, responses
from gateway.web.asyncapi import describe_queues
from gateway.wording import worded
from handlers.commands import COMMANDS
from handlers.node.phrases import phrase
from handlers.node.step import Outbound
from tests.support.stored import sql
from tests.support.web import (
    ALFA,
    BETA,
    DELTA,
    EPSILON,
    GAMA,
    MATCHED,
    OVER,
    SHORT,
    ZETA,
    simulated_site,
)

DEPOSIT = {"agent": GAMA, "amount": "1.000,50"}

BC = "00038166"


def cash(site):
    return site.get(f"/api/positions?agent={GAMA}").json()["agents"][0]["cash_brl"]


def test_what_needs_attention_is_in_order_with_its_shortfall(shared):
    attention = shared.get("/api/attention").json()
    short, over, _ = attention["waiting"]
    assert [trade["id"] for trade in attention["waiting"]] == [SHORT, OVER, MATCHED]
    # At 5.4210: 20% of US$ 3m two days ahead and 15% of US$ 1.2m today, against R$ 2.6m.
    expected = (Decimal(600_000) + 180_000) * Decimal("5.4210") - 2_600_000
    assert [(x["agent"], Decimal(x["short"])) for x in short["shortfalls"]] == [(GAMA, expected)]
    assert [(x["control"], x["short"]) for x in over["shortfalls"]] == [("limit", "2000000.00")]
    assert (short["approvable"], over["approvable"]) == (False, True)
    assert ("late", DELTA) in [(x["kind"], x["agent"]) for x in attention["concerns"]]
    status = shared.get("/api/status").json()
    assert [x["at"][11:] for x in status["deadlines"]] == ["13:15:00", "13:19:20", "18:00:00"]
    board = {due["agent"]: due for due in shared.get("/api/settlement").json()["session"]["agents"]}
    assert (board[DELTA]["owes_brl"], board[ALFA]["paid_brl"]) == ("35181250.00", "97380000.00")


def test_pages_and_filters_agree_with_the_stores_rows(new_store):
    with simulated_site(place := new_store()) as site:
        odd = 'a NUL \0 and "order":1,"status":"held"'
        site.post("/api/commands/reject", {"trade": OVER, "reason": odd})
        stored = sql(place, "SELECT value FROM records WHERE kind = 'trade'")
        stored = sorted((json.loads(value) for (value,) in stored), key=lambda t: -t["order"])
        for query, keep in {
            "": lambda t: True,
            "status=HELD": lambda t: t["status"] == "held",
            f"agent={BETA}": lambda t: BETA in (t["buyer"], t["seller"]),
            f"agent={EPSILON}&status=rejected": lambda t: t["id"] == OVER,
            "settles_on=23/10/2026": lambda t: t["terms"]["settles_on"] == "2026-10-23",
        }.items():
            listed = [trade["id"] for trade in site.every(f"/api/trades?limit=2&{query}", "trades")]
            assert listed == [trade["id"] for trade in stored if keep(trade)] != []

        messages = site.every("/api/messages?limit=23", "messages")
        inputs = sql(place, "SELECT id, 0, 'in-' || id FROM journal WHERE kind = 'message'")
        outputs = sql(place, "SELECT journal_id, id, 'out-' || id FROM outbox")
        assert [m["id"] for m in messages] == [row[2] for row in sorted(inputs + outputs)][::-1]
        nuop = next(m["nuop"] for m in messages if m["code"] == "CAM0008R1")
        its_trades = {t["id"] for t in stored if ZETA in (t["buyer"], t["seller"])}
        zetas = {
            m["id"]
            for m in messages
            if ZETA in (m["from"], m["to"])
            or (BC in (m["from"], m["to"]) and (m["trade"] in its_trades or "LDL0002" in m["code"]))
        }
        for query, keep in {
            f"nuop={nuop}": lambda m: m["nuop"] == nuop,
            "trade=700001": lambda m: m["trade"] == "OTC700001",
            "code=cam0008": lambda m: m["code"] == "CAM0008",
            "code=LDL0004R2": lambda m: m["code"] == "LDL0004R2",
            f"agent={ZETA}": lambda m: m["id"] in zetas,
            f"agent={ZETA}&code=BMC0005": lambda m: (m["to"], m["code"]) == (ZETA, "BMC0005"),
            "direction=in": lambda m: m["direction"] == "in",
            "outcome=quarantined": lambda m: m["outcome"] == "quarantined",
        }.items():
            found = site.every(f"/api/messages?limit=9&{query}", "messages")
            assert found == list(filter(keep, messages)) != [], query
        alerts = site.every("/api/events?alerts=true&limit=2", "events")
        assert len(alerts) == len(sql(place, "SELECT id FROM events WHERE alert")) > 2
        for path in ("/", "/metrics", "/quarantine", "/commands", f"/trades/{OVER}"):
            site.get(path)


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("trades?limit=1001", "limit: Input should be less than or equal to 1000"),
        ("trades?cursor=x", "cursor: it must be"),
        ("trades?statsu=held", "statsu: there is no such parameter"),
        ("trades?agent=123", "123 is not the ISPB of an agent"),
        ("trades.csv?settles_on=31/02/2026", "is not a date like 22/10/2026"),
        ("messages?nuop=%00", "control character"),
    ],
)
def test_a_bad_query_is_explained(shared, query, fault):
    assert fault in shared.get(f"/api/{query}", status=422).json()["error"]


def test_a_command_is_journalled_with_its_issuer_and_is_safe_to_retry(site):
    first = site.post("/api/commands/deposit", DEPOSIT)
    retry = {"type": "deposit", "command_id": first["command_id"], **DEPOSIT}
    key = {"Idempotency-Key": first["command_id"]}
    assert first["outcome"] == "applied"
    assert site.post("/api/commands", retry)["outcome"] == "duplicate"
    assert site.post("/api/commands/deposit", DEPOSIT, headers=key)["outcome"] == "duplicate"
    assert (
        "another command's"
        in site.post("/api/commands", retry | {"amount": 1}, status=409)["detail"]
    )
    assert cash(site) == "2601000.50"
    journal = site.get("/api/commands?limit=4").json()["commands"]
    assert {(row["code"], row["issuer"]) for row in journal} == {("deposit", "ana")}

    assert (
        "lifts only" in site.post("/api/commands/approve", {"trade": SHORT}, status=409)["detail"]
    )
    site.post("/api/commands/approve", {"trade": OVER})
    assert site.get(f"/api/trades/{OVER}").json()["status"] == "contracted"

    [entry] = site.every("/api/quarantine?", "quarantined")
    for outcome in ("applied", "duplicate"):
        assert site.post("/api/commands/dismiss", {"entry": entry["id"]})["outcome"] == outcome
    assert site.every("/api/quarantine?", "quarantined") == []


def test_a_faulty_command_is_answered_and_leaves_no_trace(shared):
    before = shared.get("/api/commands").json()
    for body, status, fault in (
        ("{", 422, "must be JSON"),
        ("[]", 422, "must be a JSON object"),
        (json.dumps(DEPOSIT | {"amount": "1.000"}), 422, "amount: 1.000 is ambiguous"),
        (json.dumps(DEPOSIT | {"type": "withdraw"}), 422, "takes only deposit"),
        (json.dumps(DEPOSIT | {"command_id": ""}), 422, "command_id"),
        (json.dumps(DEPOSIT | {"\ud800": 1}), 422, "deposit: "),
        (" " * 20_000, 413, "over the limit"),
    ):
        assert fault in shared.post("/api/commands/deposit", status=status, content=body)["error"]
    assert shared.get("/api/commands").json() == before


def test_trouble_shows_in_health_on_the_page_and_to_a_command(shared, monkeypatch):
    async def refuse(*_):
        raise Unavailable("no link")

    monkeypatch.setattr(shared.gateway, "submit", refuse)
    assert shared.post("/api/commands/tick", {"command_id": "x"}, status=503)["command_id"] == "x"
    for health, status in (
        (Health("active", store_trouble="db.internal: full"), 503),
        (Health("active", link_trouble="db.internal: no link"), 503),
        (Health("standby", active="db.internal"), 200),
    ):
        monkeypatch.setattr(shared.gateway, "health", lambda health=health: health)
        assert "db.internal" not in shared.get("/healthz", status=status).text
        assert "db.internal" in shared.get("/").text
        assert "db.internal" not in shared.get("/", ALFA).text
        shared.get("/healthz?active=true", status=503)


def test_health_is_red_once_the_stores_file_is_gone(site):
    site.get("/healthz")
    site.gateway.location.unlink()
    assert site.get("/healthz", status=503).json()["store"] == "down"


def test_openapi_has_every_command_and_tells_the_truth(shared):
    paths = shared.get("/api/openapi.json").json()["paths"]
    for name in (*COMMANDS, "resubmit", "dismiss"):
        assert paths[f"/api/commands/{name}"]["post"]["description"]
        assert f'data-command="{name}"' in shared.get(f"/commands/{name}").text
    body = paths["/api/commands/deposit"]["post"]["requestBody"]["content"]["application/json"]
    assert body["schema"]["required"] == ["agent", "amount"]
    assert "$defs" not in json.dumps(paths)
    for who in ("ana", ZETA):
        responses.Trades(**shared.get("/api/trades", who).json())
        responses.TradeStory(**shared.get(f"/api/trades/{MATCHED}", who).json())
        responses.Positions(**shared.get("/api/positions", who).json())
        responses.Messages(**shared.get("/api/messages?limit=1000", who).json())


def test_asyncapi_covers_every_message_of_the_day_and_is_the_one_in_the_docs(shared):
    described = shared.get("/api/asyncapi.json").json()
    channels = described["channels"]
    for message in shared.every("/api/messages?limit=1000", "messages"):
        outbound = "requests" if ".REQ." in message["queue"] else "responses"
        channel = channels["inbound" if message["direction"] == "in" else outbound]
        assert message["code"] in channel["messages"]
        assert {message["from"], message["to"]} & set(channel["parameters"]["peer"]["enum"])
    carried = {name for channel in channels.values() for name in channel["messages"]}
    assert carried == set(described["components"]["messages"])
    shipped = json.loads((Path(__file__).parents[3] / "docs/reference/asyncapi.json").read_text())
    assert shipped["channels"] == describe_queues()["channels"], "run `make generate`"


def test_csv_has_every_row_and_no_formula(tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "MAX_PAGE", 3)
    names = {ALFA: "=1+1", BETA: ' @SUM(1);-2,"+3'}
    with simulated_site(tmp_path / "house.db", names) as site:
        plain, local = (site.get(f"/api/trades.csv{q}").text for q in ("", "?locale=pt-BR"))
        positions = site.get(f"/api/positions.csv?agent={DELTA}").text
    rows = list(csv.DictReader(io.StringIO(plain)))
    assert len(rows) == 10
    assert (rows[-1]["buyer_name"], rows[-1]["usd"]) == ("'=1+1", "18000000.00")
    assert ";18000000,00;5,4100;97380000,00;22/10/2026;" in local
    for text in (plain, local):
        for separator in ",;":  # Even for a spreadsheet that expects the other one.
            cells = [x for row in csv.reader(io.StringIO(text), delimiter=separator) for x in row]
            assert [x for x in cells if x.strip(' "').startswith(tuple("=+-@"))] == []
    assert ",-35181250.00," in positions


def test_metrics_count_what_happens(site):
    day = site.gateway
    site.post("/api/commands/approve", {"trade": OVER})
    site.do(day.send, Outbound(f"QL.REQ.{ALFA}.60934221.01", "", "", "<CodMsg>XYZ0001</CodMsg>"))
    sql(day.location, "UPDATE outbox SET sent = 0 WHERE trade = 'OTC700008'")
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(site.get("/metrics", "rui").text)
        for sample in family.samples
    }
    expected = {
        ("spb_inputs_total", "approve", "command", "applied"): 1,
        ("spb_inputs_total", "unknown", "message", "quarantined"): 1,
        ("spb_outputs_total", "BMC0005"): 2,
        ("spb_decisions_total", "contracted"): 1,
        ("spb_decisions_total", "rejected"): 0,
        ("spb_input_latency_seconds_count",): 3,
        ("spb_trades", "held"): 1,
        ("spb_quarantined",): 2,
        ("spb_outbox_unsent",): 3,
        ("spb_outbox_age_seconds",): 5395,  # From 11:37:05 to 13:07.
        ("spb_deadline_seconds", "settlement"): 8 * 60,
        ("spb_deadline_seconds", "hold"): 12 * 60 + 20,
    }
    assert {key: samples.get(key) for key in expected} == expected


def test_figures_read_as_in_brazil():
    assert formats.money("1234567.89") == "R$\xa01.234.567,89"
    assert formats.money("-99999999999999999.995", "USD") == "-US$\xa0100.000.000.000.000.000,00"
    assert (formats.amount("-0.001"), formats.rate("5.41")) == ("0,00", "5,4100")
    said = phrase(
        "exposure_over_mandate",
        intermediary="1.50",
        bank="2026-01-02",
        exposure=-1234,
        day="2026-10-22",
        limit=5,
    )
    read = "1.50 would expose 2026-01-02 to US$\xa0-1.234,00 on 22/10/2026, against US$\xa05,00"
    assert formats.prose(worded(said)) == read
