"""`serve` on a real broker, with the test as Banco Central."""

import json
import signal
import sqlite3
from contextlib import closing

import pytest
from yarl import URL

from tests.support import cli, messages
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import BC, HOUSE, A, B, Deal
from tests.support.network import COMMANDS, ERRORS_TO_BC, TO_BC, Process, notices_to


@pytest.mark.broker
def test_a_trade_is_contracted_and_survives_a_clean_stop(net):
    gateway = net.start().ready()
    net.send(Deal().confirmed(), exchange=f"spb.{BC}")
    net.send(Deal().registered(), f"QL.SUP.{BC}.{HOUSE}.02")
    decision = net.take(TO_BC)
    assert (decision["RegOpCaml"], decision["IndrActe"]) == ("1", "S")
    assert net.poll(notices_to(A)) is None

    net.send(messages.acknowledgement(decision))
    assert [net.take(notices_to(bank))["TpOpCAM"] for bank in (A, B)] == ["C", "V"]
    assert gateway.stop(signal.SIGINT) == 0

    assert net.ask("status")["unsent"] == {}
    assert net.depth(FROM_BC) == 0
    assert [(p["agent"], p["brl"], p["usd"]) for p in net.ask("positions")["positions"]] == [
        (A, "-5000000.00", "1000000.00"),
        (B, "5000000.00", "-1000000.00"),
    ]
    story = [line.get("code") or line["name"] for line in net.ask("why", 1)["story"]]
    assert story[2:] == ["accepted", "CAM0008", "CAM0008R1", "contracted", "BMC0005", "BMC0005"]


def test_an_operator_sees_why_a_trade_is_held_and_cures_it(net):
    net.configure(agents={A: {"collateral_brl": 400_000}})
    gateway = net.start().ready()
    net.submit(Deal())
    gateway.logged("OTC1 held")
    assert [trade["id"] for trade in net.ask("trades", "--status", "held")["trades"]] == ["OTC1"]
    # US$ 1m x 5.00 x 20% is R$ 1m, against the R$ 400,000 deposited.
    assert "R$ 600,000.00 short" in cli.call("why", "otc1", "--config", net.config).stdout
    assert net.ask("command", "approve", "trade=1", status=1)["outcome"] == "refused"

    deposit = ("command", "deposit", f"agent={A}", "amount=600.000,00", "--id", "once")
    assert [event["name"] for event in net.ask(*deposit)["events"]] == ["accepted"]
    assert net.take(TO_BC)["IndrActe"] == "S"
    assert net.ask(*deposit)["outcome"] == "duplicate"

    gateway.stop()
    net.start().ready()
    assert net.ask("positions")["agents"][0]["cash_brl"] == "1000000.00"


def test_bad_input_is_answered_and_kept_and_the_next_message_is_handled(net):
    net.start().ready()
    utf8 = net.own(Deal(2).registered()).encode()
    net.send(utf8, message_id="x" * 60)
    net.send(b"\0<" * 1_200_000, message_id="big")
    net.send(Deal(3).registered().replace("<VlrME>", "<VlrME>x"))
    net.send(Deal(4).registered(), queue_of(A, "02"))
    net.send(b"{not json", COMMANDS)
    net.submit(Deal(1))

    assert net.take(TO_BC)["RegOpCaml"] == "1"
    reports = [net.take(ERRORS_TO_BC) for _ in range(3)]
    assert [(report["ErroGEN"], report.get("NumMQ")) for report in reports] == [
        ("EGEN0034", None),
        ("EGEN0085", "big"),
        ("EGEN0043", None),
    ]
    assert net.take(f"QL.RSP.{HOUSE}.{A}.02")["ErroGEN"] == "EGEN0007"
    cli.eventually(lambda: len(net.ask("quarantine")["quarantined"]) == 5)
    [entry] = [e["id"] for e in net.ask("quarantine")["quarantined"] if "EGEN0034" in e["detail"]]
    assert cli.run("quarantine", entry, "--config", net.config, text=False).stdout == utf8


@pytest.mark.broker
def test_properties_that_are_not_text_do_not_block_the_queue(net):
    gateway = net.start().ready()
    binary = b"AMQ \xff\xfe\x00\x81" * 3
    net.send(Deal().registered(), message_id=binary, correlation_id=binary, timestamp=2**63)
    net.send(Deal().confirmed(), headers={binary: 1})
    net.send(b'{"type": "tick"}', COMMANDS, reply_to=b"\xff" * 200, correlation_id=b"\xff" * 200)
    assert net.take(TO_BC)["IndrActe"] == "S"
    gateway.logged("tick: the time is")
    assert "no link" not in gateway.log.read_text()


