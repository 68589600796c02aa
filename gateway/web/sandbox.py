"""The routes under /api/sandbox, which only `spb-gateway sandbox` has."""

import json
from collections.abc import Awaitable, Callable, Sequence
from decimal import Decimal
from typing import Any, Literal, TypeVar

from fastapi import APIRouter, FastAPI, Request
from pydantic import ValidationError

from gateway.config.http import Token, digest_of
from gateway.simulation.sandbox import actions, forms, queues
from gateway.simulation.sandbox.members import Members
from gateway.simulation.sandbox.sandbox import MOST_MESSAGES, Sandbox
from gateway.views.errors import Forbidden, Invalid, NotFound
from gateway.views.serialization import Json
from gateway.web.access import Access, new_secret
from gateway.web.guard import read_body
from gateway.web.reader import Reader
from handlers.settings import Agent
from handlers.values import Form, explain
from schemas.encoding import MAX_BODY_BYTES

F = TypeVar("F", bound=Form)
Route = Callable[..., Awaitable[Json]]

_MAX_REQUEST_BYTES = 2 * MAX_BODY_BYTES  # Room for the longest message, in Base64 or escaped.

router = APIRouter(prefix="/api/sandbox", tags=["Sandbox"])


def add_routes(
    app: FastAPI, sandbox: Sandbox, reader: Reader, access: Access, tokens: Sequence[Token]
) -> None:
    """`tokens` are those of the configuration and the environment."""
    app.state.sandbox, app.state.access, app.state.tokens = sandbox, access, tokens
    access.replace([*tokens, *sandbox.members.tokens])
    sandbox.on_load = lambda settings: setattr(reader, "settings", settings)
    app.include_router(router)


def _post(path: str, form: type[Form]) -> Callable[[Route], Route]:
    """The routes read their own bodies, so that amounts never pass through a float."""
    body = {"content": {"application/json": {"schema": form.model_json_schema()}}}
    return router.post(path, openapi_extra={"requestBody": body})


def _sandbox(request: Request) -> Sandbox:
    sandbox: Sandbox = request.app.state.sandbox
    return sandbox


def _caller(request: Request, least: Literal["operator", "agent", "viewer"]) -> Token:
    caller: Token = request.state.holder
    if least == "operator" and caller.role != "operator":
        raise Forbidden("only an operator's token may do this, since every bank shares it")
    if least == "agent" and caller.role == "viewer":
        raise Forbidden("a viewer's token changes nothing")
    return caller


async def _fields(request: Request) -> Json:
    body = await read_body(request, _MAX_REQUEST_BYTES)
    try:
        fields = json.loads(body.strip() or b"{}", parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"the body must be JSON: {error}") from None
    if not isinstance(fields, dict):
        raise Invalid("the body must be a JSON object")
    return fields


def _checked(form: type[F], fields: Json) -> F:
    try:
        return form.model_validate(fields)
    except ValidationError as error:
        raise Invalid("; ".join(explain(error))) from None


async def _form(request: Request, form: type[F]) -> F:
    return _checked(form, await _fields(request))


async def _act(request: Request, form: type[F], action: Callable[[Any, Token, F], Json]) -> Json:
    caller, fields = _caller(request, "agent"), await _fields(request)
    if caller.agent and "agent" in form.model_fields:
        fields.setdefault("agent", caller.agent)
    asked = _checked(form, fields)
    async with _sandbox(request).turn() as network:
        return action(network, caller, asked)


# The clock, and going back


@router.get("")
async def sandbox_status(request: Request) -> Json:
    """The time, and the next deadline."""
    return _sandbox(request).status()


@_post("/clock", forms.ClockMove)
async def move_clock(request: Request) -> Json:
    """Move the one clock. Each deadline on the way runs at its own time."""
    _caller(request, "operator")
    return await _sandbox(request).move_clock(await _form(request, forms.ClockMove))


@_post("/reset", forms.Nothing)
async def reset(request: Request) -> Json:
    """Back to the start: books, numbers, faults, clock and queues."""
    _caller(request, "operator")
    await _form(request, forms.Nothing)
    return await _sandbox(request).reset()


