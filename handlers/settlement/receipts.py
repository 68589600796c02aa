"""Money coming in. Each credit is booked once, and what is not owed goes back to its sender."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import (
    Bill,
    Credit,
    Due,
    Purpose,
    Session,
    Stage,
    Standing,
    TransferState,
    amounts,
    debt_in,
    money,
    only,
)
from handlers.defaults import failures, liquidity
from handlers.house import House
from handlers.money import bills, ledger, transfers
from handlers.money.calls import unpaid_bills
from handlers.money.doubts import return_of
from handlers.money.losses import take_deposit
from handlers.money.release import is_in_default, release
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Outcome
from handlers.occurrences import occurrence
from handlers.refusals import CommandRefused, check_settles, known_agent
from handlers.settlement import billing, payout, respite
from handlers.values import bank_time
from risk.money import plain
from schemas.catalogue.deposits import LDL0014R2
from schemas.catalogue.reais import LDL0004R2, LDL0006R2
from schemas.errors import EGEN, InvalidMessage
from schemas.model import Document


def on_reais(house: House, document: Document[LDL0004R2 | LDL0014R2]) -> None:
    notice = document.message
    if credit := _new_reais(house, notice, notice.ISPBLDL, notice.ISPBIF):
        _take(house, notice.ISPBIF, credit, notice.NumCtrlLDLOr)


def on_reais_returned(house: House, document: Document[LDL0006R2]) -> None:
    notice, book = document.message, house.book
    payer = notice.ISPBIF_LDLDebtd
    credit = _new_reais(house, notice, notice.ISPBIF_LDLCredtd, payer)
    if credit is None:
        return
    control = book.references.get(f"STR {notice.NumCtrlSTROr}") or ""
    transfer = book.transfers.get(control)
    whole = (payer, credit.amount, TransferState.SETTLED)
    if transfer and (transfer.via or transfer.agent, transfer.amount, transfer.state) == whole:
        transfers.came_back(house, control, transfer, phrase("handed_back"))
    else:
        # Sending it back at once could go on for ever.
        release(
            house, ledger.CASH, return_of(house, payer, credit), hold=phrase("undoes_no_transfer")
        )


def usd_credit(house: House, command: commands.UsdCredit) -> Phrase:
    check_settles(house)
    book, at = house.book, min(command.credited_at or house.now, house.now)
    credit = Credit(command.id, "USD", command.amount, at)
    try:
        if not _is_new(house, credit, f"{command.reference} {command.agent}"):
            return phrase("credit_already_booked", credit=credit.id)
    except ValueError:
        raise CommandRefused(phrase("credit_differs", credit=credit.id)) from None
    control = book.references.get(f"SWIFT {command.reference or 0:011}") or ""
    bill = book.bills.get(control)
    if bill is None and command.agent in house.agents:
        control, bill = _dollar_debt(house, command.agent, command.amount)
    payer = command.agent or (bill.agent if bill else "")
    session = bill and book.sessions.get(bill.day.isoformat())
    if session and not command.credited_at:
        credit.at = time_of_receipt(house, session)
    return _take(house, payer, credit, control, bill)


def already_received(house: House, command: commands.AlreadyReceived) -> Phrase:
    """The STR told a gateway whose store was lost, and will not say it again."""
    check_settles(house)
    if (gap := house.book.totals.gap) is None:
        raise CommandRefused(phrase("never_restored"))
    ispb = known_agent(house, command.agent).ispb
    credit = Credit(command.id, "BRL", command.amount, min(command.credited_at, house.now))
    if command.credited_at > gap.until:
        raise CommandRefused(phrase("came_after_restore", until=gap.until))
    session = house.book.sessions.get(credit.at.date().isoformat())
    due = billing.due_now(house, session, ispb) if session else Due()
    is_owed = -due.remaining.brl >= credit.amount and due.standing is not Standing.DEFAULTED
    if not is_owed and house.book.references.get(f"BRL {credit.id}") is None:
        amount, bank = money("BRL", credit.amount), house.bank(ispb)
        raise CommandRefused(phrase("does_not_owe", bank=bank, amount=amount, day=credit.at.date()))
    try:
        if _is_new(house, credit, ispb) and session:
            return book_payment(house, session, ispb, credit)
    except ValueError:
        raise CommandRefused(phrase("credit_differs", credit=credit.id)) from None
    return phrase("credit_already_booked", credit=credit.id)


def time_of_receipt(house: House, session: Session) -> datetime:
    """For a payment that bears no time. Until the deadline has been judged, it may have waited."""
    return (
        house.now
        if Stage.PAYMENTS in session.done
        else min(house.now, session.times[Stage.PAYMENTS])
    )


def book_payment(house: House, session: Session, ispb: str, credit: Credit) -> Phrase:
    """Count a credit against an agent's debt, which frees collateral (risk manual 6.2)."""
    due = session.dues.setdefault(ispb, Due())
    due.credits.append(credit)
    memo = phrase("memo_paid", day=session.day, credit=credit.id or phrase("from_collateral"))
    source = ledger.CASH if credit.id else ledger.collateral(ispb)
    ledger.post(house, source, ledger.agent(ispb), credit.currency, credit.amount, memo)
    house.book.post(ispb, session.day, only(credit.currency, credit.amount))
    house.book.sessions.put(session.key, session)
    text = phrase(
        "paid_for_date",
        bank=house.bank(ispb),
        amount=money(credit.currency, credit.amount),
        day=session.day,
    )
    if due.owes:
        text = phrase("still_owes", what=text, amount=amounts(debt_in(due.remaining)))
    house.note("paid", text)
    if Stage.REQUESTS in session.done:  # Until then, its debt may grow.
        billing.return_excess(house, session, ispb)
    if due.standing is Standing.LATE and not due.owes:
        failures.on_paid_late(house, session, ispb)
        if Stage.PAYOUT in session.done:
            payout.pay_agent(house, session, ispb)
    respite.end_wait_if_paid(house, session)
    return text


