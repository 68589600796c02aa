"""A session: who has paid, and the money that is asked for or on its way."""

from collections.abc import Iterable
from typing import Any

from gateway.wording import said
from handlers.book.settlement import (
    Failure,
    LedgerEntry,
    Purpose,
    Session,
    Stage,
    Standing,
    TransferState,
    debt_in,
)
from handlers.house import House
from handlers.money import ledger
from handlers.settlement.report import amounts_json, failure_json, time_json
from risk.fx import Balance
from risk.fx.pending import plus
from risk.money import ZERO, plain

# A bank's state while a pay-out to it has not arrived, the worst first.
_UNPAID = {
    TransferState.FAILED: "payout_failed",
    TransferState.HELD: "payout_held",
    TransferState.PENDING: "payout_pending",
    TransferState.SENT: "payout_sent",
}


def board(house: House, session: Session) -> dict[str, Any]:
    stage = session.next_stage
    return {
        "settles_on": session.key,
        "next_stage": stage and stage.value,
        "next_at": stage and time_json(session.times[stage]),
        "stages": [
            {"stage": each.value, "at": time_json(at), "done": each in session.done}
            for each, at in session.times.items()
        ],
        "agents": [_due(house, session, ispb) for ispb in sorted(session.dues)],
        "stranded": list(session.stranded),
    }


def loose_ends(house: House) -> dict[str, Any]:
    """Money that is asked for or on its way, and the ledger's accounts that are not at zero."""
    book, over = house.book, (TransferState.SETTLED, TransferState.CLOSED)
    return {
        "transfers": [
            {"transfer": key, "kind": x.kind, "agent": x.agent, "currency": x.currency}
            | {"amount": plain(x.amount), "state": x.state.value, **said("reason", x.reason)}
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
            for name, (brl, usd) in sorted(_settlement_balances(house).items())
            if brl or usd
        ],
    }


def settlement_entries(entries: Iterable[LedgerEntry]) -> list[dict[str, Any]]:
    """Those that concern settlement, as `settlement --ledger` lists them."""
    return [
        {"at": time_json(x.at), "debit": debit, "credit": credit, "currency": x.currency}
        | {"amount": plain(x.amount), **said("memo", x.memo)}
        for x in entries
        if (debit := _as_shown(x.debit)) != (credit := _as_shown(x.credit))
    ]


def _settlement_balances(house: House) -> dict[str, Balance]:
    found: dict[str, Balance] = {}
    for name, assets in ledger.balances(house).items():
        change = Balance(assets.get("BRL", ZERO), assets.get("USD", ZERO))
        found[_as_shown(name)] = plus(found.get(_as_shown(name), Balance()), change)
    return found


def _as_shown(account: str) -> str:
    """To a session, money from collateral or the fund is just cash, which so ends at zero."""
    kinds = (ledger.SETTLEMENT, ledger.CORRESPONDENT, ledger.CLEARING, ledger.TRANSIT)
    return account if ledger.kind_of(account) in kinds else ledger.CASH


def _due(house: House, session: Session, ispb: str) -> dict[str, Any]:
    due, asked = session.dues[ispb], Stage.REQUESTS in session.done
    is_late, (brl, usd) = due.standing is Standing.LATE, due.remaining
    # A close-out ends the date's debt. What others paid towards its loss is the account's debt.
    owes = Balance() if due.standing is Standing.DEFAULTED else debt_in(due.remaining)
    return {
        "agent": ispb,
        "name": house.name(ispb),
        "standing": due.standing.value,
        "state": _state(house, session, ispb),
        "in_default": house.book.accounts.live[ispb].default_open,
        **amounts_json("net", due.net),
        **amounts_json("paid", due.paid),
        **amounts_json("owes", owes),
        **amounts_json("withheld", debt_in(Balance(-brl, -usd)) if is_late else Balance()),
        **amounts_json("kept", due.kept),
        "asked": asked,
        "confirmed": asked and not due.unconfirmed,
        **said("dispute", due.dispute),
        "failure": due.failure and _failure(house, session, ispb, due.failure),
    }


def _state(house: House, session: Session, ispb: str) -> str:
    due = session.dues[ispb]
    if due.standing is Standing.DEFAULTED:
        return "closed_out"
    if due.standing is Standing.LATE:
        return "in_default" if house.book.accounts.live[ispb].default_open else "late"
    if due.standing is Standing.OPEN:
        return "to_pay" if due.owes else "paid" if any(due.paid) else "owes_nothing"
    # A correspondent's leg of an exchange is a pay-out too, but it quotes no request.
    own = ("payout", ispb, session.day, due.request or None)
    transfers = house.book.transfers.live.values()
    states = {x.state for x in transfers if (x.kind, x.agent, x.day, x.quotes) == own}
    return next((word for state, word in _UNPAID.items() if state in states), "settled")


def _failure(house: House, session: Session, ispb: str, failure: Failure) -> dict[str, Any]:
    """What Banco Central's report has, and where the failure stands now."""
    due, account = session.dues[ispb], house.book.accounts.live[ispb]
    is_late = due.standing is Standing.LATE
    repo_cost = sum((x.cost_brl for x in failure.exchanges if failure.is_repo), ZERO)
    unbilled = any((x.kind, x.amount_brl) == ("fine", failure.fine_brl) for x in account.charges)
    return failure_json(failure) | {
        "cover_short_brl": plain(house.cover(ispb).shortfall_brl if is_late else ZERO),
        "repo": ("open" if is_late else "unwound") if failure.is_repo else None,
        "repo_cost_brl": plain(repo_cost),
        "paid_in_time": not any(due.missing_at(session.times[Stage.PAYMENTS])),
        "fine_to_come": is_late or unbilled,
        "debt_brl": plain(account.debt_brl),
    }