def test_a_program_can_send_commands_straight_to_the_queue(net):
    net.start().ready()
    reply_to = net.channel.queue_declare("", exclusive=True).method.queue
    body = json.dumps({"type": "deposit", "agent": A, "amount": 0.1}).encode()
    outcomes = []
    for message_id in ("first", "first", None, None):
        net.send(body, COMMANDS, reply_to=reply_to, message_id=message_id)
        reply = cli.eventually(lambda: net.channel.basic_get(reply_to, auto_ack=True)[2])
        outcomes.append(json.loads(reply)["outcome"])
    assert outcomes == ["applied", "duplicate", "applied", "applied"]
    assert net.ask("positions")["agents"][0]["cash_brl"] == "100000000.30"


def test_a_reply_that_never_comes_is_asked_for_again_then_flagged(net):
    net.configure(reply_seconds=1, resends=1)
    gateway = net.start().ready()
    net.submit(Deal())
    assert net.take(TO_BC)["body"] == net.take(TO_BC)["body"]
    gateway.logged("OTC1 flagged")
    [trade] = net.ask("status")["attention"]
    assert "has not answered" in trade["flags"][0]


def test_the_clock_starts_at_the_stores_time_if_that_is_later(net):
    net.start(clock="2026-10-21T11:00").ready().stop()
    net.start(clock="2026-10-20T09:00").ready()
    assert "2026-10-21 11:0" in net.ask("command", "tick")["detail"]


@pytest.mark.broker
def test_a_second_gateway_is_refused(net):
    net.start().ready()
    same_store, other_store = net.start(), net.start("serve", "--store", net.folder / "other.db")
    assert (same_store.process.wait(30), other_store.process.wait(30)) == (2, 2)
    assert "in use by another process" in same_store.log.read_text()
    assert "another process is already running" in other_store.log.read_text()
    assert net.ask("command", "tick")["outcome"] == "applied"


@pytest.mark.broker
def test_a_command_is_not_left_for_a_gateway_that_is_down(net):
    net.start().ready().stop()
    options = ("--config", net.config, "--amqp", net.url)
    assert "nothing was sent" in cli.call("command", "tick", *options, status=2).stderr
    assert net.depth(COMMANDS) == 0


def test_an_interrupted_command_says_how_to_ask_again(net):
    gateway = net.start().ready().logged("day_opened")
    with closing(sqlite3.connect(net.store, isolation_level=None)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        options = ("--config", net.config, "--amqp", net.url)
        deposit = ("command", "deposit", f"agent={A}", "amount=1")
        caller = Process([*deposit, *map(str, options)], net.folder / "caller.log")
        gateway.logged("database is locked")
        assert caller.stop(signal.SIGINT) == 2
    assert net.ask(*deposit, "--id", caller.log.read_text().split()[-1])["outcome"] == "duplicate"


@pytest.mark.broker
def test_an_outcome_is_never_sent_to_a_participants_queue(net):
    gateway = net.start().ready()
    for reply_to in (net.own(TO_BC), "amq.rabbitmq.reply-to.nobody", "no-such-queue"):
        net.send(b'{"type": "tick"}', COMMANDS, reply_to=reply_to)
    gateway.logged("tick: the time is", times=3)
    net.submit(Deal())
    assert net.take(TO_BC)["RegOpCaml"] == "1"


@pytest.mark.broker
def test_a_wrong_password_stops_the_start_and_is_not_logged(net):
    gateway = net.start(url=str(URL(net.url).with_password("not-the-password")))
    assert gateway.process.wait(30) == 2
    assert "refused access" in gateway.log.read_text()
    assert "not-the-password" not in gateway.log.read_text()
    assert "is a new store" in gateway.log.read_text()
    assert (net.ask("status")["as_of"], net.ask("positions")["positions"]) == (None, [])


@pytest.mark.broker
def test_a_start_on_a_missing_virtual_host_stops_and_leaves_the_store_alone(net):
    gateway = net.start().ready()
    net.submit(Deal())
    gateway.logged("OTC1 accepted").stop()
    before = net.ask("status"), net.ask("positions")
    failed = net.start(url=str(URL(net.url).with_path("/no-such-vhost")), clock="2026-12-01T09:00")
    assert failed.process.wait(30) == 2
    assert "the virtual host is missing" in failed.log.read_text()
    assert (net.ask("status"), net.ask("positions")) == before
