"""A bank's statement, the house's trial balance and the entries behind both."""

from collections import defaultdict
from decimal import Decimal

from gateway.store.past import LedgerPeriod, Posted, after, ledger_period
from gateway.store.search import Period
from gateway.store.store import Store
from gateway.views.errors import Invalid
from gateway.views.serialization import Json
from gateway.wording import said, worded
from handlers.money import ledger
from handlers.node.phrases import Phrase, Text, phrase
from handlers.settings import Agent, Settings
from risk.money import EXACT, ZERO, plain

_ORDER = ("collateral", "quota", "settlement", "fines", "costs", "debt")
_ANOTHER = phrase("another_participant")


def read_period(store: Store, period: Period) -> LedgerPeriod:
    if period.first and period.last and period.first > period.last:
        raise Invalid(f"from: {period.first} is after {period.last}, where the period ends")
    found = ledger_period(store, *period)
    if found.begins is None:
        raise Invalid("the store has no ledger yet: it begins when `serve` next starts on it")
    if found.upgraded and found.last < found.begins.date():
        raise Invalid(f"to: nothing is known of {found.last}. {_upgrade_note(found)}")
    return found


def statement(books: LedgerPeriod, settings: Settings, agent: Agent) -> Json:
    """Amounts are the bank's, positive in its favour. It is for the bank, so it names no other."""
    others = {x for a in settings.agents if a.ispb != agent.ispb for x in (a.ispb, a.name)}
    opening: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    opening["collateral", "BRL"] = ZERO
    for (account, asset), amount in books.opening.items():
        if name := _own(account, agent):
            opening[name, asset] = EXACT.subtract(opening[name, asset], amount)
    closing = opening.copy()
    movements: defaultdict[tuple[str, str], list[Json]] = defaultdict(list)
    for key, (at, debit, credit, asset, amount, cause) in books.entries:
        for account, change in ((debit, amount.copy_negate()), (credit, amount)):
            if name := _own(account, agent):
                closing[name, asset] = balance = EXACT.add(closing[name, asset], change)
                movements[name, asset].append(
                    {"entry": key, "at": at.isoformat(timespec="seconds"), "amount": plain(change)}
                    | {"balance": plain(balance), **said("cause", _without(others, cause))}
                )
    accounts = [
        {"account": name, "asset": asset, "opening": plain(opening[name, asset])}
        | {"closing": plain(closing[name, asset]), "movements": movements[name, asset]}
        for name, asset in sorted(closing, key=_place)
    ]
    heading = _heading(books, settings)
    return {"agent": agent.ispb, "name": agent.name, **heading, "accounts": accounts}


def trial_balance(books: LedgerPeriod, settings: Settings) -> Json:
    """Amounts are the house's: an asset is positive, and what it holds or owes is negative."""
    debits: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    credits: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for _, (_, debit, credit, asset, amount, _) in books.entries:
        debits[debit, asset] = EXACT.add(debits[debit, asset], amount)
        credits[credit, asset] = EXACT.add(credits[credit, asset], amount)
    columns = {"opening": books.opening, "debits": debits, "credits": credits}
    columns["closing"] = after(books.opening, books.entries)
    totals: defaultdict[str, defaultdict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    accounts = []
    for account, asset in sorted({*books.opening, *debits, *credits}, key=lambda key: key[::-1]):
        figures = {name: each.get((account, asset), ZERO) for name, each in columns.items()}
        accounts.append({"account": account, "asset": asset, **_plain(figures)})
        for name, amount in figures.items():
            totals[asset][name] = EXACT.add(totals[asset][name], amount)
    return _heading(books, settings) | {
        "accounts": accounts,
        "totals": [{"asset": asset, **_plain(figures)} for asset, figures in totals.items()],
        "balanced": not any(x["opening"] or x["closing"] for x in totals.values()),
    }


def entry_json(posted: Posted) -> Json:
    key, (at, debit, credit, asset, amount, cause) = posted
    sides = {"entry": key, "at": at.isoformat(timespec="seconds"), "debit": debit, "credit": credit}
    return sides | {"asset": asset, "amount": plain(amount), **said("cause", cause)}


def _heading(books: LedgerPeriod, settings: Settings) -> Json:
    cut_short = books.upgraded and books.begins and books.first <= books.begins.date()
    return {
        "house": settings.house.ispb,
        "from": books.first.isoformat(),
        "to": books.last.isoformat(),
        "as_of": books.as_of and books.as_of.isoformat(timespec="seconds"),
        "ledger_begins": books.begins and books.begins.isoformat(timespec="seconds"),
        "note": _upgrade_note(books) if cut_short else None,
    }


def _upgrade_note(books: LedgerPeriod) -> str:
    return worded(phrase("ledger_begins", at=books.begins or ""))


def _own(account: str, agent: Agent) -> str | None:
    kind, *owner = account.split()
    if owner[:1] != [agent.ispb]:
        return None
    return "settlement" if kind == ledger.SETTLEMENT else kind


def _place(key: tuple[str, str]) -> tuple[int, str, bool, str]:
    name, asset = key
    return (*_ORDER, name).index(name), name, asset not in ("BRL", "USD"), asset


def _without(others: set[str], text: Text) -> Text:
    if not isinstance(text, Phrase):
        return _ANOTHER if text in others else text
    if text.code == "bank":
        return _ANOTHER if text.values["ispb"] in others else text
    values = {
        name: tuple(_without(others, x) for x in v) if isinstance(v, tuple) else _without(others, v)
        for name, v in text.values.items()
    }
    return Phrase(text.code, values)


def _plain(figures: dict[str, Decimal]) -> dict[str, str]:
    return {name: plain(amount) for name, amount in figures.items()}
