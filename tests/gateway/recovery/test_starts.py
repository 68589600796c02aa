"""The wrong store, a wrong clock and downtime, on a real broker."""

import pytest

from tests.gateway.recovery.rig import Day, Host, refusal
from tests.support import cli
from tests.support.house import FROM_BC
from tests.support.messages import D0, A, Deal
from tests.support.network import TO_BC
from tests.support.stored import option, sql

NEXT_YEAR = "2027-10-20T09:10:00"


@pytest.fixture
def host(net, monkeypatch):
    return Host(net, monkeypatch)


def test_a_mistyped_store_takes_no_message_and_moves_no_money(net, host, new_store):
    day, typo = Day(net, option(new_store())), option(new_store())
    day.trade()
    net.send(Deal(2).registered())
    host.set("09:10")
    assert "not the store that this configuration last used" in refusal(host.start("--store", typo))
    assert net.depth(FROM_BC) == 1

    gateway = host.start("--store", typo, "--accept-store").ready()
    day.do("withdraw", agent=A, amount=700, status=1)
    day.do("resume_payments", reason="the old store is lost")
    day.do("withdraw", agent=A, amount=700)
    [payment] = cli.eventually(day.reais_sent)
    assert gateway.stop() == 0
    assert payment["NUOp"][8:] > max(x[8:] for (x,) in sql(day.place, "SELECT nuop FROM outbox"))


def test_a_test_clock_starts_a_new_house_and_a_moved_store_is_the_same_one(net):
    day = Day(net)
    day.trade()
    day.store("move", net.folder / "moved.db")
    for store in ("moved.db", "afresh.db"):
        day.use(store)
        gateway = day.start("09:10")
        day.do("withdraw", agent=A, amount=700)
        day.stop(gateway)


def test_a_jump_decides_nothing_until_it_is_confirmed(net, host):
    day = Day(net)
    day.trade()
    host.set(NEXT_YEAR)
    assert "365 days after" in refusal(host.start("--confirm-clock", D0))

    host.set("09:10")
    gateway = host.start().ready()
    host.set(NEXT_YEAR)
    gateway.logged("has jumped")
    assert "2027-10-20" in day.concerns("clock")[0]
    net.submit(Deal(2))
    decision = net.take(TO_BC)
    assert (decision["IndrActe"], decision["DtMovto"]) == ("S", D0)
    day.do("confirm_clock", today=D0, status=1)
    host.set("09:11")
    gateway.logged("is right again")
    assert day.concerns("clock") == []

    # Three hours could be downtime, so only the book's note of the jump stops a restart.
    host.set("12:10")
    day.stop(gateway.logged("has jumped", 2))
    assert "unconfirmed jump" in refusal(host.start())
    host.set("09:12")
    gateway = host.start().logged("is right again")
    host.set("10:50")
    gateway.logged("has jumped")
    assert day.events("requests_sent") == []
    day.do("confirm_clock", today=D0)
    day.stop(gateway.logged("requests_sent"))
    day.check_replay()


def test_a_bank_that_paid_during_downtime_has_time_to_be_reported(net, new_store):
    day = Day(net, option(new_store()))
    day.trade()
    day.stop(day.bill())
    day.pay_reais()
    gateway = day.start("15:31").logged("awaiting_reports")
    assert "16:01" in day.events("awaiting_reports")[0]
    day.report_dollars()
    day.stop(gateway.logged("settled:", 2))
    assert day.events("operational_debtor") == []
    assert [order["amount"] for order in day.orders()] == ["1000000.00"]
    day.check_replay()


def test_a_start_just_before_the_deadline_leaves_time_too_and_then_judges(net, host):
    day = Day(net)
    day.trade()
    day.stop(day.bill())
    day.pay_reais()
    host.set("13:04:59")
    day.stop(host.start().logged("awaiting_reports"))
    assert day.events("operational_debtor") == []
    day.stop(day.start("13:36").logged("operational_debtor"))
    day.check_replay()


def test_resuming_leaves_time_to_report_as_well(net):
    day = Day(net)
    day.trade()
    gateway = day.bill()
    day.do("stop_payments", reason="a doubt")
    day.stop(gateway)
    gateway = day.start("13:06").logged("stage_waits")
    day.do("resume_payments", reason="no doubt")
    day.stop(gateway.logged("awaiting_reports"))
    assert day.events("operational_debtor") == []
