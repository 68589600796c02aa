"""What annex 3 has no example of. The expected figures are worked from the equations."""

import random
from dataclasses import replace
from decimal import Decimal as D

import pytest

from risk import concentration as c
from risk.concentration import Family, Level, OptionType, Side

FUTURE = c.Contract("F", Family.FUTURE, "U", "E", unit_margin=D(-10))
STATED = c.Parameters(D(100), D(150), margin_rate=D("0.5"))
FORMULA = c.Parameters(
    share_1=D("0.1"),
    share_2=D("0.2"),
    floor_1=D(5),
    floor_2=D(6),
    circulation_share_1=D("0.15"),
    circulation_share_2=D("0.15"),
    open_interest=D(1000),
    traded=D(900),
    circulation=D(1000),
)


def held(*rows):
    return [
        c.Position(p, client, k, D(quantity), *flags) for p, client, k, quantity, *flags in rows
    ]


def checks(positions, parameters=STATED, **options):
    settings = [c.Setting(family, "U", parameters) for family in Family]
    return c.assess(positions, settings, **options).checks


def quantities(positions, instrument, level=Level.AG2):
    exposures = c.aggregate(positions)[instrument]
    return {holder.side: e.quantity for holder, e in exposures.items() if holder.level is level}


@pytest.mark.parametrize(
    ("families", "expiry", "expected"),
    [
        (
            "future equity_future option swap currency_forward flexible_option factor",
            "E",
            (100, 200),
        ),
        ("equity_option forward loan equity_factor", "E", (90, 150)),
        ("equity_future", "all", (90, 150)),
        ("bond_loan repo", "E", (90, 180)),
        ("flexible_equity_option", "E", (100, 150)),
    ],
)
def test_each_familys_formula(families, expiry, expected):
    for family in families.split():
        first, second = c.limits(c.Instrument(Family(family), "U", expiry), FORMULA)
        assert (first.quantity, second.quantity) == expected, family


@pytest.mark.parametrize(
    ("days", "deliverable", "expected"),
    [
        (30, 80, [100, 200]),
        (5, 80, [70, 140]),
        (0, 80, [40, 80]),
        (-3, 80, [40, 80]),
        (0, 900, [100, 200]),
    ],
)
def test_limits_converge_to_the_deliverable_quantity(days, deliverable, expected):
    shares = {"deliverable_share_1": D("0.5"), "deliverable_share_2": D(1)}
    periods = {"convergence_days_1": 10, "convergence_days_2": 10, "days_to_notice": days}
    parameters = replace(FORMULA, deliverable=D(deliverable), **shares, **periods)
    assert [limit.quantity for limit in c.limits(FUTURE.instrument, parameters)] == expected


def test_a_missing_parameter_is_never_guessed():
    with pytest.raises(ValueError, match="future U E, AG1: Limit 1 needs open_interest"):
        checks(held(("P", "A", FUTURE, 1)), replace(FORMULA, open_interest=None))


def test_the_narrowest_setting_wins():
    settings = [
        c.Setting(Family.FUTURE, "U", c.Parameters(limit_2=D(120)), side=Side.SHORT),
        c.Setting(Family.FUTURE, "U", FORMULA, level=Level.AG5),
        c.Setting(Family.FUTURE, "U", STATED),
    ]
    found = c.assess(held(("P", "A", FUTURE, 1), ("P", "B", FUTURE, -1)), settings).checks
    assert {(k.holder.level, k.holder.side): k.limit_2.quantity for k in found} == {
        **{(level, "long"): limit for level, limit in (("AG1", 150), ("AG2", 150), ("AG5", 200))},
        **{(level, "short"): 120 for level in ("AG1", "AG2", "AG5")},
    }


def test_equity_futures_also_net_across_expiries():
    near, far = (c.Contract(name, Family.EQUITY_FUTURE, "U", name) for name in "12")
    positions = held(("P", "A", near, 70), ("P", "A", far, -30))
    assert quantities(positions, near.instrument._replace(expiry="all")) == {"long": 40}


def test_what_is_left_out_of_a_position():
    loan = c.Contract("L", Family.LOAN, "U")
    call = c.Contract("C", Family.EQUITY_OPTION, "U", "E", OptionType.CALL, strike=D(9))
    positions = held(
        *(("P", "A", loan, *rest) for rest in ((5,), (-7, True), (-100, False, True))),
        *(("P", "A", call, *rest) for rest in ((-3,), (-100, True))),
    )
    assert quantities(positions, loan.instrument) == {"long": 5, "short": 7}
    assert quantities(positions, call.instrument) == {"short": 3}


