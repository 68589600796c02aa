"""Rules that have no example in the manual, on figures small enough to work out from its text."""

from dataclasses import replace
from math import exp, nan

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from risk.core import (
    Account,
    Collateral,
    CoreError,
    Instrument,
    Parameters,
    Position,
    Rule,
    Scenarios,
    calculate,
    historical_scenarios,
    options,
)
from risk.core.losses import Ladder, measure
from tests.risk.core import plain

RISING = Scenarios(["S"], np.arange(101.0, 107).reshape(1, 6, 1))
SHARE = Instrument("S", "equity", price=100)
FUTURE = Instrument("S", "future", 10, 100)


def assess(*positions, collateral=(), scenarios=RISING, **parameters):
    account = Account("A", positions, collateral)
    return calculate([account], scenarios, Parameters(**parameters)).accounts[0]


def flows(*positions, **more):
    return approx(assess(*positions, **more).ladder.positions)


def test_a_future_closes_within_its_daily_limit():
    assert flows(Position(replace(FUTURE, daily_limit=2), -5)) == [0, -50, -50, -30, -10, 0]


def test_a_trade_of_today_owes_its_variation_on_day_1():
    assert flows(Position(FUTURE, -1, trade_price=97)) == [-30, -10, -10, 0, 0, 0]


def test_a_failed_borrower_is_debited_until_it_delivers():
    found = assess(Position(SHARE, 10, "borrow", 30, recallable=True))
    assert found.ladder.positions == approx([0, 0, -1020, 0, 0, 0])
    assert found.plan.failures == [(3, SHARE, 10, 4)]


def test_a_failed_sale_is_paid_as_it_is_delivered():
    sale = Position(replace(SHARE, daily_limit=6), -10, day=2, trade_price=90)
    assert flows(sale) == [0, 0, 0, 6 * (90 - 102), 4 * (90 - 103), 0]


def test_collateral_takes_the_daily_limit_first():
    share = replace(SHARE, daily_limit=10)
    found = assess(Position(share, 10, day=2), collateral=[Collateral(share, 10)])
    assert found.losses.collateral == 1020
    assert found.ladder.positions == approx([0, -1000, 0, 0, 1030, 0])


def test_a_private_bond_pays_only_the_difference():
    bond = Instrument("S", "private_bond")
    assert flows(Position(bond, -10, day=2, trade_price=99)) == [0, 0, -30, 0, 0, 0]
    both = Position(bond, -10, day=2, trade_price=99), Position(bond, 10, day=2, trade_price=100)
    assert flows(*both) == [0, 0, -10, 0, 0, 0]


def test_a_loans_opening_moves_the_asset_and_no_cash():
    assert flows(Position(SHARE, -10, "loan_opening", 2)) == [0, 0, 0, -1020, 0, 0]


def test_a_distant_forward_sale_is_covered_at_the_scenarios_rate():
    scenarios = Scenarios(["S", "i"], np.array([[102.0] * 6, [0.2] * 6])[:, :, None])
    sale = Position(replace(SHARE, rate_factor="i"), -10, "forward", 128, 105)
    assert flows(sale, scenarios=scenarios) == [0] * 5 + [10 * (105 - 102 * exp(0.1))]


def test_only_the_largest_copom_short_of_an_expiry_pays():
    held = [("a", 20, -3), ("b", 20, -5), ("c", 20, 9), ("d", 50, -1)]
    positions = [Position(Instrument(n, "copom_option", 100, expiry=e), q) for n, e, q in held]
    assert flows(*positions) == [0, 0, 0, 0, 0, -600]


def test_an_independent_factor_takes_the_envelope_that_hurts():
    envelopes = {("F", day): (-0.1 * day, 0.05 * day) for day in range(1, 7)}
    future, share = (replace(i, independent_factor="F") for i in (FUTURE, SHARE))
    assert flows(Position(future, 1), envelopes=envelopes) == [0, -100, -100, 0, 0, 0]
    assert flows(Position(future, -1), envelopes=envelopes) == [0, -50, -50, 0, 0, 0]
    buy_in = Position(share, -1, "buy_in", 4, 100, creditor_price=100)
    assert flows(buy_in, envelopes=envelopes) == [0, 0, 0, -15, 0, 0]
    alone = assess(collateral=[Collateral(share, 1)], envelopes=envelopes)
    assert alone.losses.collateral == approx(80)
    # The short future outweighs the collateral, so both are valued at the upper envelope.
    both = assess(Position(future, -2), collateral=[Collateral(share, 1)], envelopes=envelopes)
    assert both.losses.collateral == approx(110)
    with pytest.raises(CoreError, match="F has no envelope for day 1"):
        assess(Position(future, 1))


