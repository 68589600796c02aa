"""Each request's language: the switch's choice, else the browser's, else English."""

from contextlib import suppress

from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.wording.language import Language, speaking

COOKIE = "spb_language"
_BY_PRIMARY_TAG = {"en": Language.ENGLISH, "pt": Language.PORTUGUESE}


class Negotiation:
    """Pages speak the request's language. The API stays English."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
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
