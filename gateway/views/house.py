"""What an operator or a viewer sees: everything. Amounts are decimal strings."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Protocol

from gateway.store import queries, search
from gateway.store.mentions import Concerning
from gateway.store.search import ALWAYS, END, MessageFilter, Period
from gateway.store.store import Store
from gateway.views.attention import concerns, needs_attention
from gateway.views.errors import Invalid, NotFound
from gateway.views.history import careers, postponement, standing_at, unconfirmed_orders
from gateway.views.serialization import Json
from gateway.views.settlement import board, loose_ends
from gateway.views.standing import standing, trade_counts
from gateway.views.statements import entry_json, read_period, statement, trial_balance
from gateway.views.timetable import day_status
from gateway.views.trades import dollars_wanted, shortfall, trade_json
from gateway.wording import said
from gateway.wording.language import _
from handlers.book.lifecycle import WAITING_FOR_A_CURE, Status
from handlers.book.trade import Trade
from handlers.house import House
from handlers.money.doubts import UNSENT
from handlers.node.queues import correspondent_queue, receiver_of, sender_of
from handlers.settings import Agent, Settings
from handlers.trading.admission import analyse
from schemas.encoding import from_any

MOST_URGENT = 20
_MAX_TEXT = 500_000


class Snapshot:
    """The house after one entry of the journal, without its trades. Nothing may change it."""

    def __init__(self, entry: int, house: House) -> None:
        self.entry = entry
        self.house = house

    @cached_property
    def standing(self) -> Json:
        return standing(self.house)

    @cached_property
    def stress(self) -> Json:
        from gateway.views.house_stress import stress_house  # NumPy is slow to import.

        return stress_house(self.standing, self.house.settings, self.house.today)


class HouseSource(Protocol):
    """Where a view reads the house from."""

    @property
    def settings(self) -> Settings: ...

    @property
    def store(self) -> Store: ...

    def now(self) -> datetime: ...

    def snapshot(self) -> Snapshot: ...


class HouseView:
    """For one request."""

    def __init__(self, source: HouseSource) -> None:
        self.source = source
        self.settings = source.settings

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.source.snapshot()

    @property
    def names(self) -> dict[str, str]:
        house = self.settings.house
        names = {house.ispb: _("The house"), house.central_bank_ispb: "Banco Central"}
        return names | {agent.ispb: agent.name for agent in self.settings.agents}

    def status(self) -> Json:
        store, house = self.source.store, self.snapshot.house
        day = self.day_status(search.waiting(store, 1))
        held = sum(x.state in UNSENT for x in house.book.transfers.live.values())
        day |= {"proposals": len(house.book.proposals.live), "held_transfers": held}
        return day | {"trades": trade_counts(house), **queries.backlog(store)}

    def day_status(self, waiting: list[Trade], asker: str | None = None) -> Json:
        house, now = self.snapshot.house, self.source.now()
        postponed = postponement(self.source.store, house, now.date())
        return day_status(house, now, waiting, postponed, asker)

    def attention(self) -> Json:
        store, house = self.source.store, self.snapshot.house
        counts = house.book.totals.trades
        return {
            "waiting": list(map(self.diagnosed, search.waiting(store, MOST_URGENT))),
            "waiting_count": sum(counts.get(status, 0) for status in WAITING_FOR_A_CURE),
            "flagged": [trade_json(t, self.settings) for t in search.flagged(store, MOST_URGENT)],
            "concerns": concerns(house),
        }

    def positions(self, agent: str | None = None, at: datetime | None = None) -> Json:
        whole = standing_at(self.source.store, self.settings, at) if at else self.snapshot.standing
        if not (known := self.agent(agent)):
            return whole
        return whole | {
            key: [row for row in whole[key] if row["agent"] == known.ispb]
            for key in ("positions", "agents", "concentration")
        }

    def trades(
        self,
        limit: int,
        cursor: str | None = None,
        status: Status | None = None,
        agent: str | None = None,
        settles_on: date | None = None,
        made: Period = ALWAYS,
        show: Callable[[Trade], Json] | None = None,
    ) -> Json:
        """`show` is for a bank's own view, in which only its side's settlement counts."""
        [before], known = _read_cursor(cursor, 1), self.agent(agent)
        cnpj = known.cnpj if known else None
        found = search.trades(self.source.store, limit + 1, before, status, cnpj, settles_on, made)
        shown = list(map(show or self._listed, found[:limit]))
        more = careers(self.source.store, found[:limit], agent if show else None)
        return {
            "trades": [row | career for row, career in zip(shown, more, strict=True)],
            "next": str(found[limit - 1].order) if len(found) > limit else None,
        }

    def trade(self, reference: str) -> Json:
        if (trade := queries.find_trade(self.source.store, reference)) is None:
            raise no_trade(reference)
        [career] = careers(self.source.store, [trade])
        story = queries.story(self.source.store, trade.id, cures_for=trade)
        return self.diagnosed(trade) | career | {"story": story}

    def _listed(self, trade: Trade) -> Json:
        """A trade that waits has the reason why it does so now."""
        if trade.status in WAITING_FOR_A_CURE:
            reason = analyse(self.snapshot.house, trade).reason()
            trade = replace(trade, reason=reason or trade.reason)
        return trade_json(trade, self.settings)

    def diagnosed(self, trade: Trade) -> Json:
        """With the tests that it fails now, which may not be those that it was held for."""
        shown = self._listed(trade) | {"shortfalls": [], "approvable": False}
        if trade.status not in WAITING_FOR_A_CURE:
            return shown
        analysis = analyse(self.snapshot.house, trade)
        working = analysis.as_json()
        sides = {"buyer": analysis.buyer, "seller": analysis.seller}
        return shown | {
            "shortfalls": [
                shortfall(working[role], test)
                | (dollars_wanted(self.snapshot.house, side) if test == "collateral" else {})
                for role, side in sides.items()
                if not side.result.reducing
                for test in side.result.failed
            ],
            "approvable": analysis.why_not_approvable() is None,
        }

    def settlement(self, day: date | None = None) -> Json:
        """One date's board. Today's, or else the first that is open, unless `day` is given."""
        house = self.snapshot.house
        sessions = house.book.sessions
        dates = sorted(sessions.live)
        usual = house.today.isoformat()
        usual = usual if usual in dates or not dates else dates[0]
        day = day or date.fromisoformat(usual)
        session = sessions.get(day.isoformat())
        return {
            "session": session and board(house, session),
            "postponed": postponement(self.source.store, house, day),
            "dates": dates,
            **loose_ends(house),
        }

    def messages(
        self, wanted: MessageFilter, limit: int, cursor: str | None = None, *, relayed: bool = True
    ) -> Json:
        """A bank's are those on its queues and, with `relayed`, the others that concern it."""
        known, store = self.agent(wanted.bank), self.source.store
        trade = queries.find_trade(store, wanted.trade) if wanted.trade else None
        wanted = wanted._replace(
            bank=known.ispb if known else None, trade=trade.id if trade else wanted.trade
        )
        if known and relayed:
            house = self.settings.house
            about = Concerning(known, house.central_bank_ispb, correspondent_queue(house.ispb))
            wanted = wanted._replace(about=about)
        entry, outbox = _read_cursor(cursor, 2)
        found = search.messages(store, wanted, limit + 1, (entry, outbox))
        for row in found[:limit]:
            entry, outbox = (entry, row["id"]) if "sent" in row else (row["id"], outbox)
        return {
            "messages": [self.message_json(row) for row in found[:limit]],
            "next": f"{entry}-{outbox}" if len(found) > limit else None,
        }

    def message(self, name: str) -> Json:
        parts = re.fullmatch(r"(in|out)-([0-9]{1,18})", name)
        row = parts and search.message(self.source.store, int(parts[2]), inbound=parts[1] == "in")
        if not row:
            raise no_message(name)
        text = from_any(row["body"][: 2 * _MAX_TEXT])
        cut = len(text) > _MAX_TEXT or len(row["body"]) > 2 * _MAX_TEXT
        more = {"text": text[:_MAX_TEXT], "cut_short": cut, "issuer": row.get("issuer")}
        return self.message_json(row) | more | {key: row.get(key) for key in ("kind", "resolves")}

    def quarantine(self, limit: int, cursor: str | None = None) -> Json:
        found = search.quarantined(self.source.store, limit + 1, *_read_cursor(cursor, 1))
        return _page("quarantined", found, limit)

    def commands(self, limit: int, cursor: str | None = None) -> Json:
        found = search.commands(self.source.store, limit + 1, *_read_cursor(cursor, 1))
        return _page("commands", found, limit)

    def events(
        self,
        limit: int,
        cursor: str | None = None,
        alerts: bool = False,
        period: Period = ALWAYS,
        agent: str | None = None,
        name: str | None = None,
    ) -> Json:
        [before], store, bank = _read_cursor(cursor, 1), self.source.store, self.agent(agent)
        found = search.happenings(
            store, limit + 1, before, alerts=alerts, period=period, bank=bank, name=name
        )
        return _page("events", found, limit)

    def statement(self, agent: str | None, period: Period = ALWAYS) -> Json:
        if (known := self.agent(agent)) is None:
            raise Invalid("agent: give the ISPB of the bank whose statement it is")
        return statement(read_period(self.source.store, period), self.settings, known)

    def trial_balance(self, period: Period = ALWAYS) -> Json:
        return trial_balance(read_period(self.source.store, period), self.settings)

    def entries(self, period: Period = ALWAYS) -> Json:
        return {"entries": list(map(entry_json, read_period(self.source.store, period).entries))}

    def unconfirmed_orders(self) -> Json:
        return {"orders": unconfirmed_orders(self.source.store)}

    def stress(self) -> Json:
        return self.snapshot.stress

    def agent(self, ispb: str | None) -> Agent | None:
        if not ispb:
            return None
        for agent in self.settings.agents:
            if agent.ispb == ispb.strip().upper():
                return agent
        raise Invalid(_("agent: %(ispb)s is not the ISPB of an agent", ispb=ispb[:40]))

    def message_json(self, row: Json) -> Json:
        queue, ours = row["queue"] or "", self.settings.house.ispb
        routed, outbound = queue.startswith("QL."), "sent" in row
        direction = "out" if outbound else "in"
        return {
            "id": f"{direction}-{row['id']}",
            "direction": direction,
            **{key: row[key] for key in ("at", "code", "nuop", "trade", "queue")},
            "from": sender_of(queue) if routed else ours if outbound else None,
            "to": receiver_of(queue) if routed else None if outbound else ours,
            "outcome": ("sent" if row["sent"] else "unsent") if outbound else row["outcome"],
            **said("detail", row.get("detail", "")),
        } | {key: row[key] for key in ("resolution",) if key in row}


