"""The ledger's cash against a statement of the reserve account or the correspondent's."""

import json
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from gateway.books.bank_statement import BankStatement, Line, read_table_statements
from gateway.books.camt053 import read_camt
from gateway.books.pairing import NEAR_DAYS, Claimed, Movement, Pairing
from gateway.errors import Unusable
from gateway.store import past
from gateway.store.past import LedgerPeriod
from gateway.store.search import Period
from gateway.store.store import Store
from gateway.views.serialization import Json
from gateway.views.statements import read_period
from gateway.wording import said
from handlers.money.ledger import CASH
from handlers.node.phrases import Phrase, Text
from risk.money import ZERO, plain
from schemas.encoding import from_any

ACCOUNTS = {"BRL": "reserve", "USD": "correspondent"}

# The value by which each cause names its payment.
_NAMED_BY = {"memo_paid": "credit", "memo_left": "control"}


class Unclear(Exception):
    """The statement does not say enough to be compared."""


def read_statements(path: Path, decimal_mark: str | None = None) -> list[BankStatement]:
    try:
        with path.open("rb") as stream:
            is_xml = from_any(stream.read(512)).lstrip("\ufeff \t\r\n").startswith("<")
    except OSError as error:
        raise Unusable(f"{path}: cannot read it: {error.strerror}") from None
    return read_camt(path) if is_xml else read_table_statements(path, decimal_mark)


def reconcile(store: Store, statement: BankStatement, period: Period) -> Json:
    """A statement that names no currency is for the one account that has any of its lines."""
    if statement.currency:
        return _compare(store, statement, statement.currency, period)
    reports = [_compare(store, statement, currency, period) for currency in ACCOUNTS]
    reports.sort(key=lambda report: -len(report["matched"]))
    if len(reports[0]["matched"]) == len(reports[1]["matched"]):
        raise Unclear("nothing shows which account it is for; give --currency BRL or USD")
    return reports[0]


def _compare(store: Store, statement: BankStatement, currency: str, period: Period) -> Json:
    lines = [
        line
        for line in statement.lines
        if (period.first or date.min) <= line.day <= (period.last or date.max)
    ]
    if statement.lines and not lines:
        raise Unclear("none of its lines is in the period of --from and --to")
    if len(lines) < len(statement.lines):
        statement = replace(statement, opening=None, closing=None)
    first, last = period.first or statement.first, period.last or statement.last
    days = [*filter(None, (first, last)), *(line.day for line in lines)]
    if not days:
        raise Unclear("it has no lines, and so no period; give --from and --to")
    margin = timedelta(days=NEAR_DAYS)
    books = read_period(store, Period(min(days) - margin, max(days) + margin))
    movements, opening_entries = _cash(store, books, currency)
    pairing = Pairing(_claimed(store, lines, currency, movements), movements)
    # A line with a wrong date must not stretch the period over days that were not sent.
    sure = [pair.movement.day for pair in pairing.pairs if "date" not in pair.differences]
    sure += (claimed.line.day for claimed in pairing.lines)
    first, last = first or min(sure or days), last or max(sure or days)
    matched: list[Json] = []
    breaks: list[Json] = []
    for pair in pairing.pairs:
        both = {"statement": _line_json(pair.claimed.line), "ledger": _movement_json(pair.movement)}
        if differences := pair.differences:
            breaks.append({"kind": "differs", "in": differences, **both})
        else:
            matched.append({"by": pair.by, **both})
    for kind, found in (("duplicate", pairing.duplicates), ("only_in_statement", pairing.lines)):
        breaks += ({"kind": kind, "statement": _line_json(x.line), "ledger": None} for x in found)
    breaks += (
        {"kind": "only_in_ledger", "statement": None, "ledger": _movement_json(x)}
        for x in pairing.movements
        if first <= x.day <= last
    )
    opening = books.opening.get((CASH, currency), ZERO) + opening_entries
    opening += sum(x.amount for x in movements if x.day < first)
    closing = opening + sum(x.amount for x in movements if first <= x.day <= last)
    breaks += _balance_breaks(statement, opening, closing)
    shown = _shown_paid(pairing)
    orders = past.unconfirmed_orders(store) if currency == "USD" else {}
    return {
        "account": ACCOUNTS[currency],
        "currency": currency,
        "from": first.isoformat(),
        "to": last.isoformat(),
        "ledger_opening": plain(opening),
        "ledger_closing": plain(closing),
        "matched": matched,
        "breaks": breaks,
        "shown_paid": [control for control in orders if control in shown],
        "unconfirmed": [control for control in orders if control not in shown],
    }