def test_barrier_options_are_another_instrument():
    plain = c.Contract("1", Family.FLEXIBLE_OPTION, "U", "E", OptionType.PUT, delta=D("-0.25"))
    positions = held(("P", "A", plain, 10), ("P", "A", replace(plain, barrier=True), -10))
    assert quantities(positions, plain.instrument) == {"long": D("2.5")}


@pytest.mark.parametrize(
    ("quantity", "breach", "margin"), [(100, 0, 0), (101, 1, 5), (-150, 1, 250), (160, 2, 350)]
)
def test_additional_margin_by_band(quantity, breach, margin):
    by_level = {k.holder.level: k for k in checks(held(("P", "A", FUTURE, quantity)))}
    assert (by_level["AG1"].breach, by_level["AG1"].additional_margin) == (breach, margin)
    assert by_level["AG5"].additional_margin == (100 if breach == 2 else 0)


def test_a_client_pays_for_its_costliest_level_and_a_group_shares_pro_rata():
    rows = [("P", "A", 120), ("Q", "A", -110), ("P", "B", 60), ("P", "C", 30), ("Q", "D", 50)]
    positions = held(*((p, client, FUTURE, quantity) for p, client, quantity in rows))
    margins = c.additional_margins(checks(positions, client_groups=dict.fromkeys("BCD", "G")))
    assert margins.clients == {"A": 100 + 50, "B": D("85.71"), "C": D("42.86"), "D": D("71.43")}
    assert margins.participants == {"P": 600}


def test_a_factor_groups_margin_is_in_units_of_the_pivot():
    other = c.Contract("G", Family.FUTURE, "U", "2", unit_margin=D(60))
    group = c.Instrument(Family.FACTOR, "U")
    factors = [c.FactorMember(group, FUTURE, D(1)), c.FactorMember(group, other, D(-2))]
    found = checks(held(("P", "A", FUTURE, 90), ("P", "A", other, -15)), factors=factors)
    assert c.additional_margins(found).clients == {"A": 20 * D("0.5") * (10 * 3 + 30 * 1) / 4}


def test_a_margin_that_cannot_be_priced_is_not_zero():
    found = checks(held(("P", "A", replace(FUTURE, unit_margin=None), 160)))
    assert c.additional_margins(found).clients == {"A": None}
    with pytest.raises(ValueError, match="unit_margin"):
        c.waiver_test(found, 1, D(1))


@pytest.mark.parametrize(("maximum", "endangers"), [(500, False), (499, True)])
def test_the_waiver_counts_the_largest_excesses(maximum, endangers):
    positions = held(*(("P", name, FUTURE, q) for name, q in (("A", 160), ("B", -180), ("C", 170))))
    waiver = c.waiver_test(checks(positions), 2, D(maximum))
    assert waiver == c.Waiver({"B": 300, "C": 200}, 500, endangers)


@pytest.mark.parametrize("seed", range(20))
def test_the_markets_total_against_exercise_at_every_price(seed):
    pick = random.Random(seed)
    options = [
        c.Contract("", Family.EQUITY_OPTION, "U", expiry, OptionType(kind), strike=D(strike))
        for expiry in "12"
        for kind in ("call", "put")
        for strike in (2, 4, 6, 8)
    ]
    rows = [
        (pick.choice("PQ"), pick.choice("ABC"), pick.choice(options), pick.randint(-9, 9))
        for _ in range(20)
    ]

    def delivers(client, expiry, price):
        mine = [(k, q) for _, name, k, q in rows if name == client and k.expiry == expiry]
        sold = sum(q for k, q in mine if k.option_type == "put" and k.strike >= price)
        return max(
            0, sold - sum(q for k, q in mine if k.option_type == "call" and k.strike <= price)
        )

    expected = sum(max(sum(delivers(n, e, s) for n in "ABC") for s in range(10)) for e in "12")
    loan, forward = (c.Contract("", family, "U") for family in (Family.LOAN, Family.FORWARD))
    others = [("P", "A", loan, 7), ("P", "B", loan, -7), ("P", "A", forward, 4)]
    totals = c.market_totals(held(*rows, *others))
    assert [totals["U", market] for market in c.Market] == [expected, 4, 7, expected + 11]


def test_the_newest_trades_close_until_the_market_is_below_its_cap():
    trades = [c.Registration(str(n), n, D(10), rollover=n == 3) for n in (2, 4, 1, 3)]
    check = c.MarketCheck("U", c.Market.LOANS, D(110), D(100))
    assert [entry.trade for entry in check.to_close(trades)] == ["4", "2"]
    assert replace(check, quantity=D(100)).breach
    assert not replace(check, quantity=D(100), market=c.Market.TOTAL).breach
