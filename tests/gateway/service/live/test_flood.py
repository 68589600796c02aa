"""One bank floods the house with queries that have long answers."""

import sqlite3
from contextlib import closing

import pytest

from tests.support import cli, messages
from tests.support.house import FROM_BC, queue_of
from tests.support.messages import A, B, Deal
from tests.support.network import TO_BC, notices_to
from tests.support.stored import sql

pytestmark = pytest.mark.broker


def test_the_others_do_not_wait_for_a_flood_and_all_of_it_is_answered(net):
    net.configure(query_replies_per_minute=300)
    gateway = net.start().ready()
    for number in range(1, 121):
        net.submit(Deal(number, usd=1_000))
    gateway.logged("OTC120 accepted")

    # Held in a commit, the gateway has the whole flood in hand before the others send anything.
    with closing(sqlite3.connect(net.store, isolation_level=None, timeout=30)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        for number in range(1, 201):
            net.send(messages.trades_query(A, number), queue_of(A))
        cli.eventually(lambda: net.depth(queue_of(A)) == 0)
        net.send(messages.echo(B), queue_of(B))
        net.submit(Deal(121, usd=1_000))
        cli.eventually(lambda: net.depth(FROM_BC) == net.depth(queue_of(B)) == 0)
    assert net.take(notices_to(B))["CodMsg"] == "GEN0001R1"
    asked = "SELECT id, outcome, at FROM journal WHERE code = 'BMC0205' ORDER BY id"
    queries = cli.eventually(lambda: len(rows := sql(net.store, asked)) == 200 and rows)
    cli.eventually(lambda: net.ask("status")["unsent"] == {})
    assert gateway.stop() == 0

    others = "SELECT max(id) FROM journal WHERE code IN ('GEN0001', 'CAM0007R3')"
    [(last_of_the_others,)] = sql(net.store, others)
    assert last_of_the_others < queries[60][0]
    assert net.drain(TO_BC)[-1]["RegOpCaml"] == "121"
    assert len({at for _, outcome, at in queries if outcome == "applied"}) > 3  # Batches.
    replies = net.drain(notices_to(A))
    assert len({reply["NUOp"] for reply in replies}) == 200
    assert {reply["CodMsg"] for reply in replies} == {"BMC0205R1", "BMC0205E"}
    # Acknowledged out of order, and yet each one.
    assert net.depth(queue_of(A)) == net.depth(FROM_BC) == 0
