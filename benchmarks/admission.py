"""What the controls cost: an ordinary day, many pending trades and many held ones, in CPU time."""

import gc
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import day
from tests.money.outside import D2, Bank, Outside

RELEASE, ROUNDS = "152bb7c", 5
ROOT = Path(__file__).parents[1]
PLENTY = 10**12


def ordinary_day(folder, trades):
    """SPB_BENCH_RELEASE names a checkout of the release. Otherwise it is taken from git."""
    release = os.environ.get("SPB_BENCH_RELEASE") or _unpacked(folder / "release")
    day.write_capture(folder / "day.jsonl", trades)
    (folder / "house.toml").write_text(day.configuration())
    for tree in (release, ROOT):  # So that neither is timed compiling its modules.
        _replay_seconds(tree, folder, trades)
    pairs = [[_replay_seconds(x, folder, trades) for x in (release, ROOT)] for _ in range(ROUNDS)]
    _report(f"a day of {trades:,} trades", f"at {RELEASE}", "now", pairs, 1.1)


def pending(folder, trades):
    for kind in ("otc", "match"):
        few, many = _with_pending(kind, 10), _with_pending(kind, trades)
        pairs = [(_check_seconds(few), _check_seconds(many)) for _ in range(ROUNDS)]
        _report(f"200 trades, beside pending ({kind})", "with 10", f"with {trades:,}", pairs, 1.5)


def held(folder, trades):
    for name, turns in (("held and cured", 0), ("with deposits and withdrawals in turn", 1 / 20)):
        sizes = (trades, 10 * trades)
        pairs = [[_held_seconds(n, int(n * turns)) for n in sizes] for _ in range(ROUNDS)]
        _report(name, f"for {trades:,}", f"for {10 * trades:,}", pairs, 12)


def _unpacked(folder):
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def _replay_seconds(tree, folder, trades):
    command = [sys.executable, "-m", "gateway", "replay", folder / "day.jsonl", "--json"]
    command += ["--config", folder / "house.toml", "--out", folder / "out.jsonl"]
    (folder / "out.jsonl").unlink(missing_ok=True)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    summary = subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    assert json.loads(summary)["trades"]["contracted"] == trades
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _two_banks(collateral_brl):
    banks = [Bank(name, name * 8, 10**11, collateral_brl, pays=False) for name in "12"]
    return Outside(banks, [])


def _with_pending(kind, count):
    outside = _two_banks(PLENTY)
    for number in range(count):
        terms = (*outside.banks[:: 1 if number % 2 else -1], 1000 + number, "5.01", D2)
        if kind == "otc":
            deal = outside.otc(*terms, answered=False)
        else:
            deal = outside.match(*terms, silent=outside.banks)
        assert deal.state == "accepted"
    return outside


def _check_seconds(outside):
    gc.collect()
    started = time.process_time()
    for _ in range(200):
        assert outside.otc(*outside.banks, 1000, "5.00", D2).state == "contracted"
    return time.process_time() - started


def _held_seconds(count, turns):
    """In a turn, each bank has enough collateral for a moment while the other has none."""
    outside = _two_banks(0)
    gc.collect()
    started = time.process_time()
    deals = [outside.otc(*outside.banks, 1000 + number, "5.00", D2) for number in range(count)]
    for bank in outside.banks * turns:
        outside.deposit(bank, PLENTY)
        assert outside.withdraw(bank, PLENTY)
    assert {deal.state for deal in deals} == {"waiting"}
    for bank in outside.banks:
        outside.deposit(bank, PLENTY)
    assert {deal.state for deal in deals} == {"contracted"}
    return time.process_time() - started


def _report(name, first, second, pairs, target):
    ratios = sorted(b / a for a, b in pairs)
    small, large = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name}: {small:.3f} s {first}, {large:.3f} s {second}")
    print(
        f"  ratio {ratios[ROUNDS // 2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f}); target {target}"
    )


BENCHMARKS = {
    "ordinary-day": (ordinary_day, 5_000),
    "pending": (pending, 10_000),
    "held": (held, 50),
}
