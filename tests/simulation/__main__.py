"""python -m tests.simulation [--seeds N] [--first SEED] [--every-step] [--log]"""

import argparse
import logging
import os
import random
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.world import attempt, simulate

parser = argparse.ArgumentParser(prog="python -m tests.simulation")
parser.add_argument("--seeds", type=int, default=1, help="how many to run")
parser.add_argument("--first", type=int, metavar="SEED", help="default: a random one")
parser.add_argument("--every-step", action="store_true", help="crash once at each step of a seed")
parser.add_argument("--log", action="store_true", help="show the gateway's log")
parser.add_argument("--jobs", type=int, default=os.cpu_count())
arguments = parser.parse_args()

first = random.randrange(10**9) if arguments.first is None else arguments.first
seeds = range(first, first + arguments.seeds)
print(f"seeds {seeds[0]} to {seeds[-1]}", flush=True)
logging.basicConfig(level=logging.INFO, format="%(message)s")
logging.disable(logging.NOTSET if arguments.log else logging.CRITICAL)
runs = [(seed, None) for seed in seeds]
if arguments.every_step:
    steps = {seed: simulate(seed, at_random=False).faults.steps for seed in seeds}
    runs = [(seed, step) for seed in seeds for step in range(1, steps[seed] + 1)]

started, happened, failed = time.monotonic(), Counter(), 0
with ProcessPoolExecutor(arguments.jobs) as pool:
    for number, (faults, failure) in enumerate(pool.map(attempt, runs), 1):
        happened += faults
        if failure:
            failed += 1
            print(failure, flush=True)
        if number % 100 == 0:
            print(f"{number:,} of {len(runs):,}, {failed} failed", file=sys.stderr, flush=True)
for kind, count in sorted(happened.items()):
    print(f"{count:>11,} {kind}")
print(f"{len(runs):,} runs in {time.monotonic() - started:.0f} s: {failed} failed")
sys.exit(bool(failed))
