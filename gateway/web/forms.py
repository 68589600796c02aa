"""What the console asks about a command: its form, what would follow, and how it ended."""

import json
from contextlib import suppress
from decimal import Decimal
from hashlib import blake2b
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field
from starlette.responses import Response

from gateway.service.inputs import Input
from gateway.service.rehearsal import Rehearsal, rehearse
from gateway.store import commands, queries, search
from gateway.views.errors import Invalid, NotFound
from gateway.views.serialization import Json
from gateway.web import outcomes
from gateway.web.access import new_secret
from gateway.web.commands import MODELS, AboutEntry, check_may_command
from gateway.web.fields import inputs_of
from gateway.web.formats import moment, money, percent, prose, rate
from gateway.web.guard import read_body
from gateway.web.pages import page
from gateway.web.reader import Reader
from gateway.web.rendering import render
from gateway.web.typed import Mistyped, read_form
from gateway.wording.language import _, term
from handlers.book.lifecycle import WAITING_FOR_A_CURE
from handlers.commands import Command, InvalidCommand, MarketRate, read_command, write_command
from handlers.node.phrases import Phrase

_MOST_WATCHED = 50
_ENVELOPE_FAULT = "EGEN99"
_MOST_CHANGES = 5
_LARGE_MOVE = Decimal("0.05")
_SUBJECTS = ("agent", "trade", "transfer", "proposal", "bond")
_NOT_REHEARSED = ("dismiss", "reload")  # They act outside the book.
_ROUTINE = ("tick", "analyse", "market_rate", "reload")  # Repeating one does no harm.


def _known(request: Request, name: str) -> None:
    check_may_command(request)
    if name not in MODELS:
        raise NotFound(f"there is no command {name[:40]}")


router = APIRouter(
    prefix="/commands/{name}", include_in_schema=False, dependencies=[Depends(_known)]
)


class Filled(BaseModel):
    """A form as it stands, and what was so when it was opened."""

    typed: dict[str, str | bool]
    seen: int = Field(ge=0, lt=10**18)  # The journal's last entry.
    waiting: list[str] = Field([], max_length=_MOST_WATCHED)  # The trades that awaited a cure.


async def _filled(request: Request) -> Filled:
    try:
        return Filled.model_validate_json(await read_body(request))
    except ValueError:
        raise Invalid("this is not a form of the console's") from None


@router.get("")
def command_form(request: Request, name: str) -> Response:
    """For the dialog. Its id lasts as long as the form, so a second click changes nothing."""
    reader: Reader = request.app.state.reader
    snapshot = reader.snapshot()
    waiting = [trade.id for trade in search.waiting(reader.store, _MOST_WATCHED)]
    return page(
        request,
        "form.html",
        name=name,
        about=MODELS[name].__doc__,
        inputs=inputs_of(name),
        command_id=new_secret(),
        opened=json.dumps({"seen": snapshot.entry, "waiting": waiting}),
        market_rate=str(snapshot.house.market.rate),
    )


@router.get("/outcome")
def outcome(
    request: Request,
    name: str,
    command_id: Annotated[str, Query(pattern="^[!-~]{1,200}$")],
    entry: Annotated[int, Query(ge=0, lt=10**18)] = 0,
) -> Json:
    """It reads the store, so a standby or a restarted gateway can tell too."""
    store = request.app.state.reader.store
    if issubclass(MODELS[name], AboutEntry):
        return {"told": outcomes.recall_entry(store, name, entry)}
    return {"told": outcomes.recall_command(store, name, command_id)}


