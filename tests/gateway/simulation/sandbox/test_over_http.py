import json
from contextlib import closing
from unittest import mock

import pytest

from tests.support import cli
from tests.support.sandbox import (
    ALFA,
    BC,
    BETA,
    GAMA,
    HOUSE,
    START,
    TERMS,
    TOKEN,
    Sandbox,
    codes,
    confirmation,
    tag,
)

TO_BC, FROM_BC = f"QL.REQ.{ALFA}.{BC}.02", f"QL.RSP.{BC}.{ALFA}.02"
FROM_STR, FROM_HOUSE = f"QL.RSP.{BC}.{ALFA}.01", f"QL.RSP.{HOUSE}.{ALFA}.01"
SALE = {"buyer": BETA, "seller": ALFA, **TERMS}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    log = tmp_path_factory.mktemp("sandbox") / "log"
    with closing(Sandbox(log, "--clock", START, "--bank", ALFA)) as sandbox:
        sandbox.alfa = sandbox.post("/tokens", name="alfa", agent=ALFA)["token"]
        yield sandbox


@pytest.fixture
def box(running):
    running.post("/reset")
    return running


def sell(box, **options):
    trade = box.post("/trades", **SALE, **options)["trade"]
    box.post(f"/queues/{TO_BC}", xml=confirmation(trade), **options)


def payouts(box):
    return [tag(xml, "VlrLanc") for xml in box.take(FROM_STR) if "<LDL0005R2>" in xml]


def test_a_bank_settles_with_its_own_token_and_a_reset_gives_the_same_bytes(box):
    def play():
        sell(box, token=box.alfa)
        box.post("/clock", to="2026-10-22T10:45")
        heard = box.take(FROM_HOUSE, token=box.alfa)
        request = [xml for xml in heard if "<BMC0101>" in xml][-1]
        reference = tag(request, "NumRefSWIFTBMC")
        paid = box.post("/dollars", box.alfa, amount="1000000", reference=reference)
        box.post("/clock", by="1d")
        return heard, paid, box.take(FROM_BC), box.take(FROM_HOUSE), box.take(FROM_STR)

    first = play()
    assert [tag(xml, "VlrLanc") for xml in first[-1]] == ["5410000.00"]
    box.post("/faults", code="CAM0007", action="drop")
    assert box.post("/reset")["now"] == START
    assert box.get("/trades")["trades"] == box.get("/positions")["positions"] == []
    assert play() == first


def test_each_deadline_runs_at_its_own_time(box):
    box.post("/trades", **SALE)
    assert box.get("/sandbox")["next"]["at"] == "2026-10-20T09:30:00"
    box.post("/clock", by="2h")
    assert tag(box.take(FROM_BC)[-1], "DtHrBC") == "2026-10-20T09:30:00"
    stops = [box.post("/clock", to="next") for _ in range(4)]
    assert [stop["now"][11:16] for stop in stops] == ["11:00", "13:05", "13:15", "14:05"]


def test_a_late_payer_is_stamped_when_it_pays(box):
    box.post("/faults", bank=BETA, action="no-brl")
    sell(box)
    box.post("/clock", to="2026-10-22T11:00")
    box.post("/dollars", agent=ALFA, amount="1000000")
    box.post("/clock", to="2026-10-22T13:30")
    assert box.post("/faults", bank=BETA, action="catch-up")["cues"] == {}
    paid = [x for x in box.events() if "Beta paid R$ 5,410,000.00" in x["text"]]
    assert [x["at"] for x in paid] == ["2026-10-22T13:30:00"]


@pytest.mark.parametrize(
    ("fault", "at_once", "later"),
    [
        ({"code": "CAM0007", "action": "refuse", "error": "ECAM0300"}, ["CAM0007E"], []),
        ({"code": "CAM0007", "action": "drop"}, [], []),
        ({"code": "CAM0007", "action": "corrupt"}, ["GEN0004"], []),
        ({"code": "CAM0007", "action": "delay", "seconds": 90}, [], ["CAM0007R1", "CAM0008R2"]),
        ({"code": "CAM0007R1", "action": "duplicate"}, [*["CAM0007R1"] * 2, "CAM0008R2"], []),
        ({"code": "CAM0008", "action": "drop", "bank": ALFA}, ["CAM0007R1"], ["CAM0008R2"]),
        ({"code": "CAM0007", "action": "drop", "bank": GAMA}, ["CAM0007R1", "CAM0008R2"], []),
    ],
)
def test_a_fault_meets_its_message(box, fault, at_once, later):
    box.post("/faults", **fault)
    sell(box)
    heard = box.take(FROM_BC)[1:]
    assert codes(heard) == at_once
    assert all(fault.get("error", "") in xml for xml in heard)
    box.post("/clock", by="89s")
    assert box.take(FROM_BC) == []
    box.post("/clock", by="2m")
    assert codes(box.take(FROM_BC)) == later


