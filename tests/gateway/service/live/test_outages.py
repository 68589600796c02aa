"""Servers of the test's own are killed, and a disk fills up, under a running gateway."""

import resource
import time
from contextlib import closing

import pytest

from tests.support import cli
from tests.support.broker import private_broker
from tests.support.house import FROM_BC
from tests.support.messages import Deal
from tests.support.network import ERRORS_TO_BC, TO_BC, Network
from tests.support.postgres import private_postgres
from tests.support.servers import required


def decided(net, count):
    """Each trade's NUOp, which a repeat must not change."""
    found = {}
    while len(found) < count:
        decision = net.take(TO_BC)
        assert found.setdefault(int(decision["RegOpCaml"]), decision) == decision
    assert net.ask("positions")["positions"][0]["usd"] == f"{count}000000.00"
    assert net.ask("store", "verify")["findings"] == []
    return {number: int(decision["NUOp"][-7:]) for number, decision in found.items()}


@pytest.mark.broker
def test_work_resumes_after_the_broker_is_killed(tmp_path):
    with required(private_broker()) as broker, closing(Network(broker.url, tmp_path)) as net:
        gateway = net.start().ready()
        net.submit(Deal(1))
        gateway.logged("OTC1 accepted")
        # RabbitMQ 3.10 cannot recover a quorum queue made just before it is killed.
        time.sleep(7)
        broker.node.kill()
        broker.node.start()
        net.reconnect()
        gateway.ready(2)
        net.submit(Deal(2))
        assert decided(net, 2) == {1: 1, 2: 2}


def test_work_resumes_after_the_database_crashes_and_restarts(net):
    with required(private_postgres()) as server:
        net.configure(store=server.url)
        pair = [net.start().ready(), net.start().logged("standing by")]
        net.submit(Deal(1))
        pair[0].logged("OTC1 accepted")
        server.crash()
        net.submit(Deal(2))
        # Unable to tell whether it is still the active one, it lets go of the queues.
        pair[0].logged("nothing is acknowledged").logged("left for a standby")
        cli.eventually(lambda: net.depth(FROM_BC) == 2)
        server.start()
        net.submit(Deal(3))
        assert sorted(decided(net, 3).values()) == [1, 2, 3]
        assert [gateway.stop() for gateway in pair] == [0, 0]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it needs Linux's prlimit")
@pytest.mark.broker
def test_a_full_disk_that_outlasts_the_delivery_limit_loses_nothing(net):
    limited = {"x-queue-type": "quorum", "x-delivery-limit": 1}
    net.channel.queue_declare(net.own(FROM_BC), durable=True, arguments=limited)
    gateway = net.start().ready()
    net.submit(Deal(1))
    first = net.take(TO_BC)
    cli.eventually(lambda: net.ask("status")["unsent"] == {})

    # The kernel lets the next commit write a page and a half, and then refuses.
    room = net.store.with_name("house.db-wal").stat().st_size + 12_000
    before = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (room, before[1]))
    net.submit(Deal(2))
    net.send(b"poison")
    gateway.logged("nothing is acknowledged", times=4)
    assert net.poll(TO_BC) is None
    assert [trade["id"] for trade in net.ask("trades")["trades"]] == ["OTC1"]

    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, before)
    second = net.take(TO_BC)
    assert (first["NUOp"][-1], second["NUOp"][-1], second["RegOpCaml"]) == ("1", "2", "2")
    assert net.take(ERRORS_TO_BC)["CodMsg"] == "GEN0004"
    assert net.ask("store", "verify")["findings"] == []
