"""The one way out for money (risk manual 2.3 and 8.2; operations manual 15.3, 16.2 and 17.2).

Reais first repay any loss that others bore. Then enough stays behind, as the bank's collateral, for
all else that it owes the house and for both collateral controls. The rest is sent.
"""

from dataclasses import replace
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import (
    Currency,
    Purpose,
    Standing,
    Transfer,
    TransferState,
    money,
    only,
)
from handlers.house import House
from handlers.money import invariants, ledger, losses, transfers
from handlers.money.calls import unpaid_bills
from handlers.money.collateral import enough_for, supposing
from handlers.money.doubts import IN_DOUBT, is_in_doubt
from handlers.money.stop import STOPPED, is_stopped
from handlers.node.phrases import Phrase, Text, phrase
from handlers.refusals import CommandRefused
from risk.fx.pending import plus
from risk.money import ZERO, times

_CALLS = (Purpose.FUND, Purpose.RECOVERY, Purpose.EXCHANGE)
_TRIES = 4  # What an asset counts for can depend on how much of it there is.


def release(
    house: House,
    source: str,
    transfer: Transfer,
    *,
    free_before: Decimal | None = None,
    hold: Text = "",
) -> str | None:
    """Send what may leave of money that the ledger has in `source`, and return its number.

    For a pay-out, `free_before` is the bank's free collateral while the money was still in its
    position. A `hold` leaves the transfer to an operator's `pay`, which comes through here again.
    """
    ispb, currency = transfer.agent, transfer.currency
    cause = phrase("memo_transfer", kind=transfer.kind, agent=ispb, day=transfer.day)
    if ispb in house.agents and source not in (ledger.collateral(ispb), ledger.quota(ispb)):
        kept = _to_keep(house, transfer, free_before)
        transfer.owed_brl = owed_brl(house, ispb)
        losses.take_deposit(
            house,
            source,
            ispb,
            ledger.collateral(ispb),
            currency,
            kept,
            phrase("memo_kept", what=cause),
        )
        if kept:
            text = phrase(
                "kept_back",
                bank=house.bank(ispb),
                amount=money(currency, kept),
                total=money(currency, transfer.amount),
            )
            house.note("kept_back", text, alert=True)
            transfer.amount -= kept
            _record_kept(house, transfer, kept)
    if not transfer.amount:
        return None
    ledger.post(house, source, transfers.on_its_way(transfer), currency, transfer.amount, cause)
    invariants.check_ledger(house)
    return transfers.dispatch(house, transfer, hold)


def _record_kept(house: House, transfer: Transfer, kept: Decimal) -> None:
    """For the date's board. A correspondent's leg of an exchange quotes no request."""
    session = house.book.sessions.get(transfer.day.isoformat())
    due = session.dues.get(transfer.agent) if session else None
    if session and due and (transfer.kind, transfer.quotes) == ("payout", due.request or None):
        due.kept = plus(due.kept, only(transfer.currency, kept))
        house.book.sessions.put(session.key, session)


def withdraw(
    house: House,
    ispb: str,
    holding: str,
    asset: str,
    quantity: Decimal,
    currency: Currency | None,
    acceptance: str | None = None,
) -> None:
    """All of it or nothing. With no `currency` to send it in, it is only booked as gone."""
    invariants.check_ledger(house)
    if why := STOPPED if is_stopped(house) else why_not_in_good_standing(house, ispb):
        raise CommandRefused(why)
    is_quota, spare_brl = (
        holding == ledger.quota(ispb),
        house.free_brl(ispb) - owed_brl(house, ispb),
    )
    if is_quota:
        required = ZERO if house.has_left(ispb) else house.quota_brl(ispb)
        above = ledger.held(house, holding) - required + min(ZERO, spare_brl)
        if quantity > above:
            raise CommandRefused(
                phrase("only_above_quota", bank=house.bank(ispb), amount=max(above, ZERO))
            )
    else:
        after = supposing(house, ispb, asset, -quantity)
        if house.free_brl(ispb, after) < owed_brl(house, ispb):
            raise CommandRefused(_only_free(house, ispb, max(spare_brl, ZERO)))
        uncovered = (invariants.uncovered_brl(house, ispb, each) for each in (None, after))
        invariants.check_act(house, ispb, *uncovered)
        if is_stopped(house):
            raise CommandRefused(STOPPED)
    if currency:
        transfer = Transfer(
            "fund_withdrawal" if is_quota else "withdrawal",
            ispb,
            currency,
            quantity,
            house.today,
            acceptance,
        )
        release(house, holding, transfer)
    else:
        ledger.post(house, holding, ledger.CASH, asset, quantity, phrase("memo_withdrawn"))


