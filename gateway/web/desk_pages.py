"""The desk's pages: second approvals, held money, Banco Central's notices and the settings."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from gateway.views.held_money import held_money
from gateway.web import governance
from gateway.web.pages import show
from gateway.web.query_params import Paged, StaffsView

_NOTICES = ("notice", "hours_changed")
_CHANGES_A_PAGE = 20

router = APIRouter(prefix="/desk", include_in_schema=False)


@router.get("")
def approvals(request: Request, view: StaffsView) -> Response:
    proposals = governance.waiting(view.snapshot.house)
    return show(request, view, "approvals.html", proposals=proposals)


@router.get("/money")
def money(request: Request, view: StaffsView) -> Response:
    held = held_money(view.snapshot.house)
    return show(request, view, "held_money.html", held=held, **view.unconfirmed_orders())


@router.get("/notices")
def notices(request: Request, view: StaffsView, query: Paged) -> Response:
    pages = [view.events(query.limit, query.cursor, name=name) for name in _NOTICES]
    found = sorted((x for page in pages for x in page["events"]), key=lambda x: -x["id"])
    more = len(found) > query.limit or any(page["next"] for page in pages)
    following = found[query.limit - 1]["id"] if more else None
    return show(request, view, "notices.html", events=found[: query.limit], next=following)


@router.get("/settings")
def settings(
    request: Request, view: StaffsView, cursor: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    found = governance.changes(view.snapshot.house, _CHANGES_A_PAGE, cursor)
    return show(request, view, "settings.html", **found)
