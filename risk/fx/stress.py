"""The credit and liquidity stress tests (operations manual, section 17.2.2).

A scenario is a row of moves in the dollar, as fractions of the market rate: one for each number of
settlement days ahead, from today's 0.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from risk.fx.linked_collateral import Balance
from risk.money import ZERO
from risk.safeguards.cover import Cover, Grid, Resources, cover, cover_any

HORIZONS = 3
# The reverse tests try each basis point of a move, up to a tripled dollar.
_RISES = np.arange(20_001) / 10_000
_FALLS = -np.arange(10_000) / 10_000


@dataclass(frozen=True, slots=True)
class Agent:
    """`balances` has a settlement date's days ahead and net balance.

    `securities_brl` is collateral other than cash, after haircuts.
    """

    name: str
    balances: Sequence[tuple[int, Balance]] = ()
    cash_brl: Decimal = ZERO
    cash_usd: Decimal = ZERO
    securities_brl: Decimal = ZERO
    fund_brl: Decimal = ZERO
    conglomerate: str = ""


@dataclass(frozen=True, slots=True)
class Line:
    conglomerate: str
    brl: Decimal = ZERO
    usd: Decimal = ZERO


@dataclass(frozen=True, slots=True)
class Book:
    """`house_brl` is the house's quota in the fund, and whatever else it would put up."""

    rate: Decimal
    agents: Sequence[Agent]
    house_brl: Decimal = ZERO
    lines: Sequence[Line] = ()


def credit(book: Book, moves: Grid) -> Cover:
    """Two agents default. Their needs are their losses beyond their own collateral and quota."""
    # Between equal losses, the default that takes more out of the fund is the worse.
    order = sorted(range(len(book.agents)), key=lambda n: -book.agents[n].fund_brl)
    agents, rate = [book.agents[n] for n in order], float(book.rate)
    ahead, brl, usd = _dates(agents)
    # Each term is a straight line in one rate: rows of (1, rate) times columns of coefficients.
    terms = np.ones((len(ahead) + 1, len(moves), 2))
    terms[:-1, :, 1] += moves.T[ahead]
    terms[-1, :, 1] += moves.T.copy().min(axis=0)
    own = _floats(a.cash_brl + a.securities_brl + a.fund_brl for a in agents)
    dollars = _floats(a.cash_usd for a in agents)
    lines = -np.stack((np.vstack((brl, own)), np.vstack((usd, dollars)) * rate), axis=1)

    def losses(rows: slice) -> Grid:
        total: Grid = terms[-1, rows] @ lines[-1]
        loss, zero = np.empty_like(total), np.zeros_like(total)
        for date in range(len(ahead)):
            np.matmul(terms[date, rows], lines[date], out=loss)
            total += np.maximum(loss, zero, out=loss)  # A gain on one date offsets no other.
        return np.maximum(total, zero, out=total)

    fund = {n: float(a.fund_brl) for n, a in enumerate(agents)} | {-1: float(book.house_brl)}
    result = cover(losses, len(moves), Resources.of(range(len(agents)), fund), 2)
    return Cover(np.array(order, np.intp)[result.defaulters], result.needs, result.available)


def liquidity(book: Book, moves: Grid, *, any_agent: bool = False) -> dict[str, Cover]:
    """One agent fails, and its conglomerate's lines with it. Each currency is tested apart.

    The house buys the dollars that the agent owes beyond its dollars in cash. It needs reais for
    them and for those owed, less the reais withheld and in cash. The heaviest date counts.
    """
    ahead, brl, usd = _dates(book.agents)
    to_buy = np.maximum(-usd - _floats(a.cash_usd for a in book.agents), 0)
    held = brl + _floats(a.cash_brl for a in book.agents)
    rates = float(book.rate) * (1 + moves)

    def reais(rows: slice) -> Grid:
        need = np.zeros((len(rates[rows]), len(book.agents)))
        for date, days in enumerate(ahead):
            np.maximum(need, rates[rows, days, None] * to_buy[date] - held[date], out=need)
        return need

    def dollars(rows: slice) -> Grid:
        return np.tile(to_buy.max(axis=0, initial=0), (len(rates[rows]), 1))

    def lines(currency: str) -> Resources:
        provided: dict[str, float] = {}
        for line in book.lines:
            amount = float(getattr(line, currency))
            provided[line.conglomerate] = provided.get(line.conglomerate, 0) + amount
        return Resources.of([a.conglomerate or a.name for a in book.agents], provided)

    choose = cover_any if any_agent else cover
    return {
        currency: choose(need, len(moves), lines(currency), 1)
        for currency, need in (("brl", reais), ("usd", dollars))
    }


def any_failed(covers: Mapping[str, Cover]) -> NDArray[np.bool_]:
    return np.asarray(np.any([result.failed for result in covers.values()], axis=0))


def breaking_moves(
    fails: Callable[[Grid], NDArray[np.bool_]],
) -> tuple[Decimal | None, Decimal | None]:
    """The least rise and the least fall, the same on every date, under which a test fails."""

    def first(steps: Grid) -> Decimal | None:
        failed = fails(np.repeat(steps[:, None], HORIZONS, axis=1))
        return Decimal(int(failed.argmax())).scaleb(-4) if failed.any() else None

    return first(_RISES), first(_FALLS)


def historical_moves(rates: Sequence[Decimal]) -> Grid:
    """A scenario for each starting day: a date n days ahead takes the move over n + 1 days."""
    if len(rates) <= HORIZONS:
        return np.empty((0, HORIZONS))
    paths = np.lib.stride_tricks.sliding_window_view(_floats(rates), HORIZONS + 1)
    return np.asarray(paths[:, 1:] / paths[:, :1] - 1)


def _dates(agents: Sequence[Agent]) -> tuple[list[int], Grid, Grid]:
    """Each date's horizon, and balances by date and agent. Dates may share a horizon."""
    rows: dict[tuple[int, int], int] = {}
    cells = []
    for column, agent in enumerate(agents):
        seen = [0] * HORIZONS
        for days, balance in agent.balances:
            horizon = min(max(days, 0), HORIZONS - 1)
            cells.append((rows.setdefault((horizon, seen[horizon]), len(rows)), column, balance))
            seen[horizon] += 1
    brl, usd = np.zeros((2, len(rows), len(agents)))
    for row, column, balance in cells:
        brl[row, column], usd[row, column] = map(float, balance)
    return [horizon for horizon, _ in rows], brl, usd


def _floats(values: Iterable[Decimal]) -> Grid:
    return np.array([float(value) for value in values], np.float64)
