"""The broker, the link and the store each fail under a running gateway."""

import json
import sqlite3
import time
from contextlib import closing

import pytest

from tests.support import cli, messages
from tests.support.house import FROM_BC
from tests.support.messages import A, B, C, Deal
from tests.support.network import COMMANDS, TO_BC, notices_to
from tests.support.stored import sql


@pytest.mark.broker
def test_a_deleted_inbound_queue_gets_its_consumer_back(net):
    gateway = net.start().ready()
    net.channel.queue_delete(net.own(FROM_BC))
    gateway.ready(2)
    net.submit(Deal())
    assert net.take(TO_BC)["RegOpCaml"] == "1"


@pytest.mark.broker
def test_a_reply_whose_queue_is_gone_is_kept_until_the_queue_is_made_again(net):
    gateway = net.start().ready()
    net.channel.queue_delete(net.own(TO_BC))
    net.submit(Deal())
    gateway.logged("there is no such queue").logged("takes messages again")
    assert [decision["RegOpCaml"] for decision in net.drain(TO_BC)] == ["1"]


@pytest.mark.broker
def test_a_full_queue_blocks_no_other_and_loses_nothing(net):
    limits = {"x-max-length": 1, "x-overflow": "reject-publish"}
    net.channel.queue_declare(net.own(notices_to(A)), durable=True, arguments=limits)
    net.start().ready()
    for number in (1, 2, 3):
        net.submit(Deal(number))
        net.send(messages.acknowledgement(net.take(TO_BC)))
        assert net.take(notices_to(B))["RegOpCaml"] == str(number)
    cli.eventually(lambda: net.ask("status")["unsent"] == {notices_to(A): 2})

    assert [net.take(notices_to(A))["RegOpCaml"] for _ in range(3)] == ["1", "2", "3"]
    cli.eventually(lambda: net.ask("status")["unsent"] == {})


@pytest.mark.broker
def test_a_link_cut_between_commit_and_acknowledgement_makes_one_trade(net, proxy):
    gateway = net.start(url=proxy.url).ready()
    proxy.mute_client = True
    net.submit(Deal())
    gateway.logged("OTC1 accepted")
    assert net.poll(TO_BC) is None
    proxy.cut()
    proxy.mute_client = False

    assert net.take(TO_BC)["RegOpCaml"] == "1"
    net.submit(Deal(2))
    assert net.take(TO_BC)["RegOpCaml"] == "2"
    assert net.ask("positions")["positions"][0]["usd"] == "2000000.00"


def test_a_confirm_that_never_comes_ends_in_an_identical_repeat(net, proxy):
    gateway = net.start(url=proxy.url + "?heartbeat=600").ready()
    # Or else the question that the opening's timer asks of the broker would time out first.
    cli.eventually(lambda: sql(net.store, "SELECT 1 FROM journal WHERE detail LIKE 'ran %'"))
    with closing(sqlite3.connect(net.store, isolation_level=None)) as rival:
        # Holding the commit back leaves time to mute the broker before the reply is published.
        rival.execute("BEGIN IMMEDIATE")
        net.submit(Deal())
        cli.eventually(lambda: net.depth(FROM_BC) == 0)
        time.sleep(0.5)
        proxy.mute_broker = True
    first = net.take(TO_BC)
    gateway.logged("no confirmation came")
    proxy.mute_broker = False
    proxy.cut()
    assert net.take(TO_BC, 60)["body"] == first["body"]
    cli.eventually(lambda: net.ask("status")["unsent"] == {})


def test_work_resumes_after_a_stall_and_a_failed_reconnection(net, proxy):
    gateway = net.start(url=proxy.url + "?heartbeat=1").ready()
    proxy.refusing = proxy.mute_broker = proxy.mute_client = True
    net.submit(Deal())
    gateway.logged("no link", times=2)
    proxy.refusing = proxy.mute_broker = proxy.mute_client = False
    assert net.take(TO_BC)["RegOpCaml"] == "1"


def test_a_gateway_started_before_its_broker_waits_for_it(net, proxy):
    proxy.refusing = True
    gateway = net.start(url=proxy.url).logged("no link")
    proxy.refusing = False
    assert gateway.ready().stop() == 0


def test_nothing_is_sent_or_lost_while_the_store_is_down(net):
    gateway = net.start().ready()
    with closing(sqlite3.connect(net.store, isolation_level=None)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        net.submit(Deal())
        gateway.logged("database is locked")
        assert net.poll(TO_BC) is None
    decision = net.take(TO_BC)
    # The attempt that failed must have left no trace, not even in the numbering.
    assert decision["NUOp"].endswith("0000001")
    assert net.ask("positions")["positions"][0]["usd"] == "1000000.00"


@pytest.mark.broker
def test_timers_wait_for_what_queued_up_while_the_gateway_was_down(net):
    net.configure(banks=3, agents={bank: {"collateral_brl": 0} for bank in (A, C)})
    gateway = net.start().ready()
    net.submit(Deal(1, buyer=A))
    net.submit(Deal(2, buyer=C))
    gateway.logged("OTC2 held").stop()
    # More than the broker hands over at once, with the cure at the very end.
    for _ in range(1_200):
        net.send(b'{"type": "tick"}', COMMANDS)
    net.send(json.dumps({"type": "deposit", "agent": A, "amount": 1e6}).encode(), COMMANDS)

    net.start(clock="2026-10-20T09:27")
    decisions = [net.take(TO_BC) for _ in range(2)]
    assert [(d["RegOpCaml"], d["IndrActe"]) for d in decisions] == [("1", "S"), ("2", "N")]


def test_timers_wait_for_what_came_on_a_stalled_link(net, proxy):
    net.configure(reply_seconds=2, resends=0)
    gateway = net.start(url=proxy.url + "?heartbeat=600").ready()
    net.submit(Deal())
    decision = net.take(TO_BC)
    proxy.mute_broker = True
    net.send(messages.acknowledgement(decision))
    time.sleep(3)
    proxy.mute_broker = False
    proxy.cut()
    assert "flagged" not in gateway.logged("OTC1 contracted").log.read_text()


def test_timers_wait_for_what_came_while_the_store_was_down(net):
    net.configure(reply_seconds=3, resends=0)
    gateway = net.start().ready()
    net.submit(Deal())
    decision = net.take(TO_BC)
    with closing(sqlite3.connect(net.store, isolation_level=None)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        net.send(messages.acknowledgement(decision))
        gateway.logged("database is locked")  # SQLite waits 5 seconds before it says so.
    assert "flagged" not in gateway.logged("OTC1 contracted").log.read_text()


def test_a_gateway_whose_store_is_deleted_stops_and_leaves_its_messages_queued(net):
    gateway = net.start().ready().logged("day_opened")
    net.store.unlink()
    net.send(Deal().registered())
    assert gateway.process.wait(30) == 2
    assert "removed or replaced" in gateway.log.read_text()
    cli.eventually(lambda: net.depth(FROM_BC) == 1)
