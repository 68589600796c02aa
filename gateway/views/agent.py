"""What one bank sees. Every key is let through by name, so that a new one stays hidden.

No text that the house wrote about a trade passes: a reason or an event can name the other bank of
an electronic trade, or quote its collateral. A bank's messages are those on its own queues.
"""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NoReturn

from gateway.store import queries, search
from gateway.store.search import ALWAYS, MessageFilter, Period
from gateway.views.attention import concerns
from gateway.views.errors import Forbidden
from gateway.views.history import careers
from gateway.views.house import MOST_URGENT, HouseView, no_message, no_trade
from gateway.views.serialization import Json
from gateway.views.trades import trade_json
from handlers.book.lifecycle import Status
from handlers.book.trade import Trade
from handlers.settings import Agent

_TRADE = "id electronic key status usd rate brl settles_on held_until"
_POSITION = """agent settles_on brl usd required_brl firm_brl firm_usd pending_buy_usd
    pending_sell_usd"""
_ACCOUNT = """agent name status limit_usd first_limit_usd limit_changes cash_brl cash_usd bonds
    collateral_brl adequacy_brl required_brl complementary_brl unlinked_brl free_brl margin_call_brl
    linked potential fund_brl quota_brl debt_brl owed_brl deposited_brl unusable_brl usable_brl
    needed_brl for_orders_brl"""
_SESSION = "settles_on next_stage next_at stages"
_DUE = """agent name standing state in_default net_brl net_usd paid_brl paid_usd owes_brl owes_usd
    withheld_brl withheld_usd kept_brl kept_usd asked confirmed"""
_FAILURE = """late_brl late_usd paid_at cover_brl cover_short_brl repo repo_cost_brl paid_in_time
    result_brl fine_brl fine_to_come debt_brl"""
_TRANSFER = "transfer kind agent currency amount state"
_BILL = "bill purpose agent currency unpaid since overdue"
_MESSAGE = "id direction at code nuop trade queue from to outcome"
_STORY_MESSAGE = "at kind code nuop from to outcome"
_WORKING = """agent name failed reducing collateral_brl adequacy_brl required_brl potential_usd
    limit_usd first_limit_usd additional_collateral dates"""
_EVENTS = {
    *("held", "matched", "accepted", "rejected", "contracted"),
    *("cancelled", "expired", "reactivated", "released", "carried"),
}
_CONCERN = "kind agent text code values"
_CONCERNS = {"late", "margin_call", "default", "overdue"}


