"""Listening, on the gateway's own event loop."""

import asyncio
import logging
import os
import re
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from ipaddress import ip_address

import uvicorn
from anyio.to_thread import current_default_thread_limiter

from gateway.config.http import SECRET_PATTERN, HttpSettings, Token
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.web.access import Access, new_secret
from gateway.web.app import build_app
from gateway.web.reader import Gateway, Reader

TOKEN_VARIABLE = "SPB_HTTP_TOKEN"
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):)?([0-9]{1,5})", re.ASCII)
_MAX_CONNECTIONS = 500
_THREADS = 4  # They share the interpreter with the writer, so more would only slow it.
_PARTING_SECONDS = 2

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The gateway stops first, and then this.


def listen(address: str) -> socket.socket:
    """HOST:PORT, or PORT alone for loopback. Port 0 takes any that is free."""
    parts = _ADDRESS.fullmatch(address.strip())
    if not parts or int(parts[3]) > 65_535:
        raise Unusable(f"--http: {address[:80]!r} is not HOST:PORT, like 127.0.0.1:8080")
    host, family = (
        parts[1] or parts[2] or "127.0.0.1",
        socket.AF_INET6 if parts[1] else socket.AF_INET,
    )
    try:
        listener = socket.create_server((host, int(parts[3])), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise Unusable(f"--http: cannot listen on {address}: {cause}") from None
    # Connections inherit it. Without it, a page's body waits for its head to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@asynccontextmanager
async def serving(
    gateway: Gateway,
    settings: Configuration,
    listener: socket.socket,
    *,
    simulated: bool = False,
    reloads: list[Callable[[Configuration], None]] | None = None,
) -> AsyncIterator[str]:
    """Gives the console's address. `reloads` are told of each configuration that is read again."""
    http, (host, port, *_) = settings.http, listener.getsockname()
    tokens, generated = _tokens(http)
    access = Access(tokens, http.session_hours)

    def take_up(new: Configuration) -> None:
        # One that was made up for want of any goes once the file has its own.
        own = (
            tokens[: len(tokens) - len(http.tokens)] if not (generated and new.http.tokens) else []
        )
        access.replace([*own, *new.http.tokens], new.http.session_hours)
        log.info("tokens in use: %s", ", ".join(t.name for t in (*own, *new.http.tokens)) or "none")

    if reloads is not None:
        reloads.append(take_up)
    with listener, closing(Reader(gateway, settings)) as reader:
        config = uvicorn.Config(
            build_app(reader, tokens, simulated=simulated, access=access),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            limit_concurrency=_MAX_CONNECTIONS,
            timeout_graceful_shutdown=_PARTING_SECONDS,
            ssl_certfile=http.certificate,
            ssl_keyfile=http.key,
            ssl_keyfile_password=lambda: "",  # type: ignore[arg-type]  # Never ask a terminal.
        )
        try:
            config.load()
        except OSError as error:
            bad = isinstance(error, ssl.SSLError)
            cause = (
                "they must be a matching pair in PEM, with no password" if bad else error.strerror
            )
            raise Unusable(f"http: cannot use {http.certificate} and {http.key}: {cause}") from None
        if not ip_address(host).is_loopback and not http.certificate:
            log.warning("%s is not loopback and has no http.certificate: tokens travel bare", host)
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        url = f"http{'s' if http.certificate else ''}://{shown}:{port}/"
        current_default_thread_limiter().total_tokens = _THREADS
        server = _Server(config)
        running = asyncio.create_task(server.serve([listener]))
        log.info("the console is at %s", url)
        if generated:
            log.warning("no token is configured; for this run, the operator's token: %s", generated)
            log.info("to sign in with it, open %s#token=%s", url, generated)
        try:
            yield url
        finally:
            server.should_exit = True
            await running


def _tokens(http: HttpSettings) -> tuple[list[Token], str | None]:
    """With the secret of one that had to be made up."""
    given = os.environ.get(TOKEN_VARIABLE, "").strip()
    if given and not re.fullmatch(SECRET_PATTERN, given):
        raise Unusable(f"{TOKEN_VARIABLE}: it must be 16 to 200 ASCII characters, with no spaces")
    generated = None if given or http.tokens else new_secret()
    secret = given or generated
    own = [Token(name="operator", role="operator", token=secret)] if secret else []
    return [*own, *http.tokens], generated
