"""Who is asking: tokens, and the console's sessions."""

import logging
import secrets
import time
from collections.abc import Callable, Iterable
from math import ceil
from typing import NamedTuple

from gateway.config.http import Token, digest_of

_MAX_SESSIONS = 50  # For each token, so that no holder can push out another's.
_MOST_WRONG, _WINDOW_SECONDS = 20, 60
_MOST_ADDRESSES = 10_000

log = logging.getLogger(__name__)


class Session(NamedTuple):
    holder: Token
    proof: str  # Only our own pages know it, so a forged request cannot send it.
    ends: float


class Access:
    """Secrets are looked up by their digests, so a lookup's timing says nothing of them."""

    def __init__(self, tokens: Iterable[Token], session_hours: int) -> None:
        self._holders = {token.digest: token for token in tokens}
        self._sessions: dict[str, Session] = {}
        self._session_seconds = 3600 * session_hours

    def replace(self, tokens: Iterable[Token], session_hours: int | None = None) -> None:
        """A token that is left out or changed stops working as it was, and its sessions end."""
        self._holders = {token.digest: token for token in tokens}
        self._sessions = {
            key: session
            for key, session in list(self._sessions.items())
            if self._holders.get(session.holder.digest) == session.holder
        }
        self._session_seconds = 3600 * session_hours if session_hours else self._session_seconds

    def holder(self, secret: str) -> Token | None:
        return self._holders.get(digest_of(secret.strip())) if secret.strip() else None

    def sign_in(self, holder: Token) -> str:
        """The cookie's value. The token itself is never kept in the browser."""
        own = [key for key, session in self._sessions.items() if session.holder == holder]
        if len(own) >= _MAX_SESSIONS:
            del self._sessions[own[0]]
        cookie, ends = new_secret(), time.monotonic() + self._session_seconds
        self._sessions[digest_of(cookie)] = Session(holder, new_secret(), ends)
        return cookie

    def session(self, cookie: str) -> Session | None:
        found = self._sessions.get(digest_of(cookie))
        return found if found and time.monotonic() < found.ends else None

    def sign_out(self, cookie: str) -> None:
        self._sessions.pop(digest_of(cookie), None)


class Throttle:
    """Slows guessing. An address that offers too many wrong tokens must wait.

    Only different tokens count, so a script that repeats a revoked one shuts nobody out.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._wrong: dict[str, dict[str, float]] = {}  # By address, and then by digest.

    def seconds_to_wait(self, address: str) -> int:
        now = self._clock()
        times = [at for at in self._wrong.get(address, {}).values() if now - at < _WINDOW_SECONDS]
        return ceil(min(times) + _WINDOW_SECONDS - now) if len(times) >= _MOST_WRONG else 0

    def note_wrong(self, address: str, secret: str) -> None:
        now, earlier = self._clock(), self._wrong.pop(address, {})
        recent = {key: at for key, at in earlier.items() if now - at < _WINDOW_SECONDS}
        self._wrong[address] = recent | {digest_of(secret.strip()): now}
        if len(self._wrong) > _MOST_ADDRESSES:
            del self._wrong[next(iter(self._wrong))]
        if seconds := self.seconds_to_wait(address):
            log.warning("too many wrong tokens from %s; it must wait %d s", address, seconds)


def new_secret() -> str:
    return secrets.token_hex(24)
