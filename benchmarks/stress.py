"""The FX credit stress test beside a plain Python loop."""

import statistics
import subprocess
import sys
import time

from benchmarks.replay import finish
from risk.fx import stress
from tests.risk.stress_oracle import plain_credit, random_book, random_moves

AGENTS, SAMPLE, ROUNDS = 100, 2000, 9


def credit(folder, scenarios):
    book, moves = random_book(1, AGENTS), random_moves(1, scenarios)
    sample = moves[:SAMPLE].tolist()
    pairs = []
    for _ in range(ROUNDS):
        started = time.process_time()
        expected = plain_credit(book, sample)
        middle = time.process_time()
        gaps = stress.credit(book, moves).gaps
        pairs.append(((middle - started) * scenarios / len(sample), time.process_time() - middle))
    error = max(abs(gaps[: len(sample)] - expected))
    assert error < 0.005, error
    plain, ours = map(statistics.median, zip(*pairs, strict=True))
    ratios = sorted(slow / fast for slow, fast in pairs)
    megabytes = finish(subprocess.Popen([sys.executable, "-m", __name__, str(scenarios)]))
    print(f"credit test, {AGENTS} agents, 3 dates, {scenarios:,} scenarios: {ours:.3f} s")
    print(f"  plain loop {plain:.1f} s, scaled from {len(sample):,}; they differ by R$ {error:.0e}")
    print(
        f"  ratio {statistics.median(ratios):.0f} ({ratios[0]:.0f} to {ratios[-1]:.0f}); target 50"
    )
    print(f"  peak {megabytes:.0f} MB; target 500")


BENCHMARKS = {"stress": (credit, 100_000)}

if __name__ == "__main__":
    stress.credit(random_book(1, AGENTS), random_moves(1, int(sys.argv[1])))
