"""The back-test's figures, for the stress percentages and for each bank's collateral."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

from gateway.tables.ptax import Quote
from handlers.calendar import Calendar
from handlers.settings import CalendarSettings
from risk.fx import Balance, backtest
from risk.fx.backtest import Window
from risk.money import EXACT, round_down, round_up

SIDES = {"long": -1, "short": 1}  # The direction in which each loses.
_FAR_FROM_PTAX = Decimal("0.05")

Run = list[tuple[date, Decimal]]


@dataclass(frozen=True, slots=True)
class BankDay:
    """A bank with open positions at the end of a day. `other_brl` is all but its dollars."""

    agent: str
    name: str
    market_rate: Decimal
    balances: Sequence[Balance]
    cash_usd: Decimal
    other_brl: Decimal


def selling_rates(quotes: Sequence[Quote]) -> list[Run]:
    """Split wherever a bank day is missing, or two days' move would pass for one day's."""
    calendar = Calendar(CalendarSettings())
    runs: list[Run] = []
    for quote in quotes:
        if not runs or calendar.bank_day(runs[-1][-1][0], 1) < quote.day:
            runs.append([])
        runs[-1].append((quote.day, quote.sell))
    return runs


def history_warnings(runs: Sequence[Run], fewest: int, level: Decimal) -> list[str]:
    found = []
    if gaps := [f"{before[-1][0]} to {after[0][0]}" for before, after in pairwise(runs)]:
        more = f" and {len(gaps) - 5:,} more" if len(gaps) > 5 else ""
        found.append(f"No move spans a gap in the history: {', '.join(gaps[:5])}{more}.")
    if fewest * (1 - level) < 1:
        found.append(
            f"{fewest:,} moves are too few to show this level, so the worst one stands for it."
        )
    return found


def of_stress(
    windows: Sequence[Window], days: int, stress: Decimal, level: Decimal
) -> dict[str, Any]:
    result: dict[str, Any] = {"days": days, "stress": stress, "observations": len(windows)}
    moves = [(window, window.move) for window in windows]
    for side, sign in SIDES.items():
        losses = [(window, sign * move) for window, move in moves]
        found = backtest.outcome(losses, Fraction(stress), days, Fraction(level))
        result[side] = _figures(found, 6, "") | {
            "covering_stress": _decimal(math.ceil(found.covering * 10**6), 6),
            "moves": [
                {"from": window.start, "to": window.end, "move": _nearest(window.move, 6)}
                for window, _ in found.exceptions
            ],
        }
    return result


def of_banks(
    held: Mapping[date, Sequence[BankDay]], windows: Sequence[Window], days: int, level: Decimal
) -> list[dict[str, Any]]:
    """Each day's positions, closed out at the selling rate `days` days later."""
    tested: dict[tuple[str, str], list[tuple[Window, dict[str, Any]]]] = {}
    for window in windows:
        for bank in held.get(window.start, ()):
            loss = round_up(backtest.close_out_loss(bank.balances, window.end_rate))
            collateral = round_down(bank.cash_usd.fma(window.end_rate, bank.other_brl, EXACT))
            row = {"date": window.start, "closed_on": window.end, "rate": window.end_rate}
            row |= {"loss_brl": loss, "collateral_brl": collateral}
            row["shortfall_brl"] = max(Decimal(0), EXACT.subtract(loss, collateral))
            tested.setdefault((bank.agent, bank.name), []).append((window, row))
    banks = []
    for (agent, name), rows in sorted(tested.items()):
        shortfalls = [(window, Fraction(row["shortfall_brl"])) for window, row in rows]
        found = backtest.outcome(shortfalls, Fraction(0), days, Fraction(level))
        banks.append(
            {"agent": agent, "name": name, "days": days, "observations": len(rows)}
            | _figures(found, 2, "_brl")
            | {"covering_extra_brl": _nearest(found.covering, 2), "daily": [row for _, row in rows]}
        )
    return banks


def bank_warnings(
    held: Mapping[date, Sequence[BankDay]], windows: Mapping[int, Sequence[Window]]
) -> list[str]:
    found = []
    for days, spans in windows.items():
        if untested := sorted(held.keys() - {window.start for window in spans}):
            found.append(
                f"Days with positions but no {days}-day move in the PTAX history are not tested: "
                f"{len(untested):,} of {len(held):,}, the first on {untested[0]}."
            )
    rates = {window.start: window.start_rate for spans in windows.values() for window in spans}
    for day in sorted(held.keys() & rates.keys()):
        if abs((own := held[day][0].market_rate) / rates[day] - 1) > _FAR_FROM_PTAX:
            found.append(
                f"On {day} the house's rate was {own} and PTAX {rates[day]}. "
                "The losses include such differences."
            )
            break
    return found


def _figures(found: backtest.Outcome, places: int, unit: str) -> dict[str, Any]:
    largest, mean, test = found.largest, found.mean, found.kupiec
    return {
        "exceptions": len(found.exceptions),
        "coverage": _decimal(math.floor(found.coverage * 10**6), 6),
        f"largest_exception{unit}": _nearest(largest[1], places) if largest else None,
        "largest_from": largest[0].start if largest else None,
        f"mean_exception{unit}": None if mean is None else _nearest(mean, places),
        "kupiec": {
            "windows": test.windows,
            "exceptions": test.exceptions,
            "expected": _nearest(test.expected, 6),
            "statistic": _nearest(Fraction(test.statistic), 6),
            "p_value": _nearest(Fraction(test.p_value), 6),
            "rejected": test.rejected,
        },
    }


def _nearest(value: Fraction, places: int) -> Decimal:
    return _decimal(round(value * 10**places), places)


def _decimal(units: int, places: int) -> Decimal:
    return Decimal(units).scaleb(-places, EXACT)
