"""Commands about certificates, settings and the second operator."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator

from handlers.commands.base import Command
from handlers.settings import Settings, ShortText
from handlers.values import (
    Ispb,
    Upper,
    explain,
)


class _InDomain(Command):
    domain: Annotated[Literal["SPB01", "MES01"], Upper]


class ActivateCertificate(_InDomain):
    """Ask Banco Central to activate a certificate of the house's, which ends the one before it."""

    authority: int = Field(ge=0, le=99)
    serial: Annotated[str, Field(pattern="^[0-9A-Fa-f]{1,32}$"), Upper]


class FetchCertificate(_InDomain):
    """Ask Banco Central for a participant's active certificate."""

    participant: Ispb


# Settings and the second operator


class Reload(Command):
    """Read the configuration file again: its settings, its banks and its tokens."""


class Configure(Command):
    """The settings from now on. Only the gateway gives it, from its own file."""

    settings: dict[str, Any]
    at_start: bool = False

    @field_validator("settings")
    @classmethod
    def _are_valid(cls, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            Settings.model_validate(settings)
        except ValidationError as error:
            raise ValueError("; ".join(explain(error))) from None
        return settings


class _AboutProposal(Command):
    proposal: int = Field(ge=1, lt=10**12)


class Confirm(_AboutProposal):
    """As the second operator, let a command that is waiting be carried out."""


class Decline(_AboutProposal):
    """Drop a command that is waiting for a second operator."""

    reason: ShortText | None = None
