"""Paying creditors. Nobody is paid before paying in full (operations manual 17.1.1)."""

from handlers.book.settlement import CURRENCIES, Session, Standing, Transfer, amounts, part
from handlers.house import House
from handlers.money import ledger, transfers
from handlers.node.phrases import phrase
from handlers.node.step import BrokenInvariant


def pay_creditors(house: House, session: Session) -> None:
    for ispb, due in sorted(session.dues.items()):
        if due.standing is Standing.OPEN:
            pay_agent(house, session, ispb)


def pay_agent(house: House, session: Session, ispb: str) -> None:
    due = session.dues[ispb]
    if due.owes or due.standing is not Standing.OPEN:
        raise BrokenInvariant(f"{ispb} is not to be paid for {session.day}: it is {due.standing}")
    due.standing, remaining = Standing.SETTLED, due.remaining
    house.book.leave_position(session, ispb)
    hold = phrase("earlier_default") if house.is_in_debt(ispb) else ""
    for currency in CURRENCIES:
        if amount := part(remaining, currency):
            transfer = Transfer("payout", ispb, currency, amount, session.day, due.request or None)
            transfers.pay_out(house, ledger.agent(ispb), transfer, hold)
    text = phrase("receives_nothing", bank=house.bank(ispb), day=session.day)
    if any(remaining):
        text = phrase("receives", bank=house.bank(ispb), amount=amounts(remaining), day=session.day)
    house.note("settled", text)
