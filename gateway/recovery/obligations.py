"""Refusing a configuration that would abandon business which is still open in the store."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from gateway.service.writer import load_house
from gateway.store import notes
from gateway.store.store import Store
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.settlement import Purpose, TransferState
from handlers.clearing_house import ClearingHouse
from handlers.house import House, SettingsMismatch
from handlers.node.tables import Row
from handlers.settings import Settings
from schemas import Codec

_ACCOUNT = {"correspondent_bic", "correspondent_account"}
_IDENTITY = ("cnpj", "sisbacen_code", "central_bank_ispb", "registration")
_OVER = (TransferState.SETTLED, TransferState.CLOSED)

Facts = dict[str, Any]


def note_of(settings: Settings) -> Row:
    return notes.note(notes.SETTINGS, _facts(settings))


def load_checked(settings: Settings, codec: Codec, store: Store) -> ClearingHouse:
    """The house, for a process that will decide. One that only reads needs no such check."""
    _check(house := load_house(settings, codec, store), store)
    return house


def _check(house: House, store: Store) -> None:
    now = _facts(house.settings)
    # An older release kept no note, but only a house that settles has sessions.
    assumed = now | {"settles": bool(house.book.sessions.live)}
    before: Facts = notes.read_note(store, notes.SETTINGS) or assumed
    faults = [
        *_settlement(house, before, now),
        *_identity(house, before["house"], now["house"]),
        *_agents(house, before["agents"], now["agents"]),
        *_correspondents(house, before["correspondents"], now["correspondents"]),
    ]
    if faults:
        raise SettingsMismatch(f"{'; '.join(faults)}. Put it back, and change it once that is over")


def _facts(settings: Settings) -> Facts:
    return {
        "settles": settings.settles,
        "house": settings.house.model_dump(include={*_IDENTITY, *_ACCOUNT}),
        "agents": {a.ispb: {"cnpj": a.cnpj, "dollars": a.takes_dollars} for a in settings.agents},
        "correspondents": [bank.ispb for bank in settings.settlement.correspondents],
    }


def _settlement(house: House, before: Facts, now: Facts) -> Iterator[str]:
    if before["settles"] and not now["settles"]:
        missing = [key for key in sorted(_ACCOUNT) if not now["house"][key]]
        key = f"house.{missing[0]}" if missing else "settlement.enabled"
        if what := next(_to_settle(house), None):
            yield f"{key}: settlement would stop, and {what}"
    elif any(before["house"][key] not in (None, now["house"][key]) for key in _ACCOUNT):
        for what in islice(_dollars_asked_for(house), 1):
            yield f"house.correspondent_account: it has changed, and {what} into the old one"


def _identity(house: House, before: Facts, now: Facts) -> Iterator[str]:
    for key in _IDENTITY:
        if before[key] != now[key]:
            what = next(_awaiting_central_bank(house), None)
            if not what and key in ("cnpj", "central_bank_ispb"):
                what = next(_balances(house), None)
            if what:
                yield f"house.{key}: it was {before[key]}, and {what}"


def _agents(house: House, before: Facts, now: Facts) -> Iterator[str]:
    for place, (ispb, agent) in enumerate(now.items()):
        was, account = (now | before)[ispb], house.book.accounts.live[ispb]
        if was["cnpj"] != agent["cnpj"]:
            trades = (t for t in house.book.trades.live.values() if _is_under_way(t.status))
            sides = ((t.terms.buyer_cnpj, t.terms.seller_cnpj) for t in trades if t.terms)
            if account.balances or any(was["cnpj"] in pair for pair in sides):
                yield f"agents[{place}].cnpj: it was {was['cnpj']}, under which trades are open"
        days = [day for day, balance in account.balances.items() if balance.usd > 0]
        if days and was["dollars"] and not agent["dollars"] and house.settings.settles:
            yield (
                f"agents[{place}].correspondent_account: {house.name(ispb)} would have no "
                f"account for the dollars that it is owed on {min(days)}"
            )


def _correspondents(house: House, before: list[str], now: list[str]) -> Iterator[str]:
    book = house.book
    bills = (x for x in book.bills.live.values() if x.purpose is Purpose.EXCHANGE and x.unpaid)
    dealing = {bill.agent for bill in bills}
    for session in book.sessions.live.values():
        for due in session.dues.values() if session.next_stage else ():
            if due.failure and due.owes:
                dealing.update(deal.correspondent for deal in due.failure.exchanges)
    for ispb in sorted(dealing & set(before) - set(now)):
        yield f"settlement.correspondents: {house.name(ispb)} is gone, and has a deal still open"


def _to_settle(house: House) -> Iterator[str]:
    yield from _balances(house)
    for trade in house.book.trades.live.values():
        if trade.status is Status.HELD:
            yield f"{trade.id} may yet be accepted"
    for _, session in sorted(house.book.sessions.live.items()):
        if session.stranded:
            yield f"{session.stranded[0]} has yet to be settled"
    for control, transfer in sorted(house.book.transfers.live.items()):
        if transfer.state not in _OVER and (
            transfer.kind == "payout" or transfer.currency == "USD"
        ):
            yield f"transfer {control} is {transfer.state}"
    yield from _dollars_asked_for(house)


def _balances(house: House) -> Iterator[str]:
    for ispb, account in sorted(house.book.accounts.live.items()):
        if account.balances:
            yield f"{house.name(ispb)} has a balance to settle on {min(account.balances)}"


def _dollars_asked_for(house: House) -> Iterator[str]:
    for _, session in sorted(house.book.sessions.live.items()):
        for ispb, due in sorted(session.dues.items()) if session.next_stage else ():
            if due.remaining.usd < 0:
                yield f"{house.name(ispb)} has been asked to pay dollars"
    for bill in house.book.bills.live.values():
        if bill.purpose is Purpose.EXCHANGE and bill.currency == "USD" and bill.unpaid:
            yield f"{house.name(bill.agent)} has been asked to pay dollars"


def _awaiting_central_bank(house: House) -> Iterator[str]:
    for trade in house.book.trades.live.values():
        if _is_under_way(trade.status):
            yield f"{trade.id} is still {trade.status}"
    for control, request in sorted(house.book.requests.live.items()):
        if request.pending:
            yield f"{request.code} {control} is unanswered"


def _is_under_way(status: Status) -> bool:
    return status in UNFORMALIZED or status in (Status.REGISTERED, Status.HELD)
