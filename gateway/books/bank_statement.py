"""A statement of one of the house's own accounts, and reading it from a table."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from gateway import tables
from gateway.errors import Unusable
from gateway.tables.columns import folded
from risk.money import ZERO

MAX_LINES = 200_000

_SIGNS = dict.fromkeys(("C", "CR", "CRDT", "CRED", "credit", "crédito", "entrada"), 1)
_SIGNS |= dict.fromkeys(("D", "DR", "DB", "DBIT", "DEB", "debit", "débito", "saída"), -1)
_CURRENCIES = {"BRL": "BRL", "R$": "BRL", "USD": "USD", "US$": "USD"}
_OPENINGS = ("saldoanterior", "saldoinicial", "openingbalance", "opening")
_CLOSINGS = ("saldofinal", "saldoatual", "saldododia", "saldo", "closingbalance", "closing")
_COLUMNS = (
    tables.day("date").also("data", "booking date", "data do lançamento", "DtMovto", "day"),
    tables.money("amount", default=None).also("valor", "VlrLanc", "value"),
    tables.money("credit", default=None).also("crédito", "credits"),
    tables.money("debit", default=None).also("débito", "debits"),
    tables.choice("side", _SIGNS, default=None).also("D/C", "C/D", "TpDeb_Cred", "natureza"),
    tables.text("type", default="").also("tipo"),
    tables.text("reference", default="").also("referência", "ref", "id", "NumCtrlSTR", "documento"),
    tables.text("description", default="").also("histórico", "descrição", "memo", "details"),
    tables.choice("currency", _CURRENCIES, default=None).also("moeda", "ccy"),
    tables.money("balance", default=None).also("saldo"),
)


class Line(NamedTuple):
    place: str  # Like "row 4".
    day: date
    amount: Decimal  # Positive if it came in.
    references: tuple[str, ...] = ()
    description: str = ""


@dataclass
class BankStatement:
    currency: str | None  # None if the file does not say.
    lines: list[Line] = field(default_factory=list)
    first: date | None = None
    last: date | None = None
    opening: Decimal | None = None
    closing: Decimal | None = None


def read_table_statements(path: Path, decimal_mark: str | None) -> list[BankStatement]:
    """One for each currency in the file."""
    table = tables.read_table(path, _COLUMNS, decimal_mark=decimal_mark, max_rows=MAX_LINES)
    if not table.present & {"amount", "credit", "debit"}:
        raise Unusable(f"{table.name}: no column amount, nor credit and debit")
    found: dict[str | None, BankStatement] = {}
    balances: dict[str | None, list[tuple[Line, Decimal | None]]] = {}
    opened: dict[str | None, date] = {}
    closed: dict[str | None, date] = {}
    named = set(table["currency"]) - {None}
    for index, row in enumerate(table.rows()):
        if row["currency"] is None and len(named) > 1:
            raise table.error(index, "currency", "is empty, in a file with both currencies")
        currency = row["currency"] or next(iter(named), None)
        statement = found.setdefault(currency, BankStatement(currency))
        try:
            amount = _signed(row)
        except ValueError as error:
            raise table.error(index, "amount", str(error)) from None
        label = folded(row["description"])
        if label in _OPENINGS or label in _CLOSINGS:
            figure = amount if row["balance"] is None else row["balance"]
            # Each day may have its own, and the newest day may come first.
            if label in _CLOSINGS and row["date"] >= closed.get(currency, date.min):
                statement.closing, closed[currency] = figure, row["date"]
            elif label in _OPENINGS and row["date"] < opened.get(currency, date.max):
                statement.opening, opened[currency] = figure, row["date"]
        elif amount is None:
            raise table.error(index, "amount", "is empty")
        elif amount:
            place, references = f"row {table.row_numbers[index]}", (row["reference"],)
            line = Line(
                place, row["date"], amount, tuple(filter(None, references)), row["description"]
            )
            statement.lines.append(line)
            balances.setdefault(currency, []).append((line, row["balance"]))
    for currency, rows in balances.items():
        _take_running_balance(found[currency], rows)
    return list(found.values()) or [BankStatement(None)]


def _signed(row: dict[str, Any]) -> Decimal | None:
    amount: Decimal | None = row["amount"]
    credit, debit = row["credit"], row["debit"]
    if credit or debit:
        if (credit and debit) or (credit or ZERO) < 0:
            raise ValueError("needs either a credit, which is positive, or a debit")
        both: Decimal = credit or -abs(debit)
        if amount is not None and abs(amount) != abs(both):
            raise ValueError("differs from the row's credit or debit")
        return both
    # `type` is as often the kind of transfer, which says nothing of its side.
    words = {folded(word): sign for word, sign in _SIGNS.items()}
    sign = row["side"] or words.get(folded(row["type"]))
    if amount is None:
        return None if credit is None and debit is None else ZERO
    if sign == 1 and amount < 0:
        raise ValueError("is negative, and marked as a credit")
    return abs(amount) * sign if sign else amount


def _take_running_balance(
    statement: BankStatement, rows: list[tuple[Line, Decimal | None]]
) -> None:
    """Banks list the oldest line first, or the newest."""

    def links(ordered: list[tuple[Line, Decimal | None]]) -> int:
        pairs = pairwise(ordered)
        return sum(a is not None and a + line.amount == b for (_, a), (line, b) in pairs)

    first_day, last_day = rows[0][0].day, rows[-1][0].day
    forwards, backwards = links(rows), links(rows[::-1])
    if backwards == forwards and first_day == last_day and len(rows) > 1:
        return  # Either end could be the opening.
    if backwards > forwards or (backwards == forwards and first_day > last_day):
        rows = rows[::-1]
    (line, after_first), (_, after_last) = rows[0], rows[-1]
    if statement.opening is None and after_first is not None:
        statement.opening = after_first - line.amount
    if after_last is not None:
        statement.closing = after_last
