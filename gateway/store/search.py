"""Pages of trades, messages and events, newest first. Each starts where the last one ended."""

from collections.abc import Sequence
from datetime import date, datetime, time
from heapq import merge
from itertools import islice
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.store import history, indexes
from gateway.store.indexes import IS_TRADE, TradeFields
from gateway.store.mentions import Concerning, has_value, relayed
from gateway.store.paging import ALWAYS as ALWAYS
from gateway.store.paging import END as END
from gateway.store.paging import Json, Query, as_json, field, id_after, newest, page, sql, within
from gateway.store.paging import Period as Period
from gateway.store.queries import AWAITS_OPERATOR
from gateway.store.schema import IS_COMMAND, IS_UNSENT, events, head, journal, outbox, records
from gateway.store.store import Store
from handlers.book.lifecycle import WAITING_FOR_A_CURE, Status
from handlers.book.trade import Trade
from handlers.settings import Agent
from schemas.catalogue import MESSAGES

LATELY = 5_000  # How many rows are read for something that no index has.
_TRADE = TypeAdapter(Trade)
_INBOUND = [journal.c[name] for name in ("id", "at", "queue", "code", "nuop", "trade")]
_DETAIL = (journal.c.detail, journal.c.phrase)
_OUTBOUND = [outbox.c[name] for name in ("id", "journal_id", "queue", "code", "nuop", "trade")]
_SENT_AT = sa.select(journal.c.at).where(journal.c.id == outbox.c.journal_id).scalar_subquery()
_RECEIVED = sa.select(*_INBOUND, journal.c.outcome, *_DETAIL).where(journal.c.kind == "message")
_SENT = sa.select(*_OUTBOUND, outbox.c.sent, _SENT_AT.label("at"))


class MessageFilter(NamedTuple):
    nuop: str | None = None
    trade: str | None = None
    code: str | None = None
    bank: str | None = None  # An agent's ISPB, never Banco Central's.
    direction: str | None = None
    outcome: str | None = None
    period: Period = ALWAYS
    legs: bool = False  # `code` is an event's, and stands for its replies and errors too.
    about: Concerning | None = None  # Adds to `bank` what others say of it.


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
            query = query.where(sql(fields.dated).between(str(first), str(last)))
        rare = status not in (None, Status.CONTRACTED)
        if status:
            query = query.where(sql(fields.status) == status[:4])
        if rare:
            query = query.where(sql(fields.is_unusual))
        if settles_on:
            day = field(fields.settles_on, indexed=not (rare or cnpj))
            query = query.where(day == settles_on.isoformat())
        sides = [field(side, indexed=not rare) for side in (fields.buyer, fields.seller)]
        queries = [query.where(side == cnpj) for side in sides] if cnpj else [query]
        found = {t.id: t for q in queries for t in map(_TRADE.validate_json, connection.scalars(q))}
    return sorted(found.values(), key=lambda trade: -trade.order)[:limit]


def waiting(store: Store, limit: int, cnpj: str | None = None) -> list[Trade]:
    """Held and matched trades, those with the least time left first."""
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        query = _trades().where(sql(fields.is_unusual))
        if cnpj:
            query = query.where(sa.literal(cnpj).in_([sql(fields.buyer), sql(fields.seller)]))
        query = query.order_by(_number(fields.order)).limit(limit)
        found = [
            _TRADE.validate_json(value)
            for status in WAITING_FOR_A_CURE
            for value in connection.scalars(query.where(sql(fields.status) == status[:4]))
        ]
    return sorted(found, key=lambda trade: (trade.deadline is None, trade.deadline))[:limit]


def flagged(store: Store, limit: int) -> list[Trade]:
    """Oldest first."""
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        query = _trades().where(sql(fields.is_flagged), records.c.retired == sa.false())
        query = query.order_by(_number(fields.order)).limit(limit)
        return list(map(_TRADE.validate_json, connection.scalars(query)))


