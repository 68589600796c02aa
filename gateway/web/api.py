"""Reading through /api. A route's docstring is its description in OpenAPI."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import JSONResponse, Response

from gateway.views.errors import Forbidden
from gateway.web import responses
from gateway.web.asyncapi import describe_queues
from gateway.web.exports import (
    MESSAGES,
    POSITIONS,
    SETTLEMENT,
    TRADES,
    Locale,
    MessageExport,
    TradeExport,
    every_page,
    sheet,
)
from gateway.web.query_params import CallersView, Day, Events, Messages, Paged, Trades, Word

router = APIRouter(prefix="/api", tags=["Reading"])


def _gives(shape: type) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": shape}}


@router.get("/status")
def status(view: CallersView) -> Response:
    """The time, today's stage, the deadlines, and counts of trades, unsent and quarantined."""
    return JSONResponse(view.status())


@router.get("/attention")
def attention(view: CallersView) -> Response:
    """The most urgent held and matched trades with their shortfalls, and every other concern."""
    return JSONResponse(view.attention())


@router.get("/positions", responses=_gives(responses.Positions))
def positions(view: CallersView, agent: Word = None) -> Response:
    """Net balances, limits and collateral, at the last market rate."""
    return JSONResponse(view.positions(agent))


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
    return JSONResponse(view.events(query.limit, query.cursor, query.alerts))


@router.get("/commands")
def commands(view: CallersView, page: Paged) -> Response:
    """The journal of commands, with who issued each, newest first."""
    return JSONResponse(view.commands(page.limit, page.cursor))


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
def positions_csv(view: CallersView, agent: Word = None, locale: Locale = "en") -> Response:
    """Net balances by agent and date."""
    return sheet("positions", POSITIONS, [view.positions(agent)["positions"]], view.names, locale)


@exports.get("/settlement.csv")
def settlement_csv(view: CallersView, settles_on: Day = None, locale: Locale = "en") -> Response:
    """One date's board."""
    session = view.settlement(settles_on)["session"] or {"agents": []}
    rows = [due | {"settles_on": session["settles_on"]} for due in session["agents"]]
    return sheet("settlement", SETTLEMENT, [rows], view.names, locale)
