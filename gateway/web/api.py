"""Reading through /api. A route's docstring is its description in OpenAPI."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from gateway.views.errors import Forbidden
from gateway.views.reports import render
from gateway.views.sheets import (
    ENTRIES,
    EVENTS,
    STATEMENT,
    TRADES,
    TRIAL_BALANCE,
    Locale,
    statement_rows,
)
from gateway.web import responses
from gateway.web.asyncapi import describe_queues
from gateway.web.exports import (
    MESSAGES,
    POSITIONS,
    SETTLEMENT,
    EventExport,
    MessageExport,
    PeriodExport,
    StatementExport,
    TradeExport,
    every_page,
    sheet,
)
from gateway.web.negotiation import language_of
from gateway.web.query_params import (
    CallersView,
    Day,
    Events,
    Messages,
    Moment,
    Paged,
    PeriodQuery,
    StatementQuery,
    Trades,
    Word,
)
from gateway.wording.language import speaking

router = APIRouter(prefix="/api", tags=["Reading"])


def _gives(shape: type) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": shape}}


def _printable(request: Request, template: str, report: dict[str, Any]) -> Response:
    policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
    with speaking(language_of(request)):  # A page, though the rest of /api is English.
        page = "".join(render(template, report=report))
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})


@router.get("/status")
def status(view: CallersView) -> Response:
    """The time, today's stage, the deadlines, and counts of trades, unsent and quarantined."""
    return JSONResponse(view.status())


@router.get("/attention")
def attention(view: CallersView) -> Response:
    """The most urgent held and matched trades with their shortfalls, and every other concern."""
    return JSONResponse(view.attention())


@router.get("/positions", responses=_gives(responses.Positions))
def positions(view: CallersView, agent: Word = None, at: Moment = None) -> Response:
    """Net balances, limits and collateral, at the last market rate: now, or as they stood `at`."""
    return JSONResponse(view.positions(agent, at))


@router.get("/trades", responses=_gives(responses.Trades))
def trades(view: CallersView, query: Trades) -> Response:
    """Trades, newest first."""
    return JSONResponse(query.ask(view))


@router.get("/trades/{reference:path}", responses=_gives(responses.TradeStory))
def trade(view: CallersView, reference: str) -> Response:
    """One trade, by RegOpCaml, ChACAM or id, with its conversation and risk working."""
    return JSONResponse(view.trade(reference))


@router.get("/settlement")
def settlement(view: CallersView, settles_on: Day = None) -> Response:
    """One date's stages and who has paid, with the transfers and bills that are open."""
    return JSONResponse(view.settlement(settles_on))


@router.get("/messages", responses=_gives(responses.Messages))
def messages(view: CallersView, query: Messages) -> Response:
    """Messages received and sent, newest first."""
    return JSONResponse(query.ask(view))


@router.get("/messages/{name}")
def message(view: CallersView, name: str) -> Response:
    """One message with its text. Entry N of the journal, such as a quarantined one, is `in-N`."""
    return JSONResponse(view.message(name))


@router.get("/quarantine")
def quarantine(view: CallersView, page: Paged) -> Response:
    """The inputs that were set aside and are still there, newest first."""
    return JSONResponse(view.quarantine(page.limit, page.cursor))


@router.get("/events")
def events(view: CallersView, query: Events) -> Response:
    """What the house decided and noticed, newest first."""
    return JSONResponse(query.ask(view))


@router.get("/commands")
def commands(view: CallersView, page: Paged) -> Response:
    """The journal of commands, with who issued each, newest first."""
    return JSONResponse(view.commands(page.limit, page.cursor))


@router.get("/statement", responses=_gives(responses.Statement))
def statement(view: CallersView, query: Annotated[StatementQuery, Query()]) -> Response:
    """One bank's accounts over a period, with every movement and its cause."""
    return JSONResponse(view.statement(query.agent, query.period))


@router.get("/statement.html", response_class=HTMLResponse)
def statement_page(
    request: Request, view: CallersView, query: Annotated[StatementQuery, Query()]
) -> Response:
    """The statement, as a page to print."""
    return _printable(request, "statement.html", view.statement(query.agent, query.period))


