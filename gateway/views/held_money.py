"""Money that is not leaving, or is not known to have left, with what would release each sum."""

from gateway.views.serialization import Json
from gateway.wording import said, worded
from handlers.book.settlement import Standing, Transfer, TransferState
from handlers.house import House
from handlers.money import doubts, transfers
from handlers.money.stop import is_stopped
from risk.money import plain


def held_money(house: House) -> Json:
    book = house.book
    return {
        "stopped": list(map(worded, book.totals.stopped)),
        "may_resume": doubts.why_not_reconciled(house) is None,
        "transfers": [
            {"transfer": control, "agent": x.agent, "currency": x.currency, "kind": x.kind}
            | {"amount": plain(x.amount), "state": x.state.value, "remedy": remedy}
            | said("reason", transfers.obstacle(house, x) if remedy == "account" else x.reason)
            for control, x in sorted(book.transfers.live.items())
            if (remedy := _remedy(house, control, x))
        ],
        "unexplained": [{"id": k, "text": x.text} for k, x in doubts.unexplained(house).items()],
        "late": [
            {"agent": ispb, "settles_on": day}
            for day, session in sorted(book.sessions.live.items())
            for ispb, due in sorted(session.dues.items())
            if due.standing is Standing.LATE
        ],
    }


def _remedy(house: House, control: str, transfer: Transfer) -> str | None:
    if transfer.state in doubts.UNSENT:
        if doubts.is_in_doubt(house, transfer):
            return "word"
        if is_stopped(house):
            return "resume"
        return "account" if transfers.obstacle(house, transfer) else "pay"
    request = house.book.requests.live.get(control)
    unanswered = transfer.state is TransferState.SENT and not (request and request.deadline)
    return "outcome" if unanswered or transfer.state is TransferState.PENDING else None
