"""What the console's forms ask of the gateway, without a browser."""

import json
import re
from html import unescape

import pytest

from gateway.service.inputs import Input
from gateway.service.rehearsal import rehearse
from gateway.web.commands import MODELS
from gateway.web.fields import LABELS, inputs_of
from gateway.wording.language import portuguese
from tests.support.web import ALFA, BETA, MATCHED, ZETA

PORTUGUESE = {"Accept-Language": "pt-BR"}


def open_form(site, name):
    form = site.get(f"/commands/{name}").text
    opened = json.loads(unescape(re.search('data-opened="(.*?)"', form)[1]))

    def preview(headers=(), **typed):
        found = site.post(f"/commands/{name}/preview", opened | {"typed": typed}, headers=headers)
        return found | {"html": unescape(found.get("html", "")).replace("\xa0", " ")}

    return preview


def shortfall(site):
    return site.get(f"/api/trades/{MATCHED}").json()["shortfalls"][0]["short"]


@pytest.mark.parametrize(
    ("name", "field", "typed", "meant"),
    [
        ("deposit", "amount", "R$ 1.000,00", "1.000,00"),
        ("deposit", "amount", "500.000", "500000"),
        ("market_rate", "rate", "5.421", "5.421"),
        ("set_additional", "fraction", "12,5%", "0.125"),
        ("usd_credit", "credited_at", "20/10/2026 13:17", "2026-10-20T13:17"),
        ("set_complementary", "settles_on", "26/10/26", "2026-10-26"),
    ],
)
def test_typing_is_read_as_in_brazil(shared, name, field, typed, meant):
    rest = {"agent": ALFA, "amount": "1", "id": "x"}
    assert open_form(shared, name)(**rest | {field: typed})["fields"][field] == meant


@pytest.mark.parametrize(
    ("name", "typed", "field", "fault"),
    [
        ("set_limit", {"limit_usd": "1"}, "first_limit_usd", "O primeiro limite, US$"),
        ("hedge", {"settles_on": "31/11/2026"}, "settles_on", "31/11/2026 não é uma data"),
        ("deposit", {"amount": "US$ 5,00", "currency": "BRL"}, "amount", "é em BRL"),
        ("deposit", {"amount": "1,000"}, "amount", "ambíguo"),
        ("deposit", {}, "amount", "Preencha"),
    ],
)
def test_a_fault_belongs_to_its_field(shared, name, typed, field, fault):
    faults = open_form(shared, name)(PORTUGUESE, agent=ALFA, **typed)["faults"]
    assert list(faults) == [field]
    assert fault in faults[field]


def test_a_slipped_rate_is_questioned_with_the_calls_that_it_then_makes(site):
    before = site.get("/api/positions").json()
    found = open_form(site, "market_rate")(rate="54,21")
    assert found["grave"]
    assert "to 54,2100" in found["html"]
    assert site.get("/api/positions").json() == before

    assert re.search(r"Margin call on .*: from R\$ 0,00 to R\$ [1-9]", found["html"])
    done = site.post("/api/commands/market_rate", found["fields"])
    calls = [event["text"] for event in done["events"] if event["name"] == "margin_call"]
    assert calls
    for call in calls:
        amount = re.search(r"R\$ [\d,]+\.\d\d", call)[0]
        assert amount.translate(str.maketrans(",.", ".,")) in found["html"]


def test_a_second_form_is_told_that_the_trade_is_cured(site):
    preview, deposit = open_form(site, "deposit"), {"agent": ZETA, "amount": shortfall(site)}
    first = preview(**deposit)
    assert MATCHED in first["html"]
    assert not first["grave"]
    site.post("/api/commands/deposit", first["fields"])
    second = preview(**deposit)
    assert second["grave"]
    assert f"{MATCHED} no longer waits for a cure: it is contracted" in second["html"]
    assert "ana gave this same command" in second["html"]
    assert not preview(agent=ALFA, amount="1")["grave"]


def test_a_transfer_is_booked_once_unless_its_entry_is_reversed(site):
    deposit = {"agent": BETA, "amount": "10", "reference": "TED 77a"}
    site.post("/api/commands/deposit", deposit)
    again = site.post("/api/commands/deposit", deposit | {"reference": "ted77A"}, status=409)
    entry = again["detail_values"]["entry"]
    undone = site.post("/api/commands/reverse_entry", {"entry": entry, "reason": "wrong bank"})
    assert "deposit" in undone["detail"]
    site.post("/api/commands/deposit", deposit | {"agent": ALFA})
    site.post("/api/commands/deposit", deposit, status=409)


def set_aside(site, body, redelivered=False):
    site.do(site.gateway.take, Input("commands", body, redelivered=redelivered))
    return site.get("/api/quarantine").json()["quarantined"][0]


def test_a_redelivery_is_named_shows_its_money_and_tells_who_dismissed_it(site):
    body = json.dumps({"type": "deposit", "agent": BETA, "amount": "1234.50"}).encode()
    site.do(site.gateway.take, Input("commands", body))
    found = set_aside(site, body, redelivered=True)
    assert found["code"] == "deposit"
    preview, entry = open_form(site, "resubmit"), str(found["id"])
    assert "deposited R$ 1.234,50" in preview(entry=entry)["html"]
    site.post("/api/commands/dismiss", {"entry": entry})
    assert f"ana dismissed entry {entry}" in preview(entry=entry)["faults"][""]


def test_a_refused_resubmit_gives_its_new_number(site):
    entry = set_aside(site, b"nonsense")["id"]
    site.post("/api/commands/resubmit", {"entry": entry}, status=409)
    newest = site.get("/api/quarantine").json()["quarantined"][0]["id"]
    told = site.get(f"/commands/resubmit/outcome?command_id=x&entry={entry}").json()["told"]
    assert not told["done"]
    assert f"again, as entry {newest}" in told["text"]


def test_only_an_operator_may_ask(shared):
    for who in ("rui", ALFA):
        shared.get("/commands/deposit/outcome?command_id=x", who, 403)
        shared.ask("POST", "/commands/tick/preview", who, 403, json={"typed": {}, "seen": 0})


def test_signing_in_again_leads_to_today(shared):
    assert shared.get("/login", status=303).headers["location"] == "/"


def test_every_form_is_translated():
    for name, model in MODELS.items():
        title = name.replace("_", " ").replace("usd", "dollar").capitalize()
        assert {("command", title), (None, model.__doc__)} <= portuguese().keys()
        assert {field.name for field in inputs_of(name)} <= LABELS.keys()


def test_a_rehearsal_sees_past_the_second_operator(site):
    house = site.gateway.house
    rules = house.settings.four_eyes.model_copy(update={"commands": ("deposit",)})
    settings = house.settings.model_copy(update={"four_eyes": rules})
    body = json.dumps({"type": "deposit", "agent": ZETA, "amount": shortfall(site)}).encode()
    given = Input("commands", body, issuer="ana")
    tried = site.do(rehearse, site.gateway.writer.store, settings, house.now, given)
    assert tried.waits.code == "proposed"
    assert tried.step.outcome == "applied"
    assert MATCHED in {event.trade for event in tried.step.events}
    assert site.get(f"/api/trades/{MATCHED}").json()["status"] == "matched"
