"""The stress tests on the house's own book."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from gateway.views.stress import Scenarios, run_tests
from gateway.wording.language import N_
from handlers.calendar import Calendar
from handlers.settings import CalendarSettings, Settings
from risk.fx import Balance, stress
from risk.money import ZERO

_LADDER = (0.5, 1, 1.5, 2, -0.5, -1, -1.5, -2)
_NO_LINES = N_("There are no lines: settlement.correspondents is empty.")
_TOO_MILD = N_(
    "The manual asks for scenarios harsher than risk.stress, and in at least one direction "
    "these are not."
)


def stress_house(
    standing: Mapping[str, Any],
    settings: Settings,
    today: date,
    scenarios: Scenarios | None = None,
    other_brl: Decimal = ZERO,
) -> dict[str, Any]:
    """Both tests on `gateway.views.standing.standing`, with `today` as the book's date.

    With no scenarios, the dollar moves up and down by up to twice the stress in force.
    """
    margined = np.array([float(move) for move in standing["stress"]])
    if scenarios is None:
        labels = [f"{'up' if n > 0 else 'down'} {abs(n)} x risk.stress" for n in _LADDER]
        ladder = np.maximum(np.outer(_LADDER, margined), -1)
        scenarios = Scenarios("multiples of risk.stress", labels, ladder, observed=False)
    result = run_tests(_book(standing, settings, today, other_brl), scenarios, today)
    result["in_use"] = standing["fund_frozen"]
    liquidity = result["liquidity"]
    liquidity["larger_deficits"] = [
        other
        for case, other in zip(liquidity["worst"], liquidity["worst_of_any"], strict=True)
        if Decimal(other["deficit"]) > Decimal(case["deficit"])
    ]
    for test in (result["credit"], liquidity):
        test["has_deficit"] = not test["sufficient"] or bool(test.get("larger_deficits"))
    if not settings.settlement.correspondents:
        result["warnings"].append(_NO_LINES)
    if min(scenarios.moves.max(), -scenarios.moves.min()) <= margined.max():
        result["warnings"].append(_TOO_MILD)
    return result


def days_ahead(calendar: CalendarSettings, today: date) -> Callable[[date], int]:
    """Settlement days from today. As for margin, any other date takes the longest horizon."""
    longest = stress.HORIZONS - 1
    days = Calendar(calendar).settlement_days(today, longest)
    return lambda day: days.get(day, longest)


def _book(
    standing: Mapping[str, Any], settings: Settings, today: date, other_brl: Decimal
) -> stress.Book:
    rate, ahead = Decimal(standing["market_rate"]), days_ahead(settings.calendar, today)
    balances = defaultdict(list)
    for position in standing["positions"]:
        balance = Balance(Decimal(position["brl"]), Decimal(position["usd"]))
        days = ahead(date.fromisoformat(position["settles_on"]))
        balances[position["agent"]].append((days, balance))
    groups = _conglomerates(standing, settings)
    dollar_brl = rate * (1 - settings.collateral.usd_haircut)
    agents = []
    for agent in standing["agents"]:
        ispb, brl, usd = agent["agent"], Decimal(agent["cash_brl"]), Decimal(agent["cash_usd"])
        bonds = max(ZERO, Decimal(agent["collateral_brl"]) - brl - usd * dollar_brl)
        name, fund = f"{agent['name']} ({ispb})", Decimal(agent["fund_brl"])
        agents.append(stress.Agent(name, balances[ispb], brl, usd, bonds, fund, groups[ispb]))
    active = {agent["agent"] for agent in standing["agents"] if agent["status"] == "active"}
    lines = [
        stress.Line(groups[bank.ispb], bank.line_brl, bank.line_usd)
        for bank in settings.settlement.correspondents
        if bank.ispb in active
    ]
    own = sum(map(Decimal, standing["safeguards_brl"].values()), other_brl)
    return stress.Book(rate, agents, own, lines)


def _conglomerates(standing: Mapping[str, Any], settings: Settings) -> dict[str, str]:
    """By ISPB. A correspondent is an agent too, and may name its conglomerate in either place."""
    groups = {a["agent"]: (a["conglomerate"] or a["agent"]).casefold() for a in standing["agents"]}
    for bank in settings.settlement.correspondents:
        if bank.conglomerate:
            old, new = groups[bank.ispb], bank.conglomerate.casefold()
            groups = {ispb: new if group == old else group for ispb, group in groups.items()}
    return groups
