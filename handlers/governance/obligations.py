"""Refusing a configuration that would abandon business which is still open in the book."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.settlement import Purpose, TransferState
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.settings import Settings

_ACCOUNT = {"correspondent_bic", "correspondent_account"}
_IDENTITY = ("cnpj", "sisbacen_code", "central_bank_ispb", "registration")
_OVER = (TransferState.SETTLED, TransferState.CLOSED)

Facts = dict[str, Any]


def what_is_abandoned(house: House, settings: Settings, *, known: bool = True) -> list[Phrase]:
    """Why the house cannot change to `settings` now. Unless `known`, it had some others before."""
    before, now = _facts(house.settings), _facts(settings)
    if not known:  # Only a house that settles has sessions.
        before["settles"] = bool(house.book.sessions.live)
    return [
        *_parties(house, settings),
        *_settlement(house, before, now),
        *_identity(house, before["house"], now["house"]),
        *_agents(house, before["agents"], now),
        *_correspondents(house, before["correspondents"], now["correspondents"]),
    ]


def _parties(house: House, settings: Settings) -> Iterator[Phrase]:
    if settings.house.ispb != house.ispb:
        yield phrase("house_ispb_fixed", ispb=house.ispb)
    # Even an agent with no position can be party to a trade that a late message brings back.
    for ispb in sorted(house.book.accounts.live.keys() - {a.ispb for a in settings.agents}):
        yield phrase("agent_not_configured", ispb=ispb)


def _facts(settings: Settings) -> Facts:
    return {
        "settles": settings.settles,
        "house": settings.house.model_dump(include={*_IDENTITY, *_ACCOUNT}),
        "agents": {a.ispb: {"cnpj": a.cnpj, "dollars": a.takes_dollars} for a in settings.agents},
        "correspondents": [bank.ispb for bank in settings.settlement.correspondents],
    }


def _settlement(house: House, before: Facts, now: Facts) -> Iterator[Phrase]:
    if before["settles"] and not now["settles"]:
        missing = [key for key in sorted(_ACCOUNT) if not now["house"][key]]
        key = f"house.{missing[0]}" if missing else "settlement.enabled"
        if what := next(_to_settle(house), None):
            yield phrase("settlement_would_stop", key=key, what=what)
    elif any(before["house"][key] not in (None, now["house"][key]) for key in _ACCOUNT):
        for what in islice(_dollars_asked_for(house), 1):
            yield phrase("house_account_changed", what=what)


def _identity(house: House, before: Facts, now: Facts) -> Iterator[Phrase]:
    for key in _IDENTITY:
        if before[key] != now[key]:
            what = next(_awaiting_central_bank(house), None)
            if not what and key in ("cnpj", "central_bank_ispb"):
                what = next(_balances(house), None)
            if what:
                yield phrase("identity_changed", key=key, was=before[key], what=what)


def _agents(house: House, before: Facts, now: Facts) -> Iterator[Phrase]:
    for place, (ispb, agent) in enumerate(now["agents"].items()):
        if ispb not in before:
            continue
        was, account = before[ispb], house.book.accounts.live[ispb]
        if was["cnpj"] != agent["cnpj"]:
            trades = (t for t in house.book.trades.live.values() if _is_under_way(t.status))
            sides = ((t.terms.buyer_cnpj, t.terms.seller_cnpj) for t in trades if t.terms)
            if account.balances or any(was["cnpj"] in pair for pair in sides):
                yield phrase("cnpj_changed", place=place, was=was["cnpj"])
        days = [day for day, balance in account.balances.items() if balance.usd > 0]
        if days and was["dollars"] and not agent["dollars"] and now["settles"]:
            yield phrase("dollar_account_gone", place=place, bank=house.bank(ispb), day=min(days))


def _correspondents(house: House, before: list[str], now: list[str]) -> Iterator[Phrase]:
    book = house.book
    bills = (x for x in book.bills.live.values() if x.purpose is Purpose.EXCHANGE and x.unpaid)
    dealing = {bill.agent for bill in bills}
    for session in book.sessions.live.values():
        for due in session.dues.values() if session.next_stage else ():
            if due.failure and due.owes:
                dealing.update(deal.correspondent for deal in due.failure.exchanges)
    for ispb in sorted(dealing & set(before) - set(now)):
        yield phrase("correspondent_gone", bank=house.bank(ispb))


def _to_settle(house: House) -> Iterator[Phrase]:
    yield from _balances(house)
    for trade in house.book.trades.live.values():
        if trade.status is Status.HELD:
            yield phrase("may_yet_be_accepted", trade=trade.id)
    for _, session in sorted(house.book.sessions.live.items()):
        if session.stranded:
            yield phrase("yet_to_be_settled", trade=session.stranded[0])
        if session.dues and session.next_stage:
            yield phrase("being_settled", day=session.day)
    for control, transfer in sorted(house.book.transfers.live.items()):
        if transfer.state not in _OVER and (
            transfer.kind == "payout" or transfer.currency == "USD"
        ):
            yield phrase("transfer_still", control=control, state=transfer.state)
    yield from _dollars_asked_for(house)


def _balances(house: House) -> Iterator[Phrase]:
    for ispb, account in sorted(house.book.accounts.live.items()):
        if account.balances:
            yield phrase("balance_to_settle", bank=house.bank(ispb), day=min(account.balances))


def _dollars_asked_for(house: House) -> Iterator[Phrase]:
    for _, session in sorted(house.book.sessions.live.items()):
        for ispb, due in sorted(session.dues.items()) if session.next_stage else ():
            if due.remaining.usd < 0:
                yield phrase("asked_for_dollars", bank=house.bank(ispb))
    for bill in house.book.bills.live.values():
        if bill.purpose is Purpose.EXCHANGE and bill.currency == "USD" and bill.unpaid:
            yield phrase("asked_for_dollars", bank=house.bank(bill.agent))


def _awaiting_central_bank(house: House) -> Iterator[Phrase]:
    for trade in house.book.trades.live.values():
        if _is_under_way(trade.status):
            yield phrase("trade_still", trade=trade.id, status=trade.status)
    for control, request in sorted(house.book.requests.live.items()):
        if request.pending:
            yield phrase("still_unanswered", message=request.code, control=control)


def _is_under_way(status: Status) -> bool:
    return status in UNFORMALIZED or status in (Status.REGISTERED, Status.HELD)
