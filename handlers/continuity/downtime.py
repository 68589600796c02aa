"""A gateway that has just started cannot have been told of payments made while it was down."""

from datetime import datetime, timedelta

from handlers import commands
from handlers.book.settlement import Stage
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.settlement.respite import allow_reports


def has_banks_to_judge(house: House, now: datetime) -> bool:
    """Whether a deadline that a bank has yet to meet falls within the time to report."""
    book = house.book
    until = now + timedelta(minutes=house.settings.settlement.grace_minutes)
    return any(
        session.next_stage
        and session.times[Stage.PAYMENTS] < until
        and any(due.owes for due in session.dues.values())
        for session in book.sessions.live.values()
    ) or any((book.trades.live[key].deadline or until) < until for key in book.matched)


def await_reports(house: House, command: commands.AwaitReports) -> Phrase:
    return phrase("reports_awaited", until=allow_reports(house, command.since or house.now))
