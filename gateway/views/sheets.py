"""CSV that a spreadsheet can open without running anybody's text as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from gateway.views.serialization import Json, csv_text
from gateway.wording import words
from gateway.wording.styles import BRAZILIAN

Locale = Literal["en", "pt-BR"]

TRADES = """id electronic key numbers status buyer buyer_name seller seller_name usd rate brl
    settles_on held_until reason flags made_at settlement"""
EVENTS = "id at name trade alert issuer text"
STATEMENT = "agent account asset line entry at cause amount balance"
TRIAL_BALANCE = "account asset opening debits credits closing"
ENTRIES = "entry at debit credit asset amount cause"

_NUMBERS = ("brl", "usd", "rate", "amount", "balance", "opening", "debits", "credits", "closing")
_TIMES = ("settles_on", "held_until", "at", "made_at")


def csv_pieces(
    columns: str, pages: Iterable[Iterable[Json]], names: Mapping[str, str], locale: Locale = "en"
) -> Iterator[str]:
    headings, brazilian = columns.split(), locale == "pt-BR"

    def text(rows: Iterable[Iterable[str]]) -> str:
        stream = io.StringIO()
        csv.writer(stream, delimiter=";" if brazilian else ",").writerows(rows)
        return stream.getvalue()

    # Excel needs the byte order mark in order to read UTF-8.
    yield "\ufeff" * brazilian + text([headings])
    for page in pages:
        yield text([_cell(row, key, names, brazilian) for key in headings] for row in page)


def statement_rows(statement: Json) -> Iterator[Json]:
    """Only movements have an amount, so that the column can be added up."""
    if statement["note"]:
        yield {"agent": statement["agent"], "line": "note", "cause": statement["note"]}
    for each in statement["accounts"]:
        same = {"agent": statement["agent"], "account": each["account"], "asset": each["asset"]}
        yield same | {"line": "opening", "at": statement["from"], "balance": each["opening"]}
        yield from (same | {"line": "movement"} | movement for movement in each["movements"])
        yield same | {"line": "closing", "at": statement["to"], "balance": each["closing"]}


def _cell(row: Json, key: str, names: Mapping[str, str], brazilian: bool) -> str:
    value = names.get(row[key[:-5]]) if key.endswith("_name") else row.get(key)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if key.endswith(_NUMBERS):
        return str(value).replace(".", ",") if brazilian else str(value)
    if brazilian and key in _TIMES:
        return BRAZILIAN["moment"](value).strip()
    parts = value if isinstance(value, list) else [value]
    if brazilian:
        parts = [words(x, BRAZILIAN) if isinstance(x, str) else x for x in parts]
    return csv_text(" | ".join(map(str, parts)))
