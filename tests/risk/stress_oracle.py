"""The credit test as a plain loop, and books to run it on."""

import random
from decimal import Decimal as D

import numpy as np

from risk.fx import Balance
from risk.fx.stress import Agent, Book, Line


def plain_credit(book, scenarios):
    """Each scenario's losses less the remaining safeguards."""
    rate = float(book.rate)
    agents = [
        (
            [(days, float(brl), float(usd)) for days, (brl, usd) in agent.balances],
            float(agent.cash_brl + agent.securities_brl),
            float(agent.cash_usd),
            float(agent.fund_brl),
        )
        for agent in book.agents
    ]
    safeguards = float(book.house_brl + sum(agent.fund_brl for agent in book.agents))
    gaps = []
    for moves in scenarios:
        rates = [rate * (1 + move) for move in moves]
        lowest = min(rates)
        losses = []
        for balances, reais, dollars, fund in agents:
            loss = 0.0
            for days, brl, usd in balances:
                loss += max(0.0, -(brl + usd * rates[days]))
            losses.append((max(0.0, loss - reais - dollars * lowest - fund), fund))
        worst = sorted(losses, reverse=True)[:2]
        gaps.append(sum(loss + fund for loss, fund in worst) - safeguards)
    return gaps


def random_book(seed, size):
    rng = random.Random(seed)

    def balance():
        usd = D(rng.randrange(-50_000_000, 50_000_000))
        return Balance(-usd * D(rng.randrange(530, 550)) / 100, usd)

    agents = [
        Agent(
            f"A{n}",
            [(days, balance()) for days in range(3)],
            *(D(rng.randrange(top)) for top in (9_000_000, 1_000_000, 9_000_000, 3_000_000)),
            conglomerate=f"G{rng.randrange(4)}",
        )
        for n in range(size)
    ]
    lines = [
        Line(f"G{n}", D(rng.randrange(200_000_000)), D(rng.randrange(40_000_000))) for n in range(3)
    ]
    return Book(D("5.40"), agents, D(20_000_000), lines)


def random_moves(seed, count):
    return np.random.default_rng(seed).normal(0, 0.05, (count, 3)).cumsum(axis=1)