@router.get("/trial-balance")
def trial_balance(view: CallersView, query: Annotated[PeriodQuery, Query()]) -> Response:
    """Every account of the ledger over a period, with the totals of each asset."""
    return JSONResponse(view.trial_balance(query.period))


@router.get("/trial-balance.html", response_class=HTMLResponse)
def trial_balance_page(
    request: Request, view: CallersView, query: Annotated[PeriodQuery, Query()]
) -> Response:
    """The trial balance, as a page to print."""
    return _printable(request, "trial_balance.html", view.trial_balance(query.period))


@router.get("/entries")
def entries(view: CallersView, query: Annotated[PeriodQuery, Query()]) -> Response:
    """The ledger's entries over a period, oldest first."""
    return JSONResponse(view.entries(query.period))


@router.get("/unconfirmed-orders")
def unconfirmed_orders(view: CallersView) -> Response:
    """Dollar orders that nothing has yet shown paid."""
    return JSONResponse(view.unconfirmed_orders())


@router.get("/stress")
def stress(view: CallersView) -> Response:
    """The credit and liquidity stress tests on the book as it stands."""
    return JSONResponse(view.stress())


@router.get("/asyncapi.json")
def asyncapi(request: Request) -> Response:
    """The queues, in AsyncAPI 3.0, with this house's ISPBs."""
    if request.state.holder.agent:
        raise Forbidden("it lists every agent's queues")
    return JSONResponse(describe_queues(request.app.state.reader.settings))


exports = APIRouter(prefix="/api", tags=["CSV"], default_response_class=Response)


@exports.get("/trades.csv")
def trades_csv(view: CallersView, query: Annotated[TradeExport, Query()]) -> Response:
    """Every trade that the filters match."""
    return sheet("trades", TRADES, every_page(query, view, "trades"), view.names, query.locale)


@exports.get("/messages.csv")
def messages_csv(view: CallersView, query: Annotated[MessageExport, Query()]) -> Response:
    """Every message that the filters match, without its text."""
    rows = every_page(query, view, "messages")
    return sheet("messages", MESSAGES, rows, view.names, query.locale)


@exports.get("/positions.csv")
def positions_csv(
    view: CallersView, agent: Word = None, at: Moment = None, locale: Locale = "en"
) -> Response:
    """Net balances by agent and date, each with its agent's limits and collateral."""
    standing = view.positions(agent, at)
    accounts = {account["agent"]: account for account in standing["agents"]}
    rows = [accounts[row["agent"]] | row for row in standing["positions"]]
    return sheet("positions", POSITIONS, [rows], view.names, locale)


@exports.get("/settlement.csv")
def settlement_csv(view: CallersView, settles_on: Day = None, locale: Locale = "en") -> Response:
    """One date's board."""
    session = view.settlement(settles_on)["session"] or {"agents": []}
    rows = [due | {"settles_on": session["settles_on"]} for due in session["agents"]]
    return sheet("settlement", SETTLEMENT, [rows], view.names, locale)


@exports.get("/events.csv")
def events_csv(view: CallersView, query: Annotated[EventExport, Query()]) -> Response:
    """Every event that the filters match."""
    return sheet("events", EVENTS, every_page(query, view, "events"), view.names, query.locale)


@exports.get("/statement.csv")
def statement_csv(view: CallersView, query: Annotated[StatementExport, Query()]) -> Response:
    """One bank's statement: each account's opening, movements and closing."""
    rows = statement_rows(view.statement(query.agent, query.period))
    return sheet("statement", STATEMENT, [rows], view.names, query.locale)


@exports.get("/trial-balance.csv")
def trial_balance_csv(view: CallersView, query: Annotated[PeriodExport, Query()]) -> Response:
    """Every account of the ledger over a period."""
    rows = view.trial_balance(query.period)["accounts"]
    return sheet("trial-balance", TRIAL_BALANCE, [rows], view.names, query.locale)


@exports.get("/entries.csv")
def entries_csv(view: CallersView, query: Annotated[PeriodExport, Query()]) -> Response:
    """The ledger's entries over a period."""
    rows = view.entries(query.period)["entries"]
    return sheet("entries", ENTRIES, [rows], view.names, query.locale)
