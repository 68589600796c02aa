import pytest

from gateway.store import queries
from handlers.commands import Tick
from handlers.fingerprint import fingerprint
from handlers.node.step import BrokenInvariant
from handlers.operations import OPERATIONS
from handlers.trading.otc import decision
from tests.handlers.random_days import Days
from tests.support.house import codes, decisions, tags
from tests.support.messages import A, Deal
from tests.support.stored import delivery, feed, stored_house

DEPOSIT = {"type": "deposit", "agent": A, "amount": "1"}


@pytest.fixture
def writer(tmp_path):
    with stored_house(tmp_path / "house.db") as opened:
        yield opened


def test_an_input_that_breaks_a_handler_is_set_aside_with_none_of_its_effects(writer, monkeypatch):
    send = decision.send_decision

    def break_after_posting(house, trade, *, accepts):
        send(house, trade, accepts=accepts)
        if trade.id == "OTC2":
            raise KeyError("a bug")

    monkeypatch.setattr(decision, "send_decision", break_after_posting)
    steps = feed(
        writer, *(leg for n in (1, 2, 3) for leg in (Deal(n).registered(), Deal(n).confirmed()))
    )

    assert [codes(step) for step in steps[1::2]] == [["CAM0008"], ["GEN0004"], ["CAM0008"]]
    assert tags(steps[3].sent[0])["ErroGEN"] == "EGEN0050"
    assert [balance.usd for balance in writer.node.book.accounts.live[A].balances.values()] == [2e6]
    [entry] = queries.quarantined(writer.store, 10)
    assert queries.input_bytes(writer.store, entry["id"]) == delivery(Deal(2).confirmed()).body

    monkeypatch.undo()
    assert decisions(feed(writer, Deal(2).confirmed())[0]) == [(2, "S")]


def test_what_was_read_ahead_is_decided_as_it_comes(writer):
    first, second, third = map(Deal, (1, 2, 3))
    # The link was lost meanwhile, so the batch is not the one that was read.
    writer.read_ahead(delivery(x).body for x in (third.registered(), first.confirmed(), "junk"))
    steps = feed(writer, first.registered(), "junk", first.confirmed(), first.confirmed())
    assert [step.outcome for step in steps] == ["waiting", "quarantined", "applied", "duplicate"]
    assert decisions(steps[2]) == [(1, "S")]
    assert decisions(feed(writer, second.registered(), second.confirmed())[1]) == [(2, "S")]
    assert set(writer.node.book.trades.live) == {"OTC1", "OTC2"}


def test_a_redelivered_command_is_never_carried_out_twice(writer):
    first = feed(writer, delivery(DEPOSIT, redelivered=True), delivery(DEPOSIT, "id-1"))
    again = feed(writer, delivery(DEPOSIT, redelivered=True), delivery(DEPOSIT, "id-1", True))
    assert [step.outcome for step in first + again] == [
        "applied",
        "applied",
        "quarantined",
        "duplicate",
    ]
    assert writer.node.book.accounts.live[A].collateral_brl == 100_000_002


def test_text_that_cannot_be_encoded_does_not_fail_the_commit(writer):
    held = Deal(usd=30_000_000)
    rejection = {"type": "reject", "trade": "1", "reason": "\ud800'); DROP TABLE journal; --"}
    steps = feed(writer, held.registered(), held.confirmed(), rejection, {"\ud800": 1}, DEPOSIT)
    assert [step.outcome for step in steps[2:]] == ["quarantined", "quarantined", "applied"]
    assert len(queries.quarantined(writer.store, 10)) == 2


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_from_sqlite_at_any_point_gives_the_same_fingerprint_and_bytes(tmp_path, seed):
    days, at = Days(seed, 80).finish(), "09:00"
    for method, arguments, keywords in days.script:
        inputs = []
        if method == "at":
            at = arguments[0].isoformat()
        elif method == "command":
            fields = {key: str(value) for key, value in keywords.items()}
            inputs = [{"type": arguments[0], **fields}]
        else:
            inputs = [delivery(arguments[0])]
            inputs[0] = inputs[0]._replace(queue=(*arguments, inputs[0].queue)[1])
        with stored_house(tmp_path / "house.db", **days.changes) as writer:
            feed(writer, *inputs, at=at)
    with stored_house(tmp_path / "house.db", **days.changes) as writer:
        letters = writer.store.outbox_messages([number for number, _ in writer.store.unsent()])
        assert fingerprint(writer.node) == days.rig.fingerprint()
    assert [x.body.decode("utf-16-be") for x in letters] == [sent.xml for sent in days.rig.sent]


@pytest.mark.parametrize(("error", "stops"), [(BrokenInvariant, True), (KeyError, False)])
def test_a_broken_invariant_in_a_command_stops_money(writer, monkeypatch, error, stops):
    def fail(*_):
        raise error

    monkeypatch.setitem(OPERATIONS, Tick, fail)
    assert feed(writer, {"type": "tick"})[0].outcome == "quarantined"
    writer.forget()
    [step] = feed(writer, {"type": "withdraw", "agent": A, "amount": 1})
    assert (step.outcome == "refused") == stops
