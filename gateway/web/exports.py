"""CSV that a spreadsheet can open without running anybody's text as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Literal

from starlette.responses import Response, StreamingResponse

from gateway.views.agent import View
from gateway.views.serialization import Json, csv_text
from gateway.web import formats
from gateway.web.query_params import MAX_PAGE, MessageQuery, TradeQuery

Locale = Literal["en", "pt-BR"]

TRADES = """id electronic key numbers status buyer buyer_name seller seller_name usd rate brl
    settles_on held_until reason flags"""
MESSAGES = "id at direction code nuop trade from to outcome detail"
POSITIONS = "agent agent_name settles_on brl usd required_brl"
SETTLEMENT = """settles_on agent agent_name standing net_brl net_usd paid_brl paid_usd owes_brl
    owes_usd confirmed"""


class TradeExport(TradeQuery):
    locale: Locale = "en"


class MessageExport(MessageQuery):
    locale: Locale = "en"


def every_page(query: TradeQuery | MessageQuery, view: View, key: str) -> Iterator[list[Json]]:
    """The first page is read at once, so that a refusal comes before any of the file."""

    def ask(cursor: str | None) -> Json:
        return query.model_copy(update={"limit": MAX_PAGE, "cursor": cursor}).ask(view)

    def later(page: Json) -> Iterator[list[Json]]:
        while page["next"]:
            yield (page := ask(page["next"]))[key]

    first = ask(query.cursor)
    return chain([first[key]], later(first))


def sheet(
    name: str, columns: str, pages: Iterable[list[Json]], names: Mapping[str, str], locale: Locale
) -> Response:
    headings, brazilian = columns.split(), locale == "pt-BR"

    def text(rows: Iterable[Iterable[str]]) -> str:
        stream = io.StringIO()
        csv.writer(stream, delimiter=";" if brazilian else ",").writerows(rows)
        return stream.getvalue()

    def pieces() -> Iterator[str]:
        # Excel needs the byte order mark in order to read UTF-8.
        yield "\ufeff" * brazilian + text([headings])
        for page in pages:
            yield text([_cell(row, key, names, brazilian) for key in headings] for row in page)

    disposition = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(pieces(), headers=disposition, media_type="text/csv")


def _cell(row: Json, key: str, names: Mapping[str, str], brazilian: bool) -> str:
    value = names.get(row[key[:-5]]) if key.endswith("_name") else row.get(key)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if key.endswith(("brl", "usd", "rate")):
        return str(value).replace(".", ",") if brazilian else str(value)
    if brazilian and key in ("settles_on", "held_until", "at"):
        return formats.moment(value).strip()
    text = " | ".join(map(str, value)) if isinstance(value, list) else str(value)
    return csv_text(text)
