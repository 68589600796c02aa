"""A backup from before the pay-out comes back, on a real broker."""

import json
import shutil

import pytest

from tests.gateway.recovery.rig import Day
from tests.gateway.service.live.test_settlement import FROM_STR
from tests.support import cli, messages
from tests.support.messages import D0, HOUSE, A, B
from tests.support.network import notices_to
from tests.support.stored import option, sql


def settled(payment):
    fields = {
        "NumCtrlLDL": payment["NumCtrlLDL"],
        "ISPBLDL": HOUSE,
        "NumCtrlSTR": "STR20261020000000002",
        "SitLancLDL": 1,
        "DtHrSit": f"{D0}T14:06:00",
        "DtMovto": D0,
    }
    return messages.document("LDL0005R1", fields, payment["NUOp"], domain="SPB01")


def lose_the_afternoon(day, back_up, *, before_payments=False):
    """Returns the numbers that the lost gateway used."""
    day.trade()
    if before_payments:
        back_up()
    gateway = day.bill()
    day.pay_reais()
    day.report_dollars()
    day.stop(gateway.logged("paid:", 2))
    if not before_payments:
        back_up()
    gateway = day.start("14:06").logged("settled:", 2)
    day.net.send(settled(cli.eventually(day.reais_sent)[0]), FROM_STR)
    day.do("withdraw", agent=A, currency="BRL", amount=700)
    cli.eventually(lambda: sql(day.place, "SELECT 1 FROM journal WHERE code = 'LDL0005R1'"))
    day.stop(gateway)
    [order], [withdrawal] = day.orders(), day.reais_sent()
    assert (order["amount"], withdrawal["VlrLanc"]) == ("1000000.00", "700")
    for bank in (A, B):
        day.net.drain(notices_to(bank))
    return {nuop for (nuop,) in sql(day.place, "SELECT nuop FROM outbox")}, order["reference"]


def held(day):
    """The control number of each held transfer, by currency."""
    found = day.net.ask("settlement")["transfers"]
    return {x["currency"]: x["transfer"] for x in found if x["state"] == "held"}


@pytest.mark.parametrize("how", ["served", "copied"])
def test_money_waits_for_a_word_on_each_transfer_and_no_number_is_reused(net, how):
    day, backup = Day(net), net.folder / "backup.db"
    if how == "served":
        used, reference = lose_the_afternoon(day, lambda: day.store("backup", backup))
        (net.folder / "house.toml.witness").unlink()  # As on another host.
        day.use("backup.db")
    else:
        used, reference = lose_the_afternoon(day, lambda: shutil.copy(net.store, backup))
        shutil.copy(backup, net.store)
    [(last,)] = sql(day.place, "SELECT max(id) FROM outbox")

    day.stop(day.start("14:30").logged("transfer_held", 2))
    gateway = day.start("14:31")  # A restart does not lift the hold.
    assert day.concerns("stopped")
    day.do("withdraw", agent=A, currency="BRL", amount=700, status=1)
    transfers = held(day)
    day.do("pay", transfer=transfers["USD"], status=1)
    day.do("already_paid", transfer=transfers["BRL"])
    assert transfers["USD"] in day.do("resume_payments", reason="hasty", status=1)["detail"]
    day.do("already_paid", agent=A, currency="BRL", amount=700, withdrawal=True)
    # Suppose that the correspondent never acted on the first order.
    day.do("not_paid", transfer=transfers["USD"])
    assert day.orders() == []
    day.do("resume_payments", reason="agreed with the correspondent")
    day.stop(gateway)

    [order] = day.orders()
    assert (order["amount"], day.reais_sent()) == ("1000000.00", [])
    assert order["reference"] > reference
    assert not used & {x for (x,) in sql(day.place, f"SELECT nuop FROM outbox WHERE id > {last}")}
    assert net.ask("positions")["agents"][0]["collateral_brl"] == "99999300.00"
    assert net.ask("settlement")["transfers"] == []
    day.check_replay()


