"""One bank with many trades floods the house with BMC0205, while two others go on trading."""

import time
from contextlib import closing

from benchmarks.replay import finish
from gateway.store.location import store_path
from tests.support import cli, messages
from tests.support.house import queue_of
from tests.support.messages import A, B, C, Deal
from tests.support.network import TO_BC, Network, notices_to
from tests.support.postgres import find_postgres, own_database, own_schema
from tests.support.stored import sql

QUERIES = 500
_UNSENT = "NOT sent AND code <> 'CAM0008'"
_LIMITS = (600, 3_000)  # The default, and one high enough to show what taking turns does alone.


def flood(url, folder, trades):
    with find_postgres() as server, own_database(server) as database:
        for name in ("SQLite", "PostgreSQL"):
            for limit in _LIMITS:
                (own := folder / f"{name}-{limit}").mkdir()
                store = str(own / "house.db") if name == "SQLite" else own_schema(database)
                with closing(Network(url, own)) as net:
                    net.configure(3, store, reply_seconds=3_600, query_replies_per_minute=limit)
                    waits, megabytes = _flood(net, store, trades, paired=name != "SQLite")
                    replies = net.depth(notices_to(A))
                print(f"flood, {name}, limit {limit:,}: {QUERIES} BMC0205 drew {replies:,} replies")
                print(f"  the longest wait of {len(waits)} trades: {max(waits):.2f} s; target 2")
                print(f"  peak {megabytes:.0f} MB; target 500")


def _flood(net, store, trades, *, paired):
    def count(table, condition):
        return sql(store_path(store), f"SELECT count(*) FROM {table} WHERE {condition}")[0][0]

    net.start().ready().stop()
    confirming, net.channel = net.channel, net.channel.connection.channel()  # Quicker without.
    for number in range(1, trades + 1):
        net.submit(Deal(number, A, B, usd=100))
    gateway = net.start(forked=False)
    cli.eventually(lambda: net.depth(TO_BC) >= trades or time.sleep(0.2), 60 + trades / 10)
    net.channel.queue_purge(net.own(TO_BC))
    standby = net.start().logged("standing by") if paired else None

    for number in range(1, QUERIES + 1):
        net.send(messages.trades_query(A, number), queue_of(A))
    net.channel, waits = confirming, []
    while not waits or count("journal", "code = 'BMC0205'") < QUERIES or count("outbox", _UNSENT):
        started, number = time.perf_counter(), trades + len(waits) + 1
        net.submit(Deal(number, C, B, usd=100))
        assert net.take(TO_BC, 120)["RegOpCaml"] == str(number)
        waits.append(time.perf_counter() - started)
    assert "no link" not in gateway.log.read_text()
    if standby:
        assert "ready:" not in standby.log.read_text()
        standby.stop()
    gateway.process.terminate()
    return waits, finish(gateway.process)


BENCHMARKS = {"flood": (flood, 5_000)}
