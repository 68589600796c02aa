"""Where the day stands, and what falls due next."""

from collections.abc import Sequence
from datetime import datetime

from gateway.views.serialization import Json
from gateway.wording.language import N_, _
from gateway.wording.styles import BRAZILIAN
from handlers.book.settlement import Stage
from handlers.book.trade import Trade
from handlers.house import House

# What happens at each stage, and what the house is doing while it waits for that.
STAGES = {
    Stage.NOTICES: (N_("Advance notices"), N_("Before the session")),
    Stage.CUTOFF: (N_("Same-day cut-off"), N_("Taking same-day trades")),
    Stage.REQUESTS: (N_("Final requests"), N_("Netting")),
    Stage.CONFIRMATIONS: (N_("Confirmations due"), N_("Awaiting confirmations")),
    Stage.PAYMENTS: (N_("Payments due"), N_("Collecting payments")),
    Stage.COVER: (N_("Late payers' cover due"), N_("Awaiting late payers' cover")),
    Stage.PAYOUT: (N_("Payout to creditors"), N_("Preparing the payout")),
    Stage.CLOSE: (N_("Session closes"), N_("Creditors paid")),
}


def day_status(
    house: House, now: datetime, waiting: Sequence[Trade], postponed: Json | None
) -> Json:
    """`waiting` has the held and matched trades that the asker may know of, the soonest first."""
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
        (session.times[session.next_stage], "settlement", _(STAGES[session.next_stage][0]))
        for session in sessions.values()
        if session.next_stage
    )
    if postponed and postponed["to"]:
        stage = _("Postponed to %(day)s", day=BRAZILIAN["date"](postponed["to"]))
    elif postponed:
        stage = _("Postponed")
    elif session := sessions.get(today.isoformat()):
        stage = _(STAGES[session.next_stage][1]) if session.next_stage else _("Session closed")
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
