"""Lists as CSV files to download."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from starlette.responses import Response, StreamingResponse

from gateway.views.agent import View
from gateway.views.serialization import Json
from gateway.views.sheets import Locale, csv_pieces
from gateway.web.query_params import (
    MAX_PAGE,
    EventQuery,
    MessageQuery,
    PeriodQuery,
    StatementQuery,
    TradeQuery,
)

MESSAGES = "id at direction code nuop trade from to outcome detail"
POSITIONS = """agent agent_name settles_on brl usd required_brl limit_usd first_limit_usd
    collateral_brl complementary_brl usable_brl needed_brl free_brl margin_call_brl"""
SETTLEMENT = """settles_on agent agent_name standing net_brl net_usd paid_brl paid_usd owes_brl
    owes_usd confirmed state withheld_brl withheld_usd kept_brl kept_usd"""


class TradeExport(TradeQuery):
    locale: Locale = "en"


class MessageExport(MessageQuery):
    locale: Locale = "en"


class EventExport(EventQuery):
    locale: Locale = "en"


class StatementExport(StatementQuery):
    locale: Locale = "en"


class PeriodExport(PeriodQuery):
    locale: Locale = "en"


def every_page(
    query: TradeQuery | MessageQuery | EventQuery, view: View, key: str
) -> Iterator[list[Json]]:
    """The first page is read at once, so that a refusal comes before any of the file."""

    def ask(cursor: str | None) -> Json:
        return query.model_copy(update={"limit": MAX_PAGE, "cursor": cursor}).ask(view)

    def later(page: Json) -> Iterator[list[Json]]:
        while page["next"]:
            yield (page := ask(page["next"]))[key]

    first = ask(query.cursor)
    return chain([first[key]], later(first))


def sheet(
    name: str,
    columns: str,
    pages: Iterable[Iterable[Json]],
    names: Mapping[str, str],
    locale: Locale,
) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    pieces = csv_pieces(columns, pages, names, locale)
    return StreamingResponse(pieces, headers=disposition, media_type="text/csv")
