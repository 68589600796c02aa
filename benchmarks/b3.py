"""Câmara B3's calculators, on some clients and on ten times as many."""

import random
import statistics
import time

from gateway.calculators.b3 import samples
from tests.support import cli

ROUNDS, SCENARIOS = 5, 20


def scaling(folder, clients):
    for name, tables, options, status in (
        ("default", _default, (), 1),
        ("cover", _cover, (), 1),
        ("collateral", _collateral, ("--date", "2026-10-20"), 1),
    ):
        places = []
        for size in (clients, 10 * clients):
            places.append(place := folder / f"{name}-{size}")
            place.mkdir()
            for stem, rows in tables(random.Random(1), size).items():
                (place / f"{stem}.csv").write_text("\n".join(rows) + "\n")

        def seconds(place, command=("risk", name, "--json", *options), status=status):
            started = time.process_time()
            cli.call(*command, place, status=status)
            return time.process_time() - started

        seconds(places[0])  # Imports.
        pairs = [(seconds(places[0]), seconds(places[1])) for _ in range(ROUNDS)]
        small, large = map(statistics.median, zip(*pairs, strict=True))
        print(
            f"risk {name}: {clients:,} clients {small:.2f} s, {10 * clients:,} clients "
            f"{large:.2f} s; ratio {large / small:.1f}; target 12"
        )


def _chain(n):
    return f"M{n % 10},P{n % 50}"


def _house():
    rows = [f"{_chain(n)},,{kind},90000" for n in range(50) for kind in ("collateral", "fund")]
    rows += [f"M{n},,,fund,50000" for n in range(10)]
    return ["member,participant,client,kind,amount", *rows, ",,,fund,100000"]


def _default(rng, size):
    """A tenth of the clients default by name, and two members name nobody."""
    named = [f"{_chain(n)},c{n},{rng.randrange(90_000)}" for n in range(size) if n % 100 < 10]
    unnamed = [f"M{n},,,{size * 3000}" for n in range(2)]
    held = [f"{_chain(n)},c{n},collateral,{rng.randrange(50_000)}" for n in range(size)]
    owed = [f"{_chain(n)},c{n},{rng.randrange(-90_000, 30_000)}" for n in range(size)]
    return {
        "losses": ["member,participant,client,loss", *named, *unnamed],
        "resources": _house() + held,
        "balances": ["member,participant,client,balance", *owed],
    }


def _cover(rng, size):
    cells = ((n, s, rng.randrange(900_000)) for n in range(size) for s in range(SCENARIOS))
    return {
        "accounts": ["account,member,participant", *(f"c{n},{_chain(n)}" for n in range(size))],
        "losses": [
            "account,scenario,loss,loss_without_collateral",
            *(f"c{n},{s},{loss},{2 * loss}" for n, s, loss in cells),
        ],
        "resources": _house(),
        "lines": ["provider,amount", "B3,1000000"],
    }


def _collateral(rng, size):
    """Three deposits each, of which some meet each kind of limit."""
    sample = {stem: text.splitlines() for stem, text in samples.COLLATERAL.items()}
    mix = [("LTN29", 2000), ("ACME3", 60_000), ("CDB-UM", 900)]
    return sample | {
        "accounts": [
            "account,member,participant,required",
            *(f"c{n},{_chain(n)},{rng.randrange(2_000_000)}" for n in range(size)),
        ],
        "deposits": [
            "account,asset,quantity",
            *(f"c{n},{name},{rng.randrange(top)}" for n in range(size) for name, top in mix),
        ],
        "holders": ["holder,issue_limit", f"Banco Um,{size * 400_000}"],
        "parameters": ["name,value", "depositor_share,25%", "liquidity_available,3000000"],
    }


BENCHMARKS = {"b3": (scaling, 4000)}
