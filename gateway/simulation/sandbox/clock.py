"""The one clock: where it starts, what comes next, and where a move takes it."""

import time
from datetime import datetime, timedelta

from gateway.config.model import Configuration
from gateway.service.clock import Clock
from gateway.simulation.sandbox.forms import ClockMove
from gateway.simulation.sandbox.network import SandboxNetwork
from gateway.views.errors import Invalid
from handlers.calendar import Calendar
from handlers.settings import MAX_SETTLEMENT_DAYS

_MAX_MOVE = timedelta(days=370)
_LAST_YEAR = 2099


class SandboxClock(Clock):
    """It stands where it was set or, if it `runs`, goes on from there in whole seconds."""

    def __init__(self, at: datetime, *, runs: bool) -> None:
        super().__init__(at)
        self.runs = runs
        self.set(at)

    def set(self, at: datetime) -> None:
        self._setting = at, time.monotonic()

    def now(self) -> datetime:
        at, since = self._setting
        return at + timedelta(seconds=int(time.monotonic() - since)) if self.runs else at


def a_morning(settings: Configuration) -> datetime:
    """Nine o'clock today, or on the next day that settles, so that a first trade is taken."""
    today = Clock().now().date()
    days = Calendar(settings.calendar).settlement_days(today, MAX_SETTLEMENT_DAYS)
    day = min(days, default=today)
    return datetime(day.year, day.month, day.day, 9)


def next_event(network: SandboxNetwork) -> tuple[datetime, str]:
    """The next deadline that a bank could notice, which the half-hourly analyses are not."""
    house, central_bank = network.house, network.central_bank
    book, hours = house.book, house.settings.house
    due: list[tuple[datetime | None, str]] = [
        (session.deadline, session.next_stage.value)
        for session in book.sessions.live.values()
        if session.next_stage
    ]
    if house.calendar.is_bank_day(house.today):
        for at, name in ((hours.opens, "trading_opens"), (hours.closes, "trading_closes")):
            if (moment := datetime.combine(house.today, at)) > network.now:
                due.append((moment, name))
    due.append((central_bank.state.next_deadline(), "confirmation_expires"))
    due += ((trade.deadline, "trade_deadline") for trade in book.trades.live.values())
    due += ((attempt.deadline, "trade_deadline") for attempt in book.attempts.live.values())
    due += ((request.deadline, "reply_overdue") for request in book.requests.live.values())
    due += ((at, "fault_ends") for at in network.fault_deadlines())
    dated = [(at, name) for at, name in due if at]
    return min(dated, key=lambda pair: pair[0], default=(central_bank.next_deadline(), "midnight"))


def target_of(move: ClockMove, network: SandboxNetwork) -> datetime:
    now, field = network.now, "by" if move.to is None else "to"
    if move.to == "next":
        # A deadline of this very moment runs only when the clock moves.
        return max(next_event(network)[0], now + timedelta(seconds=1))
    length = move.to - now if isinstance(move.to, datetime) else move.by or timedelta()
    if length < timedelta():
        raise Invalid(f"to: the clock never goes back, and it is {now.isoformat()} already")
    if length > _MAX_MOVE or (now + length).year > _LAST_YEAR:
        limits = f"{_MAX_MOVE.days} days at a time, and not past {_LAST_YEAR}"
        raise Invalid(f"{field}: the clock moves at most {limits}")
    return now + length
