"""Chapter 7's worked examples, from their positions. The formulas overrule misprints."""

import json
from collections import Counter
from itertools import accumulate

import numpy as np
import pytest
from pytest import approx

from risk.core import (
    Account,
    Collateral,
    Instrument,
    Parameters,
    Position,
    Rule,
    Scenarios,
    calculate,
)
from risk.core.assets import balances, balancing_trades, expected_day, project
from risk.core.closeout import close_out
from risk.core.losses import aggregate_loss, permanent_and_transient
from risk.core.optimised import Day
from risk.core.plan import Plan

SHARE = Instrument("share", "equity", price=13, liquidity_group="shares")
ONE_ASSET = [
    Position(SHARE, 31_000, "lend", 1),
    Position(SHARE, -18_200, "spot", 1, 12.8),
    Position(SHARE, 18_000, "spot", 2, 15.63),
    Position(SHARE, 15_200, "forward", 14, 13.7),
    Position(SHARE, 19_000, "borrow", 15, recallable=True),
    Position(SHARE, 12_000, "lend", 161),
]
MIXED = [
    *ONE_ASSET,
    Position(Instrument("future", "future", price=0), -10),
    Position(Instrument("option", "option"), 10),
    Position(Instrument("swap", "swap"), 1),
]
BONDS = [Collateral(Instrument("LFT", "government_bond"), 20)]
PRICES = {
    "share": [9.02] * 10,
    "LFT": [6_994.8] * 10,
    "future": [10_965.1] + [10_965.1 + 11_300.9] * 9,
    "option": [12_461] * 10,
    "swap": [-91_832] * 10,
}


def evaluate(positions, collateral=(), resource=0):
    """The examples leave out the sub-portfolios, so day 1's positions are all marked to stay."""
    scenarios = Scenarios(list(PRICES), np.array([*PRICES.values()])[:, :, None])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("risk.core.closeout.after_day_1", list)
        account = Account("A", positions, collateral, liquidity_resource=resource)
        return calculate([account], scenarios).accounts[0]


def stage_2(positions):
    movements = project(Plan(10), SHARE, positions, False)
    return movements, balancing_trades(SHARE, movements, 10, {})


def spot_netting():
    movements, [trade] = stage_2(
        [Position(SHARE, q, day=day) for day, q in ((1, 20_200), (2, -30_100), (2, 5_800))]
    )
    return {
        "net_day2": sum(m.quantity for m in movements if m.day == 2),
        "final_balance": balances(movements, 10)[10],
        "closeout_qty": trade.quantity,
    }


def spot_liquidity():
    # One lot, bought for the principal and sold for what is recovered.
    lot = Position(SHARE, 188_331 / 9.02, day=2, trade_price=226_275 / 188_331 * 9.02)
    found = evaluate([lot], resource=10_000_000)
    return {"RL": found.losses.liquidity_used, "required_collateral": found.risk}


def single_asset():
    found, eased = evaluate(ONE_ASSET), evaluate(ONE_ASSET, resource=1e9)
    [trade] = found.plan.trades
    return {
        "projected_days": [day if day <= 10 else None for day in map(expected_day, ONE_ASSET)],
        "closeout_qty": trade.quantity,
        "trade_day": trade.day,
        **{f"cum_D{day}": found.losses.running[day - 1] for day in (1, 2, 4)},
        "recoverable": eased.losses.liquidity_used,
        "required_without_RL": found.risk,
        "required_with_RL": eased.risk,
    }


def five_steps():
    positions = [
        Position(SHARE, 5_000, "lend", 6),
        Position(SHARE, 2_000, "lend", 8),
        Position(SHARE, -2_000, day=2),
    ]
    movements, trades = stage_2(positions)
    [failure] = close_out(positions, [], 10, Parameters()).failures
    stages = ("initial_balance", "after_purchase", "after_sale_1", "after_sale_2")
    return {
        **{name: balances(movements + trades[:n], 10)[1:] for n, name in enumerate(stages)},
        "trades": [{"trade_day": t.traded, "settle_day": t.day, "qty": t.quantity} for t in trades],
        "fail_day": failure.day,
        "fail_cured_day": failure.delivered,
    }