def messages(
    store: Store, wanted: MessageFilter, limit: int, before: tuple[int, int] = (END, END)
) -> list[Json]:
    """`before` is a journal id and an outbox id. A reply is newer than what it answers."""
    inbound: list[Json] = []
    outbound: list[Json] = []
    with store.transaction() as connection:
        received = within(connection, _RECEIVED, journal, wanted.period)
        sent = within(connection, _SENT, outbox, wanted.period)
        if wanted.outcome:
            received = received.where(journal.c.outcome == wanted.outcome)
            if wanted.outcome not in indexes.USUAL_OUTCOMES:
                received = received.where(sql(indexes.UNUSUAL_OUTCOME))
        for code in _codes(wanted):
            one = wanted._replace(code=code)
            if wanted.direction != "out" and code not in indexes.USUAL_OUT:
                inbound += _matching(connection, received, journal, one, before[0], limit)
            if wanted.direction != "in" and not wanted.outcome:
                outbound += _matching(connection, sent, outbox, one, before[1], limit)
        return _in_order(connection, inbound, outbound, limit)


def messages_quoting(
    store: Store, values: Sequence[str], nuops: Sequence[str], limit: int
) -> list[Json]:
    """Those under one of the NUOps, and those of late that have one of the values in a field.

    Messages about no trade are few, so they are counted apart and reach further back.
    """
    found: dict[sa.Table, list[Json]] = {}
    with store.transaction() as connection:
        for table, query in ((journal, _RECEIVED), (outbox, _SENT)):
            rows = page(connection, query.where(table.c.nuop.in_(nuops)), table, END, limit)
            quotes = has_value(connection, table.c.body, values)
            for some in (query, query.where(sql(indexes.NO_TRADE))):
                lately = table.c.id > id_after(connection, some, table, LATELY)
                rows += page(connection, some.where(lately, quotes), table, END, limit)
            found[table] = rows
        return _in_order(connection, found[journal], found[outbox], limit)


def message(store: Store, number: int, *, inbound: bool) -> Json | None:
    """With its body. An input may be a command."""
    if inbound:
        more = (
            journal.c[name]
            for name in ("kind", "outcome", "detail", "phrase", "issuer", "resolves", "body")
        )
        query = sa.select(*_INBOUND, *more).where(journal.c.id == number, journal.c.kind != "tick")
    else:
        query = sa.select(*_OUTBOUND, outbox.c.sent, outbox.c.body, _SENT_AT.label("at"))
        query = query.where(outbox.c.id == number)
    with store.transaction() as connection:
        row = connection.execute(query).first()
        return _with_resolution(connection, as_json(row)) if row else None


def commands(store: Store, limit: int, before: int = END) -> list[Json]:
    """A message that was resubmitted is journalled as a message, though a command took it in."""
    names = ("id", "at", "code", "trade", "issuer", "outcome", "detail", "phrase", "resolves")
    query = sa.select(*(journal.c[name] for name in names))
    resolving = sa.select(journal.c.id).where(sql("resolves IS NOT NULL")).correlate(None)
    again = query.where(journal.c.id.in_(resolving), journal.c.kind == "message")
    with store.transaction() as connection:
        found = page(connection, query.where(IS_COMMAND), journal, before, limit)
        found += (x | {"code": "resubmit"} for x in page(connection, again, journal, before, limit))
    return newest(found, limit)


def quarantined(store: Store, limit: int, before: int = END) -> list[Json]:
    query = sa.select(*_INBOUND, journal.c.message_id, *_DETAIL).where(AWAITS_OPERATOR)
    with store.transaction() as connection:
        return page(connection, query, journal, before, limit)


def happenings(
    store: Store,
    limit: int,
    before: int = END,
    *,
    alerts: bool = False,
    period: Period = ALWAYS,
    bank: Agent | None = None,
    name: str | None = None,
    saying: Sequence[str] = (),
) -> list[Json]:
    """A bank's are those that name it, and those about its trades. `saying` looks only of late."""
    at, issuer = (
        sa.select(column).where(journal.c.id == events.c.journal_id).scalar_subquery()
        for column in (journal.c.at, journal.c.issuer)
    )
    columns = (events.c[key] for key in ("id", "name", "trade", "text", "alert", "phrase"))
    query = sa.select(at.label("at"), *columns, issuer.label("issuer"))
    query = query.where(sql("alert")) if alerts else query
    query = query.where(events.c.name == name) if name else query
    if name and name not in indexes.USUAL_EVENTS:
        query = query.where(sql(indexes.UNUSUAL_EVENT))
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
        query = within(connection, query, events, period)
        if saying:
            says = sa.or_(*(events.c.text.icontains(x, autoescape=True) for x in saying))
            lately = events.c.id > id_after(connection, query, events, LATELY)
            query = query.where(lately, says)
        return page(connection, query, events, before, limit)