def test_a_fault_is_used_as_many_times_as_asked(box):
    box.post("/faults", code="cam0007", action="REFUSE", times=2)
    sell(box)
    for number in (2, 3):
        box.post(f"/queues/{TO_BC}", xml=confirmation(number=number))
    assert codes(box.take(FROM_BC))[1:4] == ["CAM0007E", "CAM0007E", "CAM0007R1"]


def test_a_simulated_bank_moves_its_collateral_by_its_own_messages(box):
    dollars = {"agent": BETA, "amount": "700", "currency": "USD", "by_message": True}
    box.post("/deposits", **dollars)
    box.post("/withdrawals", **dollars)
    box.post("/withdrawals", **dollars)
    assert [float(order["amount"]) for order in box.get("/sandbox/dollars")["orders"]] == [700]


def test_a_bank_deposits_and_withdraws_and_a_pending_transfer_settles_later(box):
    box.post("/deposits", box.alfa, amount="500")
    assert "LDL0013" in codes(box.take(FROM_HOUSE))
    box.post("/faults", box.alfa, code="LDL0015", action="pending", seconds=600)
    box.post("/withdrawals", agent=BETA, amount="7")
    box.post("/withdrawals", box.alfa, amount="1000")
    assert box.take(FROM_STR) == []
    box.post("/clock", by="1h")
    [notice] = box.take(FROM_STR)
    assert (float(tag(notice, "VlrLanc")), tag(notice, "DtHrBC")) == (1000, "2026-10-20T09:10:00")


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("/clock", {"to": "2026-10-20T08:59"}, "to"),
        ("/clock", {"by": "-5m"}, "by"),
        ("/clock", {"by": "99999999d"}, "by"),
        ("/clock", {}, "to"),
        ("/reset", {"hard": True}, "hard"),
        ("/trades", SALE | {"buyer": ALFA, "seller": BETA}, "buyer"),
        ("/trades", SALE | {"seller": "99999999"}, "seller"),
        ("/trades", SALE | {"usd": "0"}, "usd"),
        ("/trades", SALE | {"usd": "9" * 17}, "usd"),
        ("/trades", SALE | {"settles_on": "2026-10-19"}, "settles_on"),
        ("/trades", SALE | {"settles_on": "2026-10-24", "electronic": True}, "settles_on"),
        ("/trades", SALE | {"usd": "9" * 15, "rate": "999", "electronic": True}, "usd"),
        ("/deposits", {"agent": ALFA, "amount": "1", "currency": "USD", "fund": True}, "fund"),
        ("/dollars", {"agent": "99999999", "amount": "1"}, "agent"),
        ("/dollars", {"agent": ALFA, "amount": "1", "reference": "x"}, "reference"),
        ("/withdrawals", {"agent": ALFA, "amount": "999999999999"}, "amount"),
        ("/deposits", {"agent": ALFA, "amount": "1", "by_message": True}, "by_message"),
        ("/faults", {"code": "XYZ0001", "action": "drop"}, "code"),
        ("/faults", {"code": "CAM0006", "action": "explode"}, "action"),
        ("/faults", {"code": "CAM0006", "action": "pending"}, "action"),
        ("/faults", {"code": "BMC0005", "action": "refuse"}, "action"),
        ("/faults", {"code": "CAM0006", "action": "drop", "times": 0}, "times"),
        ("/faults", {"bank": ALFA, "action": "no-brl"}, "bank"),
        ("/queues/QL.nothing", {"xml": "<a/>"}, "queue"),
        (f"/queues/{FROM_BC}", {"xml": "<a/>"}, "queue"),
        (f"/queues/{TO_BC}", {"xml": 5}, "xml"),
        (f"/queues/{TO_BC}", {"body_base64": "é"}, "body_base64"),
        ("/snapshots", {"name": "../up"}, "name"),
        ("/snapshots/none/restore", {}, "name"),
        ("/banks", {"name": "Twin", "ispb": "44444444", "cnpj": f"{BETA}000191"}, "cnpj"),
        ("/tokens", {"name": "nobody", "agent": "99999999"}, "agent"),
    ],
)
def test_a_bad_request_names_its_field_and_changes_nothing(running, path, body, field):
    def state():
        paths = ("/sandbox", "/sandbox/faults", "/sandbox/banks", "/commands", "/messages")
        return list(map(running.get, paths))

    if running.get("/sandbox")["now"] != START:
        running.post("/reset")
    before, headers = state(), {"Authorization": f"Bearer {TOKEN}"}
    answer = running.http.post(f"/api/sandbox{path}", content=json.dumps(body), headers=headers)
    assert 400 <= answer.status_code < 500
    assert field in answer.json()["error"].partition(":")[0]
    assert state() == before


