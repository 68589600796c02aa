"""What every request passes first. A path is closed unless it is opened here."""

import secrets
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.config.http import Token
from gateway.views.errors import Forbidden, Refused, TooLarge
from gateway.web.access import Access, Throttle
from gateway.web.rendering import render, static_text
from gateway.wording.language import _
from handlers.commands import MAX_COMMAND_BYTES

_POLICY = (
    "default-src 'none'; script-src {0}; style-src {0}; connect-src 'self'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY.format("'self'"),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_CHALLENGE = {"WWW-Authenticate": 'Bearer realm="spb-gateway"'}
_MOST_KNOWN = 100_000


class _MustWait(Exception):
    pass


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access
        self._throttle = Throttle()
        self._known: set[tuple[str, str]] = set()  # An address, and a token that it has used.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            answer = await self._own_answer(Request(scope, receive))
        except Refused as refusal:
            answer = JSONResponse({"error": str(refusal)}, refusal.status)
        except _MustWait as wait:
            error = {"error": f"too many wrong tokens from this address; wait {wait} seconds"}
            answer = JSONResponse(error, 429, {"Retry-After": str(wait)})
        await (answer or self._app)(scope, receive, send_guarded)

    async def _own_answer(self, request: Request) -> Response | None:
        """None lets the request through, with its holder in `request.state`."""
        path, changes = request.scope["path"], request.method not in ("GET", "HEAD")
        if path == "/healthz":
            return None
        if path == "/login" and request.method == "POST":
            return await self._sign_in(request)
        scheme, _space, secret = request.headers.get("authorization", "").partition(" ")
        cookie = request.cookies.get(_cookie_name(request), "")
        session = None if scheme else self._access.session(cookie)
        holder = self._holder(request, secret) if scheme.lower() == "bearer" else None
        if not (holder := session.holder if session else holder):
            return _unauthorized(request)
        # A browser adds the cookie to anyone's request. It never adds a bearer token.
        if session and changes:
            _check_origin(request)
            proof = request.headers.get("x-csrf-token", "")
            if not secrets.compare_digest(proof.encode(), session.proof.encode()):
                raise Forbidden("the request did not come from the console; reload the page")
            if path == "/logout":
                self._access.sign_out(cookie)
                gone = Response(status_code=204)
                gone.delete_cookie(_cookie_name(request))
                return gone
        if path == "/login":
            return RedirectResponse("/", 303)
        request.state.holder, request.state.proof = holder, session.proof if session else ""
        return None

    def _holder(self, request: Request, secret: str) -> Token | None:
        """While an address waits, a right guess must look like a wrong one.

        Tokens that it was already using go on working, since many may share a proxy's address.
        """
        address = request.client.host if request.client else ""
        holder = self._access.holder(secret)
        if holder and (address, holder.digest) in self._known:
            return holder
        if seconds := self._throttle.seconds_to_wait(address):
            raise _MustWait(seconds)
        if not holder:
            self._throttle.note_wrong(address, secret)
        elif len(self._known) < _MOST_KNOWN:
            self._known.add((address, holder.digest))
        return holder

    async def _sign_in(self, request: Request) -> Response:
        form = parse_qs((await read_body(request)).decode("latin-1"))
        if not (holder := self._holder(request, form.get("token", [""])[0])):
            return _unauthorized(request, _("That token is not known here."), form)
        _check_origin(request)
        # The new cookie replaces it, so nobody could sign it out later.
        self._access.sign_out(request.cookies.get(_cookie_name(request), ""))
        response = RedirectResponse(_destination(form.get("next", ["/"])[0]), 303)
        response.set_cookie(
            _cookie_name(request),
            self._access.sign_in(holder),
            httponly=True,
            samesite="strict",
            secure=request.scope["scheme"] == "https",
        )
        return response


async def read_body(request: Request, most_bytes: int = MAX_COMMAND_BYTES) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > most_bytes:
            raise TooLarge(f"the request is over the limit of {most_bytes} bytes")
    return body


def wants_a_page(request: Request) -> bool:
    api = request.scope["path"].startswith("/api/")
    return not api and "text/html" in request.headers.get("accept", "")


def _check_origin(request: Request) -> None:
    """Another port of this host is another origin, though it shares our cookies."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not (site == "same-origin" if site else ours):
        raise Forbidden("the request came from another site")


def _cookie_name(request: Request) -> str:
    """By port, so that two gateways on one host do not sign each other out."""
    return f"spb_session_{request.scope['server'][1]}"


def _destination(asked: str) -> str:
    """Only a page of our own."""
    plain = asked.isprintable() and "\\" not in asked and not asked.startswith("//")
    ours = plain and asked.startswith("/") and urlsplit(asked).path != "/login"
    return asked if ours else "/"


def _unauthorized(
    request: Request, fault: str = "", form: dict[str, list[str]] | None = None
) -> Response:
    if not wants_a_page(request):
        error = {"error": "a known token is needed, as `Authorization: Bearer TOKEN`"}
        return JSONResponse(error, 401, _CHALLENGE)
    query = request.scope["query_string"].decode("latin-1")
    here = request.scope["path"] + (query and f"?{query}")
    # Even our style sheet needs a token, so this page carries its own copy.
    nonce = secrets.token_hex(16)
    page = render(
        "login.html",
        fault=fault,
        next=_destination((form or {}).get("next", [here])[0]),
        nonce=nonce,
        style=static_text("console.css"),
    )
    policy = {"Content-Security-Policy": _POLICY.format(f"'nonce-{nonce}'")}
    return Response(page, 401, _CHALLENGE | policy, "text/html")
