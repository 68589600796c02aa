"""Commands over HTTP. The routes and the console's forms both come from the commands' models."""

import asyncio
import json
import uuid
from collections.abc import Awaitable, Callable
from decimal import Decimal
from functools import cache
from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, ValidationError
from starlette.responses import JSONResponse, Response

from gateway.service.inputs import Answer
from gateway.service.service import Unavailable
from gateway.views.errors import Forbidden, Invalid
from gateway.views.serialization import Json
from gateway.web import outcomes, responses
from gateway.web.formats import prose
from gateway.web.guard import read_body
from gateway.web.negotiation import language_of
from gateway.wording import words
from gateway.wording.language import speaking
from handlers.commands import COMMANDS, InvalidCommand, parse_command, write_command
from handlers.node.phrases import phrase
from handlers.settings import ShortText
from handlers.values import Form, explain

_WAIT_SECONDS = 30


class AboutEntry(Form):
    entry: int = Field(ge=1, lt=10**18)
    command_id: ShortText | None = None  # Not needed: an entry can leave only once.


class Resubmit(AboutEntry):
    """Take a quarantined input again, through every check."""


class Dismiss(AboutEntry):
    """Take an input off the quarantine's list. The journal keeps it."""


_QUARANTINE: dict[str, type[AboutEntry]] = {"resubmit": Resubmit, "dismiss": Dismiss}
MODELS: dict[str, type[BaseModel]] = {**COMMANDS, **_QUARANTINE}


@cache
def schema_of(name: str) -> Json:
    """A command's JSON Schema, whole in itself."""
    schema = MODELS[name].model_json_schema()
    definitions = schema.pop("$defs", {})
    for field in schema["properties"].values():
        field |= definitions.get(field.pop("$ref", "").rpartition("/")[2], {})
    schema["properties"] = {"type": {"const": name}, **schema["properties"]}
    return schema


def typed_schema(name: str) -> Json:
    """Where nothing else says which command it is."""
    return schema_of(name) | {"required": ["type", *schema_of(name).get("required", ())]}


def check_may_command(request: Request) -> None:
    if request.state.holder.role != "operator":
        raise Forbidden("only an operator's token may give commands")


async def _carry_out(request: Request, name: str | None) -> Response:
    check_may_command(request)
    body, command_id = _prepare(await read_body(request), name, request)
    try:
        async with asyncio.timeout(_WAIT_SECONDS):
            answer = await request.app.state.reader.gateway.submit(body, request.state.holder.name)
    except (TimeoutError, Unavailable) as error:
        cause = str(error) or "no outcome yet, and the command may still be carried out"
        unknown = {"error": f"{cause}; it is safe to send again with this command_id"}
        return JSONResponse(unknown | {"command_id": command_id}, 503, {"Retry-After": "1"})
    done = answer["outcome"] not in ("refused", "quarantined")
    more: Json = {"command_id": command_id, "display": prose(answer["detail"])}
    if request.state.proof:  # The console's own request.
        with speaking(language_of(request)):
            more["told"] = await asyncio.to_thread(_tell, request, json.loads(body), answer)
    status = 202 if answer["outcome"] == "waiting" else 200 if done else 409
    return JSONResponse(answer | more, status)


def _tell(request: Request, fields: Json, answer: Answer) -> Json:
    store, told = request.app.state.reader.store, None
    if fields["type"] in _QUARANTINE and answer["outcome"] != "applied":
        told = outcomes.recall_entry(store, fields["type"], fields["entry"])
    return told or outcomes.tell_answer(store, answer)


def _prepare(body: bytes, name: str | None, request: Request) -> tuple[bytes, str | None]:
    """Checked here, so that a slip of the hand is answered and not put in quarantine."""
    try:
        fields = json.loads(body or b"{}", parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"a command must be JSON: {error}") from None
    if not isinstance(fields, dict):
        raise Invalid("a command must be a JSON object")
    given = str(fields.pop("type", name or "")).strip().lower().replace("-", "_")
    if name and given != name:
        raise Invalid(f"type: this address takes only {name}")
    if "issuer" in fields:
        raise Invalid("issuer: it is the token's name, and cannot be given")
    if given == "configure":
        raise Invalid(words(phrase("configure_is_not_sent")))
    key = request.headers.get("idempotency-key")
    if fields.get("command_id") is None:
        fields["command_id"] = uuid.uuid4().hex if key is None else key
    elif key is not None and key != str(fields["command_id"]):
        raise Invalid("command_id: it differs from the Idempotency-Key header")
    try:
        if model := _QUARANTINE.get(given):
            asked = model.model_validate(fields)
            return json.dumps({"type": given, **asked.model_dump()}).encode(), asked.command_id
        command = parse_command(fields | {"type": given})
    except ValidationError as error:
        raise Invalid(f"{given}: {'; '.join(explain(error))}") from None
    except InvalidCommand as error:
        raise Invalid(str(error)) from None
    return write_command(command).encode(), command.command_id


def _endpoint(name: str | None) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return await _carry_out(request, name)

    return endpoint


def command_routes() -> APIRouter:
    router = APIRouter(prefix="/api/commands", tags=["Commands"])
    answers: dict[int | str, dict[str, Any]] = {
        200: {"model": responses.Answer, "description": "Committed, now or by an earlier try."},
        202: {"model": responses.Answer, "description": "It waits for a second operator."},
        409: {"model": responses.Answer, "description": "The house refused it."},
    }
    about = {None: "Any command, named by its `type`."} | {n: m.__doc__ for n, m in MODELS.items()}
    for name, description in about.items():
        router.add_api_route(
            f"/{name}" if name else "",
            _endpoint(name),
            methods=["POST"],
            name=name or "command",
            description=description,
            responses=answers,
        )
    return router


def describe_bodies(openapi: Json) -> None:
    """The routes read their own bodies, so FastAPI does not know of them."""
    key = {"name": "Idempotency-Key", "in": "header", "schema": {"type": "string"}}
    bodies = {f"/{name}": schema_of(name) for name in MODELS}
    for path, schema in (bodies | {"": {"oneOf": list(map(typed_schema, MODELS))}}).items():
        openapi["paths"][f"/api/commands{path}"]["post"] |= {
            "parameters": [key | {"description": "Stands for `command_id`."}],
            "requestBody": {"required": True, "content": {"application/json": {"schema": schema}}},
        }