def test_a_banks_token_touches_nothing_of_anothers(box):
    for path, body in (
        ("/clock", {"by": "1m"}),
        ("/reset", {}),
        ("/snapshots", {"name": "mine"}),
        ("/tokens", {"name": "mine", "role": "operator"}),
        ("/banks", {}),
        (f"/banks/{BETA}", {"mode": "offline"}),
        (f"/banks/{ALFA}", {"mode": "simulated"}),
        ("/trades", {"buyer": BETA, "seller": GAMA, **TERMS}),
        ("/dollars", {"agent": BETA, "amount": "1"}),
        ("/deposits", {"agent": BETA, "amount": "1"}),
        ("/withdrawals", {"agent": BETA, "amount": "1"}),
        ("/faults", {"code": "CAM0006", "action": "drop", "bank": BETA}),
        ("/faults", {"action": "no-brl", "bank": BETA}),
        (f"/queues/QL.REQ.{BETA}.{BC}.02", {"xml": "<a/>"}),
        (f"/queues/QL.RSP.{BC}.{BETA}.02/take", {}),
    ):
        box.post(path, box.alfa, 403, **body)
    box.post("/faults", code="LDL0004", action="drop", bank=BETA)
    box.ask("DELETE", "/api/sandbox/faults", token=box.alfa)
    for code in ("CAM0006", "CAM0006R3"):
        box.post("/faults", box.alfa, code=code, action="drop")
    sell(box)
    assert box.get("/trades/700001")["status"] == "contracted"
    assert len(box.get("/sandbox/faults")["faults"]) == 3
    assert len(box.get("/sandbox/faults", token=box.alfa)["faults"]) == 2


def test_a_simulated_banks_token_cues_it_without_naming_it(box):
    token = box.post("/tokens", name="gama-cues", agent=GAMA)["token"]
    assert box.post("/faults", token, action="no-brl")["cues"] == {GAMA: ["no-brl"]}


def test_a_refusal_is_not_sent_to_a_bank_that_the_header_falsely_names(box):
    box.post("/faults", box.alfa, code="CAM0007", action="refuse")
    box.post(f"/queues/{TO_BC}", box.alfa, xml=confirmation(sender=BETA))
    assert [tag(xml, "ErroGEN") for xml in box.take(FROM_BC)] == ["EGEN0007"]


@pytest.mark.parametrize("leaves", ["2026-10-20T17:00", "2026-10-22T12:00"])
def test_an_offline_bank_is_settled_for(box, leaves):
    sell(box)
    box.post("/clock", to=leaves)
    box.take(FROM_HOUSE)
    box.post(f"/banks/{ALFA}", box.alfa, mode="offline")
    box.post("/clock", to="2026-10-26T09:00")
    box.post(f"/banks/{ALFA}", box.alfa, mode="external")
    assert {agent["status"] for agent in box.get("/positions")["agents"]} == {"active"}
    assert codes(heard := box.take(FROM_STR)) == ["LDL0005R2"]
    assert tag(heard[0], "VlrLanc") == "5410000.00"
    assert [xml for xml in box.take(FROM_HOUSE) if "<BMC0101>" in xml and "<TpInf>D" in xml] == []


def test_a_bank_that_is_not_settled_for_is_not_paid(box):
    sell(box)
    box.post("/clock", to="2026-10-26T09:00")
    assert payouts(box) == []


