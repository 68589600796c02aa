"""What an operator should look at, apart from trades: one line for each, the most urgent first."""

from gateway.views.serialization import Json
from gateway.wording import said
from handlers.book.lifecycle import WAITING_FOR_A_CURE
from handlers.book.settlement import Standing, TransferState, amounts, debt_in, money
from handlers.book.trade import Trade
from handlers.continuity import clock, restore
from handlers.house import House
from handlers.money import doubts
from handlers.money.losses import uncovered_brl
from handlers.money.transfers import describe
from handlers.money.watch import concentrated
from handlers.node.node import describe_stall
from handlers.node.phrases import Phrase, phrase

_STUCK = (TransferState.HELD, TransferState.PENDING, TransferState.FAILED)


def _concern(kind: str, agent: str | None, text: Phrase) -> Json:
    return {"kind": kind, "agent": agent, **said("text", text, "")}


def needs_attention(trade: Trade) -> bool:
    return bool(trade.flags) or trade.status in WAITING_FOR_A_CURE


def concerns(house: House) -> list[Json]:
    book = house.book
    found = [
        _concern("stopped", None, phrase("money_stopped", why=why)) for why in book.totals.stopped
    ]
    if controls := doubts.awaiting_word(house):
        found.append(_concern("restore", None, phrase("transfers_lack_a_word", controls=controls)))
    for key, doubt in doubts.unexplained(house).items():
        found.append(_concern("restore", doubt.agent or None, restore.describe(key, doubt)))
    if book.totals.clock_jump_seconds:
        found.append(_concern("clock", None, clock.describe_jump(house)))
    for timer, stall in sorted(book.progress.stalls.items()):
        found.append(_concern("timer", None, describe_stall(timer, stall)))
    for queue, (cause, remedy) in sorted(book.progress.unsafe_queues.items()):
        text = phrase("queue_drops_messages", queue=queue, cause=cause, remedy=remedy)
        found.append(_concern("queue", None, text))
    for _, session in sorted(book.sessions.live.items()):
        for ispb, due in sorted(session.dues.items()):
            name = house.bank(ispb)
            if due.standing is Standing.LATE:
                text = phrase(
                    "is_late", bank=name, amount=amounts(debt_in(due.remaining)), day=session.day
                )
                found.append(_concern("late", ispb, text))
            if due.dispute and session.next_stage:
                found.append(
                    _concern("dispute", ispb, phrase("dispute", bank=name, dispute=due.dispute))
                )
    for control, transfer in sorted(book.transfers.live.items()):
        request = book.requests.live.get(control)
        unanswered = transfer.state is TransferState.SENT and not (request and request.deadline)
        if transfer.state in _STUCK or unanswered:
            why = phrase("transfer_unanswered") if unanswered else transfer.reason
            text = phrase(
                "transfer_state",
                transfer=describe(house, control, transfer),
                state=transfer.state,
                why=why,
            )
            found.append(_concern("transfer", transfer.agent or None, text))
    if uncovered := uncovered_brl(house):
        found.append(_concern("uncovered", None, phrase("losses_uncovered", amount=uncovered)))
    for ispb, account in sorted(book.accounts.live.items()):
        name = house.bank(ispb)
        if shortfall := house.cover(ispb).shortfall_brl:
            text = phrase("under_margin_call", bank=name, amount=shortfall)
            found.append(_concern("margin_call", ispb, text))
        if account.default_open:
            found.append(_concern("default", ispb, phrase("in_default", bank=name)))
        for penalty, why in account.conduct.proposals.items():
            found.append(
                _concern(
                    "penalty",
                    ispb,
                    phrase("penalty_is_proposed", penalty=penalty, bank=name, why=why),
                )
            )
    for control, bill in sorted(book.bills.live.items()):
        if bill.overdue and bill.unpaid:
            amount = money(bill.currency, bill.unpaid)
            text = phrase(
                "bill_overdue",
                bank=house.bank(bill.agent),
                amount=amount,
                purpose=bill.purpose,
                control=control,
            )
            found.append(_concern("overdue", bill.agent, text))
    for day, ispb, share in concentrated(house):
        text = phrase("concentration", bank=house.bank(ispb), share=share, day=day)
        found.append(_concern("concentration", ispb, text))
    return found
