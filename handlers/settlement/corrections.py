"""Putting the books right: reversing entries, and word that a dollar order was paid."""

from handlers import commands
from handlers.book.account import Charge
from handlers.book.settlement import LedgerEntry, Purpose, Stage, TransferState, only
from handlers.house import House
from handlers.money import ledger, transfers
from handlers.money.calls import close_bills, unpaid_bills
from handlers.money.charges import account_for
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused

_HOLDINGS = (ledger.COLLATERAL, ledger.QUOTA)
_CHARGES = {ledger.FINES: Purpose.FINE, ledger.COSTS: Purpose.COSTS}


def reverse_entry(house: House, command: commands.ReverseEntry) -> Phrase:
    """Only what nothing else has been built on: a net result or a pay-out has its own remedies."""
    day, _, number = command.entry.partition("/")
    entry = house.book.entries.get(f"{day} {number.zfill(12)}")
    if entry is None:
        raise CommandRefused(phrase("unknown_entry", entry=command.entry))
    name = f"{day}/{int(number)}"
    if house.book.references.get(f"REVERSED {name}"):
        raise CommandRefused(phrase("entry_already_reversed", entry=name))
    is_holding = ledger.kind_of(entry.credit) in _HOLDINGS
    code = entry.memo.code if isinstance(entry.memo, Phrase) else ""
    if code == "memo_deposit" and is_holding:
        if ledger.held(house, entry.credit, entry.currency) < entry.amount:
            raise CommandRefused(phrase("reversal_overdraws", entry=name, account=entry.credit))
    elif not (
        (code == "memo_withdrawn" and entry.credit == ledger.CASH)
        or _drop_charge(house, entry)
        or (code == "memo_paid" and _drop_dollar_credit(house, entry))
    ):
        raise CommandRefused(phrase("entry_not_reversible", entry=name, what=entry.memo))
    cause = phrase("memo_reversal", entry=name, reason=command.reason)
    ledger.post(house, entry.credit, entry.debit, entry.currency, entry.amount, cause)
    house.book.references.put(f"REVERSED {name}", house.now.isoformat())
    return phrase("entry_reversed", entry=name, what=entry.memo, reason=command.reason)


def transfer_outcome(house: House, command: commands.TransferOutcome) -> Phrase:
    """A dollar order is booked as it leaves, and is unconfirmed until somebody sees it paid."""
    control, transfer = command.transfer, transfers.named(house, command.transfer)
    is_ordered = transfer.currency == "USD" and transfer.state is TransferState.SETTLED
    is_news = command.outcome == "settled" and not house.book.references.get(f"PAID {control}")
    if not (is_ordered and is_news):
        return transfers.transfer_outcome(house, command)
    house.book.references.put(f"PAID {control}", house.now.isoformat())
    return phrase("order_confirmed", transfer=transfers.describe(house, control, transfer))


def _drop_charge(house: House, entry: LedgerEntry) -> bool:
    """Take a fine or a cost off what is to be billed, or off a bill that is still unpaid."""
    kind, _, ispb = entry.debit.partition(" ")
    if kind not in _CHARGES or entry.credit != ledger.INCOME:
        return False
    for charge in house.book.accounts.live[ispb].charges:
        is_same = (charge.day, charge.amount_brl) == (entry.at.date(), entry.amount)
        if is_same and account_for(ispb, charge.kind) == entry.debit:
            house.book.annotate_account(ispb).charges.remove(charge)
            return True
    # The close adds a day's costs up, and they are billed on the next.
    for charge in house.book.accounts.live[ispb].charges:
        is_in_it = charge.day >= entry.at.date() and charge.amount_brl >= entry.amount
        if is_in_it and kind == ledger.COSTS and charge.kind == Purpose.COSTS:
            charges = house.book.annotate_account(ispb).charges
            charges.remove(charge)
            if rest := charge.amount_brl - entry.amount:
                charges.append(Charge(charge.day, charge.kind, rest))
            return True
    for control, bill in unpaid_bills(house, ispb, _CHARGES[kind]).items():
        if bill.unpaid >= entry.amount and bill.day >= entry.at.date() and not bill.beneficiary:
            bill.amount -= entry.amount
            house.book.bills.put(control, bill)
            if not bill.unpaid:
                close_bills(house, control)
            return True
    return False


def _drop_dollar_credit(house: House, entry: LedgerEntry) -> bool:
    """After the payment deadline, others are paid on the strength of it."""
    kind, _, ispb = entry.credit.partition(" ")
    is_credit = (entry.debit, kind, entry.currency) == (ledger.CASH, ledger.SETTLEMENT, "USD")
    if not (is_credit and isinstance(entry.memo, Phrase)):
        return False
    session = house.book.sessions.live.get(str(entry.memo.values["day"]))
    if session is None or Stage.PAYMENTS in session.done:
        return False
    credits = session.dues[ispb].credits
    for credit in credits:
        if (credit.id, credit.amount) == (entry.memo.values["credit"], entry.amount):
            credits.remove(credit)
            house.book.post(ispb, session.day, only("USD", -credit.amount))
            house.book.sessions.put(session.key, session)
            return True
    return False
