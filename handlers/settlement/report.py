"""The account of a session's failures that Banco Central gets, as JSON."""

from datetime import datetime
from typing import Any, NamedTuple, Self

from handlers.book.settlement import Failure, Session
from handlers.house import House
from risk.fx import Balance
from risk.money import plain


class FailureReport(NamedTuple):
    content: dict[str, Any]

    @classmethod
    def of(cls, house: House, session: Session) -> Self:
        failures = [
            {"agent": ispb, "name": house.name(ispb), "cnpj": house.agents[ispb].cnpj}
            | {"standing": due.standing.value, **amounts_json("net", due.net)}
            | failure_json(due.failure)
            for ispb, due in sorted(session.dues.items())
            if due.failure
        ]
        return cls({"house": house.ispb, "settles_on": session.key, "failures": failures})

    def as_json(self) -> dict[str, Any]:
        return self.content


def failure_json(failure: Failure) -> dict[str, Any]:
    return {
        **amounts_json("late", failure.late),
        "paid_at": failure.paid_at and time_json(failure.paid_at),
        "cover_brl": plain(failure.cover_brl),
        "exchanges": [
            {
                "correspondent": x.correspondent or None,
                "kind": "repo" if failure.is_repo else "outright",
            }
            | {"usd": plain(x.usd), "rate": f"{x.rate:f}", "brl": plain(x.brl)}
            for x in failure.exchanges
        ],
        "result_brl": plain(failure.result_brl),
        "waterfall": [
            {"layer": x.layer, "payer": x.payer, "amount_brl": plain(x.amount)}
            for x in failure.draws
        ],
        "uncovered_brl": plain(failure.uncovered_brl),
        "fine_brl": plain(failure.fine_brl),
    }


def amounts_json(name: str, balance: Balance) -> dict[str, str]:
    return {f"{name}_brl": plain(balance.brl), f"{name}_usd": plain(balance.usd)}


def time_json(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")