def test_the_damaged_stores_export_brings_the_book_back_and_nothing_goes_twice(net, new_store):
    day, backup = Day(net, option(new_store())), net.folder / "backup.db"
    lose_the_afternoon(day, lambda: day.store("backup", backup), before_payments=True)
    export, before = day.export("lost.jsonl"), (net.ask("positions"), net.ask("settlement"))
    day.use(option(new_store()))
    day.store("restore", backup)

    result = day.store("reconcile", export)
    assert (result["taken"], result["stopped"], result["unexplained"]) == (4, None, {})
    assert day.store("reconcile", export)["taken"] == 0
    assert (net.ask("positions"), net.ask("settlement")) == before
    gateway = day.start("14:07")
    day.do("resume_payments", reason="reconciled")
    day.stop(gateway)
    assert (day.orders(), day.reais_sent(), net.drain(notices_to(A))) == ([], [], [])
    assert day.store("verify")["findings"] == []
    day.check_replay()


def test_a_queue_log_with_no_commands_accounts_for_the_pay_out_and_shows_the_rest(net):
    day, backup = Day(net), net.folder / "backup.db"
    lose_the_afternoon(day, lambda: day.store("backup", backup))
    lines = map(json.loads, day.export("lost.jsonl").read_text().splitlines())
    messages_only = [{k: x[k] for k in ("at", "direction", "xml")} for x in lines if "xml" in x]
    (log := net.folder / "queues.jsonl").write_text("\n".join(map(json.dumps, messages_only)))
    day.use("restored.db")
    day.store("restore", backup)

    result = day.store("reconcile", log, status=1)
    assert result["stopped"]
    [withdrawal] = (key for key, text in result["unexplained"].items() if "BRL 700 " in text)
    gateway = day.start("14:30").logged("settled:", 2)
    [(currency, dollars)] = held(day).items()  # The log shows that the STR paid the reais.
    assert currency == "USD"
    day.do("already_paid", transfer=dollars)
    day.do("resume_payments", reason="hasty", status=1)
    day.do("already_paid", agent=A, currency="BRL", amount=700, withdrawal=True)
    day.do("explain", id=withdrawal, reason="the STR paid it, though the log has no reply")
    for key in ("in-LDL0005R1", "out-BMC0103"):
        day.do("explain", id=key, reason="they belong to the pay-out")
    day.do("resume_payments", reason="reconciled")
    day.stop(gateway)
    assert (day.orders(), day.reais_sent()) == ([], [])
    day.check_replay()


def test_a_store_that_is_not_behind_is_not_reconciled(net):
    day = Day(net)
    day.trade()
    done = cli.call("store", "reconcile", day.export("x.jsonl"), "--config", net.config, status=2)
    assert "nothing shows that this store is a backup" in done.stderr


def test_reais_that_only_the_lost_gateway_heard_of_are_booked_on_an_operators_word(net):
    day, backup = Day(net), net.folder / "backup.db"
    day.trade()
    gateway = day.bill()
    day.store("backup", backup)
    paid = {"id": "STR1", "agent": A, "amount": 5_000_000, "credited_at": f"{D0}T12:00"}
    day.do("already_received", **paid, status=1)  # Only after a restore.
    day.pay_reais()
    day.stop(gateway.logged("paid:"))
    day.use("backup.db")

    gateway = day.start("14:30")
    day.do("already_received", **paid | {"amount": 5_000_001}, status=1)
    day.do("already_received", **paid)
    assert day.do("already_received", **paid)["outcome"] == "duplicate"
    day.report_dollars()
    day.do("resume_payments", reason="agreed with the STR")
    day.stop(gateway.logged("settled:", 2))
    assert (day.events("operational_debtor"), sorted(held(day))) == ([], ["BRL", "USD"])
    day.check_replay()


@pytest.mark.parametrize("reported", [f"{D0}T09:40:00", "2026-10-21T09:00:00"])
def test_stray_dollars_that_are_reported_again_do_not_go_back_twice(net, reported):
    day, backup = Day(net), net.folder / "backup.db"
    stray = {"id": "X1", "reference": 987, "amount": 500, "credited_at": f"{D0}T09:05"}
    day.stop(day.start("09:00").logged("day_opened"))
    day.store("backup", backup)
    gateway = day.start("09:10")
    day.do("usd_credit", **stray)
    day.stop(gateway)
    assert len(day.orders()) == 1
    day.use("backup.db")
    gateway = day.start("09:30")
    day.do("resume_payments", reason="hasty")
    day.stop(gateway)

    gateway = day.start(reported)
    day.do("usd_credit", **stray)
    day.stop(gateway)
    assert day.orders() == []
    assert "already_paid or not_paid" in day.concerns("restore")[0]