def mixed_flows():
    losses = evaluate(MIXED, BONDS).losses
    return {
        "collateral_D1": losses.collateral,
        **{f"cum_D{day}": losses.running[day - 1] for day in (1, 2, 3, 5, 6)},
        "cum_T": losses.running[-1],
        "worst": losses.aggregate,
    }


def imposed(resource):
    running = evaluate(MIXED, BONDS).losses.running
    flows = np.diff(running, prepend=0).tolist()
    permanent, transient = permanent_and_transient(flows)
    loss = aggregate_loss(flows, resource)
    return {"PP": permanent, "PT": transient, "PT_star": loss - permanent, "PA": loss}


def core0():
    found = evaluate(MIXED, BONDS, 30_000)
    return {
        "minus_PT_Eleg": -permanent_and_transient(found.ladder.groups[0])[1],
        "minus_PT_SemGar": -permanent_and_transient(found.ladder.positions)[1],
        "RL_Pos": found.losses.liquidity_used,
        "PT_star": found.losses.aggregate - found.losses.permanent,
        "PA": found.losses.aggregate,
    }


FUTURES = {
    name: Instrument(
        name, "future", 1, 100, expiry, None, limit, main_factor="dollar", unit_exposure=unit
    )
    for name, expiry, limit, unit in (
        ("DDI4", 69, 0, 273_000),
        ("DDI5", 91, 0, 272_000),
        ("DOL2", 26, 5_000, 274_000),
        ("DOL1", 5, 50_000, 273_000),
        ("DDI1", 5, 0, 273_000),
        ("DDI2", 26, 0, 273_000),
    )
}
OPENING = {"DDI4": -40_000, "DDI5": 10_000, "DOL2": 15_000}
RULES = [
    Rule(role, FUTURES[name], FUTURES.get(other), *rest)
    for role, name, other, *rest in (
        ("limit", "DOL1", None, 4, 10, 0),
        ("limit", "DOL2", None, 4, 10, 50_000),
        ("hedge", "DOL1", None, 2, 3),
        ("hedge", "DOL2", None, 4, 10),
        ("structure", "DDI4", "DDI1", 2, 2, 10_000),
        ("structure", "DDI5", "DDI1", 2, 2, 15_000),
        ("structure", "DDI4", "DDI2", 3, 10, 10_000),
        ("structure", "DDI5", "DDI2", 3, 10, 15_000),
        ("roll", "DOL1", "DOL2", 3, 3, 30_000),
    )
]
HEDGED = [Position(FUTURES[name], quantity) for name, quantity in OPENING.items()]


def traded(day, expiries=False):
    net = Counter()
    for trade in close_out(HEDGED, [], 10, Parameters(rules=RULES)).trades:
        if trade.day == day and (expiries or trade.reason != "expiry"):
            net[trade.instrument.name] += trade.quantity
    return dict(net)


def held_at_start(name):
    changes = (traded(day, expiries=True).get(name, 0) for day in range(1, 10))
    return list(accumulate(changes, initial=OPENING.get(name, 0)))


def optimised_day(number):
    held = {future: held_at_start(name)[number - 1] for name, future in FUTURES.items()}
    day = Day(number, 10, held, RULES)
    exposures = [quantity * future.unit_exposure for future, quantity in held.items()]
    figures = {
        "long_bn": sum(e for e in exposures if e > 0),
        "short_bn": sum(e for e in exposures if e < 0),
        "directional_bn": day.exposure(),
        "reducible_long_bn": day.reducible(1),
        "reducible_short_bn": day.reducible(-1),
    }
    # With nothing expiring to stop them, the structures trade all that they have room for.
    free = Day(number, 10, dict(held), [rule for rule in RULES if rule.role == "structure"])
    free.run()
    legs = [t for t in free.trades if t.instrument.name in ("DDI4", "DDI5")]
    return {name: round(value / 1e9, 2) for name, value in figures.items()} | {
        "frc_room_bn": [t.quantity * t.instrument.unit_exposure / 1e9 for t in legs],
        "trades": traded(number),
    }


