"""A match and its reversal stand or fall together, and a substitute is analysed like any agent."""

import pytest

from tests.support.messages import D1, D2, A, B, C, D
from tests.support.world import ROOMY

SUBSTITUTE = {"electronic": {"substitute": D, "retries": 0}}


@pytest.fixture
def tied(build):
    """Alfa, with no collateral, buys from Beta and sells to Gama, and confirms only the sale."""

    def make(**changes):
        world = build(agents={A: {"collateral_brl": 0}}, **changes)
        world.banks[A].pays_deposits = False
        purchase = world.trade(A, B, 5_000_000)
        world.banks[B].misses = 9
        return world, purchase, world.trade(C, A, 5_000_000)

    return make


def test_neither_is_contracted_until_both_are_confirmed(tied):
    world, purchase, sale = tied()
    assert (world.status(purchase), world.status(sale), world.messages("BMC0005")) == (
        "formalizing",
        "formalizing",
        [],
    )
    world.banks[B].misses = 0
    world.until("09:31")
    assert (world.status(purchase), world.status(sale)) == ("contracted", "contracted")
    assert (A, D2) not in world.positions()


def test_a_counterparty_that_fails_is_replaced_in_its_own_trade_only(tied):
    world, purchase, sale = tied(**SUBSTITUTE)
    world.until("09:31")
    assert (world.status(purchase), world.status(sale)) == ("contracted", "contracted")
    assert world.positions() == {
        (C, D2): (-25_000_000, 5_000_000),
        (D, D2): (25_000_000, -5_000_000),
    }


def test_with_no_substitute_an_operator_cancels_both(tied):
    world, purchase, sale = tied(electronic={"retries": 0})
    world.until("09:31")
    world.do("reject", trade=purchase)
    assert (world.status(purchase), world.status(sale), world.positions()) == (
        "cancelled",
        "cancelled",
        {},
    )
    assert "have Banco Central void it" in world.flags(sale)[0]


def test_a_substitute_that_does_not_confirm_loses_and_gains_nothing(build):
    lines = {"correspondents": [{"name": "Gama", "ispb": C, **ROOMY}]}
    world = build(settlement=lines, **SUBSTITUTE)
    world.banks[A].confirms = world.banks[D].confirms = False
    trade = world.trade(A, B, 1_000_000)
    world.do("market_rate", rate="4.90")
    world.until("09:45")
    world.do("market_rate", rate="4.80")
    world.until("10:05")
    assert world.status(trade) == "contracted"
    assert world.agent(D, "status", "cash_brl", "fund_brl") == (
        "active",
        "100000000.00",
        "1000000.00",
    )
    # The whole loss of R$ 200,000, and the fee of R$ 5,000 once.
    assert (world.agent(C, "cash_brl"), world.agent(A, "cash_brl")) == (
        "100205000.00",
        "99795000.00",
    )


def test_a_substitute_that_would_fail_is_refused_by_name(build):
    world = build(agents={D: {"collateral_brl": 0}})
    world.banks[A].confirms = False
    trade = world.trade(A, B, 1_000_000)
    assert "Delta is R$ 1,000,000.00 short" in world.refusal(
        "substitute", trade=trade, agent=A, by=D
    )


def test_walking_away_from_a_costly_reversal_does_not_leave_the_position_open(build):
    # Its R$ 1m covers either the sale's stress or the purchase's loss, and not both.
    world = build(agents={A: {"collateral_brl": 1_000_000, "fund_brl": 0}}, **SUBSTITUTE)
    world.trade(B, A, 1_000_000)
    world.banks[A].confirms = world.banks[A].pays_deposits = False
    world.trade(A, C, 1_000_000, rate="6.00")
    world.until("09:31")
    assert len(world.events("hedged")) == 1
    assert (A, D2) not in world.positions()
    assert world.agent(D, "cash_brl") == "101000000.00"


def test_each_tied_trade_has_the_tie_in_its_history(build):
    world = build(agents={A: {"collateral_brl": 100_000}})
    world.banks[A].pays_deposits = False
    trades = [world.trade(A, B, 1_000_000), world.trade(C, A, 1_000_000)]
    assert [x.trade for _, x in world.log if getattr(x, "name", None) == "tied"] == trades


def test_a_defaulters_other_match_is_not_cured_by_what_it_owes_for_the_first(build):
    world = build(agents={A: {"collateral_brl": 2_000_000, "fund_brl": 0}}, **SUBSTITUTE)
    world.banks[A].pays_deposits = False
    world.trade(A, B, 10_000_000, rate="5.15")
    world.trade(C, A, 1_000_000, day=D1)
    world.until("09:26")
    assert [agent for agent, _ in world.positions() if agent == A] == []