@router.get("/snapshots")
async def snapshots(request: Request) -> Json:
    """The snapshots' names."""
    return {"snapshots": _sandbox(request).folder.snapshots()}


@_post("/snapshots", forms.Named)
async def take_snapshot(request: Request) -> Json:
    """Keep the whole network as it is now, under a name."""
    _caller(request, "operator")
    return await _sandbox(request).take_snapshot((await _form(request, forms.Named)).name)


@_post("/snapshots/{name}/restore", forms.Nothing)
async def restore_snapshot(request: Request, name: str) -> Json:
    """Return to a snapshot, with its clock."""
    _caller(request, "operator")
    await _form(request, forms.Nothing)
    return await _sandbox(request).restore(name.lower())


@router.delete("/snapshots/{name}")
async def delete_snapshot(request: Request, name: str) -> Json:
    """Delete a snapshot."""
    _caller(request, "operator")
    _sandbox(request).check_snapshot_exists(name.lower())
    _sandbox(request).folder.snapshot(name.lower()).unlink()
    return await snapshots(request)


# A bank's half


@_post("/trades", forms.NewTrade)
async def start_trade(request: Request) -> Json:
    """A simulated buyer registers a trade, or the trading system matches one."""
    return await _act(request, forms.NewTrade, actions.trade)


@_post("/dollars", forms.Dollars)
async def pay_dollars(request: Request) -> Json:
    """A bank's correspondent pays the house."""
    return await _act(request, forms.Dollars, actions.pay_dollars)


@router.get("/dollars")
async def dollar_orders(request: Request) -> Json:
    """The house's latest orders to the correspondent, newest first. A bank sees those it got."""
    orders = _sandbox(request).network.tables.orders(
        MOST_MESSAGES, _caller(request, "viewer").agent
    )
    return {"orders": list(map(json.loads, orders))}


@_post("/deposits", forms.Movement)
async def ask_to_deposit(request: Request) -> Json:
    """For reais the house sends an LDL0013. Dollars are booked at once."""
    return await _act(request, forms.Movement, actions.deposit)


@_post("/withdrawals", forms.Movement)
async def ask_to_withdraw(request: Request) -> Json:
    """The house pays out collateral that no position needs."""
    return await _act(request, forms.Movement, actions.withdraw)


@_post("/queues/{name}", forms.Posting)
async def put_message(request: Request, name: str) -> Json:
    """Put a message on a bank's outgoing queue."""
    caller = _caller(request, "agent")
    posting = await _form(request, forms.Posting)
    return await queues.put(_sandbox(request), caller, name.upper(), posting)


@_post("/queues/{name}/take", forms.Nothing)
async def take_messages(request: Request, name: str) -> Json:
    """Take what waits on a bank's incoming queue, oldest first."""
    caller = _caller(request, "agent")
    await _form(request, forms.Nothing)
    return await queues.take(_sandbox(request), caller, name.upper())


# Faults


@_post("/faults", forms.NewFault)
async def add_fault(request: Request) -> Json:
    """Spoil the next such message. With a `bank`, no `code` and a cue as its `action`, cue it."""
    caller, fields = _caller(request, "agent"), await _fields(request)
    if forms.NewCue.is_named(fields.get("action")):
        if caller.agent:
            fields.setdefault("bank", caller.agent)
        cue = _checked(forms.NewCue, fields)
        async with _sandbox(request).turn() as network:
            return actions.add_cue(network, caller, cue)
    fault = _checked(forms.NewFault, fields)
    async with _sandbox(request).turn() as network:
        return actions.add_fault(network, caller, fault)


@router.get("/faults")
async def faults(request: Request) -> Json:
    """The faults that still wait for their messages, and the simulated banks' cues."""
    return actions.list_faults(_sandbox(request).network, _caller(request, "viewer"))


@router.delete("/faults")
async def clear_faults(request: Request) -> Json:
    """Clear the faults and cues. A bank clears only its own."""
    caller = _caller(request, "agent")
    async with _sandbox(request).turn() as network:
        return actions.clear_faults(network, caller)