def _shown_paid(pairing: Pairing) -> set[str]:
    """A debit that names no order shows neither of two equal ones paid."""
    missing = {(x.day, x.amount) for x in pairing.movements}
    return {
        pair.movement.reference
        for pair in pairing.pairs
        if pair.movement.amount < 0 and not pair.differences
        if pair.by == "reference" or (pair.movement.day, pair.movement.amount) not in missing
    }


def _cash(store: Store, books: LedgerPeriod, currency: str) -> tuple[list[Movement], Decimal]:
    """The movements that a bank would show, and the sum of the entries that only set the opening.

    A reversed entry and its reversal are neither. If it was reversed later than this period, it is
    left out all the same.
    """
    cash = [x for x in books.entries if x.entry.currency == currency and CASH in x.entry[1:3]]
    reversed_ = _known(store, [f"REVERSED {x.id}" for x in cash])
    movements: dict[str, Movement] = {}
    opening = ZERO
    for key, (at, debit, _, _, size, cause) in cash:
        amount, code = size if debit == CASH else -size, getattr(cause, "code", "")
        if code == "memo_reversal":
            opening += amount if _value(cause, "entry") < str(books.first) else ZERO
        elif code == "memo_opening":
            opening += amount
        elif f"REVERSED {key}" not in reversed_:
            reference = _value(cause, _NAMED_BY.get(code, "")).upper()
            movement = Movement((key,), at, amount, cause, reference)
            # A coupon is one credit at the bank, and an entry for each holder here.
            payment = f"{at} {cause}" if code == "memo_coupon" else key
            if earlier := movements.get(payment):
                total = earlier.amount + amount
                movement = replace(earlier, entries=(*earlier.entries, key), amount=total)
            movements[payment] = movement
    return list(movements.values()), opening


def _claimed(
    store: Store, lines: list[Line], currency: str, movements: list[Movement]
) -> list[Claimed]:
    """A bank quotes the STR's number or the SWIFT reference where the ledger has our own."""

    def alias(name: str) -> str:
        return f"STR {name}" if currency == "BRL" else f"SWIFT {name.zfill(11)}"

    names = {x for line in lines for name in line.references for x in (name, name.upper())}
    known = _known(store, [key for x in names for key in (f"{currency} {x}", alias(x))])
    ours = {movement.reference for movement in movements}
    found = []
    for line in lines:
        references: set[str] = set()
        booked = None
        for name in (x for given in line.references for x in (given, given.upper())):
            references |= ours & {name, known.get(alias(name), name)}
            if line.amount < 0 and alias(name) in known:
                references.add(known[alias(name)])  # Ours, even if it left in another period.
            if credit := known.get(f"{currency} {name}"):
                references.add(name.upper())
                booked = Decimal(credit.split()[0])
        found.append(Claimed(line, frozenset(references), booked))
    return found


def _balance_breaks(statement: BankStatement, opening: Decimal, closing: Decimal) -> list[Json]:
    """With an opening balance to go by, a closing one that differs only repeats other breaks."""
    checks = [("closing_balance", statement.closing, closing)]
    if statement.opening is not None:
        added_up = statement.opening + sum(line.amount for line in statement.lines)
        checks = [("opening_balance", statement.opening, opening)]
        checks.append(("statement_total", statement.closing, added_up))
    return [
        {"kind": kind, "stated": plain(stated), "expected": plain(expected)}
        for kind, stated, expected in checks
        if stated is not None and stated != expected
    ]


def _known(store: Store, keys: list[str]) -> dict[str, str]:
    with store.transaction() as connection:
        return {k: json.loads(v) for k, v in past.values_of(connection, "reference", keys).items()}


def _value(cause: Text, name: str) -> str:
    value = cause.values.get(name) if isinstance(cause, Phrase) else None
    return value if isinstance(value, str) else ""


def _line_json(line: Line) -> Json:
    figures = {"place": line.place, "date": line.day.isoformat(), "amount": plain(line.amount)}
    return figures | {"references": list(line.references), "description": line.description}


def _movement_json(movement: Movement) -> Json:
    return {
        "entries": list(movement.entries),
        "date": movement.day.isoformat(),
        "amount": plain(movement.amount),
        "reference": movement.reference,
        **said("cause", movement.cause),
    }