class AgentView:
    def __init__(self, whole: HouseView, agent: Agent) -> None:
        self._whole = whole
        self._source = whole.source
        self._agent = agent
        self._ispb = agent.ispb

    @property
    def names(self) -> dict[str, str]:
        return self._whole.names

    def status(self) -> Json:
        waiting = search.waiting(self._source.store, 1, self._agent.cnpj)
        return self._whole.day_status(waiting, self._ispb)

    def attention(self) -> Json:
        waiting = search.waiting(self._source.store, MOST_URGENT, self._agent.cnpj)
        found = concerns(self._whole.snapshot.house)
        return {
            "waiting": list(map(self._diagnosed, waiting)),
            "concerns": [c for c in self._own(found, _CONCERN) if c["kind"] in _CONCERNS],
        }

    def positions(self, agent: str | None = None, at: datetime | None = None) -> Json:
        standing = self._whole.positions(self._itself(agent), at)
        return _only(standing, "at market_rate average_rates") | {
            "positions": self._own(standing["positions"], _POSITION),
            "agents": self._own(standing["agents"], _ACCOUNT),
        }

    def trades(
        self,
        limit: int,
        cursor: str | None = None,
        status: Status | None = None,
        agent: str | None = None,
        settles_on: date | None = None,
        made: Period = ALWAYS,
    ) -> Json:
        own = self._itself(agent)
        return self._whole.trades(limit, cursor, status, own, settles_on, made, self._trade)

    def trade(self, reference: str) -> Json:
        if (trade := self._find(reference)) is None:
            raise no_trade(reference)
        story = map(self._line, queries.story(self._source.store, trade.id))
        [career] = careers(self._source.store, [trade], self._ispb)
        return self._diagnosed(trade) | career | {"story": list(filter(None, story))}

    def settlement(self, day: date | None = None) -> Json:
        whole = self._whole.settlement(day)
        if session := whole["session"]:
            dues = [
                _only(due, _DUE) | {"failure": due["failure"] and _only(due["failure"], _FAILURE)}
                for due in session["agents"]
                if due["agent"] == self._ispb
            ]
            session = _only(session, _SESSION) | {"agents": dues}
        return {
            "session": session,
            "postponed": whole["postponed"],
            "dates": whole["dates"],
            "transfers": self._own(whole["transfers"], _TRANSFER),
            "bills": self._own(whole["bills"], _BILL),
        }

    def messages(self, wanted: MessageFilter, limit: int, cursor: str | None = None) -> Json:
        wanted = wanted._replace(bank=self._itself(wanted.bank))
        if wanted.trade and self._find(wanted.trade) is None:
            return {"messages": [], "next": None}
        page = self._whole.messages(wanted, limit, cursor, relayed=False)
        return {"messages": self.own_messages(page["messages"]), "next": page["next"]}

    def own_messages(self, rows: Iterable[Json]) -> list[Json]:
        return [self._message(row) for row in rows if self._is_party(row)]

    def message(self, name: str) -> Json:
        if not self._is_party(found := self._whole.message(name)):
            raise no_message(name)
        return self._message(found) | _only(found, "text cut_short")

    def statement(self, agent: str | None, period: Period = ALWAYS) -> Json:
        return self._whole.statement(self._itself(agent), period)

    def _refuse(self, *_: object) -> NoReturn:
        raise Forbidden("an agent's token sees only that agent's own business")

    quarantine = commands = events = stress = _refuse
    trial_balance = entries = unconfirmed_orders = _refuse

    def _itself(self, asked: str | None) -> str:
        """A filter on another bank would tell who the counterparty is."""
        if asked and asked.strip().upper() != self._ispb:
            self._refuse()
        return self._ispb

    def _find(self, reference: str) -> Trade | None:
        """Another bank's trade gets the same answer as one that does not exist."""
        trade = queries.find_trade(self._source.store, reference)
        terms = trade.terms if trade else None
        own = terms and self._agent.cnpj in (terms.buyer_cnpj, terms.seller_cnpj)
        return trade if own else None

    def _trade(self, trade: Trade) -> Json:
        whole = trade_json(trade, self._source.settings)
        number = trade.buyer_number if whole["buyer"] == self._ispb else trade.seller_number
        parties = {
            side: whole[side] if trade.match is None or whole[side] == self._ispb else None
            for side in ("buyer", "seller")
        }
        return _only(whole, _TRADE) | parties | {"numbers": [] if number is None else [number]}

    def _diagnosed(self, trade: Trade) -> Json:
        shortfalls = self._whole.diagnosed(trade)["shortfalls"]
        own = self._own(shortfalls, "agent control currency needs has short deposit_usd")
        return self._trade(trade) | {"shortfalls": own}

    def _line(self, line: Json) -> Json | None:
        if line["kind"] != "event":
            return _only(line, _STORY_MESSAGE) if self._is_party(line) else None
        if line["name"] not in _EVENTS:
            return None
        shown = _only(line, "at kind name")
        if working := line.get("working"):
            sides = [side for side in ("buyer", "seller") if working[side]["agent"] == self._ispb]
            own = {side: _only(working[side], _WORKING) for side in sides}
            if own:  # A substitute is in no working from before it took the trade over.
                shown["working"] = _only(working, "market_rate liquidity_risk") | own
        return shown

    def _message(self, row: Json) -> Json:
        """Why its own message was set aside speaks only of that message."""
        shown = _only(row, _MESSAGE)
        if row["outcome"] == "quarantined":
            shown |= _only(row, "detail detail_code detail_values")
        if "resolution" in row:
            shown["resolution"] = _only(row["resolution"], "action entry at")
        return shown

    def _is_party(self, message: Json) -> bool:
        return self._ispb in (message.get("from"), message.get("to"))

    def _own(self, rows: Iterable[Json], keys: str) -> list[Json]:
        return [_only(row, keys) for row in rows if row["agent"] == self._ispb]


def _only(row: Json, keys: str) -> Json:
    return {key: row[key] for key in keys.split() if key in row}


View = HouseView | AgentView
