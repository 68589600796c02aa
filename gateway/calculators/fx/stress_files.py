"""An analyst's tables, scenario files and the history of past tests."""

import csv
import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from gateway import tables as t
from gateway.calculators.b3.tables import amount
from gateway.errors import Unusable
from gateway.tables.ptax import read_ptax, unbroken_runs
from gateway.tables.sources import sources
from gateway.terminal.files import result_file
from gateway.views.house_stress import days_ahead
from gateway.views.stress import Scenarios
from handlers.settings import CalendarSettings
from risk.fx import Balance, stress
from risk.fx.stress_history import Tested, persistence
from risk.money import ZERO, plain

MAX_SCENARIOS = 1_000_000
_DEFICITS = {
    "credit": ("credit_deficit_brl",),
    "liquidity": ("liquidity_deficit_brl", "liquidity_deficit_usd"),
}

log = logging.getLogger(__name__)

SAMPLE = {
    "house": "date,rate,fund_brl\n2026-10-20,5.40,5000000\n",
    "agents": """\
agent,conglomerate,cash_brl,cash_usd,securities_brl,fund_brl
Alfa,Alfa,4000000,0,6000000,2000000
Beta,Beta,1000000,500000,2000000,1000000
Gama,Gama,3000000,0,5000000,2000000
""",
    "positions": """\
agent,settles_on,brl,usd
Alfa,2026-10-22,108000000,-20000000
Beta,2026-10-22,54000000,-10000000
Gama,2026-10-22,-162000000,30000000
""",
    "lines": """\
name,conglomerate,line_brl,line_usd
Alfa New York,Alfa,100000000,15000000
Delta,Delta,120000000,25000000
""",
    "scenarios": """\
scenario,move_0,move_1,move_2
calm,0.5%,1%,1%
rally,-6%,-10%,-15%
sell-off,8%,12%,18%
crisis,10%,18%,25%
""",
}


def read_book(folder: Path, decimal_mark: str | None) -> tuple[stress.Book, date]:
    tables = t.Folder(folder, decimal_mark)
    rate = t.number("rate", minimum=Decimal("0.01"), maximum=100)
    house = tables.read("house", t.day("date"), rate, amount("fund_brl"))
    if len(house) != 1:
        raise Unusable(f"{house.name}: must have one row, not {len(house)}")
    held = ("cash_brl", "cash_usd", "securities_brl", "fund_brl")
    group = t.text("conglomerate", default="")
    agents = tables.read("agents", t.text("agent"), group, *(amount(n, ZERO) for n in held))
    agents.unique("agent")
    positions = tables.read(
        "positions", t.text("agent"), t.day("settles_on"), t.money("brl"), t.money("usd")
    )
    positions.unique("agent", "settles_on")
    positions.refer("agent", agents["agent"], "agents")
    legs = list(zip(positions["brl"], positions["usd"], strict=True))
    if any(map(all, legs)) and min(map(min, legs)) >= 0:
        log.warning("%s: no agent owes anything; what is owed must be negative", positions.name)
    today = house["date"][0]
    ahead = days_ahead(CalendarSettings(), today)
    balances = defaultdict(list)
    for row in positions.rows():
        balances[row["agent"]].append((ahead(row["settles_on"]), Balance(row["brl"], row["usd"])))
    lines = tables.read(
        "lines", t.text("name"), group, amount("line_brl", ZERO), amount("line_usd", ZERO)
    )
    # A line to a bank that is also an agent goes with that agent's conglomerate.
    groups = {r["agent"].casefold(): r["conglomerate"] or r["agent"] for r in agents.rows()}
    book = stress.Book(
        house["rate"][0],
        [
            stress.Agent(
                row["agent"],
                balances[row["agent"]],
                conglomerate=(row["conglomerate"] or row["agent"]).casefold(),
                **{name: row[name] for name in held},
            )
            for row in agents.rows()
        ],
        house["fund_brl"][0],
        [
            stress.Line(
                (row["conglomerate"] or groups.get(row["name"].casefold(), "")).casefold(),
                row["line_brl"],
                row["line_usd"],
            )
            for row in lines.rows()
        ],
    )
    return book, today


