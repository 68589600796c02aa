"""After a restore, a transfer may already have been made by the gateway whose store was lost."""

from handlers.book.gap import Doubt
from handlers.book.settlement import Credit, Transfer, TransferState, part
from handlers.house import House
from handlers.node.phrases import Phrase, phrase

IN_DOUBT = phrase("may_have_been_paid")
UNSENT = (TransferState.HELD, TransferState.FAILED)


def is_in_doubt(house: House, transfer: Transfer) -> bool:
    """Whether it needs an operator's word before it may leave."""
    gap = house.book.totals.gap
    if gap is None or transfer.vouched:
        return False
    # An operator's withdrawal is its own act. The rest follow from inputs that may come again.
    if transfer.is_withdrawal and transfer.quotes and transfer.day <= gap.until.date():
        return True
    if transfer.kind == "return":  # Unlike a pay-out, it can be made at any hour.
        return gap.open or transfer.day <= max(gap.last_payday, gap.until.date())
    return gap.open or (transfer.kind == "payout" and transfer.day <= gap.last_payday)


def return_of(house: House, payer: str, credit: Credit) -> Transfer:
    """One for money that came in a gap is dated then, and so in doubt however late it is made."""
    gap = house.book.totals.gap
    day = credit.at.date() if gap and gap.since <= credit.at <= gap.until else house.today
    return Transfer("return", payer, credit.currency, credit.amount, day, credit.id, via=credit.via)


def awaiting_word(house: House) -> list[str]:
    transfers = sorted(house.book.transfers.live.items())
    return [control for control, x in transfers if x.state in UNSENT and is_in_doubt(house, x)]


def unexplained(house: House) -> dict[str, Doubt]:
    return {key: x for key, x in sorted(house.book.totals.doubts.items()) if not x.explained}


def stands_for(doubt: Doubt, transfer: Transfer) -> bool:
    """An order that returns dollars names no bank."""
    is_payee = doubt.agent in (transfer.agent, transfer.via) or (
        not doubt.agent and transfer.kind == "return"
    )
    return (
        is_payee
        and (doubt.currency, doubt.amount) == (transfer.currency, transfer.amount)
        and (doubt.day is None or transfer.kind != "payout" or transfer.day <= doubt.day)
    )


def why_not_reconciled(house: House) -> Phrase | None:
    todo = []
    if controls := awaiting_word(house):
        todo.append(phrase("transfers_lack_a_word", controls=controls))
    if ids := [key for key, x in unexplained(house).items() if not _awaits_its_payout(house, x)]:
        todo.append(phrase("still_unexplained", ids=ids))
    return phrase("not_reconciled", todo=todo) if todo else None


def _awaits_its_payout(house: House, doubt: Doubt) -> bool:
    """Whether a payment may be for a pay-out that this book has yet to reach."""
    gap, account = house.book.totals.gap, house.book.accounts.live.get(doubt.agent)
    if not (gap and account and doubt.currency):
        return False
    return any(
        day <= gap.last_payday and part(balance, doubt.currency) > 0
        for day, balance in account.balances.items()
    )