def stored_status(store: Store, settings: Settings) -> Json:
    """Everything that needs an operator, as of the last commit. It needs no running gateway."""
    house = queries.house_without_trades(store, settings)
    as_of = house.book.progress.now
    pending = sorted(filter(needs_attention, queries.trades(store)), key=lambda t: t.order)
    return {
        "as_of": as_of and as_of.isoformat(timespec="seconds"),
        "trades": trade_counts(house),
        "attention": [trade_json(trade, settings) for trade in pending],
        "short": [a for a in standing(house)["agents"] if a["free_brl"].startswith("-")],
        "concerns": concerns(house),
        **queries.backlog(store),
    }


def no_trade(reference: str) -> NotFound:
    return NotFound(_("no trade has the number or id %(given)s", given=reference[:60]))


def no_message(name: str) -> NotFound:
    return NotFound(_("there is no message %(given)s", given=name[:60]))


def _read_cursor(cursor: str | None, count: int) -> list[int]:
    if not cursor:
        return [END] * count
    if not re.fullmatch("-".join(["[0-9]{1,19}"] * count), cursor):
        raise Invalid("cursor: it must be the `next` of an earlier page")
    return [min(int(part), END) for part in cursor.split("-")]


def _page(name: str, found: list[Json], limit: int) -> Json:
    following = str(found[limit - 1]["id"]) if len(found) > limit else None
    return {name: found[:limit], "next": following}
