import gzip
import json
import re
from datetime import datetime

import pytest

from handlers.fingerprint import fingerprint
from tests.support import cli, messages
from tests.support.captures import contracted, recorded
from tests.support.house import NAMES, configuration, queue_of, tags
from tests.support.messages import HOUSE, A, B, C, D, Deal, cnpj, stamp
from tests.support.stored import delivery, feed, stored_house

POOR = {"agents": {C: {"collateral_brl": 0}}}


def trade(writer, deal, at):
    _, step = feed(writer, deal.registered(at), deal.confirmed(at), at=at)
    for decision in step.sent:
        feed(writer, messages.acknowledgement(tags(decision)), at=at)


def from_bank(xml, bank=A):
    return delivery(xml)._replace(queue=queue_of(bank))


def deposit(**more):
    return {"type": "deposit", "agent": C, "amount": 1_000_000, **more}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "house.toml").write_text(cli.toml(configuration(**POOR)))
    return lambda *arguments, status=0: cli.call(*arguments, cwd=tmp_path, status=status)


@pytest.fixture
def live(tmp_path):
    """A running gateway whose morning had a backlog, faults and every kind of input."""
    with stored_house(tmp_path / "spb-gateway.db", **POOR) as writer:
        trade(writer, Deal(1), "09:00")
        trade(writer, Deal(2, buyer=C), "09:01")  # Held until 09:26.
        # After downtime, the deposit that came in time is read before the hold runs out.
        late = writer.decide(
            datetime.fromisoformat(stamp("09:40")), [delivery(deposit())], timers=False
        )
        writer.commit(late, [])
        feed(writer, messages.acknowledgement(tags(late[-1].step.sent[0])), at="09:41")
        trade(writer, Deal(3, buyer=C), "09:42")  # Held, and rejected late.
        feed(
            writer,
            delivery(deposit(), redelivered=True),
            *[delivery(deposit(amount=5), message_id="m1")] * 2,
            {"type": "dance"},
            from_bank(messages.echo(MsgECO="Alfa here")),
            from_bank(messages.echo(sender=B)),
            delivery("")._replace(body=Deal(9).registered().encode()),
            " " + Deal(9).registered(),
            Deal(8).registered().replace("</BCMSG>", "</BCMSG> from Beta "),
            Deal(1).registered("09:00"),
            at="11:00",
        )
        yield writer


def test_an_export_replays_to_the_live_fingerprint_and_the_same_replies(live, run, tmp_path):
    expected = fingerprint(live.node)
    assert f"Fingerprint: {expected}" in run("export", "day.jsonl.gz").stdout
    result = json.loads(run("replay", "day.jsonl.gz", "--compare", "--json", status=1).stdout)
    assert (result["fingerprint"], result["findings"]) == (expected, [])
    assert (result["trades"]["contracted"], result["trades"]["rejected"]) == (2, 1)
    assert (result["inputs"]["quarantined"], "damaged" in result["inputs"]) == (6, False)

    # The notes on timers are what does it.
    lines = gzip.decompress((tmp_path / "day.jsonl.gz").read_bytes()).decode().splitlines(True)
    (tmp_path / "bare").write_text("".join(x for x in lines if '"timers"' not in x))
    assert expected not in run("replay", "bare", status=1).stdout


def test_an_export_is_the_same_whatever_the_page_size(live, run, monkeypatch):
    whole = run("export", "-").stdout
    monkeypatch.setattr("gateway.captures.stored._PAGE", 1)
    assert run("export", "-").stdout == whole


def test_a_handlers_failure_is_replayed_as_it_happened(live, run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("handlers.trading.otc.decision.analyse", None)
        feed(live, Deal(4).registered("11:01"), Deal(4).confirmed("11:01"), at="11:01")
    run("export", "day.jsonl")
    done = run("replay", "day.jsonl", status=1)
    assert "EGEN0050" in done.stderr
    assert fingerprint(live.node) in done.stdout


def test_a_timer_that_a_what_if_brings_forward_runs_on_time(live, run):
    run("export", "day.jsonl")
    out = run("replay", "day.jsonl", "--set", "risk.hold_minutes=5", "--out", "-", status=1).stdout
    assert re.search(r'"at": "(\S+)".*<IndrActe>N', out)[1] == stamp("09:06")


def test_a_masked_export_names_no_bank_and_gives_the_same_business(live, run, tmp_path):
    run("export", "plain.jsonl")
    run("export", "masked.jsonl", "--mask", "masked.toml", "--mask-key", "k")
    written = (tmp_path / "masked.jsonl").read_text() + (tmp_path / "masked.toml").read_text()
    for secret in (A, B, D, cnpj(C), f">{C}", f'"{C}', *NAMES.values(), "sisbacen_code = 1001\n"):
        assert secret not in written
    assert HOUSE in written

    def business(*arguments):
        result = json.loads(run("replay", *arguments, "--compare", "--json", status=1).stdout)
        positions = sorted((p["brl"], p["usd"], p["required_brl"]) for p in result["positions"])
        return result["trades"], result["inputs"], result["sent"], positions

    assert business("masked.jsonl", "--config", "masked.toml") == business("plain.jsonl")
    again = ("export", "-", "--mask", "again.toml")
    assert run(*again, "--mask-key", "k").stdout == (tmp_path / "masked.jsonl").read_text()
    assert run(*again).stdout != run(*again).stdout


def test_a_replay_goes_on_from_a_store_and_leaves_it_alone(new_store, run, tmp_path):
    store = new_store()
    with stored_house(store, **POOR) as writer:
        trade(writer, Deal(1), "09:00")
        feed(writer, deposit(), at="2026-10-21T09:00:00")  # The first day's records retire.
        before = fingerprint(writer.node)
    more = [
        {"at": stamp("09:30"), "command": deposit()},
        *(dict(x, at="2026-10-21T09:05") for x in recorded(Deal(1))[:2]),
        {"at": "2026-10-21T09:10", "command": deposit()},
    ]
    (tmp_path / "more.jsonl").write_text("\n".join(map(json.dumps, more)))
    where = store if isinstance(store, str) else getattr(store, "url", store)
    result = json.loads(run("replay", "more.jsonl", "--from-store", where, "--json").stdout)
    assert result["inputs"] == {"earlier": 1, "duplicate": 2, "applied": 1}
    assert {a["agent"]: a["cash_brl"] for a in result["agents"]}[C] == "2000000.00"
    assert before in run("export", "day.jsonl", "--store", where).stdout


def test_until_stops_the_inputs_and_runs_the_timers_up_to_it(replay):
    day = [*contracted(Deal(1)), *contracted(Deal(2, buyer=C))[:2], *contracted(Deal(3), "10:00")]
    for until, held in (("09:24", 1), ("2026-10-20T12:25Z", 0)):
        trades = replay(day, "--until", until, **POOR).summary["trades"]
        assert trades == {"contracted": 1, "rejected": 1 - held, "held": held}


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--set", "risk.hold_minute=1", "did you mean hold_minutes?"),
        ("--set", "agents.99999999.limit_usd=1", "no agent has"),
        ("--set", "hold", "is not like"),
        ("--until", "25:00", "--until: "),
        ("--from-store", "none.db", "there is no store"),
        ("--report", "r.txt", "must end in"),
    ],
)
def test_a_bad_option_is_named(replay, option, value, cause):
    assert cause in replay(contracted(Deal()), option, value, status=2).stderr


def test_the_store_is_never_overwritten(live, run):
    assert "would be overwritten" in run("export", "spb-gateway.db", status=2).stderr
