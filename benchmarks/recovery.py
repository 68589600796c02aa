"""Kills and broker restarts under load, and a standby's take-over."""

import signal
import statistics
import time
from contextlib import closing

from benchmarks.serve import day_network, fill, outbound_depth
from gateway.store.location import store_path
from tests.support import cli
from tests.support.broker import private_broker
from tests.support.messages import Deal
from tests.support.network import TO_BC, Network
from tests.support.ordeal import Ordeal
from tests.support.postgres import find_postgres, own_database
from tests.support.stored import sql

SEED, KILLS_PER_RESTART, ROUNDS = 20261020, 20, 3
_ENDS = {"SIGTERM": signal.SIGTERM, "SIGKILL": signal.SIGKILL, "SIGSTOP": signal.SIGSTOP}


def kills(folder, count):
    with private_broker() as broker, find_postgres() as server, own_database(server) as database:
        for name, store in (("SQLite", str(folder / "house.db")), ("PostgreSQL", database)):
            started, restarts = time.perf_counter(), 0
            with closing(Network(broker.url, folder)) as net:
                ordeal = Ordeal(net, SEED, store)
                for life in range(1, count + 1):
                    restart = life % KILLS_PER_RESTART == 0
                    ordeal.life(broker.node if restart else None)
                    restarts += restart
                ordeal.finish()
                found = ordeal.check()
            duplicates = "SELECT count(*) FROM journal WHERE outcome = 'duplicate'"
            [(again,)] = sql(store_path(store), duplicates)
            print(
                f"{name}: {count} kills, {restarts} broker restarts, {len(ordeal.deals):,} trades"
                f" ({found['accepted']:,} accepted), in {time.perf_counter() - started:.0f} s"
            )
            print("  no decision was lost or doubled, and the hash chain is whole")
            print(f"  {again:,} inputs came again; {found['repeated']:,} replies were repeated")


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


BENCHMARKS = {"kills": (kills, 100), "take-over": (take_over, 20_000)}
