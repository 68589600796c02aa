"""What an operator should look at, apart from trades: one line for each, the most urgent first."""

from typing import NamedTuple

from handlers.book.lifecycle import Status
from handlers.book.settlement import Standing, TransferState, debt_in, spelt, spelt_both
from handlers.book.trade import Trade
from handlers.defaults.waterfall import UNCOVERED
from handlers.house import House
from handlers.money.transfers import describe
from handlers.money.watch import concentrated
from risk.money import grouped

WAITING_FOR_A_CURE = (Status.HELD, Status.MATCHED)
_STUCK = (TransferState.HELD, TransferState.PENDING, TransferState.FAILED)


class Concern(NamedTuple):
    kind: str
    agent: str | None
    text: str


def needs_attention(trade: Trade) -> bool:
    return bool(trade.flags) or trade.status in WAITING_FOR_A_CURE


def concerns(house: House) -> list[Concern]:
    book, found = house.book, []
    for _, session in sorted(book.sessions.live.items()):
        for ispb, due in sorted(session.dues.items()):
            name = house.name(ispb)
            if due.standing is Standing.LATE:
                text = f"{name} is late with {spelt_both(debt_in(due.remaining))} for {session.day}"
                found.append(Concern("late", ispb, text))
            if due.dispute and session.next_stage:
                found.append(Concern("dispute", ispb, f"{name} {due.dispute}"))
    for control, transfer in sorted(book.transfers.live.items()):
        request = book.requests.live.get(control)
        unanswered = transfer.state is TransferState.SENT and not (request and request.deadline)
        if transfer.state in _STUCK or unanswered:
            why = "the STR has not said how it ended" if unanswered else transfer.reason
            text = f"{describe(house, control, transfer)} is {transfer.state}: {why}"
            found.append(Concern("transfer", transfer.agent or None, text))
    if uncovered := book.totals.used_brl.get(UNCOVERED):
        found.append(Concern("uncovered", None, f"R$ {grouped(uncovered)} of losses is uncovered"))
    for ispb, account in sorted(book.accounts.live.items()):
        name = house.name(ispb)
        if shortfall := house.cover(ispb).shortfall_brl:
            text = f"{name} is under a margin call for R$ {grouped(shortfall)}"
            found.append(Concern("margin_call", ispb, text))
        if account.default_open:
            found.append(Concern("default", ispb, f"{name} is in default"))
        for penalty, why in account.conduct.proposals.items():
            found.append(Concern("penalty", ispb, f"{penalty} is proposed for {name}: {why}"))
    for control, bill in sorted(book.bills.live.items()):
        if bill.overdue and bill.unpaid:
            amount = spelt(bill.currency, bill.unpaid)
            text = f"{house.name(bill.agent)} has not paid {amount} ({bill.purpose} {control})"
            found.append(Concern("overdue", bill.agent, text))
    for day, ispb, share in concentrated(house):
        text = f"{house.name(ispb)} has {share:.2%} of the dollars that settle on {day}"
        found.append(Concern("concentration", ispb, text))
    return found
