"""The session's stages, each run once and in order however late its timer is."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from handlers.book.settlement import Session, Stage
from handlers.defaults import failures
from handlers.house import House
from handlers.money.stop import is_stopped
from handlers.node.phrases import Phrase, phrase
from handlers.resting_orders import lapse_orders
from handlers.settlement import billing, confirmations, payout, respite, timetable
from handlers.settlement.postponement import move_dates
from handlers.settlement.report import FailureReport
from schemas.catalogue.timetable import LDL0028, LDL0029


def plan_sessions(house: House) -> None:
    """Make sure that today, and every date up to it with a balance, has its session."""
    book = house.book
    # A house that is new in the middle of a day has nothing to catch up on.
    is_new = not (book.sessions.live or book.sessions.kind in book.progress.highest_retired)
    days = {day for a in book.accounts.live.values() for day in a.balances if day <= house.today}
    for day in sorted(days):
        timetable.session_for(house, day)
    if house.today in house.settlement_days and not book.sessions.get(house.today.isoformat()):
        times = timetable.standard_times(house, house.today)
        missed = [stage for stage in Stage if is_new and times[stage] < house.now]
        timetable.plan(house, Session(house.today, times, missed))


def send_previews(house: House, after: date) -> None:
    """After a day's trading, for the next settlement day (operations manual 14.1.1)."""
    day = house.calendar.settlement_day(after, 1)
    if day >= house.today and any(day in a.balances for a in house.book.accounts.live.values()):
        session = timetable.session_for(house, day)
        if Stage.REQUESTS not in session.done:
            billing.send_requests(house, session, billing.PREVIEW)


def on_stage_due(house: House, session: Session) -> None:
    stage = session.next_stage
    if stage and is_stopped(house) and _must_wait(house, session):
        house.note("stage_waits", phrase("stage_waits", stage=stage, day=session.day), alert=True)
        return  # Resuming plans it again.
    if why := _why_lost(house, session):
        days = 1
        while _is_too_late(house, house.calendar.settlement_day(session.day, days)):
            days += 1
        move_dates(house, session.day, days, why)
        return
    if respite.waits_for_reports(house, session):
        return
    if stage and house.settings.settles:
        _STAGES[stage](house, session)
    session.done += [stage] if stage else []
    timetable.plan(house, session)


def _must_wait(house: House, session: Session) -> bool:
    if respite.would_judge(session) or respite.may_have_run(house, session):
        return True
    # An earlier date that waits may yet be postponed, and it would take this one along.
    earlier = (each for each in house.book.sessions.live.values() if each.day < session.day)
    return session.next_stage is Stage.PAYMENTS and any(
        Stage.PAYMENTS not in each.done for each in earlier
    )


def _why_lost(house: House, session: Session) -> Phrase | None:
    """Why money that is still owed cannot be collected on its day (operations manual 18.2, 19)."""
    if Stage.PAYMENTS in session.done:
        return None
    due_at, why = session.times[Stage.PAYMENTS], None
    if closed := house.calendar.why_closed(session.day):
        why = phrase("date_is_closed", why=closed)
    elif due_at.date() < house.today or (
        Stage.REQUESTS not in session.done
        and house.now > session.times[Stage.CONFIRMATIONS]
        and _is_too_late(house, session.day, due_at)
    ):
        why = phrase("house_was_down")
    if why and any(billing.due_now(house, session, ispb).owes for ispb in house.agents):
        return why
    return None


def _is_too_late(house: House, day: date, due_at: datetime | None = None) -> bool:
    """Whether a bank asked now would have to pay after the day's business has ended."""
    settings = house.settings
    due_at = due_at or datetime.combine(day, settings.settlement.payments)
    ends = max(due_at, datetime.combine(day, settings.house.closes))
    return house.now + timedelta(minutes=settings.settlement.grace_minutes) > ends


def _notices(house: House, session: Session) -> None:
    if session.day >= house.today:
        timetable.announce(house, LDL0028, session.day)
    billing.send_requests(house, session, billing.PREVIEW)


def _cutoff(house: House, session: Session) -> None:
    lapse_orders(house, lambda order: order.settles_on == session.day)


def _requests(house: House, session: Session) -> None:
    billing.send_requests(house, session, billing.FINAL)
    for trade in billing.unformalized(house, session.day):
        house.flag(trade, billing.UNBILLED)
    if session.dues:
        house.note(
            "requests_sent", phrase("requests_sent", count=len(session.dues), day=session.day)
        )
    grace = timedelta(minutes=house.settings.settlement.grace_minutes)
    is_late = house.now > session.times[Stage.CONFIRMATIONS]
    owing = any(due.owes for due in session.dues.values())
    if owing and is_late and house.now + grace > session.times[Stage.PAYMENTS]:
        at = (house.now + grace).replace(microsecond=0)
        timetable.shift(house, session, Stage.PAYMENTS, at)
        house.note("rescheduled", phrase("requests_were_late", at=at), alert=True)


def _confirmations(house: House, session: Session) -> None:
    gap = house.book.totals.gap
    # A bank may have confirmed to a gateway whose store was then lost.
    if not (gap and gap.since < session.times[Stage.CONFIRMATIONS] <= gap.until):
        confirmations.chase_unconfirmed(house, session)
    billing.report_results(house, session)


def _close(house: House, session: Session) -> None:
    failures.on_close(house, session)
    if session.day >= house.today or session.dues:
        timetable.announce(house, LDL0029, session.day)
    if failed := [house.bank(ispb) for ispb, due in sorted(session.dues.items()) if due.failure]:
        text = phrase("failure_report", banks=failed, date=session.day)
        house.note("failure_report", text, None, FailureReport.of(house, session), alert=True)


_STAGES: dict[Stage, Callable[[House, Session], None]] = {
    Stage.NOTICES: _notices,
    Stage.CUTOFF: _cutoff,
    Stage.REQUESTS: _requests,
    Stage.CONFIRMATIONS: _confirmations,
    Stage.PAYMENTS: failures.on_deadline,
    Stage.COVER: failures.on_cover_deadline,
    Stage.PAYOUT: payout.pay_creditors,
    Stage.CLOSE: _close,
}