def oldest_unsent_at(store: Store) -> str | None:
    query = sa.select(_SENT_AT).select_from(outbox).where(IS_UNSENT).order_by(outbox.c.id).limit(1)
    with store.transaction() as connection:
        at: str | None = connection.scalar(query)
        return at


def _codes(wanted: MessageFilter) -> Sequence[str | None]:
    if not (code := wanted.code):
        return [None]
    if code.lower() in indexes.DOLLAR_ORDERS:
        return [code.lower()]
    return sorted({code, *(x for x in MESSAGES if wanted.legs and x[:7] == code)})


def _matching(
    connection: sa.Connection,
    query: Query,
    table: sa.Table,
    wanted: MessageFilter,
    before: int,
    limit: int,
) -> list[Json]:
    found = []
    if not (wanted.bank and wanted.code in (*indexes.USUAL_IN, "CAM0008")):  # No bank's queue's.
        found = page(connection, _filter(query, table, wanted), table, before, limit)
    if wanted.about and wanted.code != "BMC0005":  # Only ever on a bank's queue.
        anyones = _filter(query, table, wanted._replace(bank=None))
        found += relayed(connection, anyones, table, wanted.about, before, limit)
    return found


def _in_order(
    connection: sa.Connection, inbound: list[Json], outbound: list[Json], limit: int
) -> list[Json]:
    def moment(row: Json) -> tuple[int, int]:
        return (row["journal_id"], row["id"]) if "journal_id" in row else (row["id"], 0)

    both = merge(newest(inbound, limit), newest(outbound, limit), key=moment, reverse=True)
    return [_with_resolution(connection, row) for row in islice(both, limit)]


def _with_resolution(connection: sa.Connection, row: Json) -> Json:
    """The entry that took it out of quarantine, if one has."""
    if row.get("outcome") != "quarantined":
        return row
    query = sa.select(journal.c.id, journal.c.at, journal.c.issuer, journal.c.code)
    if later := connection.execute(query.where(journal.c.resolves == row["id"])).first():
        action = "dismissed" if later.code == "dismiss" else "resubmitted"
        row["resolution"] = {"action": action, "entry": later.id, "at": later.at}
        row["resolution"]["issuer"] = later.issuer
    return row


def _filter(query: Query, table: sa.Table, wanted: MessageFilter) -> Query:
    inbound = table is journal
    usual: Sequence[str] = indexes.USUAL_IN if inbound else indexes.USUAL_OUT
    rare = wanted.code and wanted.code not in usual
    exact = {name: value for name in ("nuop", "trade") if (value := getattr(wanted, name))}
    for name, value in exact.items():
        query = query.where(table.c[name] == value)
    # A NUOp or a trade has a handful of rows, so then no other index is offered.
    if wanted.code:
        query = query.where(field("code", indexed=not exact) == wanted.code)
    if wanted.bank:
        party = indexes.SENDER if inbound else indexes.RECEIVER
        query = query.where(field(party, indexed=not (exact or rare)) == wanted.bank)
        query = query.where(sql("queue").like("QL.%"))
        query = query.where(sql(indexes.UNUSUAL_IN if inbound else indexes.NOT_A_DECISION))
    if rare:
        query = query.where(sql(indexes.UNUSUAL_IN if inbound else indexes.UNUSUAL_OUT))
    return query


def _trades() -> Query:
    return sa.select(records.c.value).where(sql(IS_TRADE))


def _number(text: str) -> sa.ColumnElement[int]:
    return sa.literal_column(text, sa.BigInteger)
