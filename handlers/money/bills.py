"""Paying a bill other than a net result or an exchange, by transfer or out of collateral."""

from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Bill, Purpose
from handlers.house import House
from handlers.money import charges, ledger, losses, notices
from handlers.money.calls import unpaid_bills
from handlers.money.collateral import collect
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, known_agent

_CHARGES = (Purpose.FINE, Purpose.COSTS)


def on_paid(house: House, control: str, bill: Bill, amount: Decimal) -> None:
    to, cause = _account_for(bill), phrase("memo_bill", purpose=bill.purpose, control=control)
    if bill.purpose in (Purpose.COLLATERAL, Purpose.FUND):
        losses.take_deposit(house, ledger.CASH, bill.agent, to, bill.currency, amount, cause)
        if bill.paid >= bill.amount:
            notices.end_movement(house, bill.offer, "done")
    else:
        ledger.post(house, ledger.CASH, to, bill.currency, amount, cause)
        _pass_on(house, bill, amount)


def count_payment(house: House, control: str, bill: Bill, amount: Decimal) -> None:
    bill.paid += amount
    bill.open &= bill.paid < bill.amount
    house.book.bills.put(control, bill)


def collect_owed(house: House, command: commands.Collect) -> Phrase:
    """What other banks bore comes first, then fines and costs, then overdue calls in reais."""
    ispb = known_agent(house, command.agent).ispb
    account, bills = house.book.accounts.live[ispb], unpaid_bills(house, ispb, *_CHARGES)
    bills = dict(sorted(bills.items(), key=lambda pair: not pair[1].beneficiary))
    calls = unpaid_bills(house, ispb, Purpose.RECOVERY, Purpose.FUND).items()
    bills |= {control: bill for control, bill in calls if bill.overdue and bill.currency == "BRL"}
    if not (bills or account.debt_brl):
        raise CommandRefused(phrase("no_charges_unpaid", bank=house.bank(ispb)))
    total = losses.collect_debt(house, ispb)
    for control, bill in bills.items():
        cause = phrase("memo_collected", purpose=bill.purpose, control=control)
        taken = collect(house, ispb, bill.unpaid, _account_for(bill), cause)
        count_payment(house, control, bill, taken)
        _pass_on(house, bill, taken)
        total += taken
    left = sum((bill.unpaid for bill in bills.values()), account.debt_brl)
    return phrase("charges_collected", amount=total, bank=house.bank(ispb), left=left)


def _account_for(bill: Bill) -> str:
    if bill.purpose in _CHARGES:
        return charges.account_for(bill.agent, bill.purpose)
    kinds = {Purpose.FUND: ledger.QUOTA, Purpose.RECOVERY: ledger.CASH_CALL}
    return ledger.of(kinds.get(bill.purpose, ledger.COLLATERAL), bill.agent)


def _pass_on(house: House, bill: Bill, amount: Decimal) -> None:
    if bill.purpose is Purpose.RECOVERY:
        losses.take_over_advance(house, bill.agent)
    else:
        charges.pass_on(house, bill.beneficiary, amount)
