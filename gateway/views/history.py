"""Positions at a past moment, what became of trades, and the dollar orders still unconfirmed."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cache

from pydantic import TypeAdapter

from gateway.store import past, search
from gateway.store.store import Store
from gateway.views.errors import Invalid
from gateway.views.serialization import Json
from gateway.views.standing import standing
from handlers.book.book import due_on
from handlers.book.lifecycle import Status
from handlers.book.settlement import Session, Stage, Standing
from handlers.book.trade import Trade
from handlers.house import House
from handlers.settings import Settings
from handlers.values import parse_moment
from risk.money import plain

_SESSION = TypeAdapter(Session)


def read_moment(text: str) -> datetime:
    """The end of what is written: a date takes in its whole day, and a time its whole second."""
    moment = parse_moment(text)
    if len(text.strip()) <= len("2026-10-20"):
        moment = moment.replace(hour=23, minute=59, second=59)
    return moment if "." in text else moment.replace(microsecond=999_999)


def standing_at(store: Store, settings: Settings, moment: datetime) -> Json:
    if (house := past.house_at(store, settings, moment)) is None:
        start = past.history_start(store)
        why = "it begins when `serve` next starts on the store"
        if start and start.at > datetime.min:
            why = f"it begins at {start.at.isoformat(timespec='seconds')}"
            why += ", with the store's migration to format 0003" if start.entry else ""
        elif start:
            why = "the house had not started"
        raise Invalid(f"at: there is no history of {moment.isoformat(timespec='seconds')}: {why}")
    return {"at": moment.isoformat(timespec="seconds"), **standing(house)}


def careers(store: Store, trades: Sequence[Trade], side: str | None = None) -> list[Json]:
    """When each was made, and how its settlement stands: for both banks, or for one `side`."""
    made = past.first_heard_of(store, [trade.id for trade in trades])

    @cache
    def session_of(day: date) -> Session | None:
        stored = store.retired("session", day.isoformat())
        return _SESSION.validate_json(stored) if stored else None

    def settlement(trade: Trade) -> str | None:
        if trade.status is not Status.CONTRACTED:
            return None
        session, banks = session_of(due_on(trade)), [side] if side else [trade.buyer, trade.seller]
        if session is None or Stage.PAYOUT not in session.done or trade.id in session.stranded:
            return "open"
        standings = {session.dues[ispb].standing for ispb in banks if ispb in session.dues}
        if Standing.DEFAULTED in standings:
            return "closed_out"
        return "settled" if standings <= {Standing.SETTLED} else "open"

    return [
        {"made_at": made.get(trade.id, "")[:19] or None, "settlement": state}
        | {"settled": state == "settled"}
        for trade, state in zip(trades, map(settlement, trades), strict=True)
    ]


def unconfirmed_orders(store: Store) -> list[Json]:
    return [
        {"transfer": control, "kind": x.kind, "agent": x.agent, "currency": x.currency}
        | {"amount": plain(x.amount), "day": x.day.isoformat()}
        for control, x in past.unconfirmed_orders(store).items()
    ]


def postponement(store: Store, house: House, day: date) -> Json | None:
    """None unless the date was put off. `to` is None if no event says where it went."""
    if day not in house.book.totals.suspended_days:
        return None
    before = search.END
    while found := search.happenings(store, 1, before, name="postponed"):
        before = found[0]["id"]
        for move in found[0].get("values", {}).get("moves", ()):
            if move["values"]["day"] == day.isoformat():
                to = move["values"]["new_day"]
                return postponement(store, house, date.fromisoformat(to)) or {"to": to}
    return {"to": None}
