"""Reading the past: the ledger over a period, and the house at a moment."""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter

from gateway.store import history
from gateway.store.schema import events, journal, records
from gateway.store.store import Store
from handlers.book.book import Book, terms_of
from handlers.book.governance import LATEST, SETTINGS_KIND
from handlers.book.lifecycle import Status
from handlers.book.settlement import LedgerEntry, Transfer, TransferState
from handlers.book.trade import Trade
from handlers.house import House
from handlers.node.tables import Row
from handlers.recorded import settings_in_force
from handlers.settings import Settings
from risk.money import EXACT
from schemas import Codec

Balances = dict[tuple[str, str], Decimal]  # By account and asset.

_ENTRY, _TRADE, _TRANSFER = TypeAdapter(LedgerEntry), TypeAdapter(Trade), TypeAdapter(Transfer)
_KEYS_AT_ONCE = 5_000


class Posted(NamedTuple):
    id: str  # Its day and its number, like 2026-10-20/12.
    entry: LedgerEntry


class LedgerPeriod(NamedTuple):
    first: date
    last: date
    opening: Balances
    entries: list[Posted]
    as_of: datetime | None  # The house's time at the last commit.
    begins: datetime | None  # None until a gateway of format 0003 has started on the store.
    upgraded: bool  # The journal has more before that.


def ledger_period(store: Store, first: date | None, last: date | None) -> LedgerPeriod:
    """By default, from the ledger's first day to the house's today."""
    with store.transaction() as connection:
        start, as_of = history.start(connection), _now(connection)
        today = as_of.date() if as_of else date.min
        last = last or max(today, first or today)
        past = history.checkpoint(connection, datetime.combine(first or date.min, time.min))
        counted = history.totals_of(past)["last_entry"]
        keys = records.c.key.between(
            f"{past.at.date() if past else date.min} {counted + 1:012}", f"{last} {'9' * 12}"
        )
        query = sa.select(records.c.key, records.c.value).where(records.c.kind == "entry", keys)
        found = [
            Posted(f"{key[:10]}/{int(key[11:])}", _ENTRY.validate_json(value))
            for key, value in connection.execute(query.order_by(records.c.key))
        ]
        begins = start.at if start else None
        if begins == datetime.min:  # Its first commit came before its clock was set.
            dated = sa.select(journal.c.at).where(journal.c.at > "1").order_by(journal.c.id)
            at = connection.scalar(dated.limit(1))
            begins = datetime.fromisoformat(at) if at else as_of
    first = first or min(last, begins.date() if begins else last)
    held = {
        (account, asset): Decimal(amount)
        for (kind, account), value in (past.records.items() if past else ())
        if kind == "balance"
        for asset, amount in json.loads(value).items()
    }
    opening = after(held, (x for x in found if x.entry.at.date() < first))
    within = [x for x in found if x.entry.at.date() >= first]
    return LedgerPeriod(first, last, opening, within, as_of, begins, bool(start and start.entry))


def after(balances: Balances, entries: Iterable[Posted]) -> Balances:
    found = defaultdict(Decimal, balances)
    for _, (_, debit, credit, asset, amount, _) in entries:
        found[debit, asset] = EXACT.add(found[debit, asset], amount)
        found[credit, asset] = EXACT.subtract(found[credit, asset], amount)
    return {key: amount for key, amount in found.items() if amount}


def history_start(store: Store) -> history.Start | None:
    with store.transaction() as connection:
        return history.start(connection)


def house_at(store: Store, settings: Settings, moment: datetime) -> House | None:
    """Enough of it to value positions. None if the store's history begins later."""
    with store.transaction() as connection:
        past = history.as_at(connection, moment)
        if past is None or past.at == datetime.min:
            return None
        state = past.records
        ordinary = [key for (_, key), value in state.items() if value == history.AS_IT_IS]
        for key, value in values_of(connection, "trade", ordinary).items():
            trade = _TRADE.validate_json(value)
            trade.status, trade.postponed_to = Status.ACCEPTED, None
            state["trade", key] = _TRADE.dump_json(trade).decode()
        book = Book(store)
        book.load(Row(kind, key, value) for (kind, key), value in state.items())
        for session in book.sessions.live.values():
            for key, value in values_of(connection, "trade", session.stranded).items():
                trade = book.trades.live[key] = _TRADE.validate_json(value)
                # It may have been carried to a later date since.
                moved = session.day != terms_of(trade).settles_on
                trade.postponed_to = session.day if moved else None
    book.progress.now = past.at
    settings = _settings_at(store, moment) or settings
    admitted = tuple(agent for agent in settings.agents if agent.ispb in book.accounts.live)
    return House(settings.model_copy(update={"agents": admitted}), book, Codec())


def _settings_at(store: Store, moment: datetime) -> Settings | None:
    """Before any were recorded, the first ones are the nearest that is known."""
    version = json.loads(store.retired(SETTINGS_KIND, LATEST) or "null")
    while version and version["number"] > 1 and datetime.fromisoformat(version["at"]) > moment:
        version = json.loads(store.retired(SETTINGS_KIND, str(version["number"] - 1)) or "null")
    return settings_in_force(store, str(version["number"])) if version else None


def values_of(connection: sa.Connection, kind: str, keys: list[str]) -> dict[str, str]:
    query = sa.select(records.c.key, records.c.value).where(records.c.kind == kind)
    return {
        key: value
        for at in range(0, len(keys), _KEYS_AT_ONCE)
        for key, value in connection.execute(
            query.where(records.c.key.in_(keys[at : at + _KEYS_AT_ONCE]))
        )
    }


def first_heard_of(store: Store, trades: list[str]) -> dict[str, str]:
    """The time of each trade's first input or event."""
    found: dict[str, str] = {}
    noted = events.join(journal, journal.c.id == events.c.journal_id)
    with store.transaction() as connection:
        for at in range(0, len(trades), _KEYS_AT_ONCE):
            for column, source in ((journal.c.trade, journal), (events.c.trade, noted)):
                query = sa.select(column, sa.func.min(journal.c.at)).select_from(source)
                query = query.where(column.in_(trades[at : at + _KEYS_AT_ONCE])).group_by(column)
                for trade, moment in connection.execute(query):
                    found[trade] = min(moment, found.get(trade, moment))
    return found


def unconfirmed_orders(store: Store) -> dict[str, Transfer]:
    """Dollar orders that nothing has shown paid, by control number, since the ledger began."""
    shown = records.alias("shown")
    is_paid = sa.exists().where(shown.c.kind == "reference", shown.c.key == "PAID " + records.c.key)
    query = sa.select(records.c.key, records.c.value).order_by(records.c.key)
    query = query.where(records.c.kind == "transfer", records.c.value.contains('"currency":"USD"'))
    with store.transaction() as connection:
        if (start := history.start(connection)) is None:
            return {}
        since = start.at.date().isoformat().replace("-", "")
        rows = connection.execute(query.where(records.c.key >= since, ~is_paid))
        found = {key: _TRANSFER.validate_json(value) for key, value in rows}
    return {key: x for key, x in found.items() if x.state is TransferState.SETTLED}


def _now(connection: sa.Connection) -> datetime | None:
    progress = values_of(connection, "progress", [""]).get("", "{}")
    now = json.loads(progress).get("now")
    return datetime.fromisoformat(now) if now else None
