"""Where the day stands, and what falls due next."""

from collections.abc import Sequence
from datetime import datetime

from gateway.views.serialization import Json
from gateway.wording.language import _, term
from gateway.wording.styles import BRAZILIAN
from handlers.book.settlement import Session, Stage, TransferState
from handlers.book.trade import Trade
from handlers.house import House

# What happens at each stage, and what the house is doing while it waits for that.
STAGES = {
    Stage.NOTICES: ("Advance notices", "Before the session"),
    Stage.CUTOFF: ("Same-day cut-off", "Taking same-day trades"),
    Stage.REQUESTS: ("Final requests", "Netting"),
    Stage.CONFIRMATIONS: ("Confirmations due", "Awaiting confirmations"),
    Stage.PAYMENTS: ("Payments due", "Collecting payments"),
    Stage.COVER: ("Late payers' cover due", "Awaiting late payers' cover"),
    Stage.PAYOUT: ("Payout to creditors", "Preparing the payout"),
    Stage.CLOSE: ("Session closes", "Creditors paid"),
}


def day_status(
    house: House, now: datetime, waiting: Sequence[Trade], postponed: Json | None, asker: str | None
) -> Json:
    """`waiting` has the held and matched trades that the asker may know of, the soonest first.

    `asker` is a bank's ISPB, or None for the house's staff.
    """
    hours, today = house.settings.house, now.date()
    opens, closes = (datetime.combine(today, at) for at in (hours.opens, hours.closes))
    bank_day = house.calendar.is_bank_day(today)
    due = [
        (t.deadline, "hold", _("%(trade)s runs out of time", trade=t.id))
        for t in waiting[:1]
        if t.deadline
    ]
    if bank_day and now < closes:
        at, what = (opens, _("Trading opens")) if now < opens else (closes, _("Trading closes"))
        due.append((at, "trading", what))
    sessions = house.book.sessions.live
    due += (
        (session.times[session.next_stage], "settlement", term(STAGES[session.next_stage][0]))
        for session in sessions.values()
        if session.next_stage
    )
    if postponed and postponed["to"]:
        stage = _("Postponed to %(day)s", day=BRAZILIAN["date"](postponed["to"]))
    elif postponed:
        stage = _("Postponed")
    elif session := sessions.get(today.isoformat()):
        stage = _stage(house, session, asker)
    else:
        stage = _("No settlement today")
    deadlines = [
        {"at": at.isoformat(timespec="seconds"), "kind": kind, "what": what}
        for at, kind, what in sorted(due)
    ]
    return {
        "now": now.isoformat(timespec="seconds"),
        "market_rate": str(house.market.rate),
        "trading": "open" if bank_day and opens <= now < closes else "closed",
        "stage": stage,
        "next_deadline": deadlines[0] if deadlines else None,
        "deadlines": deadlines,
    }


def _stage(house: House, session: Session, asker: str | None) -> str:
    """A bank is not told what became of another's pay-out."""
    if session.next_stage is None:
        return _("Session closed")
    if session.next_stage is Stage.CLOSE:
        over = (TransferState.SETTLED, TransferState.CLOSED)
        unpaid = [
            x
            for x in house.book.transfers.live.values()
            if (x.kind, x.day) == ("payout", session.day) and x.state not in over
        ]
        states = {x.state for x in unpaid if asker in (None, x.agent)}
        if TransferState.FAILED in states:
            return _("A pay-out has failed")
        if TransferState.HELD in states:
            return _("A pay-out is held")
        if unpaid:
            return _("Paying creditors")
    return term(STAGES[session.next_stage][1])
