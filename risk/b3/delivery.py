"""A defaulted client's failure to deliver: the timetables, and the buy-in amounts (chapter 3)."""

from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Decimal, localcontext
from enum import StrEnum

from risk.b3.days import IsOpen, shifted
from risk.money import CENTAVO, EXACT, ZERO

RETRY_DAYS = 10
_EVENING = time(18)


class Market(StrEnum):
    EQUITY = "equity"
    FIXED_INCOME_ETF = "fixed-income-etf"
    GOVERNMENT_BOND = "government-bond"


@dataclass(frozen=True, slots=True)
class BuyIn:
    """The creditor's credit and the debtor's debit. The house's part can be negative."""

    creditor_brl: Decimal
    debtor_brl: Decimal
    house_brl: Decimal


@dataclass(frozen=True, slots=True)
class Step:
    name: str
    day: date
    by: time | None
    text: str


def buy_in(
    quantity: Decimal,
    price: Decimal,
    creditor_price: Decimal,
    debtor_price: Decimal,
    costs: Decimal = ZERO,
) -> BuyIn:
    """3.1 to 3.12. `price` is the buy-in's average, or the closing price in a reversal."""
    with localcontext(EXACT):
        units = (price - creditor_price, max(price, creditor_price) - debtor_price)
        creditor, debtor = (
            (quantity * max(ZERO, unit) + costs).quantize(CENTAVO, ROUND_HALF_UP) for unit in units
        )
        return BuyIn(creditor, debtor, debtor - creditor)


def timetable(
    market: Market,
    failed_on: date,
    is_open: IsOpen,
    *,
    escalated_on: date | None = None,
    executed_on: date | None = None,
    cancelled_at: datetime | None = None,
) -> list[Step]:
    """Each step and deadline if nothing is delivered. `escalated_on`: B3 cut the retries short.

    An execution or a cancellation adds the day on which it settles.
    """
    _check_day("the failure", failed_on, failed_on, failed_on, is_open)
    last = shifted(failed_on, RETRY_DAYS, is_open)
    if escalated_on:
        _check_day("the escalation", escalated_on, shifted(failed_on, 1, is_open), last, is_open)
        last = escalated_on
    steps = (_equity if market is Market.EQUITY else _fixed_income)(
        market, failed_on, last, is_open
    )
    named = {step.name: step for step in steps}
    issued = named["order"].day
    if executed_on:
        _check_day("the execution", executed_on, issued, named["execute"].day, is_open)
        settles_on = shifted(executed_on, 1, is_open)
        steps.append(Step("execution_settles", settles_on, None, "The buy-in amounts settle"))
    if cancelled_at:
        day, hour = cancelled_at.date(), cancelled_at.time()
        _check_day("the cancellation", day, issued, named["cancel"].day, is_open)
        if hour > _EVENING:
            raise ValueError("a cancellation must be requested by 18:00")
        same_day = hour <= (time(12) if market is Market.GOVERNMENT_BOND else time(10))
        settles_on = day if same_day else shifted(day, 1, is_open)
        steps.append(Step("cancellation_settles", settles_on, None, "The cancellation settles"))
    return sorted(steps, key=lambda step: step.day)


def _equity(_: Market, failed_on: date, last: date, is_open: IsOpen) -> list[Step]:
    second, third, fourth = (shifted(last, days, is_open) for days in (2, 3, 4))
    return [
        Step("fail", failed_on, None, "Compulsory loan and fine; asset and cash roll a day"),
        *_retries(failed_on, last, is_open, "Deliveries; loan and fine; the rest rolls"),
        Step("last_retry", last, None, "Deliveries; last loan and fine"),
        Step("order", last, time(12), "The buy-in order is issued"),
        Step("execute", second, None, "Last session in which to execute it"),
        Step("cancel", second, _EVENING, "Last day to cancel it; same-day settlement until 10:00"),
        Step("notify", third, _EVENING, "Last day to notify the execution"),
        Step("price", third, None, "This close prices the reversal"),
        Step("reversal", fourth, None, "What was neither notified nor cancelled is reversed"),
    ]


def _fixed_income(market: Market, failed_on: date, last: date, is_open: IsOpen) -> list[Step]:
    bond = market is Market.GOVERNMENT_BOND
    daily = "Deliveries; B3 seeks the bonds over the counter" if bond else "Deliveries"
    cancel = f"Last day to cancel it; same-day settlement until {'12' if bond else '10'}:00"
    return [
        Step("fail", failed_on, None, "Compulsory loan and fine; the cash legs are given back"),
        Step("order", failed_on, time(13), "The buy-in order is issued"),
        *_retries(failed_on, last, is_open, daily),
        Step("price", shifted(last, -1, is_open), None, "This day's price is the reversal's"),
        Step("last_retry", last, None, "Last deliveries"),
        Step("execute", last, time(17) if bond else _EVENING, "Last day to execute the order"),
        *([] if bond else [Step("notify", last, _EVENING, "Last day to notify the execution")]),
        Step("cancel", last, _EVENING, cancel),
        Step("reversal", last, None, "What was neither executed nor cancelled is reversed"),
    ]


def _retries(failed_on: date, last: date, is_open: IsOpen, text: str) -> list[Step]:
    days = (shifted(failed_on, count, is_open) for count in range(1, RETRY_DAYS))
    return [Step("retry", day, None, text) for day in days if day < last]


def _check_day(what: str, day: date, first: date, last: date, is_open: IsOpen) -> None:
    if not is_open(day):
        raise ValueError(f"{what} is on {day}, which is not a business day")
    if not first <= day <= last:
        raise ValueError(f"{what} must be from {first} to {last}, not on {day}")