@router.post("/preview")
def preview(request: Request, name: str, filled: Annotated[Filled, Depends(_filled)]) -> Json:
    """`gist` changes when there is something new to read. `grave` asks for a second Confirm."""
    reader: Reader = request.app.state.reader
    try:
        fields, asked = read_form(name, filled.typed, reader.now().date())
    except Mistyped as mistyped:
        return {"faults": mistyped.faults}
    warnings: list[str] = []
    given = None
    if isinstance(asked, AboutEntry):
        if gone := outcomes.recall_entry(reader.store, name, asked.entry):
            return {"faults": {"": gone["text"]}}
        found = queries.quarantined_input(reader.store, asked.entry)
        # Only the writer has the keys to an envelope that would not open.
        if found and not found["detail"].startswith(_ENVELOPE_FAULT):
            given = Input(found["queue"], found["body"], found["message_id"])
    elif isinstance(asked, Command):
        given = Input("", write_command(asked).encode())
        warnings = [*_changes(reader, name, asked, filled), *_large_move(reader, asked)]
    tried, too_large = None, False
    if given and name not in _NOT_REHEARSED:
        given = given._replace(issuer=request.state.holder.name)
        tried = rehearse(reader.store, reader.settings, reader.now(), given)
        too_large = tried is None
    detail = tried.step.detail if tried else ""
    if isinstance(detail, Phrase) and detail.code == "first_limit_too_high":
        first = money(str(detail.values["amount"]), "USD")
        fault = _("The first limit, %(amount)s, would be above the limit.", amount=first)
        return {"faults": {"first_limit_usd": fault}}
    names = {agent.ispb: agent.name for agent in reader.settings.agents}
    html = render("preview.html", warnings=warnings, tried=tried, too_large=too_large, names=names)
    grave = bool(warnings or (tried and any(event.alert for event in tried.step.events)))
    return {"fields": fields, "html": html, "gist": _gist(warnings, tried), "grave": grave}


def _gist(warnings: list[str], tried: Rehearsal | None) -> str:
    """Without the figures, which on a busy day would never stand still to be confirmed."""
    said = list(warnings)
    if tried:
        said += sorted({event.name for event in tried.step.events})
        said += sorted({sent.code for sent in tried.step.sent} | set(tried.shortfalls))
    return blake2b(json.dumps(said).encode(), digest_size=8).hexdigest() if said else ""


def _changes(reader: Reader, name: str, command: Command, filled: Filled) -> list[str]:
    """What has happened to its subject since the form was opened, and any twin given today."""
    store, agent, found = reader.store, getattr(command, "agent", None), []
    named = queries.find_trade(store, getattr(command, "trade", None) or "")
    for trade in filter(None, (queries.find_trade(store, key) for key in filled.waiting)):
        is_its = agent in (trade.buyer, trade.seller) or (named and named.id == trade.id)
        if is_its and trade.status not in WAITING_FOR_A_CURE:
            now = {"trade": trade.id, "status": term(trade.status)}
            found.append(_("%(trade)s no longer waits for a cure: it is %(status)s.", **now))
    for row in commands.latest(store, reader.now().date(), filled.seen):
        with suppress(InvalidCommand):
            other = read_command(row["body"])
            who, at = row["issuer"] or _("the queue"), moment(row["at"])
            facts = {"who": who, "at": at, "detail": prose(row["detail"])}
            if name not in _ROUTINE and _content(other) == _content(command):
                found.append(_("%(who)s gave this same command at %(at)s: %(detail)s", **facts))
            elif row["id"] > filled.seen and _overlap(command, other):
                found.append(_("Since this form was opened, by %(who)s: %(detail)s", **facts))
    return found[:_MOST_CHANGES]


def _content(command: Command) -> tuple[type, dict[str, Any]]:
    return type(command), command.model_dump(exclude={"command_id", "issuer"})


def _overlap(command: Command, other: Command) -> bool:
    subjects = {k: v for k in _SUBJECTS if type(v := getattr(command, k, None)) in (str, int)}
    if not subjects:
        return type(command) is type(other)
    return any(getattr(other, key, None) == value for key, value in subjects.items())


def _large_move(reader: Reader, command: Command) -> list[str]:
    present = reader.snapshot().house.market.rate
    if not isinstance(command, MarketRate) or abs(command.rate - present) <= present * _LARGE_MOVE:
        return []
    rates = {"old": rate(str(present)), "new": rate(str(command.rate))}
    move = percent(str(abs(command.rate / present - 1)), 1)
    return [_("The rate would move by %(move)s, from %(old)s to %(new)s.", move=move, **rates)]
