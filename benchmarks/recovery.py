"""Kills and broker restarts under load, and taking over from a gateway or a broker node."""

import re
import signal
import statistics
import time
from collections import Counter, defaultdict
from contextlib import closing

from benchmarks.serve import day_network, fill, outbound_depth
from gateway.store.location import store_path
from tests.support import cli
from tests.support.broker import major_version, private_broker, private_cluster
from tests.support.messages import Deal
from tests.support.network import CLOCK, TO_BC, Network
from tests.support.postgres import find_postgres, own_database, own_schema
from tests.support.settling import PAY_OUT, REQUESTS, SettlingOrdeal
from tests.support.stored import sql

SEED, ROUNDS = 20261020, 3
_LIVES = [CLOCK] * 8 + [REQUESTS] * 5 + [PAY_OUT] * 6  # Where the clock starts for each.
KILLS_PER_DAY = len(_LIVES) + 1  # And one as the last payment comes in.
_ENDS = {"SIGTERM": signal.SIGTERM, "SIGKILL": signal.SIGKILL, "SIGSTOP": signal.SIGSTOP}


def kills(folder, count):
    """Whole days, on each store in turn, each with KILLS_PER_DAY kills and one broker restart."""
    totals, started = defaultdict(Counter), time.perf_counter()
    with private_broker() as broker, find_postgres() as server, own_database(server) as database:
        print(f"RabbitMQ {(version := major_version(broker.url))}")
        for number in range(-(-count // KILLS_PER_DAY)):
            (own := folder / str(number)).mkdir()
            name = "PostgreSQL" if number % 2 else "SQLite"
            store = own_schema(database) if number % 2 else str(own / "house.db")
            with closing(Network(broker.url, own)) as net:
                ordeal = SettlingOrdeal(net, SEED + number, store)
                if version < 4:  # 3.10 cannot recover a queue made just before it is killed.
                    time.sleep(7)
                totals[name].update(_day(ordeal, broker.node))
            duplicates = "SELECT count(*) FROM journal WHERE outcome = 'duplicate'"
            totals[name]["again"] += sql(store_path(store), duplicates)[0][0]
            print(
                f"  day {number + 1} passed, after {time.perf_counter() - started:.0f} s",
                flush=True,
            )
    for name, total in totals.items():
        print(
            f"{name}: {total['kills']} kills, {total['restarts']} broker restarts,"
            f" {total['trades']:,} trades ({total['accepted']:,} accepted),"
            f" {total['paid']} pay-outs"
        )
        print("  no decision or payment was lost or doubled, and the hash chain is whole")
        print(
            f"  {total['again']:,} inputs came again; {total['repeated']:,} replies were repeated"
        )


def _day(ordeal, node):
    restart = ordeal.chance.randrange(len(_LIVES))
    for life, clock in enumerate(_LIVES):
        if life == _LIVES.index(REQUESTS):
            ordeal.finish()
            found = ordeal.check()
        elif life == _LIVES.index(PAY_OUT):
            ordeal.collect()
        ordeal.life(node if life == restart else None, clock)
    paid = ordeal.check_settled()
    return found | {"kills": ordeal.kills, "restarts": 1, "trades": len(ordeal.deals), "paid": paid}


def node_dies(folder, rounds):
    """From killing the gateway's node in a cluster of three until its next decision arrives."""
    waits = []
    with private_cluster() as nodes, closing(Network(nodes[0].url, folder)) as net:
        net.configure(banks=4)
        others = [word for node in nodes[1:] for word in ("--amqp", node.url)]
        gateway = net.start("serve", *others, forked=False).ready()
        for number in range(1, rounds + 1):
            ports = re.findall(r"ready: .*:(\d+)/", gateway.log.read_text())
            [victim] = [node for node in nodes if f":{ports[-1]}/" in node.url]
            net.url = next(node.url for node in nodes if node is not victim)
            net.reconnect()
            started = time.perf_counter()
            victim.kill()
            gateway.ready(len(ports) + 1)
            net.submit(Deal(number))
            gateway.logged(f"OTC{number} accepted")
            # Fetching from a queue that has no leader yet closes the connection. Counting does not.
            cli.eventually(lambda: net.depth(TO_BC))
            net.reconnect()
            while net.take(TO_BC, 120)["RegOpCaml"] != str(number):
                pass  # A repeat of the round before.
            waits.append(time.perf_counter() - started)
            victim.start()
            time.sleep(5)  # For its copies of the queues to catch up.
        version = major_version(net.url)
    figures = f"median {statistics.median(waits):.1f} s, worst {max(waits):.1f} s"
    print(f"take-over after a node of RabbitMQ {version} dies: {figures}; target 10")


def take_over(url, folder, trades):
    with (
        find_postgres() as server,
        own_database(server) as database,
        day_network(url, folder) as net,
    ):

        def start():
            return net.start("serve", "--store", database, forked=False)

        fill(net, trades)
        active = start()
        cli.eventually(lambda: outbound_depth(net) >= 3 * trades or time.sleep(0.5), 60 + trades)
        net.channel.queue_purge(net.own(TO_BC))
        number = trades
        for name, how in _ENDS.items():
            waits = []
            for _ in range(ROUNDS):
                standby, number = start().logged("standing by"), number + 1
                started = time.perf_counter()
                active.process.send_signal(how)
                if how == signal.SIGTERM:
                    active.process.wait()  # Or else it might still decide the trade itself.
                net.submit(Deal(number))
                while net.take(TO_BC, 120)["RegOpCaml"] != str(number):
                    pass  # A repeat of the round before.
                waits.append(time.perf_counter() - started)
                active.process.kill()
                active = standby
            figures = f"median {statistics.median(waits):.1f} s, worst {max(waits):.1f} s"
            print(f"take-over after {name}, {trades:,} open trades: {figures}; target 10")


BENCHMARKS = {"kills": (kills, 100), "take-over": (take_over, 20_000), "node-dies": (node_dies, 3)}
