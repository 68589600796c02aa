"""Who is asking: tokens, and the console's sessions."""

import secrets
import time
from collections.abc import Iterable
from typing import NamedTuple

from gateway.config.http import Token, digest_of

_MAX_SESSIONS = 50  # For each token, so that no holder can push out another's.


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

    def replace(self, tokens: Iterable[Token]) -> None:
        """A token that is left out stops working at once, and so do its sessions."""
        self._holders = {token.digest: token for token in tokens}
        self._sessions = {
            key: session
            for key, session in self._sessions.items()
            if session.holder.digest in self._holders
        }

    def holder(self, secret: str) -> Token | None:
        return self._holders.get(digest_of(secret.strip())) if secret.strip() else None

    def sign_in(self, holder: Token) -> str:
        """The cookie's value. The token itself is never kept in the browser."""
        own = [key for key, session in self._sessions.items() if session.holder is holder]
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


def new_secret() -> str:
    return secrets.token_hex(24)
