"""`replay` beside lxml alone, and a long day beside a short one."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from functools import partial
from importlib.resources import files
from itertools import pairwise

from lxml import etree

from benchmarks import day
from tests.support import cli
from tests.support.messages import D1

ROUNDS = 3


def against_lxml(folder, trades):
    capture = folder / f"day-{trades}.jsonl"
    day.write_capture(capture, trades)
    work = _lxml_work(capture)
    # The machine's speed drifts, so each replay is set against the baseline on both sides of it.
    floors, runs = [_lxml_seconds(work)], []
    for _ in range(ROUNDS):
        runs.append(_replay(capture, trades)[0])
        floors.append(_lxml_seconds(work))
    baseline, ours = statistics.median(floors), statistics.median(runs)
    print(f"replay, {trades:,} trades: {ours:.2f} s; lxml alone: {baseline:.2f} s")
    ratios = [2 * run / sum(pair) for run, pair in zip(runs, pairwise(floors), strict=True)]
    print(f"  ratio {_spread(ratios)}; target 6")


def comparing(folder, trades):
    capture = folder / "day.jsonl"
    day.write_capture(capture, trades)
    pairs = [
        (_replay(capture, trades)[0], _replay(capture, trades, compare=True)[0])
        for _ in range(ROUNDS)
    ]
    plain, compared = map(statistics.median, zip(*pairs, strict=True))
    print(f"replay --compare, {trades:,} trades: {compared:.2f} s; plain: {plain:.2f} s")
    print(f"  ratio {_spread([b / a for a, b in pairs])}; target 2")


def scaling(folder, trades, *, compare=False):
    short, long = folder / "short.jsonl", folder / "long.jsonl"
    day.write_capture(short, trades)
    day.write_capture(long, 10 * trades)
    before = _replay(short, trades, compare=compare)[0]
    seconds, megabytes = _replay(long, 10 * trades, compare=compare)
    after = _replay(short, trades, compare=compare)[0]
    name = "replay --compare" if compare else "replay"
    print(f"{name}, {10 * trades:,} trades: {seconds:.1f} s; peak {megabytes:.0f} MB; target 500")
    print(f"  {2 * seconds / (before + after):.1f} times as long as {trades:,}; target 12")


def closing(folder, trades):
    """Through the 18:00 close, whose BMC0004s list every trade twice, and midnight."""
    capture = folder / "day.jsonl"
    day.write_capture(capture, trades)
    with capture.open("a") as stream:
        stream.write(json.dumps({"at": f"{D1}T00:01:00", "command": {"type": "tick"}}) + "\n")
    seconds, megabytes = _replay(capture, trades)
    print(f"replay, {trades:,} trades and the close: {seconds:.1f} s; peak {megabytes:.0f} MB")


def _spread(ratios):
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def finish(process):
    """Wait for a process, and return its peak resident memory in MB."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _replay(capture, trades, *, compare=False):
    """The whole command, from the interpreter's start to its last file."""
    config, summary = capture.with_name("house.toml"), capture.with_name("summary.json")
    config.write_text(day.configuration())
    options = ["--config", config, "--out", capture.with_name("out.jsonl"), "--summary", summary]
    options += ["--compare", "--report", capture.with_name("report.html")] * compare
    started = time.perf_counter()
    command = [*cli.COMMAND, "replay", capture, *options]
    summary.unlink(missing_ok=True)
    megabytes = finish(subprocess.Popen(command, stdout=subprocess.DEVNULL))
    seconds = time.perf_counter() - started
    result = json.loads(summary.read_text())
    assert result["trades"]["contracted"] == trades
    assert not compare or result["comparison"]["same"] == 3 * trades
    return seconds, megabytes


def _lxml_work(capture):
    """Each message as UTF-8 in memory, with its schema already chosen and compiled."""
    schemas, work = {}, []
    with capture.open() as stream:
        for xml in filter(None, (json.loads(line).get("xml") for line in stream)):
            name = re.search(r"(\w+\.xsd)", xml)[1]
            if name not in schemas:
                source = files("schemas").joinpath("xsd", name).read_bytes()
                schemas[name] = etree.XMLSchema(etree.fromstring(source))
            work.append((schemas[name], xml.encode()))
    return work


def _lxml_seconds(work):
    parser = etree.XMLParser(resolve_entities=False)
    started = time.perf_counter()
    valid = all(schema.validate(etree.fromstring(body, parser)) for schema, body in work)
    seconds = time.perf_counter() - started
    assert valid
    return seconds


BENCHMARKS = {
    "replay": (against_lxml, 20_000),
    "replay-day": (scaling, 20_000),
    "replay-close": (closing, 200_000),
    "compare": (comparing, 5_000),
    "compare-day": (partial(scaling, compare=True), 5_000),
}
