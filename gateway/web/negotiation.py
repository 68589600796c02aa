"""Each request's language: the switch's choice, else the browser's, else English."""

from contextlib import suppress
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.wording.language import Language, speaking

COOKIE = "spb_language"
_BY_PRIMARY_TAG = {"en": Language.ENGLISH, "pt": Language.PORTUGUESE}
_SWITCHES = {f"/language/{language}": language for language in Language}
_A_YEAR = 365 * 24 * 3600


class Negotiation:
    """Pages speak the request's language. The API stays English.

    The switch needs no token, so that it works on the page for signing in.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if chosen := _SWITCHES.get(scope["path"]):
            await _switch(Request(scope), chosen)(scope, receive, send)
            return
        api = scope["path"].startswith("/api/")
        with speaking(Language.ENGLISH if api else language_of(Request(scope))):
            await self._app(scope, receive, send)


def language_of(request: Request) -> Language:
    with suppress(ValueError):
        return Language(request.cookies.get(COOKIE, ""))
    best, most = Language.ENGLISH, 0.0
    for wish in request.headers.get("accept-language", "").lower().split(","):
        tag, _, weight = wish.replace(" ", "").partition(";q=")
        with suppress(ValueError, KeyError):
            if (quality := float(weight or 1)) > most:
                best, most = _BY_PRIMARY_TAG[tag.partition("-")[0]], quality
    return best


def _switch(request: Request, language: Language) -> Response:
    """Back to the page that was open. Only its path and query are used, so it is one of ours."""
    back = "/"
    with suppress(ValueError):
        page = urlsplit(request.headers.get("referer", ""))
        back += page.path.lstrip("/\\") + (page.query and f"?{page.query}")
    response = RedirectResponse(back, 303, {"Cache-Control": "no-store"})
    response.set_cookie(COOKIE, language, _A_YEAR, httponly=True)
    return response
