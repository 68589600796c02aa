"""Pending items, against trying every subset of them. No rule of trading down is repeated here."""

from decimal import Decimal as D
from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

from risk import fx
from risk.fx.controls import trade_ceiling_usd
from risk.fx.pending import PendingItems
from tests.risk import oracle

STRESS = D("0.1")
MARKET = fx.Market(D(5), [STRESS] * 3, [D("0.2")] * 3, D("0.1"))
LIMITS = fx.Limits(D(100), D(50))


def deal(random):
    usd = D(random.choice((-1, 1)) * random.randint(1, 90))
    rate = random.choice((5, 5, 5, D("4.9"), D("5.2"), D("4.3"), D("5.8"), D("0.1"), 12))
    return fx.Balance(-usd * rate, usd)


def total(*items):
    return fx.Balance(*(sum(part, D(0)) for part in zip(*items, strict=True)))


def outcomes(firm, items):
    subsets = (s for size in range(len(items) + 1) for s in combinations(items, size))
    return [total(firm, *subset) for subset in subsets]


def linked(balance):
    exact = Fraction(5), [Fraction(1, 10)], None, Fraction(1, 10), False
    return oracle.linked(*map(Fraction, balance), 0, (100, 50, 0), exact)


def case(seed):
    random = Random(seed)
    firm, items = total(deal(random), deal(random)), [deal(random) for _ in range(seed % 5)]
    exposure = fx.Exposure(0, firm, pending=fx.Pending().having(items))
    return random, firm, items, exposure


def uncovered(balance, price, collateral):
    return max(0, -balance.brl - balance.usd * price - collateral)


@pytest.mark.parametrize("start", range(0, 2000, 500))
def test_the_bound_covers_every_outcome_and_is_the_manuals_figure_when_it_can_be(start):
    for seed in range(start, start + 500):
        _, firm, items, exposure = case(seed)
        found, every = fx.cover([exposure], D(0), LIMITS, MARKET), outcomes(firm, items)
        assert found.required_brl >= max(map(linked, every)), seed
        assert fx.potential_position(exposure) == max(abs(x.usd) for x in every), seed
        if len(items) < 2 or all(x.brl * x.usd < 0 for x in every):
            assert found.required_brl == max(map(linked, every)), seed


def test_no_trade_that_passes_leaves_more_uncovered_whatever_falls_away():
    traded_down = 0
    for seed in range(4000):
        random, firm, items, exposure = case(seed)
        trade, collateral = deal(random), D(random.choice((0, 20, 60, 150)))
        result = fx.analyse_trade(trade, exposure, [], collateral, LIMITS, MARKET)
        if not result.passes:
            continue
        traded_down += result.reducing
        assert abs(trade.usd) <= trade_ceiling_usd(
            trade.usd > 0, exposure, [], collateral, LIMITS, MARKET
        ), seed
        for before in outcomes(firm, items):
            after = total(before, trade)
            assert abs(after.usd) <= max(LIMITS.limit_usd, abs(before.usd), abs(firm.usd)), seed
            for prices in ([D(5)], [D("4.5"), D("5.5")]):
                worst = [
                    max(uncovered(x, p, collateral) for p in prices) for x in (after, before, firm)
                ]
                assert worst[0] <= max(worst[1:]), seed
    assert traded_down > 100


def test_a_bank_may_not_turn_round_on_collateral_that_the_market_has_used():
    # Long 100 at 5.00 with 50 deposited. At 4.60 it has lost 40, and a short could lose at 5.50.
    exposure, fallen = fx.Exposure(0, fx.Balance(D(-500), D(100))), MARKET._replace(rate=D("4.6"))

    def passes(usd, covered_rate=MARKET.rate):
        sale = fx.Balance(usd * D("4.6"), D(-usd))
        return fx.analyse_trade(
            sale, exposure, [], D(50), LIMITS, fallen, covered_rate=covered_rate
        ).passes

    assert [passes(usd) for usd in (60, 100, 150)] == [True, True, False]
    assert passes(150, None)


def test_the_running_sums_equal_those_made_afresh():
    random, pool, prices = Random(1), PendingItems(), [D(n) / 4 for n in range(1, 40)]
    for _ in range(300):
        key = str(random.randrange(8))
        gone = pool.items.get(key) if random.random() < 0.5 else None
        pool.add(key, fx.Balance(-gone.brl, -gone.usd) if gone else deal(random))
        afresh, price = fx.Pending().having(pool.items.values()), random.choice(prices)
        assert pool.pending[:4] == afresh[:4]
        assert pool.pending.losing_at(price) == afresh.losing_at(price)
