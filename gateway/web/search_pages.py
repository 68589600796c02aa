"""The pages for finding things: messages, events and the search box."""

import json
import re
from contextlib import suppress
from functools import cache
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request
from starlette.responses import RedirectResponse, Response

from gateway.messages.description import describe
from gateway.messages.fields import NotXml
from gateway.messages.shapes import Catalogue
from gateway.store import search
from gateway.store.indexes import DOLLAR_ORDERS
from gateway.store.search import MessageFilter
from gateway.views import finding
from gateway.views.errors import NotFound
from gateway.views.house import HouseView
from gateway.views.reports import indented
from gateway.views.serialization import Json
from gateway.web.pages import show, titles
from gateway.web.query_params import CallersView, Events, Messages
from handlers.node.step import Outcome

_CODE = re.compile(r"[A-Z]{3}[0-9]{4}(R[1-3])?E?")
_NUOP = re.compile(r"[0-9A-Z]{8}[0-9]{15}")
_ENTRY = re.compile(r"(IN-|OUT-)?[0-9]{1,12}")
_LONGEST = 80
_catalogue = cache(Catalogue)

router = APIRouter(include_in_schema=False)


@router.get("/messages")
def messages(request: Request, view: CallersView, query: Messages) -> Response:
    found = query.model_copy(update={"legs": True}).ask(view)
    return show(request, view, "messages.html", outcomes=list(Outcome), titles=titles(), **found)


@router.get("/messages/{name}")
def message(request: Request, view: CallersView, name: str) -> Response:
    found, description = view.message(name), None
    settings = request.app.state.reader.settings
    names = view.names | {agent.cnpj: agent.name for agent in settings.agents}
    with suppress(NotXml):
        description = describe(found["text"], _catalogue(), names)
    shown = {"description": description, "indented": indented(found["text"])}
    return show(request, view, "message.html", message=found, fields=_fields(found), **shown)


@router.get("/messages/{name}/download")
def download(request: Request, view: CallersView, name: str) -> Response:
    """Its very bytes, less any envelope."""
    found = view.message(name)  # Refuses what the caller may not see.
    direction, number = found["id"].split("-")
    row = search.message(request.app.state.reader.store, int(number), inbound=direction == "in")
    suffix = "xml" if found["queue"].startswith("QL.") else "json"
    disposition = {"Content-Disposition": f'attachment; filename="{found["id"]}.{suffix}"'}
    return Response(row and row["body"], 200, disposition, "application/octet-stream")


@router.get("/events")
def events(request: Request, view: CallersView, query: Events) -> Response:
    return show(request, view, "events.html", **query.ask(view))


@router.get("/find")
def find(request: Request, view: CallersView, q: str = "") -> Response:
    """A trade, a NUOp or a code is told by its shape. Anything else gets a page of matches."""
    text = "".join(x for x in " ".join(q.split())[:_LONGEST] if x.isprintable())
    if not (upper := text.upper()):
        return RedirectResponse("/messages", 303)
    with suppress(NotFound):
        return RedirectResponse(f"/trades/{quote(view.trade(upper)['id'], safe='')}", 303)
    if _NUOP.fullmatch(upper):
        return RedirectResponse(f"/messages?{urlencode({'nuop': upper})}", 303)
    if _CODE.fullmatch(upper) or text.lower() in DOLLAR_ORDERS:
        code = text.lower() if "_" in text else upper
        return RedirectResponse(f"/messages?{urlencode({'code': code})}", 303)
    own, whole = request.state.holder.agent, HouseView(request.app.state.reader)
    banks = finding.banks_named([x for x in whole.settings.agents if own in (None, x.ispb)], text)
    if len(banks) == 1:
        found = view.messages(MessageFilter(bank=banks[0].ispb), finding.MOST)["messages"]
    else:
        found = finding.messages_quoting(whole, text)
        found = found if isinstance(view, HouseView) else view.own_messages(found)
    if _ENTRY.fullmatch(upper):
        with suppress(NotFound):
            found.insert(0, view.message(text.lower() if "-" in text else f"in-{text}"))
    return show(
        request,
        view,
        "found.html",
        text=text,
        banks=banks,
        messages=found[: finding.MOST],
        events=[] if own else finding.events_saying(whole, text),
        entries=finding.ledger_entries(whole, text) if "/" in text and not own else [],
        titles=titles(),
        most=finding.MOST,
        lately=search.LATELY,
    )


def _fields(found: Json) -> Json:
    """Of a command or a dollar order, which are JSON. Numbers stay as they were written."""
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(found["text"], parse_float=str), dict):
            # An escaped surrogate would make the page impossible to send.
            text = json.dumps(fields, ensure_ascii=False).encode("utf-8", "replace")
            return dict(json.loads(text))
    return {}
