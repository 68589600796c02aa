"""`risk line` beside Python's csv module, and many rows beside a tenth of them, in CPU time."""

import csv
import json
import random
import resource
import statistics
import subprocess
import time
from functools import partial

from benchmarks.replay import finish
from tests.support import cli

ROUNDS = 3


def write_limits(path, rows, each):
    """`each` rows a client, out of ten: its document's limits, and two accounts with two each."""
    pick = random.Random(8)
    with path.open("w") as stream:
        stream.write("participant,client,account,role,account_type,metric,limit\n")
        for number in range(rows // each):
            who = f"P{number % 50},{pick.randrange(10**5):05}{number:09}"
            lines = [f",PNP,,{metric}" for metric in ("SDP", "SPVD", "SFD", "SPDA", "SPTA")]
            lines.append(",DREP,,SDP")
            for account in (2 * number, 2 * number + 1):
                kind = pick.choice(("normal", "normal", "give_up_origin", "master"))
                lines += (f"{account},PNP,{kind},{metric}" for metric in ("RMKT", "RMKTN"))
            lines = pick.sample(lines, each)
            stream.writelines(f"{who},{line},{pick.randrange(10**9) / 100:.2f}\n" for line in lines)


def against_csv(folder, rows, each=10):
    large, small = folder / "large.csv", folder / "small.csv"
    write_limits(large, rows, each)
    write_limits(small, rows // 10, each)
    rounds = [(_csv_seconds(large), *_line(large), _line(small)[0]) for _ in range(ROUNDS)]
    assert len(json.loads(large.with_suffix(".json").read_bytes())["clients"]) == rows // each
    baseline, ours, megabytes, tenth = map(statistics.median, zip(*rounds, strict=True))
    ratios = sorted(seconds / reading for reading, seconds, *_ in rounds)
    print(f"risk line, {rows:,} rows, {each} a client: {ours:.2f} s; csv alone: {baseline:.2f} s")
    spread = f"{ratios[0]:.1f} to {ratios[-1]:.1f}"
    print(f"  ratio {statistics.median(ratios):.1f} ({spread}); target {12 if each == 1 else 10}")
    print(f"  peak {megabytes:.0f} MB; target {600 if each == 1 else 1000}")
    print(f"  {ours / tenth:.1f} times as long as {rows // 10:,} rows ({tenth:.2f} s); target 12")


def _csv_seconds(path):
    started = time.process_time()
    with path.open(newline="") as stream:
        for _ in csv.reader(stream):
            pass
    return time.process_time() - started


def _line(path):
    """The whole command, from the interpreter's start to its last line of JSON."""
    with path.with_suffix(".json").open("w") as output:
        started = _children_seconds()
        process = subprocess.Popen([*cli.COMMAND, "risk", "line", path, "--json"], stdout=output)
        megabytes = finish(process)
    assert process.returncode == 0
    return _children_seconds() - started, megabytes


def _children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


BENCHMARKS = {
    "line": (against_csv, 1_000_000),
    "line-4": (partial(against_csv, each=4), 1_000_000),
    "line-1": (partial(against_csv, each=1), 1_000_000),
}
