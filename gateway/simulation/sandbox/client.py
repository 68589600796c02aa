"""Calling a running sandbox's routes."""

import json
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from gateway.errors import Unusable

_WAIT_SECONDS = 600


def call(url: str, token: str, method: str, path: str, body: object = None) -> dict[str, Any]:
    """`path` is under /api/sandbox. Any answer but success is Unusable."""
    if not url.startswith(("http://", "https://")):
        raise Unusable("--url: expected an address like http://127.0.0.1:8080")
    if not (token.isascii() and token.isprintable() and token.strip()):
        raise Unusable("set SPB_HTTP_TOKEN to a token of the sandbox's")
    headers = {"Authorization": f"Bearer {token.strip()}", "Content-Type": "application/json"}
    data = None if body is None else json.dumps(body).encode()
    try:
        request = Request(f"{url.rstrip('/')}/api/sandbox{path}", data, headers, method=method)
        # A proxy has no business with the token.
        with build_opener(ProxyHandler({})).open(request, timeout=_WAIT_SECONDS) as response:
            answer: dict[str, Any] = json.load(response)
            return answer
    except HTTPError as error:
        raise Unusable(_reason(url, error)) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise Unusable(f"{url}: no sandbox answers: {cause}") from None


def _reason(url: str, error: HTTPError) -> str:
    try:
        text = str(json.load(error)["error"])
    except (ValueError, KeyError, TypeError):
        text = "not found"
    return f"{url}: this is not a sandbox ({error.code})" if text == "not found" else text
