"""python -m benchmarks [NAME...]"""

import argparse
import os
import platform
import tempfile
import warnings
from pathlib import Path

from benchmarks import replay, serve
from tests.support.broker import find_broker

# Each with its number of trades. The two scaling runs also do ten times that.
ON_FILES = {"replay": (replay.against_lxml, 20_000), "replay-day": (replay.scaling, 20_000)}
ON_A_BROKER = {
    "serve": (serve.throughput, 10_000),
    "latency": (serve.latency, 3_000),
    "serve-day": (serve.scaling, 20_000),
}

warnings.filterwarnings("ignore", "BlockingConnection is deprecated")
parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"any of: {', '.join(ON_FILES | ON_A_BROKER)}")
parser.add_argument("--trades", type=int, help="instead of each benchmark's own number")
arguments = parser.parse_args()
if unknown := set(arguments.names) - {*ON_FILES, *ON_A_BROKER}:
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for name in arguments.names or ON_FILES | ON_A_BROKER:
    measure, trades = (ON_FILES | ON_A_BROKER)[name]
    with tempfile.TemporaryDirectory(prefix="spb-benchmark-") as folder:
        if name in ON_FILES:
            measure(Path(folder), arguments.trades or trades)
        else:
            with find_broker() as broker:
                measure(broker.url, Path(folder), arguments.trades or trades)
