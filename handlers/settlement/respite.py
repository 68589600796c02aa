"""Time to report. Dollars are booked only when somebody tells the house, and nobody could while
it was down or stopped. So a stage that would condemn a bank then waits for `grace_minutes`.
"""

from datetime import datetime, timedelta

from handlers.book.settlement import Session, Stage, Standing
from handlers.house import House
from handlers.money.stop import is_stopped
from handlers.node.phrases import phrase
from handlers.settlement import timetable

_JUDGING = (Stage.PAYMENTS, Stage.COVER, Stage.CLOSE)
_BILLING = (Stage.NOTICES, Stage.REQUESTS)
_WHILE_STOPPED = timedelta(minutes=5)
_OVERDUE = timedelta(minutes=2)  # A timer that is later than this was not being served.


def would_judge(session: Session) -> bool:
    return session.next_stage in _JUDGING and bool(_owing(session))


def _owing(session: Session) -> list[str]:
    """A bank that has been closed out has nothing more to fear."""
    dues = sorted(session.dues.items())
    return [ispb for ispb, due in dues if due.owes and due.standing is not Standing.DEFAULTED]


def allow_reports(house: House, since: datetime) -> datetime:
    until = since + timedelta(minutes=house.settings.settlement.grace_minutes)
    totals = house.book.change_totals()
    totals.reports_until = max(until, totals.reports_until or until)
    return totals.reports_until


def _reports_due_by(house: House) -> datetime | None:
    until = house.book.totals.reports_until
    return until if until and house.now < until else None


def no_default_before(house: House) -> datetime | None:
    """When to look again at a bank whose time to deposit collateral is up, if not now."""
    return house.now + _WHILE_STOPPED if is_stopped(house) else _reports_due_by(house)


def end_wait_if_paid(house: House, session: Session) -> None:
    if session.next_stage in _JUDGING and not would_judge(session):
        timetable.plan(house, session)


def waits_for_reports(house: House, session: Session) -> bool:
    """If so, the session's timer is set for the end of the wait. Payment in full ends it sooner."""
    if not (stage := session.next_stage) or not would_judge(session):
        return False
    due_at = max(session.times[stage], house.book.totals.reports_until or datetime.min)
    # A bank that is merely declared late has until the cover stage to be reported.
    is_reversible = (
        stage is Stage.PAYMENTS
        and house.now < session.times[Stage.COVER] - _OVERDUE
        and not any(house.book.accounts.live[ispb].default_open for ispb in _owing(session))
    )
    if house.now - due_at > _OVERDUE and not is_reversible:
        allow_reports(house, house.now)
    if not (until := _reports_due_by(house)):
        return False
    house.book.schedule(house.book.sessions, session.key, session, until)
    owing = [house.bank(ispb) for ispb in _owing(session)]
    text = phrase("awaiting_reports", stage=stage, day=session.day, until=until, banks=owing)
    house.note("awaiting_reports", text, alert=True)
    return True


def may_have_run(house: House, session: Session) -> bool:
    """Whether the lost gateway may have run this stage, and so have told the banks already."""
    gap, stage = house.book.totals.gap, session.next_stage
    if not (gap and gap.open and stage in _BILLING and session.times[stage] <= gap.until):
        return False
    return any(session.day in account.balances for account in house.book.accounts.live.values())
