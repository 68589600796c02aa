"""Messages by what they are about. Nothing is written for this, so it finds old ones too."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import sqlalchemy as sa

from gateway.store import indexes
from gateway.store.paging import Json, Query, id_after, page, sql
from gateway.store.schema import journal, outbox, records
from handlers.settings import Agent

_GROWTH = 8


class Concerning(NamedTuple):
    """A bank, and the house's other parties, whose messages can be about it."""

    bank: Agent
    central_bank: str
    correspondent_queue: str


def relayed(
    connection: sa.Connection,
    query: Query,
    table: sa.Table,
    about: Concerning,
    before: int,
    limit: int,
) -> list[Json]:
    """Of what went to or from Banco Central or the correspondent, that which concerns a bank."""
    party = indexes.SENDER if table is journal else indexes.RECEIVER
    names = (about.bank.ispb, about.bank.cnpj)
    named = has_value(connection, table.c.body, names)
    if table is journal:  # A reply may name no bank, where its request did.
        named |= sa.exists().where(
            outbox.c.nuop == journal.c.nuop, has_value(connection, outbox.c.body, names)
        )
    loose = query.where(sql(indexes.NO_TRADE), named)
    found = page(connection, loose.where(sql(party) == about.central_bank), table, before, limit)
    if table is outbox:
        queue = about.correspondent_queue
        orders = query.where(sql(indexes.UNUSUAL_OUT), outbox.c.code.in_(indexes.DOLLAR_ORDERS))
        orders = orders.where(outbox.c.queue == queue, named)
        found += page(connection, orders, table, before, limit)
    theirs = query.where(sql(f"{party} || ''") == about.central_bank)
    return found + _of_its_trades(connection, theirs, table, about.bank.cnpj, before, limit)


def has_value(
    connection: sa.Connection, body: sa.ColumnElement[bytes], values: Iterable[str]
) -> sa.ColumnElement[bool]:
    """Whether one is the whole of a field: of XML in UTF-8 or UTF-16, or of JSON."""
    find: Any = (
        sa.func.instr if connection.dialect.name == "sqlite" else sa.func.pg_catalog.position
    )
    # Without its first byte, UTF-16 in one order is also found in the other.
    needles = (
        needle
        for x in values
        for needle in (f">{x}<".encode("utf-16-be")[1:], f">{x}<".encode(), f'"{x}"'.encode())
    )
    return sa.or_(*(find(body, sa.literal(x, sa.LargeBinary)) > 0 for x in needles))


def _of_its_trades(
    connection: sa.Connection, query: Query, table: sa.Table, cnpj: str, before: int, limit: int
) -> list[Json]:
    """A busy bank's are soon met among the newest, and a quiet bank's are found from its trades.

    Both ways are tried in growing steps, so the cost is about that of the cheaper.
    """
    fields = indexes.TradeFields.of(connection.dialect.name)
    keys = sa.select(records.c.key).where(sql(indexes.IS_TRADE))
    own = sa.union_all(*(keys.where(sql(side) == cnpj) for side in (fields.buyer, fields.seller)))
    is_party = sa.exists().where(
        records.c.kind == "trade",
        records.c.key == table.c.trade,
        records.c.value.contains(f'_cnpj":"{cnpj}"'),
    )
    size = limit
    while connection.scalar(own.offset(size).limit(1)) is not None:
        edge = id_after(connection, query.where(table.c.id < before), table, 2 * size)
        found = page(connection, query.where(table.c.id > edge, is_party), table, before, limit)
        if not edge or len(found) == limit:
            return found
        size *= _GROWTH
    return page(connection, query.where(table.c.trade.in_(own)), table, before, limit)
