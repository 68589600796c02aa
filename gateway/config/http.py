"""The configuration's [http] keys."""

from collections import Counter
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from handlers.values import Form, Ispb, Lower

SECRET_PATTERN = r"^[!-~]{16,200}$"

Role = Literal["operator", "viewer", "agent"]


class Token(Form):
    name: str = Field(min_length=1, max_length=80)  # The journal's name for who issued a command.
    role: Annotated[Role, Lower]
    agent: Ispb | None = None
    token: Annotated[str, Field(min_length=16, pattern=SECRET_PATTERN)] | None = None
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$"), Lower] | None = None

    @property
    def digest(self) -> str:
        return self.sha256 or digest_of(self.token or "")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.token is None) == (self.sha256 is None):
            raise ValueError("give either token or sha256")
        if (self.role == "agent") != (self.agent is not None):
            raise ValueError('agent and role = "agent" go together')
        return self


class HttpSettings(Form):
    tokens: tuple[Token, ...] = ()
    certificate: Path | None = None
    key: Path | None = None
    session_hours: int = Field(default=12, ge=1, le=168)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("certificate and key go together")
        holders = Counter(token.digest for token in self.tokens)
        if shared := [token.name for token in self.tokens if holders[token.digest] > 1]:
            raise ValueError(f"tokens: {' and '.join(shared)} have the same token")
        return self


def digest_of(secret: str) -> str:
    return sha256(secret.encode("utf-8", "replace")).hexdigest()
