"""Who takes part in a case: their identities, their settings and their keys."""

from copy import deepcopy
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gateway.certify.scenarios import SUITE, Case
from gateway.config import load_settings
from gateway.config.model import Configuration
from gateway.config.security import SecuritySettings
from gateway.errors import Unusable
from gateway.security import load_seals
from gateway.security.seals import Seals
from handlers.settings import Party
from handlers.values import explain
from schemas import Codec

BANKS = ("alfa", "beta", "gama", "delta")
START = datetime(2026, 10, 20, 9)  # A Tuesday, with no holiday that week.


def suite_settings() -> Configuration:
    return load_settings(SUITE / "house.toml")


class World:
    """`first` is the bank that cases call alfa. The others follow in the configuration's order."""

    def __init__(self, settings: Configuration, codec: Codec, first: str = "") -> None:
        self.settings = settings
        self.codec = codec
        house = settings.house
        agents = sorted(settings.agents, key=lambda agent: agent.ispb != first)
        self.parties = {"house": _identity(house, "House")}
        self.parties["bc"] = {"ispb": house.central_bank_ispb, "name": "Banco Central"}
        self.parties |= {k: _identity(a, a.name) for k, a in zip(BANKS, agents, strict=False)}
        self._names = {a.ispb: a.name for a in agents}
        self._names |= {party["ispb"]: party["name"] for party in self.parties.values()}
        self._seals: dict[str, Seals | None] = {}

    @property
    def secure(self) -> bool:
        return self.settings.security.certificates is not None

    def name(self, ispb: str) -> str:
        return self._names.get(ispb, ispb)

    def certificate(self, ispb: str) -> dict[str, str]:
        """How GEN0006 names a party's certificate in SPB01. With security off, it is made up."""
        seals = self.seals(self.settings.house.ispb)
        filed = seals and seals.keyring.recipient(ispb, "SPB01", datetime.now())
        if not filed:
            return {"authority": "5", "serial": "A01".zfill(32)}
        return {
            "authority": str(filed.certificate.identity.authority),
            "serial": filed.certificate.serial,
        }

    def seals(self, ispb: str) -> Seals | None:
        if ispb not in self._seals:
            self._seals[ispb] = load_seals(self.settings, ispb, sends=False)
        return self._seals[ispb]

    def settings_for(self, case: Case) -> Configuration:
        """With the case's changes. It names an agent as it does elsewhere: alfa, beta..."""
        if not case.settings:
            return self.settings
        data = deepcopy(self.settings.model_dump(exclude_unset=True))
        agents = dict(zip(BANKS, data["agents"], strict=False))
        for section, changes in case.settings.items():
            if not isinstance(changes, dict) or changes.keys() & _FIXED or section == "security":
                raise Unusable(f"{case.place}: settings: {section} cannot be changed like that")
            values: dict[str, Any] = agents.get(section) or data.setdefault(section, {})
            if not isinstance(values, dict):
                raise Unusable(f"{case.place}: settings: name the agent, such as alfa")
            values.update(changes)
        try:
            return Configuration.model_validate(data)
        except ValidationError as error:
            raise Unusable(f"{case.place}: settings: {'; '.join(explain(error))}") from None

    def secured(self, folder: Path) -> "World":
        """The same parties, with throwaway certificates."""
        from gateway.security.authority import Authority
        from handlers.values import BRASILIA

        span = (datetime(year, 1, 1, tzinfo=BRASILIA) for year in (2000, 2100))
        authority = Authority(folder, *span)
        for party in self.parties.values():
            authority.issue(party["ispb"])
        security = SecuritySettings(certificates=folder)
        return World(self.settings.model_copy(update={"security": security}), self.codec)


_FIXED = {"ispb", "cnpj", "central_bank_ispb", "store", "official_schemas"}


def _identity(party: Party, name: str) -> dict[str, str]:
    known = {
        "name": name,
        "ispb": party.ispb,
        "cnpj": party.cnpj,
        "base": party.cnpj_base,
        "sisbacen": str(party.sisbacen_code),
        "bic": party.correspondent_bic,
        "account": party.correspondent_account,
    }
    return {key: value for key, value in known.items() if value}
