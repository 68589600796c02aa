"""Pages of trades, messages and events, newest first. Each starts where the last one ended."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from heapq import merge
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.store import history, indexes
from gateway.store.indexes import IS_TRADE, TradeFields
from gateway.store.queries import AWAITS_OPERATOR
from gateway.store.schema import IS_COMMAND, IS_UNSENT, events, head, journal, outbox, records
from gateway.store.store import Store
from gateway.wording import recall, said
from handlers.book.lifecycle import WAITING_FOR_A_CURE, Status
from handlers.book.trade import Trade
from handlers.settings import Agent

Json = dict[str, Any]
_Query: TypeAlias = "sa.Select[*tuple[Any, ...]]"

END = 2**62  # Beyond every id.
_TRADE = TypeAdapter(Trade)
_INBOUND = [journal.c[name] for name in ("id", "at", "queue", "code", "nuop", "trade")]
_DETAIL = (journal.c.detail, journal.c.phrase)
_OUTBOUND = [outbox.c[name] for name in ("id", "journal_id", "queue", "code", "nuop", "trade")]
_SENT_AT = sa.select(journal.c.at).where(journal.c.id == outbox.c.journal_id).scalar_subquery()


class Period(NamedTuple):
    """Whole days, both ends included. None leaves an end open."""

    first: date | None = None
    last: date | None = None


ALWAYS = Period()


class MessageFilter(NamedTuple):
    nuop: str | None = None
    trade: str | None = None
    code: str | None = None
    bank: str | None = None  # An agent's ISPB, never Banco Central's.
    direction: str | None = None
    outcome: str | None = None
    period: Period = ALWAYS


def last_entry(store: Store) -> int:
    with store.transaction() as connection:
        return int(connection.scalar(sa.select(head.c.entry)) or 0)


def trades(
    store: Store,
    limit: int,
    before: int = END,
    status: Status | None = None,
    cnpj: str | None = None,
    settles_on: date | None = None,
    made: Period = ALWAYS,
) -> list[Trade]:
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        order = _number(fields.order)
        query = _trades().where(order < before).order_by(order.desc()).limit(limit)
        if made.first:
            earlier = history.checkpoint(connection, datetime.combine(made.first, time.min))
            query = query.where(order > history.totals_of(earlier)["last_order"])
        if made != ALWAYS:
            first, last = made.first or date.min, made.last or date.max
            query = query.where(_text(fields.dated).between(str(first), str(last)))
        rare = status not in (None, Status.CONTRACTED)
        if status:
            query = query.where(_text(fields.status) == status[:4])
        if rare:
            query = query.where(_text(fields.is_unusual))
        if settles_on:
            day = _field(fields.settles_on, indexed=not (rare or cnpj))
            query = query.where(day == settles_on.isoformat())
        sides = [_field(side, indexed=not rare) for side in (fields.buyer, fields.seller)]
        queries = [query.where(side == cnpj) for side in sides] if cnpj else [query]
        found = {t.id: t for q in queries for t in map(_TRADE.validate_json, connection.scalars(q))}
    return sorted(found.values(), key=lambda trade: -trade.order)[:limit]


def waiting(store: Store, limit: int, cnpj: str | None = None) -> list[Trade]:
    """Held and matched trades, those with the least time left first."""
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        query = _trades().where(_text(fields.is_unusual))
        if cnpj:
            query = query.where(sa.literal(cnpj).in_([_text(fields.buyer), _text(fields.seller)]))
        query = query.order_by(_number(fields.order)).limit(limit)
        found = [
            _TRADE.validate_json(value)
            for status in WAITING_FOR_A_CURE
            for value in connection.scalars(query.where(_text(fields.status) == status[:4]))
        ]
    return sorted(found, key=lambda trade: (trade.deadline is None, trade.deadline))[:limit]


def flagged(store: Store, limit: int) -> list[Trade]:
    """Oldest first."""
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        query = _trades().where(_text(fields.is_flagged), records.c.retired == sa.false())
        query = query.order_by(_number(fields.order)).limit(limit)
        return list(map(_TRADE.validate_json, connection.scalars(query)))


def messages(
    store: Store, wanted: MessageFilter, limit: int, before: tuple[int, int] = (END, END)
) -> list[Json]:
    """`before` is a journal id and an outbox id. A reply is newer than what it answers."""
    inputs = sa.select(*_INBOUND, journal.c.outcome, *_DETAIL)
    received = _filter(inputs.where(journal.c.kind == "message"), journal, wanted)
    sent = _filter(sa.select(*_OUTBOUND, outbox.c.sent, _SENT_AT.label("at")), outbox, wanted)
    if wanted.outcome:
        received = received.where(journal.c.outcome == wanted.outcome)
        if wanted.outcome not in indexes.USUAL_OUTCOMES:
            received = received.where(_text(indexes.UNUSUAL_OUTCOME))
    inbound: list[Json] = []
    outbound: list[Json] = []
    with store.transaction() as connection:
        received = _within(connection, received, journal, wanted.period)
        sent = _within(connection, sent, outbox, wanted.period)
        if wanted.direction != "out" and wanted.code not in indexes.USUAL_OUT:
            inbound = _page(connection, received, journal, before[0], limit)
        no_such = wanted.outcome or (wanted.bank and wanted.code == "CAM0008")
        if wanted.direction != "in" and not no_such:
            outbound = _page(connection, sent, outbox, before[1], limit)

    def moment(row: Json) -> tuple[int, int]:
        return (row["journal_id"], row["id"]) if "journal_id" in row else (row["id"], 0)

    return list(islice(merge(inbound, outbound, key=moment, reverse=True), limit))


def message(store: Store, number: int, *, inbound: bool) -> Json | None:
    """With its body. An input may be a command."""
    if inbound:
        more = (
            journal.c[name] for name in ("kind", "outcome", "detail", "phrase", "issuer", "body")
        )
        query = sa.select(*_INBOUND, *more).where(journal.c.id == number, journal.c.kind != "tick")
    else:
        query = sa.select(*_OUTBOUND, outbox.c.sent, outbox.c.body, _SENT_AT.label("at"))
        query = query.where(outbox.c.id == number)
    with store.transaction() as connection:
        row = connection.execute(query).first()
        return _as_json(row) if row else None


def commands(store: Store, limit: int, before: int = END) -> list[Json]:
    names = ("id", "at", "code", "trade", "issuer", "outcome", "detail", "phrase")
    query = sa.select(*(journal.c[name] for name in names)).where(IS_COMMAND)
    with store.transaction() as connection:
        return _page(connection, query, journal, before, limit)


def quarantined(store: Store, limit: int, before: int = END) -> list[Json]:
    query = sa.select(*_INBOUND, journal.c.message_id, *_DETAIL).where(AWAITS_OPERATOR)
    with store.transaction() as connection:
        return _page(connection, query, journal, before, limit)


def happenings(
    store: Store,
    limit: int,
    before: int = END,
    *,
    alerts: bool = False,
    period: Period = ALWAYS,
    bank: Agent | None = None,
    name: str | None = None,
) -> list[Json]:
    """A bank's are those that name it, and those about its trades."""
    at, issuer = (
        sa.select(column).where(journal.c.id == events.c.journal_id).scalar_subquery()
        for column in (journal.c.at, journal.c.issuer)
    )
    columns = (events.c[key] for key in ("id", "name", "trade", "text", "alert", "phrase"))
    query = sa.select(at.label("at"), *columns, issuer.label("issuer"))
    query = query.where(_text("alert")) if alerts else query
    query = query.where(events.c.name == name) if name else query
    if bank:
        is_party = sa.exists().where(
            records.c.kind == "trade",
            records.c.key == events.c.trade,
            records.c.value.contains(f'_cnpj":"{bank.cnpj}"'),
        )
        # An older store has only the words.
        in_words = sa.and_(
            events.c.phrase.is_(None), events.c.text.contains(bank.name, autoescape=True)
        )
        query = query.where(events.c.phrase.contains(f'"{bank.ispb}"') | in_words | is_party)
    with store.transaction() as connection:
        return _page(connection, _within(connection, query, events, period), events, before, limit)