def optimised_schedule():
    return {
        "start_of_day": {
            name: [*held_at_start(name)[:6], held_at_start(name)[9]] for name in FUTURES
        },
        **{f"trades_{name}": traded(day) for name, day in (("D4", 4), ("D5", 5), ("T", 10))},
    }


# Each case's calculation, and some of the manual's figures for it.
CASES = {
    "spot-netting-quantities": (spot_netting, {"net_day2": -24_300, "closeout_qty": 4_100}),
    "spot-netting-liquidity": (spot_liquidity, {"RL": 188_331, "required_collateral": 37_944}),
    "single-asset-portfolio": (
        single_asset,
        {"closeout_qty": -27_000, "required_without_RL": 48_380, "required_with_RL": 13_080},
    ),
    "five-step-trades": (
        five_steps,
        {"after_purchase": [0, -2e3, -2e3, 0, 0, 5e3, 5e3, *[7e3] * 3]},
    ),
    "five-step-later-balances": (five_steps, {"after_sale_2": [0, -2e3, -2e3, *[0] * 7]}),
    "mixed-portfolio-flows": (mixed_flows, {"cum_D6": 28_766, "cum_T": -63_066, "worst": -131_144}),
    "aggregate-loss-RL-70000": (lambda: imposed(70_000), {"PT": -68_078, "PA": -63_066}),
    "aggregate-loss-no-RL": (lambda: imposed(0), {"PA": -131_144}),
    "core0-liquidity-resource": (core0, {"minus_PT_Eleg": 35_300, "RL_Pos": 30_000}),
    "core0-aggregate-loss": (core0, {"PT_star": -38_078, "PA": -101_144}),
    "optimised-D2": (
        lambda: optimised_day(2),
        {"trades": {"DOL1": 14_982, "DDI4": 10_000, "DDI1": -10_000}},
    ),
    "optimised-D3": (
        lambda: optimised_day(3),
        {"trades": {"DDI4": 10_000, "DDI5": -10_000, "DDI2": -37, "DOL1": -4_982, "DOL2": 4_982}},
    ),
    "optimised-full-schedule": (
        optimised_schedule,
        {
            "trades_D4": {"DOL2": -18, "DDI4": 10_000, "DDI2": -10_000},
            "trades_T": {"DOL2": -19_964, "DDI2": 20_037},
        },
    ),
}


def check(name, expected):
    found = CASES[name][0]()
    for key, value in expected.items():
        assert found[key] == (approx(value) if isinstance(value, int | float) else value), (
            name,
            key,
        )


@pytest.mark.parametrize("name", CASES)
def test_example(name):
    check(name, CASES[name][1])


def test_every_figure_of_every_computable_reference_case(reference):
    cases = json.loads((reference / "data/examples/core.json").read_text(encoding="utf-8"))
    computable = {case["id"]: case["expected"] for case in cases if case["expected"]}
    assert set(computable) == set(CASES)
    for name, expected in computable.items():
        check(name, expected)


def test_the_optimised_strategy_pays_variation_on_what_it_holds_each_day():
    prices = 100 + np.random.default_rng(1).normal(size=(6, 10, 1)).cumsum(axis=1)
    scenarios = Scenarios(list(FUTURES), prices)
    [found] = calculate([Account("A", HEDGED)], scenarios, Parameters(rules=RULES)).accounts
    changes = np.diff(prices[:, :, 0], prepend=100)
    variation = (np.array([held_at_start(name) for name in FUTURES]) * changes).sum(axis=0)
    assert found.ladder.positions == approx([0, *variation[:8], variation[8:].sum()])
