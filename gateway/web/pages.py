"""The console's pages. Each is drawn whole here; the browser asks again and swaps it in."""

from functools import cache
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse, Response

from gateway.views.errors import NotFound
from gateway.web.commands import MODELS
from gateway.web.fields import command_groups
from gateway.web.query_params import CallersView, Day, Paged, Trades
from gateway.web.rendering import render, static_text
from handlers.book.lifecycle import Status
from handlers.node.step import Outcome
from schemas.catalogue import MESSAGES

_FILES = {"console.css": "text/css"}
_FILES |= dict.fromkeys(("console.js", "forms.js", "tools.js"), "text/javascript")
_FILTERED = {f"/{name}": f"{name}.html" for name in ("trades", "settlement", "messages", "events")}
_FILTERED |= {"/books": "statement.html", "/books/trial-balance": "trial_balance.html"}

router = APIRouter(include_in_schema=False)


def page(request: Request, template: str, code: int = 200, **values: Any) -> Response:
    reader, holder = request.app.state.reader, request.state.holder

    def link(path: str = "", **changes: object) -> str:
        """This page's filters, on a path."""
        kept = {
            key: value for key, value in (dict(request.query_params) | changes).items() if value
        }
        return f"{path}?{urlencode(kept)}"

    html = render(
        template,
        holder=holder,
        operator=holder.role == "operator",
        staff=holder.role != "agent",
        proof=request.state.proof,
        health=reader.health(),
        now=reader.gateway.clock.now().isoformat(timespec="milliseconds"),
        sandboxed=hasattr(request.app.state, "sandbox"),
        simulated=request.app.state.simulated,
        agents=[a for a in reader.settings.agents if holder.agent in (None, a.ispb)],
        path=request.scope["path"],
        asked=request.query_params,
        link=link,
        **values,
    )
    return HTMLResponse(html, code)


def refused_filter(request: Request, error: str, faults: list[str]) -> Response | None:
    """The page that was asked for, with its filters and no rows. None if it has no filters."""
    if (template := _FILTERED.get(request.scope["path"])) is None:
        return None
    choices = {"statuses": list(Status), "outcomes": list(Outcome)}
    shown = {"filtered": template, "error": error, "faults": faults, "status": None}
    return page(request, "refused_filter.html", 422, **choices, **shown)


def show(request: Request, view: CallersView, template: str, **values: Any) -> Response:
    return page(request, template, status=view.status(), names=view.names, **values)


@router.get("/")
def today(request: Request, view: CallersView) -> Response:
    shown = {"standing": view.positions(), "settlement": view.settlement()}
    events = [] if request.state.holder.agent else view.events(8)["events"]
    return show(request, view, "today.html", attention=view.attention(), events=events, **shown)


@router.get("/trades")
def trades(request: Request, view: CallersView, query: Trades) -> Response:
    return show(request, view, "trades.html", statuses=list(Status), **query.ask(view))


@router.get("/trades/{reference:path}")
def trade(request: Request, view: CallersView, reference: str) -> Response:
    return show(request, view, "trade.html", trade=view.trade(reference), titles=titles())


@router.get("/positions")
def positions(request: Request, view: CallersView, agent: str = "") -> Response:
    return show(request, view, "positions.html", standing=view.positions(agent))


@router.get("/settlement")
def settlement(request: Request, view: CallersView, settles_on: Day = None) -> Response:
    return show(request, view, "settlement.html", settlement=view.settlement(settles_on))


@router.get("/quarantine")
def quarantine(request: Request, view: CallersView, query: Paged) -> Response:
    return show(request, view, "quarantine.html", **view.quarantine(query.limit, query.cursor))


@router.get("/stress")
def stress(request: Request, view: CallersView) -> Response:
    return show(request, view, "stress.html", stress=view.stress(), standing=view.positions())


@router.get("/commands")
def commands(request: Request, view: CallersView, query: Paged) -> Response:
    found = view.commands(query.limit, query.cursor)
    return show(request, view, "commands.html", models=MODELS, groups=command_groups(), **found)


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _FILES:
        raise NotFound("there is no such file")
    return Response(static_text(name), media_type=_FILES[name])


@cache
def titles() -> dict[str, str]:
    return {code: (m.__doc__ or "").strip().split("\n")[0] for code, m in MESSAGES.items()}
