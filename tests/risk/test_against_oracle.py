from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from risk.fx import Balance, Exposure, Limits, Market, Pending, analyse_trade, margin
from tests.risk import oracle


def scaled(low, high, places):
    return st.integers(low, high).map(lambda units: Decimal(units).scaleb(-places))


# Small whole amounts land on the boundaries; the largest overflow Decimal's default precision.
amounts = st.one_of(scaled(0, 12, 0), scaled(0, 10**10, 2), scaled(10**17, 10**19 - 1, 2))
signed = st.one_of(amounts, amounts.map(Decimal.copy_negate))
shares = scaled(0, 10**4, 4)
by_day = st.tuples(shares, shares, shares)
rates = st.one_of(scaled(1, 6, 0), scaled(10**15, 10**16, 15))
balances = st.builds(Balance, signed, signed)
agents = st.builds(lambda a, b, ag: Limits(max(a, b), min(a, b), ag), amounts, amounts, shares)
markets = st.builds(Market, rates, by_day, by_day, shares, st.booleans())
orders = st.one_of(st.just(Decimal(0)), amounts)
exposures = st.builds(Exposure, st.integers(0, 2), balances, orders, orders, st.just(Pending()))
dates = st.lists(exposures, min_size=1, max_size=3, unique_by=lambda exposure: exposure.days)


def exact(value):
    if isinstance(value, tuple | list):
        return tuple(map(exact, value))
    return Fraction(value) if isinstance(value, Decimal) else value


@settings(max_examples=300)
@given(balances, agents, markets)
def test_collateral_to_link_and_its_terms(balance, agent, market):
    rate, (stress, _, _), _, liquidity_risk, reading = market
    result = margin(
        balance,
        agent,
        rate=rate,
        stress=stress,
        liquidity_risk=liquidity_risk,
        stress_above_limit=reading,
    )
    assert result.group == oracle.group(*balance)
    assert exact(result.required_brl) == oracle.linked(*exact((*balance, 0, agent, market)))
    if result.group == 2:
        inputs = exact((*balance, *agent[:2], rate, stress, liquidity_risk, reading))
        terms = exact((result.rlo_brl, result.rmm_brl, result.rte_brl))
        assert terms == oracle.group_2_terms(*inputs)


@settings(max_examples=200)
@given(balances, dates, amounts, agents, markets)
def test_the_controls_on_a_trade(trade, dates, collateral, agent, market):
    inputs = (trade, dates[0], dates[1:], collateral, agent, market)
    result = analyse_trade(*inputs)
    ours = (result.failed, exact(result.cover.required_brl))
    assert ours == oracle.analyse(*exact(inputs))
