"""Against E. G. Haug, The Complete Guide to Option Pricing Formulas (1998), to its four places."""

import numpy as np
import pytest
from pytest import approx

from risk.core import Account, Instrument, Position, Scenarios, calculate
from risk.core.pricing import barrier_price, delta, spot_at_delta


def value(right, spot, strike, years, volatility, rate, kind="flexible_option", path=(), **more):
    """What one option brings in when it is closed on day 2."""
    terms = {"underlying": "S", "right": right, "strike": strike, "expiry": 2 + round(years * 252)}
    option = Instrument("O", kind, first_day=2, volatility=volatility, rate=rate, **terms, **more)
    scenarios = Scenarios(["S"], np.array([*(path or [spot]), spot, spot], float).reshape(1, 3, 1))
    return (
        calculate([Account("A", [Position(option, 1)])], scenarios).accounts[0].losses.running[-1]
    )


@pytest.mark.parametrize(
    ("terms", "more", "published"),
    [
        (("call", 60, 65, 0.25, 0.30, 0.08), {}, 2.1334),
        (("put", 100, 95, 0.5, 0.20, 0.10), {"dividend_yield": 0.05}, 2.4648),
        (("put", 75, 70, 0.5, 0.35, 0.10), {"dividend_yield": 0.05}, 4.0870),
        (("call", 1.56, 1.6, 0.5, 0.12, 0.06), {"dividend_yield": 0.08}, 0.0291),
        (("call", 19, 19, 0.75, 0.28, 0.10), {"model": "black_76"}, 1.7011),
        (("put", 19, 19, 0.75, 0.28, 0.10), {"model": "black_76"}, 1.7011),
        (("call", 110, 100, 0.5, 0.25, 0.10), {"model": "black_76"}, 12.7857),
    ],
)
def test_black_scholes_and_black_76(terms, more, published):
    assert value(*terms, kind="option", **more) == approx(published, abs=1e-4)


@pytest.mark.parametrize(
    ("right", "barrier", "published"),
    [
        ("call", {"down_out": 95}, (9.0246, 6.7924, 4.8759)),
        ("call", {"up_out": 105}, (2.6789, 2.3580, 2.3453)),
        ("call", {"down_in": 95}, (7.7627, 4.0109, 2.0576)),
        ("call", {"up_in": 105}, (14.1112, 8.4482, 4.5910)),
        ("put", {"down_out": 95}, (2.2798, 2.2947, 2.6252)),
        ("put", {"up_out": 105}, (3.7760, 5.4932, 7.5187)),
        ("put", {"down_in": 95}, (2.9586, 6.5677, 11.9752)),
        ("put", {"up_in": 105}, (1.4653, 3.3721, 7.0846)),
    ],
)
def test_barriers(right, barrier, published):
    more = {"dividend_yield": 0.04, "rebate": 3, **barrier}
    found = [value(right, 100, strike, 0.5, 0.25, 0.08, **more) for strike in (90, 100, 110)]
    assert found == approx(published, abs=1e-4)


def test_an_option_that_has_knocked_in_is_a_plain_one():
    terms = ("call", 60, 65, 0.25, 0.30, 0.08)
    assert value(*terms, down_in=50, path=[49]) == approx(2.1334, abs=1e-4)
    assert value(*terms, down_in=50, knocked_in=True) == approx(2.1334, abs=1e-4)


def test_a_distant_barrier_at_a_tiny_volatility_does_not_overflow():
    terms = {"barrier": 300, "up": True, "knock_in": False, "rebate": 1}
    assert barrier_price(1, 100, 90, 1, 0.005, 0.1, 0.1, **terms) == approx(100 - 90 / np.e**0.1)


@pytest.mark.parametrize(("sign", "published"), [(1, 0.5946), (-1, -0.3566)])
def test_delta_and_its_inverse(sign, published):
    terms = (100, 0.5, 0.36, 0.10, 0)
    assert delta(sign, 105, *terms) == approx(published, abs=1e-4)
    assert spot_at_delta(sign, abs(published), *terms) == approx(105, abs=0.01)
