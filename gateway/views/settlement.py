"""A session: who has paid, and the money that is asked for or on its way."""

from collections.abc import Iterable
from typing import Any

from gateway.wording import said
from handlers.book.settlement import Due, LedgerEntry, Purpose, Session, TransferState, debt_in
from handlers.house import House
from handlers.money import ledger
from handlers.settlement.report import amounts_json, failure_json, time_json
from risk.fx import Balance
from risk.fx.pending import plus
from risk.money import ZERO, plain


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
        "agents": [_due(house, ispb, due) for ispb, due in sorted(session.dues.items())],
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


def _due(house: House, ispb: str, due: Due) -> dict[str, Any]:
    return {
        "agent": ispb,
        "name": house.name(ispb),
        "standing": due.standing.value,
        **amounts_json("net", due.net),
        **amounts_json("paid", due.paid),
        **amounts_json("owes", debt_in(due.remaining)),
        "confirmed": not due.unconfirmed,
        **said("dispute", due.dispute),
        "failure": due.failure and failure_json(due.failure),
    }
