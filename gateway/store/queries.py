"""What an operator reads from a store, whether or not its gateway is running."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.store.indexes import IS_TRADE, TradeFields
from gateway.store.schema import (
    IS_COMMAND,
    IS_LIVE,
    IS_QUARANTINED,
    IS_UNSENT,
    events,
    journal,
    outbox,
    records,
)
from gateway.store.store import Store
from gateway.wording import recall, said
from handlers.book.book import Book
from handlers.book.lifecycle import UNFORMALIZED, WAITING_FOR_A_CURE
from handlers.book.settlement import LedgerEntry
from handlers.book.trade import Trade, trade_names
from handlers.house import House
from handlers.money.opening import open_ledger
from handlers.node.queues import receiver_of, sender_of
from handlers.node.tables import Row
from handlers.recorded import settings_in_force
from handlers.settings import Settings
from schemas import Codec

_SMALL_KINDS = (
    "progress",
    "totals",
    "account",
    "session",
    "bill",
    "transfer",
    "ledger",
    "balance",
    "proposal",
    "newcomer",
)
_CURES = (
    *("deposit", "deposit_bond", "withdraw", "withdraw_bond"),
    *("set_limit", "set_additional", "set_complementary"),
)
_later = journal.alias("later")
AWAITS_OPERATOR = sa.and_(IS_QUARANTINED, ~sa.exists().where(_later.c.resolves == journal.c.id))


def house_without_trades(store: Store, settings: Settings) -> House:
    """Enough of the house to value positions and show settlement: of its trades, those pending."""
    book = Book(store)
    rows = sa.select(records.c.kind, records.c.key, records.c.value)
    # At one moment, since a firm balance is the whole less what is pending.
    with store.transaction() as connection:
        fields = TradeFields.of(connection.dialect.name)
        unusual = rows.where(*map(sa.literal_column, (IS_TRADE, fields.is_unusual)))
        queries = [unusual.where(sa.literal_column(fields.status) == s[:4]) for s in UNFORMALIZED]
        queries.append(rows.where(IS_LIVE, records.c.kind.in_(_SMALL_KINDS)))
        book.load(Row(*row) for query in queries for row in connection.execute(query))
        stranded = [key for session in book.sessions.live.values() for key in session.stranded]
        for _, key, value in connection.execute(
            rows.where(records.c.kind == "trade", records.c.key.in_(stranded))
        ):
            book.trades.live[key] = book.trades.parse(value)
    open_ledger(
        house := House(settings_in_force(store) or settings, book, Codec())
    )  # In memory only, for an older store.
    return house


def find_trade(store: Store, reference: str) -> Trade | None:
    """By RegOpCaml, ChACAM, the trading system's id or ours."""
    for name in trade_names(reference):
        alias = store.retired("alias", name)
        if stored := store.retired("trade", json.loads(alias) if alias else name):
            return TypeAdapter(Trade).validate_json(stored)
    return None


def ledger_entries(store: Store, day: date) -> list[LedgerEntry]:
    """Those made on one day, in order."""
    keys = records.c.key.between(f"{day} {0:012}", f"{day} {'9' * 12}")
    query = sa.select(records.c.value).where(records.c.kind == "entry", keys)
    with store.transaction() as connection:
        found = connection.scalars(query.order_by(records.c.key))
        return list(map(TypeAdapter(LedgerEntry).validate_json, found))


def trades(store: Store, *, history: bool = False) -> Iterator[Trade]:
    query = sa.select(records.c.value).where(records.c.kind == "trade")
    parse = TypeAdapter(Trade).validate_json
    with store.transaction() as connection:
        query = (query if history else query.where(IS_LIVE)).execution_options(yield_per=2_000)
        yield from map(parse, connection.scalars(query))


