"""The day's pack: what an auditor or Banco Central may ask about one day, filed in one folder."""

import hashlib
import json
import logging
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import sqlalchemy as sa

from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.store import past, search
from gateway.store.audit import anchor
from gateway.store.location import Location
from gateway.store.schema import head, records
from gateway.store.search import END, Period
from gateway.store.store import JournalEntry, Store, open_store
from gateway.views import sheets
from gateway.views.errors import Refused
from gateway.views.history import careers, unconfirmed_orders
from gateway.views.reports import render
from gateway.views.serialization import Json
from gateway.views.statements import entry_json, read_period, statement, trial_balance
from gateway.views.trades import trade_json
from handlers.book.lifecycle import Status
from handlers.book.trade import Trade
from handlers.settings import Settings
from risk.fx.market_watch import ratio
from risk.money import ZERO, plain

_PAGE = 2_000
_DAYS_CAUGHT_UP = 10

log = logging.getLogger(__name__)


def write_pack(store: Store, settings: Settings, day: date, folder: Path) -> Path:
    """In a folder named for the day, which appears whole or not at all and is never replaced."""
    target, partial = folder / str(day), folder / f".{day}.partial"
    if target.exists():
        raise Unusable(f"{target}: it exists, and a pack is never overwritten")
    try:
        shutil.rmtree(partial, ignore_errors=True)
        (partial / "statements").mkdir(parents=True)
        sums = []
        for name, pieces in _files(store, settings, day):
            digest = hashlib.sha256()
            with (partial / name).open("wb") as stream:
                for piece in pieces:
                    stream.write(content := piece.encode("utf-8", "replace"))
                    digest.update(content)
            sums.append(f"{digest.hexdigest()}  {name}\n")
        (partial / "SHA256SUMS").write_text("".join(sums), encoding="utf-8")
        partial.rename(target)
    except OSError as error:
        raise Unusable(f"{target}: cannot write the pack: {error.strerror}") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return target


class PackWriter:
    """Files the pack of each day that has closed, in a thread with its own connection."""

    def __init__(self, location: Location, settings: Callable[[], Configuration]) -> None:
        self._location, self._settings = location, settings
        self._thread = ThreadPoolExecutor(1, "pack")
        self._done: set[date] = set()

    def observe(self, entries: Sequence[JournalEntry]) -> None:
        """The close is a timer, so it comes as a batch's first entry."""
        settings = self._settings()
        if (folder := settings.books.pack_folder) and entries and entries[0].kind == "tick":
            now = entries[0].step.at
            is_over = now.time() >= settings.house.closes
            due = now.date() if is_over else now.date() - timedelta(days=1)
            if due not in self._done:
                self._thread.submit(self._catch_up, due, folder)

    def close(self) -> None:
        """Waits for a pack that is being written."""
        self._thread.shutdown()

    def _catch_up(self, due: date, folder: Path) -> None:
        if due in self._done:
            return
        try:
            with open_store(self._location, None, writer=False) as store:
                days = _trading_days(store, due)
                for day in (day for day, closed in days.items() if closed):
                    if not (folder / str(day)).exists():
                        path = write_pack(store, self._settings(), day, folder)
                        log.info("the pack of %s is in %s", day, path)
            if all(days.values()):
                self._done.add(due)
        except (Unusable, Refused) as error:
            log.error("%s; the pack is tried again with the next timer", error)
        except Exception:
            log.exception("cannot write the pack of %s", due)


def _trading_days(store: Store, last: date) -> dict[date, bool]:
    """The latest ones since the ledger began, oldest first, and whether each has closed."""
    start = past.history_start(store)
    days = records.c.key.between(str(start.at.date() if start else date.max), str(last))
    query = sa.select(records.c.key, records.c.value).where(records.c.kind == "trading_day", days)
    with store.transaction() as connection:
        rows = connection.execute(query.order_by(records.c.key.desc()).limit(_DAYS_CAUGHT_UP)).all()
    return {date.fromisoformat(key): not json.loads(x).get("deadline") for key, x in rows[::-1]}


def _files(store: Store, settings: Settings, day: date) -> Iterator[tuple[str, Iterable[str]]]:
    """Each file is written before the next is asked for."""
    names = {agent.ispb: agent.name for agent in settings.agents}
    books = read_period(store, Period(day, day))
    for agent in settings.agents:
        report, name = statement(books, settings, agent), f"statements/{agent.ispb}"
        yield f"{name}.json", _json(report)
        yield f"{name}.html", render("statement.html", report=report)
        rows = sheets.statement_rows(report)
        yield f"{name}.csv", sheets.csv_pieces(sheets.STATEMENT, [rows], names)
    trial = trial_balance(books, settings)
    yield "trial-balance.html", render("trial_balance.html", report=trial)
    yield "trial-balance.csv", sheets.csv_pieces(sheets.TRIAL_BALANCE, [trial["accounts"]], names)
    yield "entries.csv", sheets.csv_pieces(sheets.ENTRIES, [map(entry_json, books.entries)], names)
    rates = _Rates()
    yield (
        "trades.csv",
        sheets.csv_pieces(sheets.TRADES, _trades(store, settings, day, rates), names),
    )
    occurrences = _occurrences(store, day)
    yield "occurrences.csv", sheets.csv_pieces("agent agent_name at text", [occurrences], names)
    with store.transaction() as connection:  # Last, so that it covers all of the above.
        entry, digest = connection.execute(sa.select(head.c.entry, head.c.hash)).one()
    summary = {"house": settings.house.ispb, "day": str(day), "as_of": trial["as_of"]}
    summary |= {"note": trial["note"], "balanced": trial["balanced"], "rates": rates.as_json()}
    summary |= {"occurrences": len(occurrences), "unconfirmed_orders": unconfirmed_orders(store)}
    yield "day.json", _json(summary | {"anchor": anchor(entry, digest)})


class _Rates:
    """The day's contracts (operations manual 3). The average is weighted by dollars."""

    def __init__(self) -> None:
        self._count, self._brl = 0, ZERO
        self._usd_at: defaultdict[Decimal, Decimal] = defaultdict(Decimal)

    def add(self, trade: Trade) -> None:
        if trade.status is Status.CONTRACTED and trade.terms:
            self._count += 1
            self._brl += trade.terms.brl
            self._usd_at[trade.terms.rate] += trade.terms.usd

    def as_json(self) -> Json:
        usd = sum(self._usd_at.values(), ZERO)
        return {
            "lowest": f"{min(self._usd_at):f}" if usd else None,
            "average": f"{ratio(self._brl, usd):f}" if usd else None,
            "highest": f"{max(self._usd_at):f}" if usd else None,
            "contracts": self._count,
            "volume_usd": plain(usd),
            "volume_brl": plain(self._brl),
        }


def _trades(store: Store, settings: Settings, day: date, rates: _Rates) -> Iterator[list[Json]]:
    before = END
    while page := search.trades(store, _PAGE, before, made=Period(day, day)):
        for trade in page:
            rates.add(trade)
        yield [trade_json(t, settings) | x for t, x in zip(page, careers(store, page), strict=True)]
        before = page[-1].order


def _occurrences(store: Store, day: date) -> list[Json]:
    """By participant (operations manual 21)."""
    found = search.happenings(store, END, period=Period(day, day), name="occurrence")
    for row in found:
        row["agent"] = row["values"]["bank"]["values"]["ispb"] if "values" in row else ""
    return sorted(found, key=lambda row: (row["agent"], row["id"]))


def _json(document: Json) -> list[str]:
    return [json.dumps(document, indent=1, ensure_ascii=False), "\n"]
