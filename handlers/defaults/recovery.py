"""The recovery plan's cash calls (risk manual 8.3)."""

from datetime import date
from decimal import Decimal

from handlers import commands
from handlers.book.settlement import Purpose, Recovery
from handlers.defaults.waterfall import OTHER_SAFEGUARDS, UNCOVERED
from handlers.house import House
from handlers.money.calls import call_for
from handlers.refusals import CommandRefused
from risk.money import ZERO, grouped
from risk.safeguards import Call, cash_calls
from risk.safeguards.cash_calls import WINDOW_DAYS


def cash_call(house: House, command: commands.CashCall) -> str:
    book, window = house.book, _window(house)
    plan = book.recovery.get("") or Recovery()
    need = command.amount or book.totals.used_brl.get(UNCOVERED, ZERO) - _outstanding(house)
    if need <= 0:
        raise CommandRefused("no loss is left to cover; give an amount to call ahead of one")
    required = {
        ispb: house.quota_brl(ispb) for ispb in sorted(house.agents) if _can_be_called(house, ispb)
    }
    execution = plan.execution or str(plan.executions + 1)
    calls = cash_calls(
        need, required, plan.calls, execution=execution, window=window, required_on=plan.required_on
    )
    if calls.uncovered == need:
        raise CommandRefused("no agent in good standing has room left under the caps")
    plan.execution, plan.executions = execution, int(execution)
    plan.calls = [x for x in plan.calls if x.execution == execution or x.day >= window[0]]
    for ispb, amount in calls.amounts.items():
        if amount:
            plan.calls.append(Call(ispb, house.today, amount, execution))
            call_for(house, ispb, Purpose.RECOVERY, amount)
    book.recovery.put("", plan)
    text = f"R$ {grouped(need - calls.uncovered)} is called under execution {execution} of the plan"
    return text + (f"; the caps leave R$ {grouped(calls.uncovered)}" if calls.uncovered else "")


def end_recovery(house: House, command: commands.EndRecovery) -> str:
    plan = house.book.recovery.get("")
    if plan is None or not plan.execution:
        raise CommandRefused("the recovery plan is not being executed")
    ended, plan.execution = plan.execution, ""
    house.book.recovery.put("", plan)
    return f"execution {ended} of the recovery plan has ended"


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