def story(store: Store, trade: str, cures_for: Trade | None = None) -> list[dict[str, Any]]:
    """A trade's inputs, decisions and replies, in the order in which they happened.

    `cures_for` is the trade itself, to take in what operators did for its banks while it waited.
    """
    inputs = sa.select(
        *_columns(journal, "id at kind queue code nuop outcome detail phrase issuer")
    )
    notes = sa.select(*_columns(events, "journal_id name text working phrase"), journal.c.at).join(
        journal, journal.c.id == events.c.journal_id
    )
    replies = sa.select(*_columns(outbox, "journal_id queue code nuop sent"), journal.c.at).join(
        journal, journal.c.id == outbox.c.journal_id
    )
    lines: list[tuple[int, dict[str, Any]]] = []
    with store.transaction() as connection:
        cures = _cures(connection, cures_for) if cures_for else []
        own = connection.execute(inputs.where(journal.c.trade == trade)).all()
        for row in {*own, *connection.execute(inputs.where(journal.c.id.in_(cures)))}:
            line = {"at": row.at, "kind": "command", "code": row.code}
            line |= {"issuer": row.issuer} if row.issuer else {}
            if row.kind == "message":
                line |= {"kind": "received", "nuop": row.nuop, "from": sender_of(row.queue)}
            line |= said("text", recall(row.detail, row.phrase))
            lines.append((row.id, line | {"outcome": row.outcome}))
        for row in connection.execute(notes.where(events.c.trade == trade).order_by(events.c.id)):
            line = {"at": row.at, "kind": "event", "name": row.name}
            line |= said("text", recall(row.text, row.phrase))
            working = {"working": json.loads(row.working)} if row.working else {}
            lines.append((row.journal_id, line | working))
        for row in connection.execute(replies.where(outbox.c.trade == trade).order_by(outbox.c.id)):
            line = {"at": row.at, "kind": "sent" if row.sent else "unsent", "code": row.code}
            lines.append((row.journal_id, line | {"nuop": row.nuop, "to": receiver_of(row.queue)}))
    return [line for _, line in sorted(lines, key=lambda pair: pair[0])]


def _cures(connection: sa.Connection, trade: Trade) -> list[int]:
    """The commands that, while it waited, decided it or changed its banks' collateral or limits."""
    noted = sa.select(events.c.journal_id, events.c.name).where(events.c.trade == trade.id)
    notes = connection.execute(noted.order_by(events.c.id)).all()
    waits = [entry for entry, name in notes if name in WAITING_FOR_A_CURE]
    if not waits:
        return []
    ended = min(
        (entry for entry, name in notes if entry > waits[-1] and name != "flagged"),
        default=waits[-1],
    )
    query = sa.select(journal.c.id).where(IS_COMMAND, journal.c.id > waits[0])
    if trade.status not in WAITING_FOR_A_CURE:
        query = query.where(journal.c.id <= ended)
    banks = (journal.c.phrase.contains(f'"{ispb}"') for ispb in (trade.buyer, trade.seller))
    for_a_bank = sa.and_(journal.c.code.in_(_CURES), sa.or_(*banks))
    decided = sa.and_(journal.c.id == ended, journal.c.code != "tick")
    return list(connection.scalars(query.where(sa.or_(for_a_bank, decided))))


def quarantined(store: Store, limit: int) -> list[dict[str, Any]]:
    """The latest inputs that were set aside and are still there, oldest first."""
    query = sa.select(*_columns(journal, "id at queue message_id code nuop detail"))
    query = query.where(AWAITS_OPERATOR).order_by(journal.c.id.desc()).limit(limit)
    with store.transaction() as connection:
        return [row._asdict() for row in connection.execute(query)][::-1]


def input_bytes(store: Store, entry: int) -> bytes | None:
    with store.transaction() as connection:
        body: bytes | None = connection.scalar(
            sa.select(journal.c.body).where(journal.c.id == entry)
        )
        return body


def quarantined_input(store: Store, entry: int) -> dict[str, Any] | None:
    """An entry that was ever set aside. `resolved_by` is the one that took it out, if any."""
    resolver = sa.select(sa.func.min(_later.c.id)).where(_later.c.resolves == entry)
    names = "id at kind queue message_id code nuop detail issuer body sealed"
    query = sa.select(*_columns(journal, names), resolver.scalar_subquery().label("resolved_by"))
    with store.transaction() as connection:
        row = connection.execute(query.where(journal.c.id == entry, IS_QUARANTINED)).first()
        return row._asdict() if row else None


def backlog(store: Store) -> dict[str, Any]:
    """How many messages wait for each queue, and how many inputs are in quarantine."""
    unsent = sa.select(outbox.c.queue, sa.func.count()).where(IS_UNSENT).group_by(outbox.c.queue)
    set_aside = sa.select(sa.func.count()).select_from(journal).where(AWAITS_OPERATOR)
    with store.transaction() as connection:
        return {
            "unsent": {row[0]: row[1] for row in connection.execute(unsent)},
            "quarantined": connection.scalar(set_aside),
        }


def _columns(table: sa.Table, names: str) -> list[sa.Column[Any]]:
    return [table.c[name] for name in names.split()]
