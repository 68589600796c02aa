"""CORE on 10,000 scenarios of 10 days. Each time is the whole calculation, planning included."""

import subprocess
import sys
import time
from math import inf

import numpy as np

from risk.core import Account, Instrument, Kind, Position, Right, Scenarios, calculate, options
from tests.risk.core import plain

SCENARIOS, DAYS, UNDERLYINGS, PLAIN_SAMPLE = 10_000, 10, 20, 20


def best(*works, repeats):
    """Each one's least time. They take turns, so that a busy moment cannot favour one."""
    times = np.empty((repeats, len(works)))
    for turn, number in np.ndindex(times.shape):
        start = time.perf_counter()
        works[number]()
        times[turn, number] = time.perf_counter() - start
    return times.min(axis=0)


def paths(count):
    generator, prices = np.random.default_rng(1), np.empty((count, DAYS, SCENARIOS))
    for row in prices:
        row[:] = 100 + generator.standard_normal((DAYS, SCENARIOS), np.float32).cumsum(axis=0)
    return Scenarios([f"S{number}" for number in range(count)], prices)


def option_book(size):
    return [
        Instrument(
            f"O{n}",
            Kind.EQUITY_OPTION,
            underlying=f"S{n % UNDERLYINGS}",
            right=Right.CALL if n % 3 else Right.PUT,
            strike=80 + 40 * n / size,
            expiry=20 + n % 100,
            volatility=0.3,
            rate=0.1,
        )
        for n in range(size)
    ]


def linear(folder, size):
    scenarios = paths(size)
    for limit, days in ((inf, 2), (1, DAYS)):
        futures = [Instrument(n, Kind.FUTURE, 50, 100, daily_limit=limit) for n in scenarios.index]
        accounts = [Account("A", [Position(f, (-1) ** n * 9) for n, f in enumerate(futures)])]
        ours, one_pass = best(
            lambda accounts=accounts: calculate(accounts, scenarios),
            scenarios.prices[:, :days].sum,
            repeats=9,
        )
        print(
            f"core-linear: {size:,} futures closed by day {days}: {ours * 1e3:.0f} ms; one sum of "
            f"their prices {one_pass * 1e3:.0f} ms; ratio {ours / one_pass:.1f}"
        )


def repriced(folder, size):
    scenarios = paths(UNDERLYINGS)
    held = [Position(option, (-1) ** n * 10) for n, option in enumerate(option_book(size))]
    accounts = [Account("A", held)]
    sample = plain.lookups(Scenarios(list(scenarios.index), scenarios.prices[:, :, :PLAIN_SAMPLE]))

    def slowly():
        return [-plain.loss_and_balance(*plain.cash_flows(held, [], DAYS, p), 0)[0] for p in sample]

    losses = calculate(accounts, scenarios, keep_losses=True).losses
    np.testing.assert_allclose(losses[0, :PLAIN_SAMPLE], slowly(), atol=1e-6)
    two, one, slow = best(
        lambda: calculate(accounts, scenarios),
        lambda: calculate(accounts, scenarios, threads=1),
        slowly,
        repeats=5,
    )
    slow *= SCENARIOS / PLAIN_SAMPLE
    print(
        f"core-options: {size:,} options: {two:.2f} s on two threads, {one:.2f} s on one; "
        f"plain {slow:.0f} s, from {PLAIN_SAMPLE} scenarios; {slow / two:.0f} times faster"
    )


def many_accounts(folder, size):
    scenarios, book, generator = paths(UNDERLYINGS), option_book(1_000), np.random.default_rng(2)
    picks = [generator.choice(len(book), 20, replace=False).tolist() for _ in range(size)]
    accounts = [
        Account(str(number), [Position(book[n], (-1) ** n * 10) for n in chosen])
        for number, chosen in enumerate(picks)
    ]
    counts, formula = [], options.option_price

    def counted(*terms):
        counts.append((prices := formula(*terms)).size)
        return prices

    options.option_price = counted
    try:
        [seconds] = best(lambda: calculate(accounts, scenarios), repeats=1)
    finally:
        options.option_price = formula
    needed = len(set().union(*picks)) * SCENARIOS
    print(
        f"core-accounts: {size:,} accounts of 20 options: {seconds:.2f} s; "
        f"{sum(counts) / needed:.2f} pricings for each option and scenario"
    )


# The peak that the kernel reports to a parent would include the parent's own memory at the fork.
_MEASURED = """
import atexit, sys
from gateway.cli import main
atexit.register(lambda: sys.stderr.writelines(s for s in open('/proc/self/status') if 'HWM' in s))
main()
"""


def command(folder, size):
    """From files to JSON: `size` accounts on a cube of `size` futures, and as many options."""
    scenarios, book = paths(size), option_book(size)
    names = list(scenarios.index)
    np.savez(folder / "scenarios.npz", instrument=names, price=scenarios.prices.T.copy())
    del scenarios
    instruments = ["instrument,kind,multiplier,price,underlying,right,strike,expiry,volatility"]
    instruments += [f"{name},future,50,100,,,,," for name in names]
    instruments += [
        f"{o.name},{o.kind},1,,{o.underlying},{o.right},{o.strike:.2f},{o.expiry},0.3" for o in book
    ]
    positions = ["account,instrument,quantity"]
    positions += [
        f"A{account},{letter}{(account + 7 * n) % size},{(-1) ** n * 10}"
        for account in range(size)
        for n in range(10)
        for letter in "SO"
    ]
    for stem, lines in (("instruments", instruments), ("positions", positions)):
        (folder / f"{stem}.csv").write_text("\n".join(lines))
    start = time.perf_counter()
    call = [sys.executable, "-c", _MEASURED, "risk", "core", folder, "--json"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    seconds, peak = time.perf_counter() - start, int(done.stderr.split()[-2]) * 1024 / 1e6
    cube = size * DAYS * SCENARIOS * 8 / 1e6
    print(f"core-command: {seconds:.1f} s; peak memory {peak:.0f} MB, with a cube of {cube:.0f} MB")


BENCHMARKS = {
    "core-linear": (linear, 1_000),
    "core-options": (repriced, 1_000),
    "core-accounts": (many_accounts, 1_000),
    "core-command": (command, 1_000),
}
