"""The FX stress tests: a worked book, and random ones against plain loops."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal as D

import numpy as np
import pytest

from risk.fx import Balance, stress, stress_history
from risk.fx.stress import Agent, Book, Line
from tests.risk.stress_oracle import plain_credit, random_book, random_moves


def flat(*moves):
    return np.array([[move] * 3 for move in moves], float)


def seller(name, usd, days=2, **terms):
    return Agent(name, [(days, Balance(D(5 * usd), D(-usd)))], **terms)


BOOK = Book(
    D(5),
    [
        seller("A", 1000, cash_brl=D(300), fund_brl=D(100), conglomerate="a"),
        seller("B", 600, cash_usd=D(50), fund_brl=D(50), conglomerate="b"),
        seller("C", -1600, securities_brl=D(700), fund_brl=D(200), conglomerate="c"),
    ],
    house_brl=D(400),
    lines=[Line("a", D(1000), D(100)), Line("b", D(2000), D(900)), Line("x", D(6000), D(200))],
)


def test_credit_takes_the_two_largest_losses_against_the_rest_of_the_fund():
    result = stress.credit(BOOK, flat(0.2, -0.2))
    # At 6.00, A loses 1000 - 300 - 100, and B 600 - 50 x 6 - 50. That leaves 200 + 400.
    # At 4.00, C loses 1600 - 700 - 200. Of the two with no loss, A takes more of the fund away.
    assert result.defaulters.tolist() == [[0, 1], [2, 0]]
    assert result.needs == pytest.approx(np.array([[600, 250], [700, 0]]))
    assert result.gaps == pytest.approx([850 - 600, 700 - 450])


def test_a_gain_on_one_date_offsets_no_loss_on_another():
    both = Agent("A", [(1, Balance(D(5000), D(-1000))), (2, Balance(D(-5000), D(1000)))])
    assert stress.credit(Book(D(5), [both]), np.array([[0, 0.1, 0.3]])).gaps == pytest.approx([500])


def test_two_dates_at_one_horizon_both_count():
    twice = Agent("A", [(2, Balance(D(5000), D(-1000))), (7, Balance(D(500), D(-100)))])
    assert stress.credit(Book(D(5), [twice]), flat(0.1)).gaps == pytest.approx([550])


def test_the_reverse_test_finds_the_first_move_that_breaks_cover():
    # Up: 5000m - 400 + 3000m - 250(1 + m) - 50 > 600, so m > 1300 / 7750 = 0.16774.
    # Down: 8000m - 900 > 450, so m > 0.16875.
    found = stress.breaking_moves(lambda moves: stress.credit(BOOK, moves).failed)
    assert found == (D("0.1678"), D("0.1688"))


def test_liquidity_goes_without_the_defaulters_own_lines():
    result = stress.liquidity(BOOK, flat(0))
    assert result["brl"].gaps == pytest.approx([8000 - 9000])  # C, which provides no line.
    assert result["usd"].gaps == pytest.approx([1000 - 1100])  # A, without its own 100.
    # B owes less, 600 - 50, but takes 900 of the 1200 with it.
    worst = stress.liquidity(BOOK, flat(0), any_agent=True)["usd"]
    assert (worst.defaulters.tolist(), worst.gaps.tolist()) == ([[1]], [550 - 300])


def test_dearer_dollars_need_reais_beyond_those_withheld():
    book = replace(BOOK, agents=BOOK.agents[:1])
    # 1000 x 7.50 - 5000 withheld - 300 in cash.
    assert stress.liquidity(book, flat(0.5))["brl"].needs.tolist() == [[2200]]


@pytest.mark.parametrize("size", [0, 1, 2, 3, 40])
def test_credit_agrees_with_a_plain_loop(size):
    book, moves = random_book(size, size), random_moves(size, 900)
    assert stress.credit(book, moves).gaps == pytest.approx(
        plain_credit(book, moves.tolist()), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_liquidity_agrees_with_a_plain_loop(seed):
    book, moves = random_book(seed, 7), random_moves(seed, 20) * 10
    largest, of_any = (stress.liquidity(book, moves, any_agent=a)["brl"] for a in (False, True))
    for row, scenario in enumerate(moves):
        cases = []
        for agent in book.agents:
            need = max(
                float(max(0, -usd - agent.cash_usd) * book.rate) * (1 + scenario[days])
                - float(brl + agent.cash_brl)
                for days, (brl, usd) in agent.balances
            )
            lines = sum(x.brl for x in book.lines if x.conglomerate != agent.conglomerate)
            cases.append((max(0, need), max(0, need) - float(lines)))
        assert largest.gaps[row] == pytest.approx(max(cases)[1])
        assert of_any.gaps[row] == pytest.approx(max(gap for _, gap in cases))


def test_history_gives_each_date_its_own_horizon():
    moves = stress.historical_moves([D(n) for n in (4, 5, 6, 3, 10)])
    assert moves == pytest.approx(np.array([[0.25, 0.5, -0.25], [0.2, -0.4, 1]]))


def test_m_of_the_last_n_days_tested():
    def day(number, deficit, in_use=False):
        return stress_history.Tested(date(2026, 1, 1) + timedelta(number), (D(deficit),), in_use)

    past = [day(0, 900), day(1, 30), day(5, 0), day(9, 70, in_use=True), day(99, 500)]
    found = stress_history.persistence(past, day(10, 20), 2, 4)
    assert (found.tested, found.failed, found.largest, found.must_adjust) == (4, 2, (30,), True)
    assert not stress_history.persistence(past, day(10, 20), 3, 4).must_adjust
    assert stress_history.persistence(past, day(10, 20), 3, 5).largest == (900,)
    assert not stress_history.persistence(past, day(10, 20, in_use=True), 1, 4).must_adjust
