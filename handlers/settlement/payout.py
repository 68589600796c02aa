"""Paying creditors. Nobody is paid before paying in full (operations manual 17.1.1)."""

from handlers.book.settlement import CURRENCIES, Session, Standing, Transfer, amounts, part
from handlers.house import House
from handlers.money import ledger
from handlers.money.collateral import leave_position
from handlers.money.losses import collect_debt_if_done
from handlers.money.release import release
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
    free_before = house.free_brl(ispb)
    leave_position(house, session, ispb)
    for currency in CURRENCIES:
        if amount := part(remaining, currency):
            transfer = Transfer("payout", ispb, currency, amount, session.day, due.request or None)
            release(house, ledger.agent(ispb), transfer, free_before=free_before)
    collect_debt_if_done(house, ispb)
    text = phrase("receives_nothing", bank=house.bank(ispb), day=session.day)
    if any(remaining):
        text = phrase("receives", bank=house.bank(ispb), amount=amounts(remaining), day=session.day)
    house.note("settled", text)
