"""The recovery plan's cash calls (risk manual 8.3)."""

from datetime import date
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Purpose, Recovery
from handlers.defaults.waterfall import OTHER_SAFEGUARDS, UNCOVERED
from handlers.house import House
from handlers.money.calls import call_for
from handlers.node.phrases import Phrase, phrase
from handlers.refusals import CommandRefused
from risk.money import ZERO
from risk.safeguards import Call, cash_calls
from risk.safeguards.cash_calls import WINDOW_DAYS


def cash_call(house: House, command: commands.CashCall) -> Phrase:
    book, window = house.book, _window(house)
    plan = book.recovery.get("") or Recovery()
    need = command.amount or book.totals.used_brl.get(UNCOVERED, ZERO) - _outstanding(house)
    if need <= 0:
        raise CommandRefused(phrase("no_loss_to_cover"))
    required = {
        ispb: house.quota_brl(ispb) for ispb in sorted(house.agents) if _can_be_called(house, ispb)
    }
    execution = plan.execution or str(plan.executions + 1)
    calls = cash_calls(
        need, required, plan.calls, execution=execution, window=window, required_on=plan.required_on
    )
    if calls.uncovered == need:
        raise CommandRefused(phrase("cash_call_caps_reached"))
    plan.execution, plan.executions = execution, int(execution)
    plan.calls = [x for x in plan.calls if x.execution == execution or x.day >= window[0]]
    for ispb, amount in calls.amounts.items():
        if amount:
            plan.calls.append(Call(ispb, house.today, amount, execution))
            call_for(house, ispb, Purpose.RECOVERY, amount)
    book.recovery.put("", plan)
    text = phrase("cash_called", amount=need - calls.uncovered, execution=execution)
    return phrase("caps_leave", what=text, amount=calls.uncovered) if calls.uncovered else text


def end_recovery(house: House, command: commands.EndRecovery) -> Phrase:
    plan = house.book.recovery.get("")
    if plan is None or not plan.execution:
        raise CommandRefused(phrase("no_recovery"))
    ended, plan.execution = plan.execution, ""
    house.book.recovery.put("", plan)
    return phrase("recovery_ended", execution=ended)


def on_deposit(house: House, amount: Decimal) -> None:
    """It repays what the house advanced, and the rest stands ready as layer (g)."""
    used = house.book.change_totals().used_brl
    repaid = min(amount, used.get(UNCOVERED, ZERO))
    for layer, part in ((UNCOVERED, repaid), (OTHER_SAFEGUARDS, amount - repaid)):
        used[layer] = used.get(layer, ZERO) - part


def note_quotas(house: House) -> None:
    """The 20-day cap goes by the contribution at the start of the period."""
    plan, start = house.book.recovery.get("") or Recovery(), _window(house)[0]
    plan.required_on = {day: then for day, then in plan.required_on.items() if day >= start}
    plan.required_on[house.today] = {ispb: house.quota_brl(ispb) for ispb in house.agents}
    house.book.recovery.put("", plan)


def _outstanding(house: House) -> Decimal:
    """What was called and can still be expected."""
    calls = (bill for bill in house.book.bills.live.values() if bill.purpose is Purpose.RECOVERY)
    return sum((bill.unpaid for bill in calls if _can_be_called(house, bill.agent)), ZERO)


def _can_be_called(house: House, ispb: str) -> bool:
    in_default = house.book.accounts.live[ispb].default_open
    return house.status(ispb) in ("active", "suspended") and not in_default


def _window(house: House) -> list[date]:
    days = [house.today]
    while len(days) < WINDOW_DAYS:
        days.insert(0, house.calendar.bank_day(days[0], -1))
    return days
