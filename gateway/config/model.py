"""The whole configuration: the house's settings, and the keys that only the gateway reads."""

from datetime import time
from decimal import Decimal
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from gateway.config.http import HttpSettings
from gateway.config.security import SecuritySettings
from handlers.settings import HouseSettings, Settings, TimeOfDay
from handlers.values import Form, Money


class HouseConfiguration(HouseSettings):
    store: Path | str | None = None  # A file, or a PostgreSQL URL.


class CentralBankSettings(Form):
    store: Path | str | None = None
    opening_brl: Money = Decimal(10**12)
    check_calendar: bool = False
    opens: TimeOfDay = time(7)
    closes: TimeOfDay = time(17)


class BooksSettings(Form):
    pack_folder: Path | None = None


class Configuration(Settings):
    house: HouseConfiguration
    central_bank: CentralBankSettings = Field(default_factory=CentralBankSettings)
    books: BooksSettings = Field(default_factory=BooksSettings)
    security: SecuritySettings = Field(default_factory=SecuritySettings)
    http: HttpSettings = Field(default_factory=HttpSettings)

    @model_validator(mode="after")
    def _tokens_name_agents(self) -> Self:
        tokens = enumerate(self.http.tokens)
        self._check_are_agents({f"http.tokens[{n}].agent": token.agent for n, token in tokens})
        return self

    def with_settings(self, settings: Settings) -> Self:
        """The gateway's own keys, around other settings."""
        ours = {"store": self.house.store, "official_schemas": self.house.official_schemas}
        house = HouseConfiguration.model_construct(None, **dict(settings.house) | ours)
        sections = {name: getattr(settings, name) for name in Settings.model_fields}
        return self.model_copy(update=sections | {"house": house})
