"""python -m benchmarks [NAME...]

A module offers its benchmarks as BENCHMARKS, {name: (function, size)}. The function takes a scratch
folder and the size, after a broker's URL if its first argument is named `url`.
"""

import argparse
import inspect
import os
import platform
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from tests.support.broker import find_broker

known = {}
for module in iter_modules([str(Path(__file__).parent)]):
    if module.name != "__main__":
        known |= getattr(import_module(f"benchmarks.{module.name}"), "BENCHMARKS", {})

warnings.filterwarnings("ignore", "BlockingConnection is deprecated")
parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"any of: {', '.join(known)}")
parser.add_argument("--size", "--trades", type=int, help="instead of each benchmark's own")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(known):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for name in arguments.names or known:
    measure, size = known[name]
    with tempfile.TemporaryDirectory(prefix="spb-benchmark-") as folder:
        if "url" in inspect.signature(measure).parameters:
            with find_broker() as broker:
                measure(broker.url, Path(folder), arguments.size or size)
        else:
            measure(Path(folder), arguments.size or size)
