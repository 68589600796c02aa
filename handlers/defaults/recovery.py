"""The recovery plan's cash calls (risk manual 8.3)."""

from datetime import date
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import CURRENCIES, Purpose, Recovery, Transfer
from handlers.house import House
from handlers.money import ledger, losses
from handlers.money.calls import call_for, call_for_dollars, close_bills, unpaid_bills
from handlers.money.collateral import enough_for
from handlers.money.release import release
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused, check_settles, known_agent
from risk.money import ZERO, times
from risk.safeguards import Call, cash_calls
from risk.safeguards.cash_calls import WINDOW_DAYS


def cash_call(house: House, command: commands.CashCall) -> Phrase:
    book, window = house.book, _window(house)
    if command.currency == "USD":
        check_settles(house)
    plan = book.recovery.get("") or Recovery()
    need = command.amount or losses.uncovered_brl(house) - _outstanding(house)
    if need <= 0:
        raise CommandRefused(phrase("no_loss_to_cover"))
    required = {
        ispb: house.quota_brl(ispb) for ispb in sorted(house.agents) if _can_be_called(house, ispb)
    }
    execution = plan.execution or str(plan.executions + 1)
    calls = cash_calls(
        need,
        required,
        plan.calls,
        execution=execution,
        window=window,
        required_on=plan.required_on,
        priority=house.precedence(),
    )
    if calls.uncovered == need:
        raise CommandRefused(phrase("cash_call_caps_reached"))
    plan.execution, plan.executions = execution, int(execution)
    plan.calls = [x for x in plan.calls if x.execution == execution or x.day >= window[0]]
    for ispb, amount in calls.amounts.items():
        if amount:
            plan.calls.append(Call(ispb, house.today, amount, execution))
            if command.currency == "BRL":
                call_for(house, ispb, Purpose.RECOVERY, amount)
            else:
                call_for_dollars(house, ispb, Purpose.RECOVERY, enough_for(house, "USD", amount))
    book.recovery.put("", plan)
    text = phrase("cash_called", amount=need - calls.uncovered, execution=execution)
    return phrase("caps_leave", what=text, amount=calls.uncovered) if calls.uncovered else text


def refund_cash_call(house: House, command: commands.RefundCashCall) -> Phrase:
    """Send back what stands ready, and ask no more for what was not paid."""
    ispbs = [known_agent(house, command.agent).ispb] if command.agent else sorted(house.agents)
    spent = (
        claim for a in house.book.accounts.live.values() for claim in a.claims if command.spent
    )
    payers = {
        payer
        for x in spent
        if x.layer == losses.CASH_CALLS
        for payer, left in x.payers.items()
        if left
    }
    payers |= losses.called_cash(house).keys()
    ispbs = [x for x in ispbs if x in payers or unpaid_bills(house, x, Purpose.RECOVERY)]
    if not ispbs:
        raise CommandRefused(phrase("nothing_to_refund"))
    for ispb in ispbs:
        close_bills(house, *unpaid_bills(house, ispb, Purpose.RECOVERY))
        if command.spent:
            losses.advance_for(house, ispb)
        holding = losses.holding_of(losses.CASH_CALLS, ispb)
        for currency in CURRENCIES:
            if amount := ledger.held(house, holding, currency):
                release(house, holding, Transfer("withdrawal", ispb, currency, amount, house.today))
    return phrase("cash_calls_refunded", banks=[house.bank(ispb) for ispb in ispbs])


def end_recovery(house: House, command: commands.EndRecovery) -> Phrase:
    plan = house.book.recovery.get("")
    if plan is None or not plan.execution:
        raise CommandRefused(phrase("no_recovery"))
    ended, plan.execution = plan.execution, ""
    house.book.recovery.put("", plan)
    return phrase("recovery_ended", execution=ended)


def note_quotas(house: House) -> None:
    """The 20-day cap goes by the contribution at the start of the period."""
    plan, start = house.book.recovery.get("") or Recovery(), _window(house)[0]
    plan.required_on = {day: then for day, then in plan.required_on.items() if day >= start}
    plan.required_on[house.today] = {ispb: house.quota_brl(ispb) for ispb in house.agents}
    house.book.recovery.put("", plan)


def _outstanding(house: House) -> Decimal:
    """What was called and can still be expected."""
    calls = (bill for bill in house.book.bills.live.values() if bill.purpose is Purpose.RECOVERY)
    expected = (bill for bill in calls if _can_be_called(house, bill.agent))
    return sum((times(bill.unpaid, house.unit_brl(bill.currency)) for bill in expected), ZERO)


def _can_be_called(house: House, ispb: str) -> bool:
    in_default = house.book.accounts.live[ispb].default_open
    return house.status(ispb) in ("active", "suspended") and not in_default


def _window(house: House) -> list[date]:
    days = [house.today]
    while len(days) < WINDOW_DAYS:
        days.insert(0, house.calendar.bank_day(days[0], -1))
    return days
