"""Queues that someone else made, from which the broker may drop a message."""

import re
import shlex
import sqlite3
import time
from contextlib import closing

import pytest

from tests.support import cli, messages
from tests.support.broker import connect, major_version, private_broker
from tests.support.house import queue_of
from tests.support.messages import A, B
from tests.support.network import Network, notices_to
from tests.support.servers import required

pytestmark = pytest.mark.broker
QUORUM = {"x-queue-type": "quorum"}


def alarms(net):
    return [x["text"] for x in net.ask("status")["concerns"] if x["kind"] == "queue"]


@pytest.fixture(scope="module")
def impatient():
    """A broker that takes back, after a second, what is not acknowledged."""
    with required(private_broker("consumer_timeout = 1000\n")) as broker:
        broker.node.control("eval", "application:set_env(rabbit, channel_tick_interval, 200).")
        yield broker


def test_a_queue_that_drops_messages_raises_an_alarm_until_it_is_made_again(net):
    made = {
        queue_of(A): QUORUM | {"x-delivery-limit": 5, "x-max-length": 9},
        queue_of(B): {"x-message-ttl": 60_000},
        notices_to(A): {"x-max-length": 9, "x-overflow": "reject-publish"},
        notices_to(B): {},
    }
    for queue, arguments in made.items():
        net.channel.queue_declare(net.own(queue), durable=True, arguments=arguments)
    gateway = net.start().ready().logged("queue_unsafe")
    gateway.stop()
    assert "PRECONDITION_FAILED" not in gateway.log.read_text()
    limited, expiring = alarms(net)
    assert "x-max-length = 9 and x-delivery-limit = 5" in limited
    assert f"rabbitmqctl delete_queue -p / {queue_of(A)}" in limited
    assert "x-message-ttl = 60000" in expiring

    gateway = net.start().ready()
    net.channel.queue_delete(net.own(queue_of(A)))
    gateway.logged("queue_safe")
    assert alarms(net) == [expiring]


def test_the_command_in_the_alarm_lifts_the_default_limit(broker, request, tmp_path):
    if major_version(broker.url) < 4:
        pytest.skip("only RabbitMQ 4 has a default limit")
    own = request.getfixturevalue("impatient")
    with closing(Network(own.url, tmp_path)) as net:
        net.channel.queue_declare(queue := net.own(queue_of(A)), durable=True, arguments=QUORUM)
        net.start().logged("queue_unsafe").stop()
        [alarm] = alarms(net)
        assert "default limit of 20" in alarm
        own.node.control(*shlex.split(re.search("`rabbitmqctl (.*)`", alarm)[1]))

        net.send(messages.echo(A), queue_of(A))
        for _ in range(25):  # A crash loop.
            with connect(own.url) as connection:
                assert next(connection.channel().consume(queue, inactivity_timeout=10))[0]
        net.start(url=f"{own.url}?delivery_limit=lifted").logged("queue_safe")
        assert net.take(notices_to(A))["CodMsg"] == "GEN0001R1"
        assert alarms(net) == []
        own.node.control("clear_policy", "spb-gateway")


def test_a_store_that_is_out_past_the_consumer_timeout_loses_nothing(impatient, tmp_path):
    with closing(Network(impatient.url, tmp_path)) as net:
        limited = QUORUM | {"x-delivery-limit": 1}
        net.channel.queue_declare(net.own(queue_of(A)), durable=True, arguments=limited)
        gateway = net.start().ready().logged("queue_unsafe")
        with closing(sqlite3.connect(net.store, isolation_level=None)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            for number in (1, 2, 3):
                net.send(messages.echo(A, number), queue_of(A))
            gateway.logged("no link").logged("database is locked")
            time.sleep(3)
            assert gateway.log.read_text().count("ready:") == 1
            assert net.depth(queue_of(A)) == 3
        answered = set()
        cli.eventually(lambda: answered.add(net.take(notices_to(A))["NUOp"]) or len(answered) == 3)
