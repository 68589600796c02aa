"""When each stage of a date runs, and telling the banks: LDL0023, LDL0024, LDL0028, LDL0029."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from handlers import commands
from handlers.book.settlement import Session, Stage
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.node.step import Refusal
from handlers.refusals import CommandRefused, check_settles, requester
from handlers.requests import new_control, notify
from schemas.catalogue.timetable import LDL0023, LDL0023R1, LDL0024, LDL0028, LDL0029
from schemas.errors import ELDL
from schemas.model import Document

# "By 13:05" takes in that second, so these run just after it.
_DEADLINES = (Stage.CUTOFF, Stage.CONFIRMATIONS, Stage.PAYMENTS, Stage.COVER, Stage.CLOSE)
_LONGEST_DELAY = timedelta(days=1)


def standard_times(house: House, day: date) -> dict[Stage, datetime]:
    return {stage: datetime.combine(day, at) for stage, at in house.settings.timetable.items()}


def session_for(house: House, day: date) -> Session:
    """The date's session, which is set going if there was none."""
    session = house.book.sessions.get(day.isoformat())
    if session is None:
        plan(house, session := Session(day, standard_times(house, day)))
    return session


def ended_session(house: House, day: date) -> Session:
    return Session(day, standard_times(house, day), list(Stage))


def plan(house: House, session: Session) -> None:
    """Store the session, with its next stage as its deadline."""
    stage, sessions = session.next_stage, house.book.sessions
    if stage is None:
        session.deadline = None
        sessions.put(session.key, session)
    else:
        at = session.times[stage] + timedelta(seconds=stage in _DEADLINES)
        house.book.schedule(sessions, session.key, session, at)


def shift(house: House, session: Session, stage: Stage, at: datetime) -> None:
    """Move a stage, and those after it by as much."""
    stages, delay = list(Stage), at - session.times[stage]
    before = _windows(house, replace(session, rescheduled=True))
    for later in stages[stages.index(stage) :]:
        session.times[later] += delay
    session.rescheduled = True
    announce_times(house, session, before)


def reschedule(house: House, command: commands.Reschedule) -> Phrase:
    """Operations manual 14.2 and 18.1."""
    check_settles(house)
    day, stage = command.settles_on or house.today, command.stage
    session = house.book.sessions.get(day.isoformat())
    if session is None and day not in house.settlement_days:
        raise CommandRefused(phrase("date_not_open", day=day))
    if session and stage in session.done:
        raise CommandRefused(phrase("stage_has_run", stage=stage, day=day))
    times = session.times if session else standard_times(house, day)
    at = command.at if isinstance(command.at, datetime) else datetime.combine(day, command.at)
    earlier = [times[each] for each in Stage][: list(Stage).index(stage)]
    if at < (earliest := max([house.now, datetime.combine(day, time.min), *earlier])):
        raise CommandRefused(phrase("stage_too_early", stage=stage, earliest=earliest))
    if at - standard_times(house, day)[stage] >= _LONGEST_DELAY:
        raise CommandRefused(phrase("a_day_late"))
    _check_order(house, day, times[Stage.PAYMENTS] + (at - times[stage]), stage)
    session = session_for(house, day)
    shift(house, session, stage, at)
    plan(house, session)
    closes = session.times[Stage.CLOSE]
    return phrase("rescheduled", stage=stage, day=day, at=at, closes=closes)


def _check_order(house: House, day: date, payments_at: datetime, stage: Stage) -> None:
    """Dates fall due in their own order, which postponing them relies on."""
    if stage in (Stage.COVER, Stage.PAYOUT, Stage.CLOSE):
        return
    tomorrow = day + timedelta(days=1)
    others = {tomorrow: standard_times(house, tomorrow)}
    others |= {s.day: s.times for s in house.book.sessions.live.values() if s.day != day}
    for other, times in sorted(others.items()):
        at = times[Stage.PAYMENTS]
        if payments_at >= at if other > day else payments_at <= at:
            raise CommandRefused(phrase("payments_would_cross", day=other))


def on_query(house: House, document: Document[LDL0023]) -> None:
    query, ispb = document.message, requester(house, document)
    day = query.DtRef
    if not house.today <= day <= house.today + timedelta(days=366):
        raise Refusal(ELDL.BAD_REFERENCE_DATE, "DtRef", phrase("within_a_year"))
    session = house.book.sessions.get(day.isoformat())
    if session is None and (closed := house.calendar.why_closed(day)):
        raise Refusal(ELDL.BAD_REFERENCE_DATE, "DtRef", phrase("date_is_closed", why=closed))
    if session is None or query.TpHrio == "P":
        session = Session(day, standard_times(house, day))
    answer = {
        "NumCtrlIF": query.NumCtrlIF,
        "ISPBIF": ispb,
        "CodProdt": query.CodProdt,
        "Grupo_LDL0023R1_HrioCamr": _windows(house, session),
        "DtRef": day,
        "DtHrLDL": house.now,
    }
    house.reply(document, LDL0023R1.model_validate(answer))


def announce_times(house: House, session: Session, before: Sequence[dict[str, Any]] = ()) -> None:
    """LDL0024 lists only the windows that changed."""
    changed = [window for window in _windows(house, session) if window not in before]
    tags = {"ISPBLDL": house.ispb, "DtRef": session.day, "DtHrLDL": house.now}
    tags["Grupo_LDL0024_HrioCamr"] = changed
    for ispb in _members(house) if changed else ():
        control = new_control(house)
        notify(house, control, LDL0024.model_validate(tags | {"NumCtrlLDL": control}), ispb)


def announce(house: House, model: type[LDL0028 | LDL0029], day: date) -> None:
    for ispb in _members(house):
        notice = model(ISPBLDL=house.ispb, DtHrLDL=house.now, DtMovto=day)
        notify(house, new_control(house), notice, ispb)


def _members(house: House) -> list[str]:
    return [ispb for ispb in house.agents if not house.has_left(ispb)]


def _windows(house: House, session: Session) -> list[dict[str, Any]]:
    codes, times = house.settings.codes, session.times
    return [
        {
            "CodGrdLDL": code,
            "DtHrAbert": times[opens],
            "DtHrFcht": times[closes],
            "TpHrio": "E" if session.rescheduled else "P",
        }
        for code, opens, closes in (
            (codes.payment_window, Stage.NOTICES, Stage.PAYMENTS),
            (codes.payout_window, Stage.PAYOUT, Stage.CLOSE),
        )
    ]