def test_a_default_on_day_2_can_be_the_worse_one():
    found = assess(
        Position(SHARE, 1, day=1, trade_price=1), Position(SHARE, -1, day=2, trade_price=9)
    )
    assert (found.sub_portfolio, found.risk) == ("without_day_1", 93)
    assert found.balances == {"all": -1, "without_day_1": -93}


def test_a_hedge_near_expiry_gives_no_relief():
    hedged = Position(FUTURE, -1), Position(replace(FUTURE, expiry=4), 1)
    assert [assess(*hedged, expiry_window=days).risk for days in (3, 4)] == [0, 20]


def test_illiquid_collateral_uses_the_resource_before_the_positions():
    ladder = Ladder([-500, 0, 400], [[-500, 0, 400]], 0, 300)
    scarce, ample = measure(ladder, 200), measure(ladder, 350)
    assert (scarce.illiquid_excess, scarce.liquidity_used, scarce.aggregate) == (100, 0, -300)
    assert (ample.illiquid_excess, ample.liquidity_used, ample.aggregate) == (0, 50, -150)


def test_the_potential_liquidity_is_the_least_of_its_four_terms():
    def potential(later_loss, resource):
        ladder = Ladder([-100, 400, -later_loss], [[-100, 400, 0]], 50)
        return measure(ladder, resource).potential_liquidity

    assert [potential(0, 1000), potential(0, 250), potential(120, 1000)] == [300, 150, 180]


def test_longs_and_shorts_close_together_under_the_optimised_strategy():
    more = {"main_factor": "F", "unit_exposure": 1}
    quick, slow = replace(FUTURE, **more), replace(FUTURE, daily_limit=4, **more)
    trades = assess(Position(quick, 10), Position(slow, -10)).plan.trades
    assert [(t.day, t.quantity) for t in trades if t.instrument is quick] == [
        (2, -4),
        (3, -4),
        (4, -2),
    ]


def optimised(name, kind, unit, **more):
    return Instrument(name, kind, 1, 100, main_factor="F", unit_exposure=unit, **more)


def planned(*positions, **parameters):
    """Each instrument's trades, and the flows, with every price rising by 1 a day from 100."""
    scenarios = Scenarios(["A", "B"], np.repeat(RISING.prices, 2, axis=0))
    found = assess(*positions, scenarios=scenarios, **parameters)
    trades = [[t[::2] for t in found.plan.trades if t.instrument.name == n] for n in "AB"]
    return *trades, found.ladder.positions


def test_a_future_stays_as_the_hedge_of_an_option_until_that_can_be_closed():
    # 10 puts of -0.5 leave 3 of the 8 futures unhedged. The puts go from day 5, 4 a day.
    put, future = optimised("A", "option", -0.5, daily_limit=4), optimised("B", "future", 1)
    puts, futures, cash = planned(Position(put, 10), Position(future, 8))
    assert puts == [(5, -4), (6, -6)]
    assert futures == [(2, -3), (5, -2), (6, -3)]
    assert cash == [0, 8, 8, 5, 5, 5 + 3 + 4 * 105 + 6 * 106]


def test_a_swap_is_hedged_until_its_transfer():
    swap, future = optimised("A", "swap", 2), optimised("B", "future", 1)
    swaps, futures, cash = planned(Position(swap, 3), rules=[Rule("hedge", future)])
    assert (swaps, futures) == ([(6, -3)], [(2, -6), (6, 6)])
    assert cash == [0, 0, 0, -6, -6, -12 + 3 * 106]


def test_futures_are_closed_in_step_with_the_shares_that_they_hedge():
    share, future = optimised("A", "equity", 1, daily_limit=4), optimised("B", "future", 2)
    shares, futures, _ = planned(Position(share, 10), Position(future, -5))
    assert shares == [(2, -4), (3, -4), (4, -2)]
    assert futures == [(2, 2), (3, 2), (4, 1)]


def test_a_participants_collateral_is_valued_in_each_assets_own_worst_scenario():
    scenarios = Scenarios(["S", "B"], np.array([[[90.0, 110]] * 3, [[110, 95]] * 3]))
    posted = [Collateral(SHARE, 1), Collateral(Instrument("B", "government_bond"), 2)]
    account = Account("A", [Position(FUTURE, 3)], posted, "participant", "P")
    [found] = calculate([account], scenarios).participants
    assert (found.collateral, found.balance, found.margin_call) == (280, -20, 20)


def call(strike, kind="equity_option", **more):
    terms = {"underlying": "S", "right": "call", "volatility": 0.2, "rate": 0.1} | more
    return Instrument(f"C{strike}", kind, strike=strike, expiry=40, **terms)


def worth(option, spot, day=2):
    return plain.premium(option, lambda *_: spot, day)


