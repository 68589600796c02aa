"""The routes put together, with health, metrics, OpenAPI and the wording of errors."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp

from gateway.config.http import Token
from gateway.errors import Unusable
from gateway.simulation.sandbox.sandbox import Sandbox
from gateway.views.errors import Forbidden, Refused
from gateway.views.serialization import Json
from gateway.web import (
    api,
    book_pages,
    desk_pages,
    forms,
    governance,
    pages,
    responses,
    sandbox,
    sandbox_page,
    search_pages,
)
from gateway.web.access import Access
from gateway.web.commands import command_routes, describe_bodies
from gateway.web.guard import Guard, wants_a_page
from gateway.web.metrics import Metrics
from gateway.web.negotiation import Negotiation
from gateway.web.reader import Reader

_ABOUT = "Amounts are decimal strings. Times are in Brasília, with no offset."


def build_app(
    reader: Reader,
    tokens: Iterable[Token],
    *,
    simulated: bool = False,
    access: Access | None = None,
) -> ASGIApp:
    app = FastAPI(
        title="spb-gateway",
        version=_version(),
        description=_ABOUT,
        openapi_url=None,  # With it go FastAPI's own pages, which load scripts from the internet.
        responses={"4XX": {"model": responses.Error}, 503: {"model": responses.Error}},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.reader, app.state.simulated = reader, simulated
    counted = Metrics(reader)
    reader.gateway.observers.append(counted.observe)
    for router in (api.exports, api.router, governance.router, command_routes(), pages.router):
        app.include_router(router)
    for module in (forms, search_pages, book_pages, desk_pages):
        app.include_router(module.router)
    tokens = list(tokens)
    access = access or Access(tokens, reader.settings.http.session_hours)
    if isinstance(reader.gateway, Sandbox):
        sandbox.add_routes(app, reader.gateway, reader, access, tokens)
        app.include_router(sandbox_page.router)

    @app.get("/login", include_in_schema=False)
    async def signed_in_already() -> Response:
        return RedirectResponse("/", 303)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", tags=["Operations"], openapi_extra={"security": []})
    async def health(active: bool = False) -> Response:
        """503 when the store or a consumer is down, or, with `active`, on a standby."""
        now = reader.health()
        well = now.well and (now.role == "active" or not active)
        # Anyone may ask, so the causes, which name hosts, are left to the console and the log.
        consumers = "down" if now.link_trouble else "up" if now.role == "active" else "none"
        parts = {"store": "down" if now.store_trouble or now.role == "starting" else "up"}
        answer = {"status": "ok" if well else "down", "role": now.role, **parts}
        return JSONResponse(answer | {"consumers": consumers}, 200 if well else 503)

    @app.get("/metrics", tags=["Operations"], response_class=Response)
    def metrics(request: Request) -> Response:
        """In Prometheus's text format."""
        if request.state.holder.agent:
            raise Forbidden("the metrics cover every agent")
        return Response(generate_latest(counted.registry), media_type=CONTENT_TYPE_LATEST)

    @cache
    def description() -> Json:
        describe_bodies(openapi := app.openapi())
        openapi["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return openapi | {"security": [{"token": []}]}

    @app.get("/openapi.json", include_in_schema=False)
    @app.get("/api/openapi.json", include_in_schema=False)
    def openapi() -> Response:
        return JSONResponse(description())

    for kind in (Refused, Unusable, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _explain)
    return Negotiation(Guard(app, access))


def _explain(request: Request, error: Exception) -> Response:
    holder = getattr(request.state, "holder", None)
    code, text = 400, str(error)
    if isinstance(error, Refused):
        code = error.status
    elif isinstance(error, HTTPException):
        code, text = error.status_code, error.detail.lower()
    elif isinstance(error, RequestValidationError):
        faults = (f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        code, text = 422, "; ".join(faults).replace("Value error, ", "")
        text = text.replace("Extra inputs are not permitted", "there is no such parameter")
    elif isinstance(error, Unusable):
        # The cause names files and hosts, which are no business of a bank's.
        code, text = 503, "the gateway is not available" if holder and holder.agent else text
    text = text.encode("utf-8", "replace").decode()
    if holder and wants_a_page(request):
        if isinstance(error, RequestValidationError):
            fields = [str(fault["loc"][-1]) for fault in error.errors()]
            if kept := pages.refused_filter(request, text, fields):
                return kept
        return pages.page(request, "error.html", code, error=text, status=None, retry=code == 503)
    return JSONResponse({"error": text}, code)


def _version() -> str:
    try:
        return version("spb-gateway")
    except PackageNotFoundError:  # Run from a checkout.
        return "0"
