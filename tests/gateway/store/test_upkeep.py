"""`store verify`, `backup`, `restore` and `move`, on each database."""

import hashlib
import json
import threading
from pathlib import Path

import pytest

from gateway.errors import Unusable
from gateway.store.location import store_path
from tests.support import cli, messages
from tests.support.house import codes, tags
from tests.support.messages import D1, A, Deal
from tests.support.postgres import own_schema
from tests.support.stored import feed, option, sql, stored_house

DEPOSIT = {"type": "deposit", "agent": A, "amount": "1", "command_id": "a\0b"}


def fill(place):
    """Entries 1 to 7, and the CAM0008 that still awaits its reply."""
    with stored_house(place) as writer:
        feed(writer, DEPOSIT, "junk")
        steps = feed(writer, Deal().registered(), Deal().confirmed(), "more junk", at=f"{D1}T09:00")
    return tags(steps[1].sent[0])


def upkeep(*arguments, store, status=0):
    done = cli.call("store", *arguments, "--store", option(store), "--json", status=status)
    return done.stderr if status == 2 else json.loads(done.stdout)


def contents(place):
    tables = {"journal": "id", "outbox": "id", "events": "id", "records": "kind, key"}
    return [sql(place, f"SELECT * FROM {name} ORDER BY {key}") for name, key in tables.items()]


def test_the_chain_is_the_one_that_the_manual_describes(tmp_path):
    fill(place := tmp_path / "house.db")
    names = "id, at, kind, queue, message_id, code, nuop, trade, outcome, detail, issuer, resolves"
    last = bytes(32)
    for *entry, body in sql(place, f"SELECT {names}, body FROM journal ORDER BY id"):
        ours = f"WHERE journal_id = {entry[0]} ORDER BY id"
        replies = sql(
            place, f"SELECT id, journal_id, queue, code, nuop, trade, body FROM outbox {ours}"
        )
        rows = [[*entry, len(body), None], *([*r[:-1], len(r[-1]), None] for r in replies)]
        events = [[*e[:5], bool(e[5]), e[6]] for e in sql(place, f"SELECT * FROM events {ours}")]
        text = json.dumps([rows, events], separators=(",", ":")).encode()
        last = hashlib.sha256(last + text + body + b"".join(r[-1] for r in replies)).digest()
    assert upkeep("verify", store=place) == {
        "entries": 7,
        "anchor": f"7:{last.hex()}",
        "findings": [],
    }


def test_every_kind_of_tampering_is_found(new_store, tmp_path):
    fill(original := tmp_path / "original.db")
    for statement, finding in (
        ("UPDATE journal SET detail = 'x' WHERE id = 2", "entry 2, or one of its replies"),
        ("UPDATE journal SET body = 'x' WHERE id = 5", "entry 5, or"),
        ("UPDATE outbox SET queue = 'x' WHERE code = 'CAM0008'", "entry 6, or"),
        ("DELETE FROM events WHERE name = 'accepted'", "entry 6, or"),
        ("DELETE FROM journal WHERE id IN (2, 3)", "entries 2 to 3 are missing"),
        ("DELETE FROM journal WHERE id = 7", "entry 7 is missing"),
        (
            "INSERT INTO events VALUES (99, 99, NULL, 'x', 'x', false, NULL, NULL)",
            "belong to no entry",
        ),
    ):
        upkeep("restore", original, store=(place := new_store()))
        sql(place, statement)
        assert finding in "".join(upkeep("verify", store=place, status=1)["findings"]), statement


def test_an_anchor_shows_a_chain_that_was_rewritten_or_cut_short(tmp_path):
    fill(honest := tmp_path / "honest.db")
    anchor = upkeep("verify", store=honest)["anchor"]
    with stored_house(honest) as writer:
        feed(writer, "later")
    assert upkeep("verify", "--anchor", anchor, store=honest)["entries"] == 8

    for inputs, finding in ((2, "which has an anchor, is missing"), (9, "was rewritten")):
        with stored_house(forged := tmp_path / f"forged-{inputs}.db") as writer:
            feed(writer, *["junk"] * inputs)
        assert (
            finding in upkeep("verify", "--anchor", anchor, store=forged, status=1)["findings"][0]
        )
    assert "64 hexadecimal" in upkeep("verify", "--anchor", "7:abc", store=honest, status=2)


