"""The whole configuration: the house's settings, and the keys that only the gateway reads."""

from datetime import time
from decimal import Decimal
from difflib import get_close_matches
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


class Configuration(Settings):
    house: HouseConfiguration
    central_bank: CentralBankSettings = Field(default_factory=CentralBankSettings)
    security: SecuritySettings = Field(default_factory=SecuritySettings)
    http: HttpSettings = Field(default_factory=HttpSettings)

    @model_validator(mode="after")
    def _tokens_name_agents(self) -> Self:
        tokens = enumerate(self.http.tokens)
        self._check_are_agents({f"http.tokens[{n}].agent": token.agent for n, token in tokens})
        return self

    @model_validator(mode="after")
    def _four_eyes_name_commands(self) -> Self:
        rules = self.four_eyes
        if not rules.is_on:
            return self
        from handlers.commands import COMMANDS
        from handlers.governance.four_eyes import AMOUNTS, NEVER_WAIT

        for key, names in (("commands", rules.commands), ("above_brl", rules.above_brl)):
            for name in names:
                if name not in COMMANDS:
                    close = get_close_matches(name, COMMANDS, 1)
                    why = "is not a command" + (f"; did you mean {close[0]}?" if close else "")
                elif name in NEVER_WAIT:
                    why = "cannot wait for a second operator"
                elif key == "above_brl" and not COMMANDS[name].model_fields.keys() & set(AMOUNTS):
                    why = "has no amount; name it under commands"
                else:
                    continue
                raise ValueError(f"four_eyes.{key}: {name[:40]} {why}")
        return self

    def with_settings(self, settings: Settings) -> Self:
        """The gateway's own keys, around other settings."""
        ours = {"store": self.house.store, "official_schemas": self.house.official_schemas}
        house = HouseConfiguration.model_construct(None, **dict(settings.house) | ours)
        sections = {name: getattr(settings, name) for name in Settings.model_fields}
        return self.model_copy(update=sections | {"house": house})
