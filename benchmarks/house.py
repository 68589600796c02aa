"""An order check beside a full order book, and a start after many settled days beside one."""

import statistics
import subprocess
import sys
import time
from random import Random

from gateway.store.store import open_store
from handlers.commands import parse_command
from tests.support import cli
from tests.support.house import NAMES
from tests.support.messages import D2, HOUSE, A
from tests.support.world import World, settling

ROUNDS, DAYS = 7, 20
ROOMY = {"agents": {ispb: {"limit_usd": 10**11, "collateral_brl": 10**12} for ispb in NAMES}}
START = """
import sys, time
from pathlib import Path
from gateway.config import load_settings
from gateway.store.store import open_store
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from schemas import Codec
settings, started = load_settings(Path(sys.argv[1])), time.perf_counter()
with open_store(Path(sys.argv[2]), settings.house.ispb, writer=True) as store:
    book = Book(store)
    book.load(store.live())
    ClearingHouse(settings, book, Codec())
# The kernel's figure for a finished child would include the size of its parent.
peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
print(time.perf_counter() - started, int(peak_kb) * 1024 / 1e6)
"""


def orders(folder, resting):
    few, many = _with_orders(10), _with_orders(resting)
    pairs = [(_check_seconds(few, n), _check_seconds(many, n)) for n in range(ROUNDS)]
    ratios = sorted(full / empty for empty, full in pairs)
    empty, full = (statistics.median(each) * 1e6 for each in zip(*pairs, strict=True))
    print(f"an order check: {empty:.0f} us with 10 resting, {full:.0f} us with {resting:,}")
    print(f"  ratio {ratios[ROUNDS // 2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f}); target 1.5")


def settled_days(folder, trades):
    config = folder / "house.toml"
    config.write_text(cli.toml(settling(**ROOMY)))
    world, chance = World(**ROOMY), Random(trades)
    for count in range(1, DAYS + 1):
        day = world.house.today
        for _ in range(trades):
            world.otc(*chance.sample(list(NAMES), 2), chance.randrange(1, 10**6), day=str(day))
        world.until(f"{day} 23:59")
        assert world.is_flat()
        assert not world.positions()
        world.log.clear()
        if count in (1, DAYS):
            world.restart()
            with open_store(folder / f"{count}.db", HOUSE, writer=True) as store:
                store.commit([], world.store.rows.values())
        following = world.house.calendar.settlement_day(day, 1)
        world.until(f"{following} 09:00")
    runs = [[_start(config, folder / f"{n}.db") for n in (1, DAYS)] for _ in range(ROUNDS)]
    for place, what in enumerate(("whole start, s", "loading the store, s", "peak memory, MB")):
        one, many = (statistics.median(run[n][place] for run in runs) for n in (0, 1))
        print(f"{what}: {one:.3f} after 1 day of {trades:,} trades, {many:.3f} after {DAYS}")
        print(f"  ratio {many / one:.2f}; target 1.5")


def _order(name):
    fields = {"id": name, "agent": A, "side": "buy", "usd": 1000, "settles_on": D2}
    return parse_command({"type": "place_order", **fields})


def _with_orders(count):
    house = World(**ROOMY).house
    for number in range(count):
        house.command(_order(f"R{number}"))
    return house


def _check_seconds(house, round_number, count=500):
    seconds = 0
    for name in (f"{round_number}-{number}" for number in range(count)):
        order, started = _order(name), time.perf_counter()
        step = house.command(order)
        seconds += time.perf_counter() - started
        assert step.outcome == "applied"
        house.command(parse_command({"type": "cancel_order", "id": name}))
    return seconds / count


def _start(config, store):
    started, command = time.perf_counter(), [sys.executable, "-c", START, config, store]
    loading, megabytes = map(float, subprocess.check_output(command).split())
    return time.perf_counter() - started, loading, megabytes


BENCHMARKS = {"orders": (orders, 10_000), "settled-days": (settled_days, 500)}