def spot_for(option, size, day=2):
    """By a numerical derivative and a root search, not by the product's closed form."""

    def gap(spot):
        return abs(worth(option, spot + 1e-4, day) - worth(option, spot - 1e-4, day)) / 2e-4 - size

    return brentq(gap, 20, 400)


@pytest.mark.parametrize("option", [call(150), call(60, right="put"), call(150, model="black_76")])
def test_a_far_short_costs_what_it_would_at_the_minimum_delta(option):
    found = assess(Position(option, -1000), minimum_delta=0.1)
    assert found.risk == approx(1000 * worth(option, spot_for(option, 0.1)))
    assert found.minimum_margin == approx(found.risk - 1000 * worth(option, 102))


def test_far_longs_follow_the_farthest_short():
    near, far, long = call(130), call(150), call(160)
    found = assess(Position(near, -9), Position(far, -9), Position(long, 5), minimum_delta=0.1)
    shorts = sum(9 * worth(option, spot_for(option, 0.1)) for option in (near, far))
    assert found.risk == approx(shorts - 5 * worth(long, spot_for(far, 0.1)))


@pytest.mark.parametrize(
    "held", [{150: -10, 160: 10}, {100: -10}, {150: -10, 130: 9}], ids=["flat", "near", "gains"]
)
def test_the_minimum_margin_leaves_other_groups_alone(held):
    positions = [Position(call(strike), quantity) for strike, quantity in held.items()]
    assert assess(*positions, minimum_delta=0.1).losses == assess(*positions).losses


def test_the_minimum_margin_covers_flexible_options_that_are_alive():
    alive, dead = (call(150, "flexible_option", down_out=level) for level in (10, 101))
    expected = worth(alive, spot_for(alive, 0.1, 6), 6)
    assert assess(Position(alive, -1), minimum_delta=0.1).risk == approx(expected)
    assert assess(Position(dead, -1), minimum_delta=0.1).risk == 0


def test_an_option_that_many_accounts_hold_is_priced_once(monkeypatch):
    counts, formula = [], options.option_price

    def counted(*terms):
        counts.append((prices := formula(*terms)).size)
        return prices

    monkeypatch.setattr(options, "option_price", counted)
    held = [call(100), call(110)]
    accounts = [Account(str(n), [Position(o, -n) for o in held]) for n in range(1, 50)]
    calculate(accounts, Scenarios(["S"], np.full((1, 6, 1500), 100.0)))
    assert sum(counts) == 2 * 1500


def test_history_gives_overlapping_paths_within_the_envelopes():
    scenarios = historical_scenarios({"S": [10, 11, 22, 11]}, {"S": 100}, 2, {("S", 2): (0, 0.5)})
    assert scenarios.prices[0] == approx(np.array([[110, 200], [150, 100]]))


@pytest.mark.parametrize("bad", [nan, np.inf])
@pytest.mark.parametrize(
    "held", [FUTURE, SHARE, call(100), call(100, "flexible_option", up_out=900)]
)
def test_a_bad_price_is_named(held, bad):
    prices = np.full((1, 6, 3), 100.0)
    prices[0, 1, 2] = bad
    with pytest.raises(CoreError, match="instrument S, day 2, scenario c: the price is missing"):
        assess(Position(held, 1), scenarios=Scenarios(["S"], prices, "abc"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(FUTURE, first_day=1), "day 2 or later"),
        (lambda: replace(FUTURE, up_in=1), "only a flexible_option"),
        (lambda: Position(FUTURE, nan), "not a number"),
        (lambda: Position(SHARE, 1, "forward", 9), "needs a trade_price"),
        (lambda: Position(SHARE, 1, trade_price=-100), "price must not be negative"),
        (lambda: replace(SHARE, price=-100), "price must not be negative"),
        (lambda: call(99, "flexible_option", rebate=-1), "rebate must not"),
        (lambda: Instrument("USD", "cash", price=5.4), "cash is in reais"),
        (lambda: Position(SHARE, 1, covered=True), "only a sale"),
        (lambda: Collateral(FUTURE, 1), "not accepted"),
        (lambda: assess(Position(call(99, volatility=None), 1)), "volatility to reprice"),
        (lambda: Rule("hedge", FUTURE), "no main_factor"),
        (lambda: Rule("hedge", optimised("A", "swap", 1)), "a hedge is of futures"),
        (lambda: Rule("limit", optimised("A", "equity", 1)), "takes no rule"),
        (lambda: optimised("A", "future", 0), "unit_exposure other than zero"),
        (lambda: optimised("A", "cash", 1), "cannot have a main_factor"),
        (
            lambda: assess(Position(call(99, "flexible_option", up_in=200, down_out=9), 1)),
            "two live",
        ),
    ],
)
def test_input_that_makes_no_sense_is_refused(make, message):
    with pytest.raises(CoreError, match=message):
        make()
