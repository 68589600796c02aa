"""A book that has lost some of its history: holding money, and accounting for what was paid."""

from datetime import timedelta
from decimal import Decimal

from handlers import commands
from handlers.book.gap import Doubt, Gap
from handlers.book.settlement import Currency, Transfer, money
from handlers.house import House
from handlers.money import doubts, ledger, release, transfers
from handlers.money.stop import is_stopped, stop_money
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, known_agent

_LATE_IN_THE_DAY = 9_400_000  # Above any NUOp that a restore earlier that day went on from.


def restored(house: House, command: commands.Restored) -> Phrase:
    totals, until = house.book.change_totals(), max(command.until, house.now)
    if until.date() > house.today:
        house.skip_nuops(house.today, _LATE_IN_THE_DAY)
    house.skip_nuops(until.date(), command.sequence)
    totals.last_reference = max(totals.last_reference, command.reference)
    # An operator may have brought the pay-out forward, but not to before the requests.
    too_early = until.time() < house.settings.settlement.requests
    gap = Gap(house.now, until, until.date() - timedelta(days=too_early))
    if earlier := totals.gap:
        gap.since = earlier.since if earlier.open else gap.since
        gap.last_payday = max(gap.last_payday, earlier.last_payday)
    totals.gap = gap
    for control, transfer in list(house.book.transfers.live.items()):
        transfer.vouched = False  # It may have left since that word was given.
        house.book.transfers.put(control, transfer)
    why = {
        "backup": phrase("store_is_a_backup", since=gap.since),
        "behind": phrase("store_is_behind", since=gap.since),
        "accepted": phrase("store_was_accepted"),
    }[command.reason]
    stop_money(house, why)
    return phrase("numbers_skipped", sequence=command.sequence, reference=totals.last_reference)


def unexplained(house: House, command: commands.Unexplained) -> Phrase:
    doubt = Doubt(command.text, command.agent or "", command.currency, command.amount, command.day)
    house.book.change_totals().doubts[command.id] = doubt
    house.note("unexplained", describe(command.id, doubt), alert=True)
    return phrase("filed", id=command.id)


def explain(house: House, command: commands.Explain) -> Phrase:
    doubt = doubts.unexplained(house).get(command.id)
    if doubt is None:
        raise CommandRefused(phrase("nothing_to_explain", id=command.id))
    house.book.change_totals().doubts[command.id].explained = True
    return phrase("doubt_explained", id=command.id, why=command.reason)


def not_paid(house: House, command: commands.NotPaid) -> Phrase:
    transfer = _in_doubt(house, command.transfer)
    transfer.vouched = True
    house.book.transfers.put(command.transfer, transfer)
    if not is_stopped(house):
        release.send_those_stopped(house)
    return phrase("not_paid", transfer=transfers.describe(house, command.transfer, transfer))


def already_paid(house: House, command: commands.AlreadyPaid) -> Phrase:
    agent, currency, amount = command.agent, command.currency, command.amount
    if command.transfer and not (agent or currency or amount or command.withdrawal):
        transfer = _in_doubt(house, command.transfer, or_vouched=True)
        return _close(house, command.transfer, transfer)
    if command.transfer or not (agent and currency and amount):
        raise CommandRefused(phrase("name_the_payment"))
    if house.book.totals.gap is None:
        raise CommandRefused(phrase("never_restored"))
    known_agent(house, agent)
    found = doubts.unexplained(house).items()
    same = [x for _, x in found if (x.agent, x.currency, x.amount) == (agent, currency, amount)]
    text = phrase("was_already_paid", amount=money(currency, amount), bank=house.bank(agent))
    filed = house.book.change_totals().doubts
    if command.withdrawal:
        _book_withdrawal(house, agent, currency, amount)
        for doubt in same[:1]:
            doubt.explained = True
    elif not same:
        said = f"{currency} {amount:f} to {agent}"
        filed[f"word-{len(filed) + 1}"] = Doubt(said, agent, currency, amount)
    return text


def match_payments(house: House) -> None:
    """Close each held transfer for which a payment is on file."""
    payments = [doubt for doubt in doubts.unexplained(house).values() if doubt.amount]
    for control in doubts.awaiting_word(house) if payments else ():
        transfer = house.book.transfers.live[control]
        for doubt in payments:
            if not doubt.explained and doubts.stands_for(doubt, transfer):
                house.book.change_totals()
                doubt.explained = True
                _close(house, control, transfer)
                break


def describe(key: str, doubt: Doubt) -> Phrase:
    return phrase("unexplained", id=key, what=doubt.text)


def _book_withdrawal(house: House, ispb: str, currency: Currency, amount: Decimal) -> None:
    """The money has gone, so no control can refuse it. A shortfall brings a margin call."""
    holding = ledger.collateral(ispb)
    if amount > (held := ledger.held(house, holding, currency)):
        has = money(currency, held)
        raise CommandRefused(phrase("has_only_deposited", bank=house.bank(ispb), held=has))
    ledger.post(house, holding, ledger.CASH, currency, amount, phrase("memo_withdrawn"))


def _close(house: House, control: str, transfer: Transfer) -> Phrase:
    transfers.settle(house, control, transfer)
    text = phrase("paid_before_restore", transfer=transfers.describe(house, control, transfer))
    house.note("already_paid", text)
    return text


def _in_doubt(house: House, control: str, *, or_vouched: bool = False) -> Transfer:
    transfer = house.book.transfers.get(control)
    if transfer is None:
        raise CommandRefused(phrase("unknown_transfer", control=control))
    if transfer.state not in doubts.UNSENT:
        raise CommandRefused(phrase("transfer_not_held", control=control, state=transfer.state))
    if not (doubts.is_in_doubt(house, transfer) or (or_vouched and transfer.vouched)):
        raise CommandRefused(phrase("transfer_not_in_doubt", control=control))
    return transfer
