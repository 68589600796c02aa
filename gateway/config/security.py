"""The configuration's [security] keys."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from handlers.values import Form


class SecuritySettings(Form):
    certificates: Path | None = None  # Naming the folder switches security on.
    key_password_file: Path | None = None
    accept_version_2: bool = False
    warn_days: int = Field(default=30, ge=0, le=3650)

    @model_validator(mode="after")
    def _not_half_on(self) -> Self:
        if self.model_fields_set and self.certificates is None:
            raise ValueError("certificates is missing, and without it security would be off")
        return self
