"""A session as JSON: who has paid, and the account of each failure that Banco Central gets."""

from datetime import datetime
from typing import Any, NamedTuple, Self

from handlers.book.settlement import Due, Failure, Purpose, Session, TransferState, debt_in
from handlers.house import House
from handlers.money import ledger
from risk.fx import Balance
from risk.money import plain


class FailureReport(NamedTuple):
    content: dict[str, Any]

    @classmethod
    def of(cls, house: House, session: Session) -> Self:
        failures = [
            {"agent": ispb, "name": house.name(ispb), "cnpj": house.agents[ispb].cnpj}
            | {"standing": due.standing.value, **_amounts("net", due.net)}
            | _failure(due.failure)
            for ispb, due in sorted(session.dues.items())
            if due.failure
        ]
        return cls({"house": house.ispb, "settles_on": session.key, "failures": failures})

    def as_json(self) -> dict[str, Any]:
        return self.content


def board(house: House, session: Session) -> dict[str, Any]:
    stage = session.next_stage
    return {
        "settles_on": session.key,
        "next_stage": stage and stage.value,
        "next_at": stage and _time(session.times[stage]),
        "stages": [
            {"stage": each.value, "at": _time(at), "done": each in session.done}
            for each, at in session.times.items()
        ],
        "agents": [_due(house, ispb, due) for ispb, due in sorted(session.dues.items())],
        "stranded": list(session.stranded),
    }


def loose_ends(house: House) -> dict[str, Any]:
    """Money that is asked for or on its way, and the ledger's accounts that are not at zero."""
    book, over = house.book, (TransferState.SETTLED, TransferState.CLOSED)
    return {
        "transfers": [
            {"transfer": key, "kind": x.kind, "agent": x.agent, "currency": x.currency}
            | {"amount": plain(x.amount), "state": x.state.value, "reason": x.reason}
            for key, x in sorted(book.transfers.live.items())
            if x.state not in over
        ],
        "bills": [
            {"bill": key, "purpose": x.purpose.value, "agent": x.agent, "currency": x.currency}
            | {"unpaid": plain(x.unpaid), "since": x.day.isoformat(), "overdue": x.overdue}
            for key, x in sorted(book.bills.live.items())
            if x.purpose is not Purpose.SETTLEMENT and x.unpaid
        ],
        "ledger": [
            {"account": name, "brl": plain(brl), "usd": plain(usd)}
            for name, (brl, usd) in sorted(ledger.balances(house).items())
        ],
    }


def _due(house: House, ispb: str, due: Due) -> dict[str, Any]:
    return {
        "agent": ispb,
        "name": house.name(ispb),
        "standing": due.standing.value,
        **_amounts("net", due.net),
        **_amounts("paid", due.paid),
        **_amounts("owes", debt_in(due.remaining)),
        "confirmed": not due.unconfirmed,
        "dispute": due.dispute,
        "failure": due.failure and _failure(due.failure),
    }


def _failure(failure: Failure) -> dict[str, Any]:
    return {
        **_amounts("late", failure.late),
        "paid_at": failure.paid_at and _time(failure.paid_at),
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


def _amounts(name: str, balance: Balance) -> dict[str, str]:
    return {f"{name}_brl": plain(balance.brl), f"{name}_usd": plain(balance.usd)}


def _time(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")
