"""Two gateways on one PostgreSQL database."""

import signal
from contextlib import closing

import psycopg
import pytest

from tests.support import cli, messages
from tests.support.messages import A, B, Deal
from tests.support.network import TO_BC, notices_to
from tests.support.postgres import execute, own_schema
from tests.support.proxy import Proxy


@pytest.fixture
def store(net, database):
    net.configure(store=(url := own_schema(database)))
    return url


def one_trade_is_contracted(net):
    decision = net.take(TO_BC)
    net.send(messages.acknowledgement(decision))
    assert [net.take(notices_to(bank))["RegOpCaml"] for bank in (A, B)] == ["1", "1"]
    assert all(repeat == decision for repeat in net.drain(TO_BC))
    assert net.ask("positions")["positions"][0]["usd"] == "1000000.00"
    assert net.ask("store", "verify")["findings"] == []


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["stopped", "killed"])
@pytest.mark.broker
def test_the_standby_carries_on_where_the_active_gateway_ended(net, store, how):
    active, standby = net.start().ready(), net.start().logged("standing by")
    assert f"(process {active.process.pid}) is active" in standby.log.read_text()
    net.send(Deal().registered())
    cli.eventually(lambda: net.ask("trades")["trades"])
    active.stop(how)
    net.send(Deal().confirmed())
    one_trade_is_contracted(net)
    assert net.start().logged("standing by").stop() == 0


def test_a_gateway_frozen_in_a_commit_is_replaced_and_cannot_commit_when_it_wakes(net, store):
    active, standby = net.start().ready().logged("day_opened"), net.start().logged("standing by")
    with psycopg.connect(store) as rival:
        # This stops the commit halfway, with the head already locked.
        rival.execute("LOCK TABLE journal IN SHARE MODE")
        net.submit(Deal())
        blocked = "SELECT 1 FROM pg_locks WHERE relation = 'journal'::regclass AND NOT granted"
        cli.eventually(lambda: execute(store, blocked))
        active.process.send_signal(signal.SIGSTOP)
    standby.logged("has fallen silent").logged("OTC1 accepted")

    active.process.send_signal(signal.SIGCONT)
    active.logged("another gateway has taken over").logged("standing by")
    assert "OTC1" not in active.log.read_text()
    one_trade_is_contracted(net)

    standby.stop()
    active.ready(2)
    assert net.ask("command", "tick")["outcome"] == "applied"


def test_a_gateway_cut_off_from_the_database_leaves_the_queues_to_the_standby(net, store):
    with closing(Proxy(store)) as relay:
        active = net.start("serve", "--store", relay.url).ready().logged("day_opened")
        net.start().logged("standing by")
        relay.mute_broker = relay.mute_client = True
        net.submit(Deal())
        one_trade_is_contracted(net)
        assert "OTC1" not in active.log.read_text()


def test_a_standby_whose_configuration_does_not_fit_says_so_at_once(net, store):
    net.configure(banks=3, store=store)
    net.start().ready().logged("day_opened")
    net.configure(banks=2, store=store)
    net.banks.append(messages.C)
    standby = net.start()
    assert standby.process.wait(30) == 2
    assert "has an account in the store" in standby.log.read_text()


def test_a_database_that_lost_commits_stops_the_gateway(net, store):
    gateway = net.start().ready().logged("day_opened")
    [(entry, digest)] = execute(store, "SELECT entry, encode(hash, 'hex') FROM head")
    net.send(Deal().registered())
    cli.eventually(lambda: net.ask("trades")["trades"])
    # As after a fail-over to a replica that was behind.
    execute(store, f"UPDATE head SET entry = {entry}, hash = decode('{digest}', 'hex')")
    net.send(Deal().confirmed())
    assert gateway.process.wait(30) == 2
    assert "the database has lost commits" in gateway.log.read_text()
    assert net.poll(TO_BC) is None
