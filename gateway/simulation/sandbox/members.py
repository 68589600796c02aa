"""Who is on the network besides the configuration's banks and tokens, and who plays each bank."""

from collections.abc import Collection
from datetime import datetime

from pydantic import BaseModel, ValidationError

from gateway.config.http import Token
from gateway.config.model import Configuration
from gateway.simulation.sandbox.forms import Mode
from handlers.settings import Agent
from handlers.values import explain


class Members(BaseModel):
    start: datetime | None = None  # Where a reset puts the clock.
    banks: list[Agent] = []
    tokens: list[Token] = []  # Only their digests.
    modes: dict[str, Mode] = {}  # As set while it ran.

    def joined_to(self, settings: Configuration) -> Configuration:
        """Raises ValueError. A bank that the configuration has since gained is taken from there."""
        configured = {agent.ispb for agent in settings.agents}
        agents = (*settings.agents, *(x for x in self.banks if x.ispb not in configured))
        try:
            return Configuration.model_validate(dict(settings) | {"agents": agents})
        except ValidationError as error:
            raise ValueError("; ".join(explain(error))) from None

    def modes_of(self, settings: Configuration, named: Collection[str]) -> dict[str, Mode]:
        """`named` are the banks of `--bank`."""
        return {
            agent.ispb: self.modes.get(agent.ispb)
            or ("external" if agent.ispb in named else "simulated")
            for agent in settings.agents
        }