def read_scenarios(path: Path, decimal_mark: str | None) -> Scenarios:
    dated = [f"move_{days}" for days in range(stress.HORIZONS)]
    columns = [t.fraction(n, default=None, minimum=-1, maximum=2) for n in ("move", *dated)]
    table = t.read_table(
        path,
        [t.text("scenario", default=""), *columns],
        decimal_mark=decimal_mark,
        max_rows=MAX_SCENARIOS,
    )
    if not len(table):
        raise Unusable(f"{table.name}: has no scenarios")
    moves = np.empty((len(table), stress.HORIZONS))
    for days, name in enumerate(dated):
        given = [
            m if own is None else own for own, m in zip(table[name], table["move"], strict=True)
        ]
        if None in given:
            raise table.error(given.index(None), name, "is empty, and so is move")
        moves[:, days] = list(map(float, given))
    labels = [s or f"row {n}" for s, n in zip(table["scenario"], table.row_numbers, strict=True)]
    return Scenarios(table.name, labels, moves)


def ptax_scenarios(paths: Sequence[Path]) -> Scenarios:
    runs = unbroken_runs(read_ptax(*paths))
    labels = [f"from {quote.day}" for run in runs for quote in run[: -stress.HORIZONS]]
    if not labels:
        raise Unusable(f"{paths[0]}: a scenario needs {stress.HORIZONS + 1} days' rates in a row")
    moves = np.vstack([stress.historical_moves([quote.sell for quote in run]) for run in runs])
    return Scenarios(f"PTAX, {runs[0][0].day} to {runs[-1][-1].day}", labels, moves)


def keep_history(path: Path, result: dict[str, Any], rules: dict[str, tuple[int, int]]) -> None:
    """Record the day in the file, in place of an earlier run, and add the rule to each test."""
    today = date.fromisoformat(result["date"])
    days = _read_history(path)
    days[today] = {"in_use": result["in_use"]} | {
        column: Decimal(case["deficit"])
        for test, columns in _DEFICITS.items()
        for column, case in zip(columns, result[test]["worst"], strict=True)
    }
    for test, columns in _DEFICITS.items():
        past = {d: Tested(d, tuple(r[c] for c in columns), r["in_use"]) for d, r in days.items()}
        found = persistence(past.values(), past[today], *rules[test])
        result[test]["history"] = {
            "rule": "{} of {}".format(*rules[test]),
            "days_tested": found.tested,
            "days_failed": found.failed,
            "must_adjust": found.must_adjust,
            "largest_deficits": dict(zip(("BRL", "USD"), map(plain, found.largest), strict=False)),
        }
    names = [name for columns in _DEFICITS.values() for name in columns]
    with result_file(path) as stream:
        print("date", *names, "in_use", sep=",", file=stream)
        for day, row in sorted(days.items()):
            used = "yes" if row["in_use"] else "no"
            print(day, *(plain(row[name]) for name in names), used, sep=",", file=stream)


def _read_history(path: Path) -> dict[date, dict[str, Any]]:
    if path.suffix.lower() != ".csv":
        raise Unusable(f"--history: {path} must be a .csv file")
    if not path.exists():
        return {}
    deficits = (amount(name) for names in _DEFICITS.values() for name in names)
    columns = [t.day("date"), *deficits, t.boolean("in_use", default=False)]
    table = t.read_table(path, columns)
    table.unique("date")
    for source in sources(path):
        try:
            wider = any(sum(map(bool, row)) > len(table.present) for row in source.rows())
        except csv.Error:
            continue
        if wider:
            raise Unusable(f"{path}: has columns of its own, which rewriting it would lose")
    return {row["date"]: row for row in table.rows()}