def test_the_commands_match_the_routes(box, tmp_path):
    def run(*words, status=0):
        with mock.patch.dict(cli.ENVIRONMENT, SPB_HTTP_TOKEN=TOKEN, SPB_SANDBOX_URL=box.url):
            done = cli.call("sandbox", *words, status=status)
        return done.stderr if status else json.loads(done.stdout)

    run("trades", *(f"{key}={value}" for key, value in SALE.items()))
    run("snapshots", "name=registered")
    (tmp_path / "confirmation.xml").write_text(confirmation(), encoding="utf-16")
    run("put", TO_BC, tmp_path / "confirmation.xml")
    assert codes(x["xml"] for x in run("take", FROM_BC)["messages"])[-1] == "CAM0008R2"
    assert run("clock", "1h30m")["now"] == "2026-10-20T10:30:00"
    assert "to: the clock never goes back" in run("clock", START, status=2)
    assert run("restore", "registered")["now"] == run("status")["now"] == START
    assert run("delete-snapshot", "registered") == {"snapshots": []}
    run("faults", "code=CAM0007", "action=delay", "seconds=5", "times=3")
    assert [fault["times"] for fault in run("faults")["faults"]] == [3]
    assert run("clear-faults")["faults"] == []
    assert run("mode", ALFA, "offline")["banks"][0]["mode"] == "offline"
    run("reset")
    assert run("banks")["banks"][0]["mode"] == "external"


def test_the_console_and_its_commands_work(box):
    sell(box)
    box.ask("POST", "/api/commands/market_rate", {"rate": "5.5"})
    for page in ("/", "/trades/700001", "/positions", "/settlement", "/messages", "/metrics"):
        box.ask("GET", page)
    assert box.get("/status")["market_rate"] == "5.5"
    assert "/api/sandbox/clock" in box.get("/openapi.json")["paths"]


def test_a_shared_network_survives_a_kill_and_returns_to_a_snapshot(tmp_path):
    options = ["--clock", START, "--bank", ALFA, "--data", tmp_path / "data"]
    with closing(Sandbox(tmp_path / "first.log", *options)) as box:
        box.post("/trades", buyer=BETA, seller=GAMA, **TERMS)
        box.post("/faults", code="CAM0007", action="delay", bank=ALFA)
        sell(box)
        box.post("/clock", by="10s")
        box.post("/snapshots", name="tuesday")
        box.post("/banks", name="Banco Novo", ispb="44444444", cnpj="44444444000191")
        token = box.post("/tokens", name="novo", agent="44444444")["token"]
        assert token not in (tmp_path / "data" / "members.json").read_text()
    with closing(Sandbox(tmp_path / "second.log", *options)) as box:
        assert box.get("/sandbox")["now"] == "2026-10-20T09:00:10"
        for _ in range(2):
            assert box.post("/trades", token, **SALE | {"seller": "44444444"})["trade"] == "700003"
            assert codes(box.take(f"QL.RSP.{BC}.44444444.02", token=token)) == ["CAM0006R2"]
            box.post("/trades", token, 403, **SALE | {"buyer": "44444444", "electronic": True})
            box.post("/clock", to="2026-10-22T11:00")
            box.post("/dollars", agent=ALFA, amount="1000000")
            box.post("/clock", by="4h")
            assert payouts(box) == ["5410000.00"]
            assert box.post("/snapshots/tuesday/restore")["now"] == "2026-10-20T09:00:10"
        (tmp_path / "data" / "snapshots" / "damaged.db").write_text("not a store")
        box.post("/snapshots/damaged/restore", status=409)
        assert len(box.get("/trades")["trades"]) == 2
        box.ask("DELETE", "/api/sandbox/tokens/novo")
        box.get("/sandbox", token=token, status=401)


def test_a_restart_stays_at_a_snapshot_that_is_older_than_the_last_start(tmp_path):
    def started(*options):
        return closing(Sandbox(tmp_path / "log", "--data", tmp_path / "data", *options))

    with started("--clock", START) as box:
        box.post("/snapshots", name="tuesday")
    with started("--clock", "2026-10-23T09:00") as box:
        assert box.get("/sandbox")["now"] == "2026-10-23T09:00:00"
        box.post("/snapshots/tuesday/restore")
    with started() as box:
        assert box.get("/sandbox")["now"] == START


def test_a_clock_in_real_time_reaches_a_deadline_by_itself(tmp_path):
    with closing(Sandbox(tmp_path / "log", "--clock", "2026-10-20T23:59:58", "--real-time")) as box:
        box.logged("2026-10-21 begins")
        assert box.post("/clock", by="1h")["now"].startswith("2026-10-21T01:0")
