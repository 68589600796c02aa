"""Several broker addresses, and a cluster that loses the gateway's node."""

from contextlib import contextmanager

import pytest

from tests.support import cli
from tests.support.broker import major_version, private_cluster
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import BC, HOUSE, Deal
from tests.support.network import TO_BC, Network
from tests.support.servers import required


@contextmanager
def network(url, folder):
    """Its queues are left to go with the cluster: deleting each would wait for the dead node."""
    net = Network(url, folder)
    try:
        yield net
    finally:
        for started in net.processes:
            started.process.kill()
            started.process.wait()
    assert not any("Traceback" in started.log.read_text() for started in net.processes)


def test_every_address_is_tried(net, proxy):
    gateway = net.start("serve", "--amqp", net.url, url=proxy.url).ready()
    proxy.refusing = True
    proxy.cut()
    gateway.ready(2)
    net.submit(Deal())
    assert net.take(TO_BC)["RegOpCaml"] == "1"
    for first, second in ((proxy.url, net.url), (net.url, proxy.url)):
        cli.call("command", "tick", "--config", net.config, "--amqp", first, "--amqp", second)


@pytest.mark.broker
def test_a_lock_with_no_gateway_behind_it_stops_nobody_and_admits_only_one(net):
    net.channel.queue_declare(net.own(f"spb-gateway.{HOUSE}.active"), exclusive=True)
    net.start().ready()
    net.channel.connection.close()
    net.reconnect()
    second = net.start("serve", "--store", net.folder / "other.db")
    assert second.process.wait(30) == 2
    assert "another process is already running" in second.log.read_text()
    assert net.consumers(FROM_BC) == 1


def test_a_gateway_of_a_release_with_no_lock_queue_is_respected(net):
    net.channel.queue_declare(net.own(f"spb-gateway.{HOUSE}.active"), exclusive=True)
    for queue in (queue_of(BC), FROM_BC):
        net.channel.queue_declare(net.own(queue), durable=True)
        net.channel.basic_consume(net.own(queue), print)
    assert net.start().process.wait(30) == 2


@pytest.mark.cluster
def test_work_goes_on_when_the_gateways_node_dies(broker, tmp_path):
    if major_version(broker.url) < 4:
        pytest.skip("set SPB_TEST_RABBITMQ to RabbitMQ 4's rabbitmq-server")
    with required(private_cluster()) as nodes, network(nodes[2].url, tmp_path) as net:
        others = ("--amqp", nodes[1].url, "--amqp", nodes[2].url)
        gateway = net.start("serve", *others, url=nodes[0].url).ready()
        net.submit(Deal(1))
        first = net.take(TO_BC)

        nodes[0].kill()  # It leads every queue, too.
        gateway.ready(2)
        net.reconnect()  # The old channel would still ask the dead leader for messages.
        net.submit(Deal(2))
        while (second := net.take(TO_BC)) == first:
            pass
        assert second["RegOpCaml"] == "2"

        rival = net.start("serve", "--store", tmp_path / "other.db")
        assert rival.process.wait(60) == 2
        assert "another process is already running" in rival.log.read_text()

        assert gateway.stop() == 0
        net.start("serve", *others, url=nodes[0].url).ready()
        assert net.ask("command", "tick")["outcome"] == "applied"
        assert net.ask("positions")["positions"][0]["usd"] == "2000000.00"