def owed_brl(house: House, ispb: str) -> Decimal:
    """Shared losses, fines and costs as soon as they arise, and calls once they are overdue."""
    kinds = (ledger.DEBT, ledger.FINES, ledger.COSTS)
    owed = sum((ledger.balance(house, ledger.of(kind, ispb)) for kind in kinds), ZERO)
    for bill in unpaid_bills(house, ispb, *_CALLS).values():
        if bill.overdue:
            owed += bill.unpaid if bill.currency == "BRL" else times(bill.unpaid, house.market.rate)
    return owed


def why_not_in_good_standing(house: House, ispb: str) -> Phrase | None:
    """Operations manual 17.2. A margin call that is not yet overdue is no bar."""
    account, bank = house.book.accounts.live[ispb], house.bank(ispb)
    if is_in_default(house, ispb):
        return phrase("in_default", bank=bank)
    if account.debt_brl:
        return phrase("others_paid", amount=account.debt_brl, bank=bank)
    for _, session in sorted(house.book.sessions.live.items()):
        if (due := session.dues.get(ispb)) and due.standing is Standing.LATE:
            return phrase("date_unpaid", bank=bank, day=session.day)
    bills = unpaid_bills(house, ispb, Purpose.FINE, Purpose.COSTS, Purpose.COLLATERAL, *_CALLS)
    for control, bill in bills.items():
        if bill.overdue and bill.purpose in (Purpose.FINE, Purpose.COSTS):
            return phrase("charges_overdue", bank=bank)
        if bill.overdue:
            amount = money(bill.currency, bill.unpaid)
            return phrase(
                "bill_overdue", bank=bank, amount=amount, purpose=bill.purpose, control=control
            )
    return None


def is_in_default(house: House, ispb: str) -> bool:
    return house.book.accounts.live[ispb].default_open or house.agents[ispb].status == "defaulted"


def pay(house: House, command: commands.Pay) -> Phrase:
    control, transfer = command.transfer, transfers.named(house, command.transfer)
    if transfer.state not in (TransferState.HELD, TransferState.FAILED):
        raise CommandRefused(phrase("transfer_not_held", control=control, state=transfer.state))
    if obstacle := transfers.obstacle(house, transfer):
        raise CommandRefused(obstacle)
    if new := _again(house, control, transfer):
        return phrase(
            "transfer_sent", transfer=transfers.describe(house, new, house.book.transfers.live[new])
        )
    return phrase(
        "explained", what=transfers.describe(house, control, transfer), why=transfer.reason
    )


def send_those_stopped(house: House) -> int:
    held = [
        (control, x)
        for control, x in sorted(house.book.transfers.live.items())
        if x.state is TransferState.HELD
        and x.reason in (STOPPED, IN_DOUBT)
        and not is_in_doubt(house, x)
    ]
    return sum(bool(_again(house, control, transfer)) for control, transfer in held)


def _again(house: House, control: str, transfer: Transfer) -> str | None:
    again = replace(transfer, state=TransferState.HELD, reason="", has_settled=False)
    new = release(house, transfers.on_its_way(transfer), again)
    reason = phrase("sent_again", control=new) if new else phrase("kept_as_collateral")
    transfers.set_state(house, control, transfer, TransferState.CLOSED, reason)
    return new


def _to_keep(house: House, transfer: Transfer, free_before: Decimal | None) -> Decimal:
    ispb, currency, amount = transfer.agent, transfer.currency, transfer.amount
    if transfer.kind == "return" and is_in_default(house, ispb):
        return amount  # Operations manual 16.2: whatever a defaulter pays in is collateral.
    wanted_brl, free_brl = owed_brl(house, ispb), house.free_brl(ispb)
    if transfer.kind == "payout" and not why_not_in_good_standing(house, ispb):
        # It may go on lacking what it lacked before, which the margin call asks for.
        before_brl = free_brl if free_before is None else max(free_brl, free_before)
        # Nor is a debt set off twice against a transfer that is sent again.
        wanted_brl += min(ZERO, before_brl - min(wanted_brl, transfer.owed_brl))
    repaid = min(amount, house.book.accounts.live[ispb].debt_brl) if currency == "BRL" else ZERO
    wanted_brl, kept = wanted_brl - repaid, ZERO
    for _ in range(_TRIES):
        if free_brl >= wanted_brl:
            return min(amount, repaid + kept)
        kept += enough_for(house, currency, wanted_brl - free_brl)
        free_brl = house.free_brl(ispb, supposing(house, ispb, currency, kept))
    return amount


def _only_free(house: House, ispb: str, spare_brl: Decimal) -> Phrase:
    text = phrase("only_free", bank=house.bank(ispb), amount=spare_brl)
    return phrase("after_owed", what=text, amount=owed) if (owed := owed_brl(house, ispb)) else text
