"""A timer that raises, and a close too large for one commit."""

import json
from decimal import Decimal
from xml.etree import ElementTree

from gateway.views.attention import concerns
from handlers import day
from handlers.fingerprint import fingerprint
from handlers.queries import trades
from tests.support import cli, messages
from tests.support.house import codes, configuration, decisions, tags
from tests.support.messages import D1, D2, HOUSE, A, B, Deal
from tests.support.stored import feed, option, sql, stored_house


def contract(writer, deal):
    _, decided = feed(writer, deal.registered(), deal.confirmed())
    feed(writer, messages.acknowledgement(tags(decided.sent[0])))


def sent(writer, code):
    found = writer.store.outbox_messages([number for number, _ in writer.store.unsent()])
    return [x for x in found if x.code == code]


def stalls(writer):
    return [x["text"] for x in concerns(writer.node) if x["kind"] == "timer"]


def broken(*_):
    raise OverflowError


def test_a_failing_close_is_set_aside_retried_and_replayed(new_store, tmp_path, monkeypatch):
    with stored_house(place := new_store()) as writer:
        contract(writer, Deal(1))
        # It fails after the lists were built, so they must be undone.
        monkeypatch.setattr(day, "_publish_average_rate", broken)
        [deposit] = feed(writer, {"type": "deposit", "agent": A, "amount": "1"}, at="18:00")
        assert deposit.outcome == "applied"
        assert not sent(writer, "BMC0004")
    with stored_house(place) as writer:
        feed(writer, at="18:01")
        [stall] = stalls(writer)
        assert "OverflowError (attempt 2); it is tried again at 18:03:00" in stall
        monkeypatch.undo()
        feed(writer, at="18:02")
        assert not sent(writer, "BMC0004")
        feed(writer, at="18:03")
        assert (len(sent(writer, "BMC0004")), stalls(writer)) == (2, [])
        live = fingerprint(writer.node)
    assert len(sql(place, "SELECT 1 FROM events WHERE name = 'timer_failed' AND alert")) == 2

    (tmp_path / "house.toml").write_text(cli.toml(configuration()))
    cli.call("export", "day.jsonl", "--store", option(place), cwd=tmp_path)
    done = cli.call("replay", "day.jsonl", "--json", "--compare", "--out", "out", cwd=tmp_path)
    assert json.loads(done.stdout)["fingerprint"] == live
    assert json.loads((tmp_path / "out").read_text().splitlines()[-1])["at"].endswith("18:03:00")


def test_a_failing_midnight_lets_the_new_day_trade_and_is_made_up(tmp_path, monkeypatch):
    with stored_house(tmp_path / "house.db") as writer:
        contract(writer, Deal(1, settles=messages.D0))
        monkeypatch.setattr(day, "_retire_lookups", broken)
        deal = Deal(2)
        steps = feed(writer, deal.registered(), deal.confirmed(), at=f"{D1}T09:00:00")
        assert (codes(steps[1]), decisions(steps[1])) == (["CAM0008"], [(2, "S")])
        assert "midnight" in stalls(writer)[0]
        monkeypatch.undo()
        feed(writer, at=f"{D1}T09:01:00")
        assert stalls(writer) == []
        assert list(map(str, writer.node.book.accounts.live[A].balances)) == [D2]


def test_long_lists_go_over_several_commits_as_one_message_each(new_store, monkeypatch):
    monkeypatch.setattr(trades, "LINES_AT_ONCE", 2)
    with stored_house(place := new_store()) as writer:
        for number in range(1, 6):
            contract(writer, Deal(number, usd=number * 1_000, settles=(D1, D2)[number % 2]))
    for second in range(6):
        with stored_house(place) as writer:
            before = len(sent(writer, "BMC0004"))
            feed(writer, at=f"18:00:0{second}")
            lists = sent(writer, "BMC0004")
            assert len(lists) - before <= 2
    for bank, total in ((A, "VlrTotCompraME"), (B, "VlrTotVendaME")):
        texts = [x.body.decode("utf-16-be") for x in lists if bank in x.queue]
        parts = list(map(ElementTree.fromstring, texts))

        def values(tag, parts=parts):
            return [e.text for part in parts for e in part.iterfind(f".//{{*}}{tag}")]

        assert (values("NumSeq"), values("IndrCont")) == (["1", "2", "3"], ["S", "S", "N"])
        assert list(map(Decimal, values("VlrME"))) == [2_000, 4_000, 1_000, 3_000, 5_000]
        assert list(map(Decimal, values(total))) == [6_000, 9_000, 9_000]
        [nuop] = set(values("NUOp"))
        with stored_house(place) as writer:
            assert writer.node.state.copies.latest(HOUSE, bank, "SPB01", nuop) == texts


def test_trades_that_net_to_nothing_cannot_overflow_the_closing_lists(tmp_path):
    vast = {"limit_usd": 10**16, "first_limit_usd": 10**16, "collateral_brl": 9 * 10**15}
    answers = []
    for number in range(1, 5):
        with stored_house(tmp_path / "house.db", agents={A: vast, B: vast}) as writer:
            deal = Deal(number, *((A, B) if number % 2 else (B, A)), usd=6 * 10**14)
            _, step = feed(writer, deal.registered(), deal.confirmed())
            feed(writer, messages.acknowledgement(tags(step.sent[0])))
            answers += [answer for _, answer in decisions(step)]
    assert answers == ["S", "S", "S", "N"]  # Each is R$ 3e15.
    with stored_house(tmp_path / "house.db", agents={A: vast, B: vast}) as writer:
        [step] = feed(writer, {"type": "deposit", "agent": A, "amount": 10**15}, at="18:00")
        assert step.outcome == "refused"
        assert (len(sent(writer, "BMC0004")), stalls(writer)) == (2, [])
