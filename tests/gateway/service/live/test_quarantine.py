import base64
import json
import sqlite3
from contextlib import closing

from yarl import URL

from tests.support import cli
from tests.support.messages import A, Deal
from tests.support.network import COMMANDS, ERRORS_TO_BC, TO_BC


def listed(net, count):
    cli.eventually(lambda: net.ask("status")["quarantined"] == count)
    return [row["id"] for row in net.ask("quarantine")["quarantined"]]


def test_a_message_is_inspected_and_resubmitted_once_its_cause_is_mended(net):
    gateway = net.start().ready()
    net.send(Deal().registered())
    net.send(utf8 := net.own(Deal().confirmed()).encode(), message_id="m-1")
    assert net.take(ERRORS_TO_BC)["ErroGEN"] == "EGEN0034"
    [first] = listed(net, 1)
    shown = net.ask("quarantine", first)
    assert (shown["message_id"], base64.b64decode(shown["body_base64"])) == ("m-1", utf8)

    # Nothing has changed, so it comes back, under a new number.
    assert net.ask("quarantine", first, "--resubmit", status=1)["outcome"] == "quarantined"
    [second] = listed(net, 1)
    assert net.ask("quarantine", first)["resolved_by"] == second

    gateway.stop()
    net.configure(accept_any_encoding=True)
    net.start().ready()
    assert net.ask("quarantine", second, "--resubmit")["events"][0]["name"] == "accepted"
    assert net.take(TO_BC)["IndrActe"] == "S"
    assert net.ask("quarantine", second, "--resubmit")["outcome"] == "duplicate"
    assert listed(net, 0) == []
    with closing(sqlite3.connect(net.store)) as store:
        query = "SELECT kind, code, issuer FROM journal WHERE resolves = ?"
        assert store.execute(query, [second]).fetchall() == [
            ("message", "CAM0007R3", URL(net.url).user)
        ]


def test_an_entry_is_dismissed_and_a_wrong_request_is_refused(net):
    gateway = net.start().ready()
    net.send(b"{not json", COMMANDS)
    [entry] = listed(net, 1)
    assert net.ask("quarantine", entry, "--dismiss")["outcome"] == "applied"
    assert listed(net, 0) == []
    assert net.ask("quarantine", entry, "--resubmit")["outcome"] == "duplicate"
    assert "not quarantined" in net.ask("quarantine", 1, "--resubmit", status=1)["detail"]
    assert "give an ENTRY" in cli.call("quarantine", "--resubmit", status=2).stderr

    for odd in (None, -1, 2**64, "x", [entry]):
        net.send(json.dumps({"type": "resubmit", "entry": odd}).encode(), COMMANDS)
    gateway.logged("it must be a whole number", times=5)
    assert net.ask("command", "deposit", f"agent={A}", "amount=1")["outcome"] == "applied"