def oldest_unsent_at(store: Store) -> str | None:
    query = sa.select(_SENT_AT).select_from(outbox).where(IS_UNSENT).order_by(outbox.c.id).limit(1)
    with store.transaction() as connection:
        at: str | None = connection.scalar(query)
        return at


def _within(connection: sa.Connection, query: _Query, table: sa.Table, period: Period) -> _Query:
    if period.first:
        query = query.where(table.c.id >= _first_id_on(connection, table, period.first))
    if period.last and period.last < date.max:
        next_day = period.last + timedelta(days=1)
        query = query.where(table.c.id < _first_id_on(connection, table, next_day))
    return query


def _first_id_on(connection: sa.Connection, table: sa.Table, day: date) -> int:
    """Or after that day. Time never goes back, so halving finds it, and no index is paid for."""
    query = sa.select(journal.c.at).where(table.c.id >= sa.bindparam("id"))
    if table is not journal:
        query = query.select_from(table).join(journal, journal.c.id == table.c.journal_id)
    query = query.order_by(table.c.id).limit(1)
    ids = range((connection.scalar(sa.select(sa.func.max(table.c.id))) or 0) + 1)
    return bisect_left(ids, str(day), key=lambda n: connection.scalar(query, {"id": n}) or "")


def _filter(query: _Query, table: sa.Table, wanted: MessageFilter) -> _Query:
    inbound = table is journal
    usual: Sequence[str] = indexes.USUAL_IN if inbound else indexes.USUAL_OUT
    rare = wanted.code and wanted.code not in usual
    exact = {name: value for name in ("nuop", "trade") if (value := getattr(wanted, name))}
    for name, value in exact.items():
        query = query.where(table.c[name] == value)
    # A NUOp or a trade has a handful of rows, so then no other index is offered.
    if wanted.code:
        query = query.where(_field("code", indexed=not exact) == wanted.code)
    if wanted.bank:
        party = indexes.SENDER if inbound else indexes.RECEIVER
        query = query.where(_field(party, indexed=not (exact or rare)) == wanted.bank)
        query = query.where(_text("queue").like("QL.%"))
        query = query.where(_text(indexes.UNUSUAL_IN if inbound else indexes.NOT_A_DECISION))
    if rare:
        query = query.where(_text(indexes.UNUSUAL_IN if inbound else indexes.UNUSUAL_OUT))
    return query


def _page(
    connection: sa.Connection, query: _Query, table: sa.Table, before: int, limit: int
) -> list[Json]:
    query = query.where(table.c.id < before).order_by(table.c.id.desc()).limit(limit)
    return list(map(_as_json, connection.execute(query)))


def _as_json(row: sa.Row[Any]) -> Json:
    found = row._asdict()
    if stored := found.pop("phrase", None):
        key, prefix = ("text", "") if "text" in found else ("detail", None)
        found |= said(key, recall(found[key], stored), prefix)
    return found


def _trades() -> _Query:
    return sa.select(records.c.value).where(_text(IS_TRADE))


def _text(sql: str) -> sa.ColumnElement[Any]:
    return sa.literal_column(sql)


def _field(sql: str, *, indexed: bool) -> sa.ColumnElement[Any]:
    """Its index can be hidden from the planner, where another leaves fewer rows to read."""
    return _text(sql if indexed else f"{sql} || ''")


def _number(sql: str) -> sa.ColumnElement[int]:
    return sa.literal_column(sql, sa.BigInteger)