def _new_reais(
    house: House, notice: LDL0004R2 | LDL0014R2 | LDL0006R2, payee: str, payer: str
) -> Credit | None:
    if payee != house.ispb:
        raise InvalidMessage(EGEN.BAD_CONTENT, f"the money went to {payee}, not to this house")
    if notice.VlrLanc <= 0:
        raise InvalidMessage(
            EGEN.BAD_CONTENT, f"VlrLanc is {notice.VlrLanc}, which is not positive"
        )
    at: datetime = min(bank_time(notice.DtHrBC), house.now)
    credit = Credit(notice.NumCtrlSTR, "BRL", notice.VlrLanc, at)
    try:
        return credit if _is_new(house, credit, payer) else None
    except ValueError as error:
        raise InvalidMessage(EGEN.BAD_CONTENT, str(error)) from None


def _is_new(house: House, credit: Credit, source: str) -> bool:
    key, content = f"{credit.currency} {credit.id}", f"{plain(credit.amount)} {source}"
    earlier = house.book.references.get(key)
    if earlier is None:
        house.book.references.put(key, content)
    elif earlier == content:
        house.step.end(Outcome.DUPLICATE, phrase("credit_already_booked", credit=credit.id))
    else:
        raise ValueError(f"credit {credit.id} was already booked, with another amount or payer")
    return earlier is None


def _dollar_debt(house: House, ispb: str, usd: Decimal) -> tuple[str, Bill | None]:
    """What a credit with no usable reference is for: a debt of just that size, or else the first.

    A cash call comes last, since missing a settlement costs its bank far more.
    """

    def billed(purpose: Purpose) -> list[tuple[str, Bill]]:
        return [x for x in unpaid_bills(house, ispb, purpose).items() if x[1].currency == "USD"]

    debts = billed(Purpose.EXCHANGE)
    for _, session in sorted(house.book.sessions.live.items()):
        due = billing.due_now(house, session, ispb)
        if due.remaining.usd < 0 and due.standing is not Standing.DEFAULTED:
            bill = Bill(Purpose.SETTLEMENT, ispb, session.day, -due.remaining.usd, "USD")
            debts.append(("", bill))
    debts += billed(Purpose.RECOVERY)
    debts = debts or billed(Purpose.COLLATERAL)  # A mere offer never takes what a debt needs.
    return min(debts, key=lambda debt: debt[1].unpaid != usd) if debts else ("", None)


def _take(
    house: House, payer: str, credit: Credit, control: str, bill: Bill | None = None
) -> Phrase:
    bill = bill or house.book.bills.get(control)
    if (
        bill
        and bill.currency == credit.currency == "BRL"
        and payer in (bill.via, house.via(bill.agent))
    ):
        payer, credit.via = bill.agent, payer
    if bill is None or (bill.agent, bill.currency) != (payer, credit.currency):
        if payer in house.agents:
            occurrence(house, payer, phrase("payment_names_no_request"))
        return _send_back(house, payer, credit, phrase("answers_no_request"))
    if bill.purpose is Purpose.SETTLEMENT:
        return _for_settlement(house, bill, credit)
    is_deposit = bill.purpose in (Purpose.COLLATERAL, Purpose.FUND)
    amount = credit.amount if is_deposit else min(credit.amount, bill.unpaid)
    text = phrase(
        "bill_paid",
        bank=house.bank(payer),
        amount=money(credit.currency, amount),
        purpose=bill.purpose,
        control=control,
    )
    if amount:
        bills.count_payment(house, control, bill, amount)
        house.note("paid", text)
        if bill.purpose is Purpose.EXCHANGE:
            liquidity.on_delivery(house, control, bill, amount)
        else:
            bills.on_paid(house, control, bill, amount)
    if amount < credit.amount:
        excess = replace(credit, amount=credit.amount - amount)
        return _send_back(house, payer, excess, phrase("paid_in_full", control=control))
    return text


def _for_settlement(house: House, bill: Bill, credit: Credit) -> Phrase:
    session, ispb = house.book.sessions.get(bill.day.isoformat()), bill.agent
    due = (session and session.dues.get(ispb)) or Due()
    if due.standing is Standing.DEFAULTED:
        amount = money(credit.currency, credit.amount)
        text = phrase("paid_after_close_out", bank=house.bank(ispb), amount=amount)
        house.note("paid", text, alert=True)
        cause = phrase("memo_paid", day=bill.day, credit=credit.id)
        take_deposit(
            house, ledger.CASH, ispb, ledger.collateral(ispb), credit.currency, credit.amount, cause
        )
        return text
    if session is None or (Stage.PAYMENTS in session.done and not due.owes):
        return _send_back(house, ispb, credit, phrase("nothing_more_owed", day=bill.day))
    return book_payment(house, session, ispb, credit)


def _send_back(house: House, payer: str, credit: Credit, why: Phrase) -> Phrase:
    sender = house.bank(payer) if payer else phrase("unknown_sender")
    amount = money(credit.currency, credit.amount)
    text = phrase("payment_returned", amount=amount, sender=sender, why=why)
    if payer in house.agents and is_in_default(house, payer):
        text = phrase("paid_in_default", amount=amount, bank=sender)
    else:
        house.note("payment_returned", text, alert=True)
    release(house, ledger.CASH, return_of(house, payer, credit))
    return text