@router.delete("/faults/{number}")
async def clear_fault(request: Request, number: int) -> Json:
    """Clear one fault, by its id."""
    caller = _caller(request, "agent")
    async with _sandbox(request).turn() as network:
        return actions.clear_faults(network, caller, number)


# Banks and tokens


@router.get("/banks")
async def banks(request: Request) -> Json:
    """Who plays each bank. A bank sees itself, and the simulated ones that it can trade with."""
    sandbox, own = _sandbox(request), _caller(request, "viewer").agent
    modes = sandbox.network.modes
    return {
        "banks": [
            {"ispb": x.ispb, "cnpj": x.cnpj, "name": x.name, "mode": modes[x.ispb]}
            for x in sandbox.settings.agents
            if own in (None, x.ispb) or modes[x.ispb] == "simulated"
        ]
    }


@_post("/banks", forms.NewBank)
async def add_bank(request: Request) -> Json:
    """Add a bank. Adding the very same one again changes nothing."""
    _caller(request, "operator")
    asked, sandbox = await _form(request, forms.NewBank), _sandbox(request)
    usual = {
        "first_limit_usd": asked.limit_usd // 2,
        "correspondent_bic": "TESTUS33",
        "correspondent_account": asked.ispb,
    }
    agent = _checked(Agent, usual | asked.model_dump(exclude={"mode"}, exclude_none=True))

    def add(members: Members) -> None:
        if agent not in members.banks:
            if agent.ispb in sandbox.network.modes:
                raise actions.Conflict(f"ispb: {agent.ispb} is on the network already")
            members.banks.append(agent)
        members.modes[agent.ispb] = asked.mode

    await sandbox.change_banks(add)
    return await banks(request)


@_post("/banks/{ispb}", forms.ModeChange)
async def set_bank_mode(request: Request, ispb: str) -> Json:
    """Say who plays a bank. While it is offline, the sandbox settles for it."""
    caller, sandbox, ispb = _caller(request, "agent"), _sandbox(request), ispb.upper()[:40]
    mode = (await _form(request, forms.ModeChange)).mode
    actions.check_bank(sandbox.network, caller, "ispb", ispb)
    if caller.agent and "simulated" in (mode, sandbox.network.modes[ispb]):
        raise Forbidden("mode: a bank's token only switches between external and offline")
    await sandbox.change_banks(lambda members: members.modes.update({ispb: mode}))
    return await banks(request)


@router.get("/tokens")
async def tokens(request: Request) -> Json:
    """The tokens issued here, without their secrets."""
    _caller(request, "operator")
    issued = _sandbox(request).members.tokens
    return {"tokens": [token.model_dump(include={"name", "role", "agent"}) for token in issued]}


@_post("/tokens", forms.NewToken)
async def issue_token(request: Request) -> Json:
    """Issue a token. Its secret is shown this once."""
    caller, sandbox = _caller(request, "operator"), _sandbox(request)
    asked, secret = await _form(request, forms.NewToken), new_secret()
    token = _checked(Token, asked.model_dump() | {"sha256": digest_of(secret)})
    if token.agent:
        actions.check_bank(sandbox.network, caller, "agent", token.agent)
    if token.name in (x.name for x in (*request.app.state.tokens, *sandbox.members.tokens)):
        raise actions.Conflict(f"name: there is a token {token.name} already")
    _set_tokens(request, [*sandbox.members.tokens, token])
    return asked.model_dump() | {"token": secret}


@router.delete("/tokens/{name}")
async def revoke_token(request: Request, name: str) -> Json:
    """Revoke a token that was issued here."""
    _caller(request, "operator")
    issued = _sandbox(request).members.tokens
    if len(kept := [token for token in issued if token.name != name.lower()]) == len(issued):
        raise NotFound("name: no such token was issued here")
    _set_tokens(request, kept)
    return await tokens(request)


def _set_tokens(request: Request, issued: list[Token]) -> None:
    sandbox, state = _sandbox(request), request.app.state
    sandbox.set_members(sandbox.members.model_copy(update={"tokens": issued}))
    state.access.replace([*state.tokens, *issued])
