"""`replay` beside lxml alone, and a long day beside a short one."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from importlib.resources import files

from lxml import etree

from benchmarks import day
from tests.support import cli

ROUNDS = 5


def against_lxml(folder, trades):
    capture = folder / f"day-{trades}.jsonl"
    day.write_capture(capture, trades)
    work = _lxml_work(capture)
    pairs = [(_lxml_seconds(work), _replay(capture, trades)[0]) for _ in range(ROUNDS)]
    baseline, ours = map(statistics.median, zip(*pairs, strict=True))
    ratios = sorted(replayed / parsed for parsed, replayed in pairs)
    print(f"replay, {trades:,} trades: {ours:.2f} s; lxml alone: {baseline:.2f} s")
    print(
        f"  ratio {statistics.median(ratios):.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f}); target 8"
    )


def scaling(folder, trades):
    short, long = folder / "short.jsonl", folder / "long.jsonl"
    day.write_capture(short, trades)
    day.write_capture(long, 10 * trades)
    before = _replay(short, trades)[0]
    seconds, megabytes = _replay(long, 10 * trades)
    after = _replay(short, trades)[0]
    print(f"replay, {10 * trades:,} trades: {seconds:.1f} s; peak {megabytes:.0f} MB; target 500")
    print(f"  cost per trade {seconds / 5 / (before + after):.2f} of {trades:,}'s; target 1.3")


def finish(process):
    """Wait for a process, and return its peak resident memory in MB."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _replay(capture, trades):
    """The whole command, from the interpreter's start to its last file."""
    config, summary = capture.with_name("house.toml"), capture.with_name("summary.json")
    config.write_text(day.configuration())
    options = ["--config", config, "--out", capture.with_name("out.jsonl"), "--summary", summary]
    started = time.perf_counter()
    command = [*cli.COMMAND, "replay", capture, *options]
    summary.unlink(missing_ok=True)
    megabytes = finish(subprocess.Popen(command, stdout=subprocess.DEVNULL))
    seconds = time.perf_counter() - started
    assert json.loads(summary.read_text())["trades"]["contracted"] == trades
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


BENCHMARKS = {"replay": (against_lxml, 20_000), "replay-day": (scaling, 20_000)}
