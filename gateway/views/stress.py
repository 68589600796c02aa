"""Running the tests and describing their outcome. Amounts and fractions are decimal strings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk.fx import stress
from risk.money import plain
from risk.safeguards.cover import Cover, Grid


@dataclass(frozen=True, slots=True)
class Scenarios:
    """`observed` is false for a ladder of moves, of which a share covered would mean nothing."""

    source: str
    labels: Sequence[str]
    moves: Grid
    observed: bool = True


def run_tests(book: stress.Book, scenarios: Scenarios, today: date) -> dict[str, Any]:
    names, moves = [agent.name for agent in book.agents], scenarios.moves

    def case(cover: Cover, currency: str) -> dict[str, Any]:
        described = worst_case(cover, names, scenarios.labels, currency)
        return described | {"moves": [f"{move:z.6f}" for move in moves[cover.worst]]}

    def test(failed: NDArray[np.bool_], fails: Callable[[Grid], Any]) -> dict[str, Any]:
        rise, fall = (None if m is None else str(m) for m in stress.breaking_moves(fails))
        return verdict(failed, scenarios.observed) | {"breaking_rise": rise, "breaking_fall": fall}

    credit, liquidity = stress.credit(book, moves), stress.liquidity(book, moves)
    of_any = stress.liquidity(book, moves, any_agent=True)
    return {
        "date": today.isoformat(),
        "market_rate": str(book.rate),
        "scenarios": {
            "source": scenarios.source,
            "count": len(moves),
            "largest_rise": f"{max(0, moves.max()):z.6f}",
            "largest_fall": f"{max(0, -moves.min()):z.6f}",
        },
        "credit": {
            **test(credit.failed, lambda steps: stress.credit(book, steps).failed),
            "worst": [case(credit, "brl")],
        },
        "liquidity": {
            **test(
                stress.any_failed(liquidity),
                lambda steps: stress.any_failed(stress.liquidity(book, steps)),
            ),
            "worst": [case(cover, currency) for currency, cover in liquidity.items()],
            "worst_of_any": [case(cover, currency) for currency, cover in of_any.items()],
        },
        "in_use": False,
        "warnings": [],
    }


def verdict(failed: NDArray[np.bool_], observed: bool = True) -> dict[str, Any]:
    """The reverse test's confidence level is the share of scenarios covered, rounded down."""
    count = int(failed.sum())
    covered = Decimal((len(failed) - count) * 10**6 // len(failed)).scaleb(-6)
    confidence = plain(covered) if observed else None
    return {"sufficient": not count, "failed_scenarios": count, "confidence": confidence}


def worst_case(
    cover: Cover, names: Sequence[str], labels: Sequence[str], currency: str = "brl"
) -> dict[str, Any]:
    row = cover.worst
    return {
        "currency": currency.upper(),
        "scenario": labels[row],
        "defaulters": [
            {"name": names[index], "need": _money(need)}
            for index, need in zip(cover.defaulters[row], cover.needs[row], strict=True)
        ],
        "need": _money(cover.needs[row].sum()),
        "available": _money(cover.available[row]),
        "deficit": _money(max(0, cover.gaps[row])),
    }


def _money(amount: float) -> str:
    return f"{amount:z.2f}"