def test_a_store_moves_to_postgresql_and_back_and_work_goes_on(tmp_path, database):
    first, server, last = tmp_path / "a.db", store_path(own_schema(database)), tmp_path / "b.db"
    decision = fill(first)
    before, audit = contents(first), upkeep("verify", store=first)
    assert upkeep("move", server.url, store=first) == audit
    assert upkeep("move", last, store=server) == audit
    assert contents(last) == before

    for old, new in ((first, server), (server, last)):
        with pytest.raises(Unusable, match=f"was moved to {new}"), stored_house(old):
            pass
        assert upkeep("verify", store=old) == audit
    with stored_house(last) as writer:
        steps = feed(writer, DEPOSIT, messages.acknowledgement(decision), at=f"{D1}T09:01")
    assert (steps[0].outcome, codes(steps[1])) == ("duplicate", ["BMC0005", "BMC0005"])


def test_a_backup_taken_during_commits_is_whole_and_restores(new_store, tmp_path):
    place, backup, done = new_store(), tmp_path / "backups" / "noon.db", threading.Event()

    def trade():
        for number in range(2, 2_000):
            feed(writer, Deal(number, usd=1).registered(), Deal(number, usd=1).confirmed())
            if done.is_set():
                return

    with stored_house(place) as writer:
        feed(writer, Deal(usd=1).registered(), Deal(usd=1).confirmed())
        (trading := threading.Thread(target=trade)).start()
        try:
            audit = upkeep("backup", backup, store=place)
        finally:
            done.set()
            trading.join()
    assert list(backup.parent.iterdir()) == [backup]
    assert upkeep("verify", "--anchor", audit["anchor"], store=place)["entries"] > audit["entries"]

    restored = new_store()
    assert upkeep("restore", backup, store=restored) == audit
    with stored_house(restored) as writer:
        [balance] = writer.node.book.accounts.live[A].balances.values()
        assert balance.usd == len(writer.store.unsent()) == (audit["entries"] - 1) / 2


def test_nothing_is_overwritten_and_a_broken_chain_is_not_passed_on(new_store, tmp_path):
    place, other, backup = new_store(), new_store(), tmp_path / "backup.db"
    assert "there is no store here" in upkeep("move", option(other), store=place, status=2)
    fill(place)
    upkeep("backup", backup, store=place)
    assert "overwrites nothing" in upkeep("backup", backup, store=place, status=2)
    assert "never overwritten" in upkeep("restore", backup, store=place, status=2)
    assert "the same store" in upkeep("move", option(place), store=place, status=2)
    with stored_house(place):
        assert "in use by" in upkeep("move", option(other), store=place, status=2)

    sql(place, "UPDATE journal SET detail = 'x' WHERE id = 2")
    assert "nothing was copied" in upkeep("move", option(other), store=place, status=2)
    assert sql(other, "SELECT count(*) FROM journal") == [(0,)]
    assert upkeep("backup", evidence := tmp_path / "evidence.db", store=place, status=1)["findings"]
    assert sql(evidence, "SELECT detail FROM journal WHERE id = 2") == [("x",)]


def test_a_password_is_never_repeated(database):
    host = store_path(database).address.removeprefix("postgresql://").partition("/")[0]
    for url, message in (
        (f"postgresql://nobody:secret@{host}/missing", "cannot use the store"),
        (f"postgres://{host}/missing?user=nobody&password=secret", "cannot use the store"),
        (f"postgresql+psycopg://nobody:my@secret@{host}/x", "write @ as %40"),
        (f"postgresql://nobody:secret%zz@{host}/x", "a stray % sign"),
        (f"mysql://nobody:secret@{host}/x", "not mysql"),
    ):
        told = cli.call("store", "verify", "--store", url, status=2).stderr
        assert message in told and "secret" not in told
    assert store_path("sqlite:///house.db") == Path("house.db")
