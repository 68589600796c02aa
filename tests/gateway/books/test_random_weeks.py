import csv
import json
from collections import Counter
from datetime import timedelta
from decimal import Decimal

from gateway.store.search import Period
from gateway.views.history import standing_at
from gateway.views.statements import read_period, statement, trial_balance
from handlers.fingerprint import fingerprint
from handlers.money import ledger
from tests.support.house import NAMES


def every_day(played):
    first, last = played.days[0], played.days[-1]
    for count in range((last - first).days + 1):
        day = first + timedelta(days=count)
        yield read_period(played.store, Period(day, day))


def figures(report, key):
    found = {(x["account"], x["asset"]): Decimal(x[key]) for x in report["accounts"]}
    return {name: amount for name, amount in found.items() if amount}


def test_statements_add_up_follow_on_and_sum_to_the_trial_balance(played):
    closings, kinds = {}, set()
    for books in every_day(played):
        trial, owed = trial_balance(books, played.settings), Counter()
        for agent in played.settings.agents:
            report = statement(books, played.settings, agent)
            assert figures(report, "opening") == closings.get(
                agent.ispb, figures(report, "opening")
            )
            closings[agent.ispb] = figures(report, "closing")
            for each in report["accounts"]:
                moved = sum(Decimal(x["amount"]) for x in each["movements"])
                assert Decimal(each["opening"]) + moved == Decimal(each["closing"])
                owed[each["asset"]] += Decimal(each["closing"])
                kinds.add(each["account"])
            others = [x for pair in NAMES.items() if agent.ispb not in pair for x in pair]
            causes = [x["cause"] for each in report["accounts"] for x in each["movements"]]
            assert not [cause for cause in causes for other in others if other in cause]
        for (account, asset), amount in figures(trial, "closing").items():
            if not NAMES.keys() & account.split():
                owed[asset] -= amount
        assert trial["balanced"]
        assert not any(owed.values()), "the banks' statements and the house's own accounts"
    assert kinds >= {"collateral", "quota", "settlement", "fines", "costs"}
    live = ledger.balances(played.house)
    assert figures(trial, "closing") == {(k, x): n for k in live for x, n in live[k].items()}


def test_past_positions_are_those_that_were_seen_live(played):
    for moment, live in played.seen.items():
        found = standing_at(played.store, played.settings, moment)
        assert {key: found[key] for key in live} == live, moment


def test_an_export_replays_to_the_live_fingerprint(played):
    played.ask("export", "week.jsonl")
    played.ask("replay", "week.jsonl", "--summary", "summary.json")
    summary = json.loads((played.folder / "summary.json").read_text())
    assert summary["fingerprint"] == fingerprint(played.house)


def test_a_period_has_its_own_trades_and_events(played):
    day = str(played.days[1])
    period = ("--from", day, "--to", day)
    trades = json.loads(played.ask("trades", *period, "--json").stdout)["trades"]
    everything = json.loads(played.ask("trades", "--all", "--json").stdout)["trades"]
    assert trades == [x for x in everything if x["made_at"].startswith(day)] != []
    due = {x["settlement"] for x in everything if x["settles_on"] < str(played.days[-1])}
    assert "settled" in due
    assert "open" not in due
    events = list(csv.DictReader(played.ask("events", *period, "--csv").stdout.splitlines()))
    everything = json.loads(played.ask("events", "--limit", 10**6, "--json").stdout)["events"]
    assert [int(x["id"]) for x in events] == [x["id"] for x in everything if x["at"][:10] == day]
    assert {x["issuer"] for x in events if x["name"] == "command"} == {"simulation", "host:ana"}
