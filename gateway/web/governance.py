"""The settings, their changes, and the commands that wait for a second operator."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.responses import JSONResponse, Response

from gateway.views.errors import Forbidden
from gateway.views.serialization import Json
from gateway.wording import said
from handlers.book.governance import LATEST, Proposal, SettingsVersion
from handlers.house import House
from handlers.recorded import as_recorded

router = APIRouter(prefix="/api", tags=["Reading"])


@router.get("/settings")
def settings(request: Request) -> Response:
    """The settings in force, with defaults, and the banks whose first quota is awaited."""
    house = _house(request)
    latest = house.book.versions.get(LATEST)
    answer = {"version": latest and latest.number, "settings": as_recorded(house.settings)}
    return JSONResponse(answer | {"awaiting_quota": sorted(house.book.newcomers.live)})


@router.get("/settings/changes")
def settings_changes(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[int | None, Query(ge=1)] = None,
) -> Response:
    """Each change of settings, with its differences and who made it, newest first."""
    return JSONResponse(changes(_house(request), limit, cursor))


@router.get("/proposals")
def proposals(request: Request) -> Response:
    """The commands that wait for `confirm` or `decline`, oldest first."""
    return JSONResponse({"proposals": waiting(_house(request))})


def changes(house: House, limit: int, cursor: int | None) -> Json:
    latest = house.book.versions.get(LATEST)
    first = min(latest.number, cursor or latest.number) if latest else 0
    found = (house.book.versions.get(str(n)) for n in range(first, max(0, first - limit), -1))
    following = str(first - limit) if first > limit else None
    return {"changes": [_change(version) for version in found if version], "next": following}


def waiting(house: House) -> list[Json]:
    live = house.book.proposals.live
    return [_proposal(int(key), live[key]) for key in sorted(live, key=int)]


def _house(request: Request) -> House:
    if request.state.holder.agent:
        raise Forbidden("it covers every agent")
    house: House = request.app.state.reader.snapshot().house
    return house


def _change(version: SettingsVersion) -> Json:
    return {
        "version": version.number,
        "at": version.at.isoformat(),
        "issuer": version.issuer or None,
        "confirmed_by": version.confirmed_by or None,
        "differences": [difference._asdict() for difference in version.differences],
    }


def _proposal(number: int, proposal: Proposal) -> Json:
    command = json.loads(proposal.command)
    return {
        "proposal": number,
        "at": proposal.at.isoformat(),
        "until": proposal.deadline and proposal.deadline.isoformat(),
        "issuer": command.pop("issuer", None),
        "signed_by": proposal.signed_by,
        "command": command,
        **said("summary", proposal.summary),
        **said("why", proposal.why),
    }
